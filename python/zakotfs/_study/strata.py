"""Channel draws sorted into strata by capacity, so that few frames measure a BLER closely.

Whether a frame fails is mostly settled by its channel's capacity, which costs far less to compute
than the frame does to receive. So a large pool of draws gives each stratum's weight, and frames are
received mostly in the strata where the outcome is in doubt. This is two-phase stratified sampling.
It is unbiased however poorly capacity predicts failure; only its cost depends on that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# The strata's edges as ranks, in log odds from the target BLER.
_EDGES = np.array([-1.6, -0.9, -0.5, -0.2, 0.05, 0.3, 0.6, 1.0, 1.6, 2.5])
MOST_DRAWS = 1 << 22


def log_odds(share: float) -> float:
    return math.log(share / (1 - share))


def share_at(odds: float | np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + np.exp(-odds)))


@dataclass(frozen=True)
class Count:
    """The outcomes of a sample at one SNR. `frames` are places in the pool."""

    strata: np.ndarray  # of each draw in the pool
    frames: np.ndarray
    failed: np.ndarray
    weights: np.ndarray  # of each stratum, as are the next two
    sizes: np.ndarray
    errors: np.ndarray

    @property
    def rates(self) -> np.ndarray:
        return self.errors / np.maximum(self.sizes, 1)

    @property
    def bler(self) -> float:
        return float(self.weights @ self.rates)

    @property
    def pool_variance(self) -> float:
        """Of the BLER, from the strata's weights."""
        return float(self.weights @ (self.rates - self.bler) ** 2) / len(self.strata)

    @property
    def sample_variance(self) -> float:
        """Of the BLER, from the frames within each stratum."""
        spread = self.rates * (1 - self.rates) / np.maximum(self.sizes - 1, 1)
        return float(self.weights**2 @ spread)

    def influence(self) -> np.ndarray:
        """Each draw's part in the BLER's error. Their squares add up to its variance."""
        parts = (self.rates - self.bler)[self.strata] / len(self.strata)
        scale = self.weights / np.sqrt(np.maximum(self.sizes * (self.sizes - 1), 1))
        own = self.strata[self.frames]
        parts[self.frames] += scale[own] * (self.failed - self.rates[own])
        return parts

    def deviations(self, target: float) -> np.ndarray:
        """Cautious standard deviations of the outcome in each stratum, for sharing out frames.

        A stratum that has shown no failure may hide some, the more so if its neighbours have.
        """
        blur = (0.25, 1, 0.25)
        errors, sizes = (np.convolve(counts, blur, "same") for counts in (self.errors, self.sizes))
        rates = (errors + 0.5) / (sizes + 1)
        return np.maximum(np.sqrt(rates * (1 - rates)), min(target, 1 - target))


class Strata:
    """`capacities` gives those of draws by their place. A sample takes each stratum's first."""

    def __init__(self, capacities: Callable[[np.ndarray], np.ndarray], target: float) -> None:
        self._capacities = capacities
        first = capacities(np.arange(math.ceil(150 / min(target, 1 - target))))
        ranks = share_at(log_odds(target) + (_EDGES if target <= 0.5 else -_EDGES[::-1]))
        self._edges = np.quantile(first, ranks)
        self._take(self._strata_of(first))

    def __len__(self) -> int:
        return len(self._strata)

    @property
    def members(self) -> np.ndarray:
        """How many draws each stratum has."""
        return np.array([len(members) for members in self._members])

    def grow(self, draws: float) -> None:
        more = np.arange(len(self), min(math.ceil(draws), MOST_DRAWS))
        if len(more):
            self._take(np.append(self._strata, self._strata_of(self._capacities(more))))

    def count(self, sizes: np.ndarray, fail: Callable[[np.ndarray], np.ndarray]) -> Count:
        """Of a sample with up to so many frames in each stratum."""
        parts = [members[:size] for members, size in zip(self._members, sizes, strict=True)]
        frames = np.concatenate(parts)
        failed = fail(frames)
        errors = np.bincount(self._strata[frames], failed, len(parts))
        taken = np.array([len(part) for part in parts])
        return Count(self._strata, frames, failed, self.members / len(self), taken, errors)

    def _strata_of(self, capacities: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._edges, capacities).astype(np.uint8)

    def _take(self, strata: np.ndarray) -> None:
        self._strata = strata
        self._members = [np.flatnonzero(strata == each) for each in range(len(self._edges) + 1)]
