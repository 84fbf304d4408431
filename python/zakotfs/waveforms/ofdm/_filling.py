"""Whole slots of whole PRBs in a given band and frame period."""

from __future__ import annotations

import math
from typing import Any

from ..._errors import InputError
from ..._units import format_quantity
from .._filling import BAND_TOLERANCE, Change, Filling
from ._options import SPACINGS

_MOST_SLOTS, _MOST_PRBS = 16, 275
# A slot lasts this many symbols without their prefixes, at any spacing.
_SLOT_LENGTH = 15
_NR_SPACINGS = [15e3 * 2**power for power in range(7)]
# A prefix below this share of the delay spread, or a spacing below this many times the Doppler
# shift, is tried only where nothing else is left.
_LEAST_PREFIX, _LEAST_SPACING = 0.4, 2.5


class SlotFilling(Filling):
    """For every waveform that takes `prbs`. More slots mean a wider spacing and fewer PRBs."""

    in_steps, sized_by = True, "prbs"
    sizing = ("scs", "prbs", "slots", "extended_cp", "ofdm_window")

    def shapes(self) -> list[Change]:
        numerologies = [
            {"slots": slots, "scs": self._spacing(slots), "extended_cp": extended}
            for slots in self._slot_counts()
            for extended in self._values("extended_cp", [False, True])
        ]
        sensible = [each for each in numerologies if self._is_sensible(each)]
        refusals: list[InputError] = []
        for choices in (sensible, numerologies):
            if shapes := [s for each in choices for s in self._windowed(each, refusals)]:
                return shapes
        raise refusals[0]

    def axes(self, shape: Change) -> dict[str, list[Any]]:
        axes = super().axes(shape)
        if "dmrs_symbols" in axes and self._is_free("dmrs_type"):
            axes.setdefault("dmrs_type", [1, 2])
        return axes

    def fill(self, choice: Change) -> Any:
        return self.room.make(**choice)

    def band(self, link: Any) -> float:
        """With few sub-carriers, the pilots move it too."""
        return self.room.occupied(link)

    def _values(self, option: str, values: list[Any]) -> list[Any]:
        return values if self._is_free(option) else [self.room.stated.get(option) or values[0]]

    def _spacing(self, slots: int) -> float:
        if "scs" in self.room.given:
            return self.room.stated["scs"]
        return float(f"{_SLOT_LENGTH * slots / self.room.period:.9g}")

    def _slot_counts(self) -> list[int]:
        """Powers of two, and the counts that come nearest to NR's spacings."""
        room = self.room
        if "scs" in room.given:
            counts = {max(1, round(room.period * room.stated["scs"] / _SLOT_LENGTH))}
        else:
            counts = {round(room.period * spacing / _SLOT_LENGTH) for spacing in _NR_SPACINGS}
            counts = {n for n in counts | {1, 2, 4, 8, 16} if 1 <= n <= _MOST_SLOTS}
            counts = {n for n in counts if self._spacing(n) >= SPACINGS[0]} or {_MOST_SLOTS}
        return self._values("slots", sorted(counts) if self._is_free("slots") else [1])

    def _spare_prefix(self, numerology: Change) -> float:
        """The share of the prefix that echoes leave unused. Below 0, they pass its end."""
        prefix = (512 if numerology["extended_cp"] else 144) / 2048 / numerology["scs"]
        return 1 - self.room.stated["delay_spread"] / prefix

    def _is_sensible(self, numerology: Change) -> bool:
        needs_more = self._spare_prefix(numerology | {"extended_cp": False}) < -0.01
        return (
            (needs_more or not numerology["extended_cp"])
            and self._spare_prefix(numerology) >= 1 - 1 / _LEAST_PREFIX
            and numerology["scs"] >= _LEAST_SPACING * self.room.stated["max_doppler"]
        )

    def _windowed(self, numerology: Change, refusals: list[InputError]) -> list[Change]:
        """With the window that costs no prefix, with none, and with any that makes room for a
        further PRB. A search keeps the first of equals, and so the cleaner spectrum."""
        free = max(0.0, math.floor(20 * self._spare_prefix(numerology) - 1) / 20)
        windows = [free, 0.0, max(free, 0.5), 1.0] if self._is_free("ofdm_window") else [0.0]
        shapes: list[Change] = []
        for window in dict.fromkeys(self._values("ofdm_window", windows)):
            to_beat = max((other["prbs"] for other in shapes if window > free), default=0)
            if to_beat >= self._most_prbs(numerology):
                continue
            try:
                shape = self._widest(numerology | {"ofdm_window": window})
            except InputError as refusal:
                refusals.append(refusal)
                continue
            if shape["prbs"] > to_beat:
                shapes.append(shape)
        return shapes

    def _most_prbs(self, numerology: Change) -> int:
        if "prbs" in self.room.given:
            return self.room.stated["prbs"]
        # A windowed signal holds 99 % of its power in a little less than its sub-carriers' width.
        width = 1.01 * self.room.band * (1 + BAND_TOLERANCE)
        return max(1, min(_MOST_PRBS, int(width / (12 * numerology["scs"]))))

    def _widest(self, shape: Change) -> Change:
        limit, most = self.room.band * (1 + BAND_TOLERANCE), self._most_prbs(shape)
        counts = [most] if "prbs" in self.room.given else range(most, 0, -1)
        refusals = []
        for prbs in counts:
            try:
                band = self.band(self.fill(shape | {"prbs": prbs}))
            except InputError as error:
                refusals.append(str(error))
                continue
            if band <= limit:
                return shape | {"prbs": prbs}
            spacing, taken = (format_quantity(size, "Hz", 3) for size in (shape["scs"], band))
            blocks = "one PRB" if prbs == 1 else f"{prbs} PRBs"
            refusals.append(
                f"{blocks} at a spacing of {spacing} would take {taken}, which is more than the "
                "band; give a wider band or a longer frame"
            )
        raise InputError(refusals[-1])
