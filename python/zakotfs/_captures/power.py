"""The power of a signal that comes in bursts."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

_BLOCK_SAMPLES = 256
_ACTIVE_WITHIN_DB = 10
_LOWEST_DB, _LEVELS = -400, 1200


def active_power(chunks: Iterable[np.ndarray]) -> float:
    """Mean power over the blocks that lie within 10 dB of where most of the energy is.

    It is 0 for silence. Blocks are tallied by their level, so that memory stays flat.
    """
    energy, count = np.zeros(_LEVELS), np.zeros(_LEVELS)
    for chunk in chunks:
        with np.errstate(invalid="ignore"):
            power = np.nan_to_num(np.abs(chunk.astype(complex)) ** 2, posinf=0)
        starts = np.arange(0, len(power), _BLOCK_SAMPLES)
        sums, live = np.add.reduceat(power, starts), np.add.reduceat(power > 0, starts, dtype=int)
        sums, live = sums[live > 0], live[live > 0]
        levels = (10 * np.log10(sums / live) - _LOWEST_DB).clip(0, _LEVELS - 1).astype(int)
        energy += np.bincount(levels, sums, _LEVELS)
        count += np.bincount(levels, live, _LEVELS)
    if not energy.any():
        return 0.0
    middle = int(np.searchsorted(np.cumsum(energy), energy.sum() / 2))
    lowest = max(0, middle - _ACTIVE_WITHIN_DB)
    return float(energy[lowest:].sum() / count[lowest:].sum())
