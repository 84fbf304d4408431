"""Another sample rate for the samples of one antenna or of several."""

from __future__ import annotations

import numpy as np

from .._columns import columns_of, from_columns
from .._native import native


class Resampler:
    def __init__(self, input_rate: float, rate: float, band: float, antennas: int) -> None:
        self._each = [native.Resampler(input_rate, rate, band) for _ in range(antennas)]

    def process(self, chunk: np.ndarray) -> np.ndarray:
        pairs = zip(self._each, columns_of(chunk), strict=True)
        return from_columns([resampler.process(column) for resampler, column in pairs])

    def flush(self) -> np.ndarray:
        return from_columns([resampler.flush() for resampler in self._each])
