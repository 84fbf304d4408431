"""The sizes that follow from a CP-OFDM link's numerology."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._units import format_quantity
from .self_test import Remedy

if TYPE_CHECKING:
    from .link import Link

# The delay period is then a quarter of a symbol, which holds any echo that a prefix does.
DEFAULT_DOPPLER_BINS = 4


def fft_size(link: Link) -> int:
    """The least power of two, from 128, that leaves 40 % of the band for filters and offsets."""
    size = 128
    while 12 * link.prbs > 0.6 * size:
        size *= 2
    return size


def prefix_time(link: Link) -> float:
    """The shorter cyclic prefix of a slot, in seconds (TS 38.211 5.3.1)."""
    return (512 if link.extended_cp else 144) / 2048 / link.scs


def prefix_fault(link: Link) -> str | None:
    # The paper counts 4.7 µs as within the prefix of 4.69 µs.
    if link.delay_spread <= 1.01 * prefix_time(link):
        return None
    return (
        f"the cyclic prefix of {format_quantity(prefix_time(link), 's', 3)} is shorter than the "
        f"delay spread {format_quantity(link.delay_spread, 's')}, so symbols will interfere"
    )


def remedies(link: Link) -> Iterator[Remedy]:
    """What can make a CP-OFDM link lose packets with no noise, the likeliest first."""
    if link.dmrs_symbols < 4:
        cause = "it has too few DMRS symbols to follow the channel through a slot"
        yield cause, "dmrs-symbols 4", {"dmrs_symbols": 4}
    if link.receiver == "paper":
        cause = "the paper's receiver interpolates linearly and ignores inter-carrier interference"
        yield cause, "receiver best", {"receiver": "best"}
    if link.dmrs_boost:
        cause = "its DMRS boost lets the stronger of DMRS and data leak onto the weaker"
        yield cause, "dmrs-boost 0", {"dmrs_boost": 0}
    if link.prbs < 4:
        yield "its band holds too few DMRS to interpolate between", "prbs 4", {"prbs": 4}
    if link.max_doppler > 0.02 * link.scs:
        cause = "its Doppler shift causes too much inter-carrier interference"
        yield cause, f"scs {format_quantity(2 * link.scs, 'Hz')}", {"scs": 2 * link.scs}


def precoder_grid(options: Mapping[str, Any]) -> tuple[int, int]:
    """M x N of the Zak precoder, which fills one symbol. Only M is chosen, and N follows."""
    carriers = 12 * options["prbs"]
    delay_bins = options["grid"][0] if "grid" in options else carriers // DEFAULT_DOPPLER_BINS
    if carriers % delay_bins:
        nearest = _nearest_divisor(carriers, delay_bins)
        raise InputError(
            f"the precoder's {delay_bins} delay bins do not divide the {carriers} sub-carriers; "
            f"the nearest that fits is grid {nearest}x{carriers // nearest}"
        )
    return delay_bins, carriers // delay_bins


def precoder_options(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Turns a Doppler period into the precoder's grid, which holds when the spacing changes."""
    if "doppler_period" not in given:
        return {}
    options = {**base, **given}
    carriers, spacing, period = 12 * options["prbs"], options["scs"], given["doppler_period"]
    doppler_bins = _nearest_divisor(carriers, period / spacing)
    grid = carriers // doppler_bins, doppler_bins
    if not math.isclose(period, doppler_bins * spacing, rel_tol=1e-4):
        # With a frame time, it is left over from a Zak-OTFS link that was written out in full.
        if "frame_time" in given:
            return {}
        raise InputError(
            f"Doppler period {format_quantity(period, 'Hz')} is not a number of sub-carriers that "
            f"divides all {carriers}; the nearest that fits is "
            f"{format_quantity(doppler_bins * spacing, 'Hz')}"
        )
    if given.get("grid", grid)[0] != grid[0]:
        raise InputError(
            f"grid {given['grid'][0]}x{given['grid'][1]} contradicts doppler-period, which makes "
            f"it {grid[0]}x{grid[1]}; give only one of them"
        )
    return {"grid": grid, "doppler_period": base["doppler_period"]}


def _nearest_divisor(number: int, target: float) -> int:
    divisors = (n for n in range(1, number + 1) if number % n == 0)
    return min(divisors, key=lambda n: abs(math.log(n / target)))
