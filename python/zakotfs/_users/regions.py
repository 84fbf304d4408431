"""Where each user lies in frequency and time, and the rules that keep them apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._errors import InputError
from .._link.link import Link
from .._units import format_quantity

# Edges that were typed to touch may differ by this many Hz.
_TOUCHING = 0.01
# The sample rate over the band that the regions span: by default, and at the least.
_USUAL_ROOM, _LEAST_ROOM = 1.25, 1.05


@dataclass(frozen=True)
class Region:
    name: str
    link: Link
    offset: float  # Hz, from the capture's centre to the region's
    slot: int | None  # None for all the time

    @property
    def edges(self) -> tuple[float, float]:
        half = self.link.signal_bandwidth / 2
        return self.offset - half, self.offset + half

    def is_in(self, slot: int | None) -> bool:
        return self.slot is None or slot is None or self.slot == slot

    @property
    def _on_grid(self) -> bool:
        return self.link._spec.carrier_spacing is not None

    @property
    def _shift(self) -> float:
        """Where the link's own 0 Hz goes. CP-OFDM has one more sub-carrier below than above."""
        return self.offset + self._on_grid * self.link.scs / 2


def packed(regions: Sequence[Region], guard_band: float) -> list[Region]:
    """Each in turn at the lowest frequency that is free in its slot, and the whole then centred."""
    spacing = next((region.link.scs for region in regions if region._on_grid), 1.0)
    placed: list[Region] = []
    for region in regions:
        width, low = region.link.signal_bandwidth, 0.0
        for start, stop in sorted(other.edges for other in placed if other.is_in(region.slot)):
            if low + width + guard_band > start + _TOUCHING:
                low = max(low, stop + guard_band)
                low = spacing * math.ceil(low / spacing - 1e-6) if region._on_grid else low
        placed.append(replace(region, offset=low + width / 2))
    centre = max(region.edges[1] for region in placed) / 2
    return [replace(region, offset=region.offset - centre) for region in placed]


def check_regions(regions: Sequence[Region], guard_band: float) -> None:
    slots = {region.slot for region in regions if region.slot is not None}
    if empty := set(range(max(slots, default=0))) - slots:
        raise InputError(f"no user has slot {min(empty)}; number the slots from 0, without gaps")
    on_grid = [region for region in regions if region._on_grid]
    for region in on_grid[1:]:
        _check_grid(on_grid[0], region)
    for pair in itertools.combinations(regions, 2):
        if pair[0].is_in(pair[1].slot):
            lower, upper = sorted(pair, key=lambda region: region.offset)
            _check_gap(lower, upper, guard_band)


def _check_gap(lower: Region, upper: Region, guard_band: float) -> None:
    gap = upper.edges[0] - lower.edges[1]
    if gap >= guard_band - _TOUCHING:
        return
    fault = (
        "overlap"
        if gap < -_TOUCHING
        else f"are {_hz(gap)} apart, and the guard band is {_hz(guard_band)}"
    )
    raise InputError(
        f"users {_described(lower)} and {_described(upper)} {fault}; move '{upper.name}' to "
        f"offset {_hz(upper.offset + guard_band - gap)}, or give them different slots"
    )


def _check_grid(first: Region, other: Region) -> None:
    names, spacing = f"CP-OFDM users '{first.name}' and '{other.name}'", first.link.scs
    if other.link.scs != spacing:
        raise InputError(
            f"{names} have spacings of {_hz(spacing)} and {_hz(other.link.scs)}; "
            "they share one grid, so give one scs for all"
        )
    if other.link.extended_cp != first.link.extended_cp:
        raise InputError(f"{names} share one grid, so give extended-cp for all or for none")
    error = math.remainder(other.offset - first.offset, spacing)
    if abs(error) > _TOUCHING:
        raise InputError(
            f"{names} are not a whole number of sub-carriers apart; "
            f"the nearest offset for '{other.name}' is {_hz(other.offset - error)}"
        )


def usual_rate(regions: Sequence[Region]) -> float:
    """The least multiple of a user's own rate that holds all. For CP-OFDM, that of a larger FFT."""
    own = [region.link.native_rate for region in regions]
    needed = max(_USUAL_ROOM * _span(regions), *own)
    if grids := [region.link.native_rate for region in regions if region._on_grid]:
        return grids[0] * 2 ** math.ceil(math.log2(needed / grids[0]) - 1e-9)
    return max(own) * math.ceil(needed / max(own) - 1e-9)


def check_rate(regions: Sequence[Region], rate: float) -> None:
    if rate < (least := _LEAST_ROOM * _span(regions)):
        outermost = max(regions, key=lambda region: max(map(abs, region.edges)))
        raise InputError(
            f"sample rate {_hz(rate)} does not hold user {_described(outermost)}; "
            f"the least that does is {_hz(math.ceil(least))}"
        )


def _span(regions: Sequence[Region]) -> float:
    return 2 * max(abs(edge) for region in regions for edge in region.edges)


def _described(region: Region) -> str:
    return "'{}' ({} to {})".format(region.name, *map(_hz, region.edges))


def _hz(value: float) -> str:
    return format_quantity(value, "Hz", 9)
