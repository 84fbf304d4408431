"""The combinations of parameters that a search covers."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from .._link.link import Link
from . import paper
from .sweep import combinations

SEARCHED = {
    "zak": ("doppler_period", "pulse", "allocation", "pdr"),
    "ofdm": ("scs", "extended_cp", "dmrs_symbols", "dmrs_boost"),
}
# The best receivers need less pilot, and gain from landing nearer the optimum.
_FINE_PDRS = (-20.0, -17.5, -12.5, -7.5)


def searched_choices(given: Collection[str]) -> set[str]:
    """The options that a search of some waveform varies."""
    return {name for names in SEARCHED.values() for name in names if name not in given}


def variant(link: Link, change: dict[str, Any]) -> Link:
    """`link.replace` without its warning, since a search tries doubtful links on purpose."""
    return Link._quietly(link._stated, change)


def candidates(link: Link, given: Collection[str]) -> list[dict[str, Any]]:
    """Changes to `link`: one for each combination of the parameters that are not `given`."""
    if link.waveform != "zak":
        pilots = _free({"dmrs_symbols": paper.DMRS_SYMBOLS, "dmrs_boost": paper.DMRS_BOOSTS}, given)
        return [numerology | rest for numerology in numerologies(link, given) for rest in pilots]
    best = link.receiver == "best"
    axes: dict[str, Any] = {
        "doppler_period": doppler_periods(link),
        "pulse": (*paper.PULSES, "rrc") if best or link.pulse == "rrc" else paper.PULSES,
        "allocation": paper.ALLOCATIONS,
        "pdr": sorted(paper.PDRS + _FINE_PDRS) if best else paper.PDRS,
    }
    if "grid" in given:
        del axes["doppler_period"]
    if link.pilot in ("spread", "none"):
        del axes["allocation"]
    return _free(axes, given)


def doppler_periods(link: Link) -> list[float]:
    """The paper's, as far as they fit this frame, and more where the Doppler shift needs them."""
    fits = fitting_doppler_bins(link)
    advised = 4 * link.max_doppler * link.frame_time
    wider = {n for n in fits if max(advised / 2, *paper.DOPPLER_BINS) < n < 2 * advised}
    bins = wider | set(paper.DOPPLER_BINS).intersection(fits)
    return [n / link.frame_time for n in sorted(bins | {link.grid[1]})]


def fitting_doppler_bins(link: Link) -> list[int]:
    """Each N that divides the frame's cells."""
    cells = link.grid[0] * link.grid[1]
    return [n for n in range(1, cells + 1) if cells % n == 0]


def numerologies(link: Link, given: Collection[str]) -> list[dict[str, Any]]:
    """The spacings whose prefix holds the delay spread, by the paper's rules."""

    def fitting(extended: bool, *spacings: float) -> list[dict[str, Any]]:
        if "extended_cp" in given and extended != link.extended_cp:
            return []
        spacings = (link.scs,) if "scs" in given else spacings
        changes = [{"scs": scs, "extended_cp": extended} for scs in spacings]
        return [change for change in changes if variant(link, change).crystallized]

    normal = fitting(False, 15e3, 30e3, 60e3)
    # NR's extended prefix, at 60 kHz, serves where no wide spacing has a normal one that is long
    # enough. Narrower spacings take it only where nothing else is left.
    extended = [] if len(normal) > 1 or (normal and "scs" in given) else fitting(True, 60e3)
    return normal + extended or fitting(True, 15e3, 30e3) or [{}]


def _free(axes: dict[str, Any], given: Collection[str]) -> list[dict[str, Any]]:
    return combinations({name: list(values) for name, values in axes.items() if name not in given})
