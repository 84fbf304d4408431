"""The latest samples of a stream, by their index in it."""

from __future__ import annotations

import numpy as np


class History:
    def __init__(self, capacity: int) -> None:
        self._ring = np.zeros(capacity, np.complex64)
        self.end = 0

    def append(self, samples: np.ndarray) -> None:
        places = np.arange(self.end, self.end + len(samples))
        self._ring[places % len(self._ring)] = samples
        self.end += len(samples)

    def between(self, start: int, stop: int) -> np.ndarray:
        """NaN stands for each sample that is not held."""
        places = np.arange(start, stop)
        samples = self._ring[places % len(self._ring)]
        samples[(places < max(0, self.end - len(self._ring))) | (places >= self.end)] = np.nan
        return samples
