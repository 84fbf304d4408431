"""The sizes that follow from a CP-OFDM link's numerology."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._units import format_quantity

if TYPE_CHECKING:
    from .link import Link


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
