"""Brings an inverted or off-centre signal to where a receiver looks for it."""

from __future__ import annotations

import collections

import numpy as np

from .._columns import along_time, columns_of
from .._io.captures.capture import CHUNK_SAMPLES

_DC_MEMORY_SAMPLES = 1 << 20


class Tuner:
    """Mirrors the spectrum if `invert`, and then moves `offset`, in cycles a sample, to 0."""

    def __init__(self, invert: bool = False, offset: float = 0.0) -> None:
        self._invert, self._offset = invert, offset
        self._turns = 0.0
        self._dcs: dict[int, _Dc] = collections.defaultdict(_Dc)  # of each antenna
        self._ramp = np.zeros(0, np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if self._invert:
            samples = samples.conj()
        if not self._offset or not len(samples):
            return samples
        if len(samples) > len(self._ramp):
            steps = np.arange(max(len(samples), CHUNK_SAMPLES))
            self._ramp = np.exp(-2j * np.pi * self._offset * steps).astype(np.complex64)
        with np.errstate(all="ignore"):
            dcs = [self._dcs[n].follow(column) for n, column in enumerate(columns_of(samples))]
            moved: np.ndarray = (samples - np.array(dcs, np.complex64)) * along_time(
                self._ramp[: len(samples)], samples
            )
            moved *= np.complex64(np.exp(-2j * np.pi * self._turns))
        self._turns = (self._turns + self._offset * len(samples)) % 1
        return moved


class _Dc:
    """A radio's DC would become a tone once moved, which the receiver could not remove."""

    def __init__(self) -> None:
        self._dc, self._seen = 0j, 0

    def follow(self, samples: np.ndarray) -> np.complex64:
        mean = complex(samples.mean())
        # Only a steady offset counts: one wild sample must not spoil all that follow it.
        typical = np.median(np.abs(samples[:: max(1, len(samples) // 64)]))
        if abs(mean) <= 2 * typical:
            self._seen = min(self._seen + len(samples), max(_DC_MEMORY_SAMPLES, len(samples)))
            self._dc += (mean - self._dc) * len(samples) / self._seen
        return np.complex64(self._dc)
