"""What a run of sensed bursts says of the channel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .sensor import Burst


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
