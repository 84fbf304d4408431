"""The spreads of the paths that a channel really has, whatever was asked of it."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._units import format_quantity
from .channel import Channel


class Spreads(NamedTuple):
    last_delay: float  # s; the paper's delay spread
    rms_delay_spread: float  # s; that of TR 38.901, weighted by each path's mean power
    largest_doppler: float  # Hz

    @staticmethod
    def of(channel: Channel) -> Spreads:
        laws = channel._laws()  # whose powers add up to 1
        mean = sum(abs(law.gain) ** 2 * law.delay for law in laws)
        variance = sum(abs(law.gain) ** 2 * (law.delay - mean) ** 2 for law in laws)
        last, fastest = max(law.delay for law in laws), max(abs(law.doppler) for law in laws)
        return Spreads(last, math.sqrt(variance), fastest)

    def words(self) -> list[str]:
        """For a report, without those that are zero."""
        last, rms = (
            format_quantity(self.last_delay, "s"),
            format_quantity(self.rms_delay_spread, "s", 3),
        )
        delay = [f"last path at {last}, rms delay spread {rms}"] * bool(self.last_delay)
        doppler = f"Doppler {format_quantity(self.largest_doppler, 'Hz')}"
        return delay + [doppler] * bool(self.largest_doppler)
