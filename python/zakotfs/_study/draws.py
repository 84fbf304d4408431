"""The channel draws of a search, picked where they say most about a BLER near the target.

Whether a frame fails is mostly settled by its channel's capacity, which is cheap to compute. So a
large pool is ranked by capacity, and sampled densely around the rank of the target BLER. Weights
undo that bias, and a golden-ratio sequence spreads the first n samples evenly for every n.
"""

from __future__ import annotations

import math

import numpy as np

from .paper import TARGET_BLER
from .scenario import Simulator

# Far from the frames that `simulate` and the winner's confirmation use, which count from 0.
_FIRST_FRAME = 1 << 40
_GOLDEN = (math.sqrt(5) - 1) / 2

# Bands of rank, from the hardest draw to the easiest, and the share of samples below each edge.
# They suit the paper's target, and move with any other.
_EDGES = np.array([0.0, 0.04, 0.2, 0.45, 1.0])
_SHARES = np.array([0.0, 0.07, 0.65, 0.86, 1.0])
_SCREEN_BAND = np.array([0.07, 0.15])


class Draws:
    def __init__(self, simulator: Simulator, samples: int, target: float = TARGET_BLER) -> None:
        odds = target / (1 - target) / (TARGET_BLER / (1 - TARGET_BLER))
        edges, screen_band = (odds * r / (1 + (odds - 1) * r) for r in (_EDGES, _SCREEN_BAND))
        self._band_weights = np.diff(edges) / np.diff(_SHARES)
        pool = _FIRST_FRAME + np.arange(32 * samples)
        capacities = simulator.capacities(pool)
        order = np.argsort(capacities, kind="stable")
        self._capacities = capacities[order]

        def at_rank(ranks: np.ndarray) -> np.ndarray:
            return pool[order[(ranks * len(pool)).astype(int)]]

        even = (0.5 + _GOLDEN * np.arange(samples)) % 1
        self._ranks = np.interp(even, _SHARES, edges)
        self.weights = self._band_weights[np.searchsorted(_SHARES, even, side="right") - 1]
        self.for_decoding = at_rank(self._ranks)
        self.for_screening = at_rank(np.interp(even, (0, 1), screen_band))
        self.outage_capacity = float(self._capacities[int(target * len(pool))])

    def bler(self, failed: np.ndarray) -> tuple[float, float]:
        """The BLER and its standard error, from the first frames of `for_decoding`."""
        count = len(failed)
        values = (failed * self.weights[:count])[np.argsort(self._ranks[:count])]
        # Neighbours in rank differ only by chance. The constant stands for a failure not yet seen.
        variance = np.sum(np.diff(values) ** 2) / 2 + self._band_weights[1] ** 2
        return float(values.mean()), math.sqrt(variance) / count

    def outage(self, share: float) -> float:
        """How often the capacity is below this share of the outage capacity."""
        below = np.searchsorted(self._capacities, share * self.outage_capacity)
        return int(below) / len(self._capacities)
