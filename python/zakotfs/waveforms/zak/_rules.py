"""Which Zak-OTFS grids and pilots fit together, and the nearest that do."""

from __future__ import annotations

import math
from typing import Any

from ..._errors import InputError
from ..._native import native
from ..._units import format_quantity
from .._spec import Change
from ._options import ZakLink
from ._own_pilot import OwnPilot

MAX_GRID_CELLS = 262144
MAX_DELAY_SPREAD_BINS = 512


def _hz(value: float) -> str:
    return format_quantity(value, "Hz")


def _is_whole(value: float) -> bool:
    # Loose enough for a period typed to five digits.
    return value >= 0.5 and abs(value - round(value)) <= min(1e-4 * value, 0.02)


def divisors(number: int) -> list[int]:
    small = [n for n in range(1, math.isqrt(number) + 1) if number % n == 0]
    return sorted({*small, *(number // n for n in small)})


def fit_grid(bandwidth: float, frame_time: float, doppler_period: float) -> tuple[int, int]:
    """M = B / ν_p and N = T ν_p, which must both be whole."""
    delay_bins, doppler_bins = bandwidth / doppler_period, frame_time * doppler_period
    cells = bandwidth * frame_time
    if cells > MAX_GRID_CELLS + 0.5:
        longest = format_quantity(MAX_GRID_CELLS / bandwidth, "s", 3)
        raise InputError(
            f"a frame of {cells:,.0f} cells is past the limit of {MAX_GRID_CELLS:,}; "
            f"at this bandwidth the frame time must stay under {longest}"
        )
    if _is_whole(delay_bins) and _is_whole(doppler_bins):
        return round(delay_bins), round(doppler_bins)
    cause = (
        f"Doppler period {_hz(doppler_period)} does not divide the bandwidth {_hz(bandwidth)}"
        if not _is_whole(delay_bins)
        else f"frame time {format_quantity(frame_time, 's')} is not a whole number of delay "
        f"periods at Doppler period {_hz(doppler_period)}"
    )
    if not _is_whole(cells):
        grid = f"{max(1, round(delay_bins))}x{max(1, round(doppler_bins))}"
        raise InputError(f"{cause}; the nearest that fits is grid {grid}")
    fits = divisors(round(cells))
    below, above = [n for n in fits if n < doppler_bins], [n for n in fits if n >= doppler_bins]
    nearest = [_hz(n / frame_time) for n in below[-1:] + above[:1]]
    if len(nearest) == 2 and nearest[0].split()[1] == nearest[1].split()[1]:
        nearest[0] = nearest[0].split()[0]
    verb = "fit are" if len(nearest) == 2 else "fits is"
    raise InputError(f"{cause}; the nearest that {verb} {' and '.join(nearest)}")


def periods_of(grid: tuple[int, int], bandwidth: float, given: Change) -> Change:
    """The options for which a grid is shorthand. They must agree with any that are `given`."""
    M, N = grid
    implied = {"doppler_period": bandwidth / M, "frame_time": M * N / bandwidth}
    for name, value in implied.items():
        if not math.isclose(given.get(name, value), value, rel_tol=1e-4):
            raise InputError(
                f"grid {M}x{N} contradicts {name.replace('_', '-')} at "
                f"bandwidth {_hz(bandwidth)}; give only one of them"
            )
    return implied


def pilot_region(
    link: ZakLink, grid: tuple[int, int] | None = None, allocation: int | None = None
) -> Any:
    """The C++ PilotRegion of the link's spreads, by default with its own grid and allocation."""
    cells = math.prod(grid or link.grid)
    return native.PilotRegion(
        link.bandwidth, cells, link.delay_spread, link.max_doppler, allocation or link.allocation
    )


def delay_spread_bins(link: ZakLink) -> int:
    """The paper's k_max."""
    return pilot_region(link).spread_bins


def strip_bins(link: ZakLink) -> int:
    """Delay bins that the point pilots and their guards take from the data."""
    has_strips = link.pilot in ("point", "interleaved")
    return link.pilots * pilot_region(link).strip_bins if has_strips else 0


def check_own_pilot(link: ZakLink) -> None:
    """The core refuses one that cannot resolve the spreads."""
    try:
        native.frame_layout(link)
    except ValueError as error:
        raise InputError(str(error)) from None


def check_pilot(link: ZakLink) -> None:
    if delay_spread_bins(link) > MAX_DELAY_SPREAD_BINS:
        longest = format_quantity(MAX_DELAY_SPREAD_BINS / link.bandwidth, "s", 3)
        raise InputError(
            f"delay spread {format_quantity(link.delay_spread, 's')} is past the limit of "
            f"{MAX_DELAY_SPREAD_BINS} delay bins, which is {longest} at this bandwidth"
        )
    if link.pilots > 1 and link.pilot != "interleaved":
        raise InputError(f"{link.pilots} pilots need pilot 'interleaved', not '{link.pilot}'")
    delay_bins, doppler_bins = link.grid
    if isinstance(link.pilot, OwnPilot) and link.pilot.shape != link.grid:
        M, N = link.pilot.shape
        advice = "transpose it" if link.grid == (N, M) else f"reshape it, or give grid {M}x{N}"
        raise InputError(
            f"the pilot has the shape {M} x {N}, and the grid has {delay_bins} delay bins x "
            f"{doppler_bins} Doppler bins; {advice}"
        )
    strip = strip_bins(link)
    if strip < delay_bins:
        return
    cause = (
        f"the pilot strip takes {strip} delay bins and the grid has {delay_bins}, so no data fits"
    )
    wide_enough = [m for m in divisors(delay_bins * doppler_bins) if m > strip]
    if not wide_enough:
        raise InputError(f"{cause}; the nearest that works is grid {strip + 1}x{doppler_bins}")
    nearest = wide_enough[0]
    raise InputError(
        f"{cause}; the nearest that works is Doppler period {_hz(link.bandwidth / nearest)} "
        f"(grid {nearest}x{delay_bins * doppler_bins // nearest})"
    )


def crystallization_fault(link: ZakLink) -> str | None:
    """How the link breaks τ_p > τ_s and ν_p > 2 ν_max (the paper's equation 31), if it does."""
    # These have an ambiguity function of their own, which is checked when the link is made.
    if link.pilot == "spread" or isinstance(link.pilot, OwnPilot):
        return None
    readable = link.doppler_period * link.pilots
    if 1 / readable <= link.delay_spread:
        return (
            f"the link breaks crystallization: its delay period "
            f"{format_quantity(1 / readable, 's', 3)} is not above the delay spread "
            f"{format_quantity(link.delay_spread, 's')}; lower --doppler-period or --pilots"
        )
    if readable <= 2 * link.max_doppler:
        return (
            f"the link breaks crystallization: its pilots read Doppler shifts up to "
            f"{_hz(readable / 2)}, and max-doppler is {_hz(link.max_doppler)}; {_advice(link)}"
        )
    return None


def _advice(link: ZakLink) -> str:
    """The Doppler period nearest to 4 ν_max that fits the frame, the Doppler and the strip."""
    cells, wanted = link.grid[0] * link.grid[1], 4 * link.max_doppler / link.pilots
    periods = (link.bandwidth / bins for bins in divisors(cells) if bins > strip_bins(link))
    suitable = [period for period in periods if period > wanted / 2]
    if not suitable:
        return "no Doppler period holds both that and the pilot strip"
    nearest = min(suitable, key=lambda period: abs(math.log(period / wanted)))
    return f"a Doppler period of {_hz(nearest)} would suit"
