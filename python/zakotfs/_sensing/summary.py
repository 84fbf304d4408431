"""What a run of sensed bursts says of the channel."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence

import numpy as np

from .sensor import Burst

MAX_KEPT_BURSTS = 2048


class KeptBursts:
    """At most `most` bursts of a run, evenly spread over it, and the one numbered `pinned`."""

    def __init__(self, most: float = MAX_KEPT_BURSTS, pinned: int | None = None) -> None:
        self.count = 0
        self._most, self._pinned, self._stride = most, pinned, 1
        # As text a burst takes a quarter of the memory.
        self._texts: dict[int, str] = {}

    def add(self, burst: Burst) -> None:
        if self._keeps(self.count):
            self._texts[self.count] = json.dumps(burst)
        self.count += 1
        if len(self._texts) > self._most:
            self._stride *= 2
            self._texts = {n: text for n, text in self._texts.items() if self._keeps(n)}

    @property
    def numbers(self) -> list[int]:
        return list(self._texts)

    def by_number(self) -> dict[int, Burst]:
        return {number: json.loads(text) for number, text in self._texts.items()}

    def _keeps(self, number: int) -> bool:
        return number % self._stride == 0 or number == self._pinned


def _columns(burst: Burst) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Delays, Doppler shifts, and shares of the power."""
    delays, dopplers, gains_db = np.array(
        [(path["delay"], path["doppler"], path["gain_db"]) for path in burst["paths"]]
    ).T
    powers = 10 ** (gains_db / 10)
    return delays, dopplers, powers / powers.sum()


def typical_burst(bursts: Sequence[Burst]) -> int:
    """The index of the burst that ranks nearest the middle in both rms spreads."""
    spreads = [
        [math.sqrt((values - values @ shares) ** 2 @ shares) for values in (delays, dopplers)]
        for delays, dopplers, shares in map(_columns, bursts)
    ]
    ranks = np.argsort(np.argsort(spreads, axis=0, kind="stable"), axis=0)
    return int(np.argmin(((ranks - (len(bursts) - 1) / 2) ** 2).sum(axis=1)))


def as_received(burst: Burst) -> list[dict[str, float]]:
    """The paths as frames meet them: timed from the first, and with the mean shift taken out.

    A receiver cannot tell the mean Doppler shift from a carrier offset, and removes both.
    """
    delays, dopplers, shares = _columns(burst)
    return [
        {
            "delay": round(float(delays[path] - delays.min()), 12),
            "doppler": round(float(dopplers[path] - dopplers @ shares), 2),
            "gain_db": round(burst["paths"][path]["gain_db"], 2),
        }
        for path in np.argsort(delays)
    ]
