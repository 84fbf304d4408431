"""Statistics of a stream of samples, and a bounded piece of it to retry with other settings."""

from __future__ import annotations

import collections
import math
from typing import NamedTuple

import numpy as np

from .._columns import columns_of
from .._io.captures.capture import NOTHING

PIECE_SAMPLES = 1 << 19
_MOST_CHUNKS = 1 << 14
_BINS = 512
_BLOCK_SAMPLES = 1 << 12
_STANDS_OUT_DB = 4.0
_RAIL = 0.999  # of the peak


class Band(NamedTuple):
    """In cycles a sample."""

    centre: float
    width: float


class Survey:
    def __init__(self) -> None:
        self.samples = 0
        self.not_finite = 0
        self._recent: collections.deque[tuple[np.ndarray, float]] = collections.deque()
        self._recent_samples, self._recent_energy = 0, 0.0
        self._best: list[np.ndarray] = []
        self._best_energy = 0.0

    def add(self, chunk: np.ndarray) -> None:
        """Of several antennas it looks at the first."""
        if not len(chunk):
            return
        chunk = columns_of(chunk)[0].copy()  # it may lie in a buffer that is used again
        self.samples += len(chunk)
        with np.errstate(all="ignore"):
            energy = _energy_about_mean(chunk)
        if not math.isfinite(energy):
            self.not_finite += len(chunk) - int(np.isfinite(chunk).sum())
            energy = 0.0
        while self._recent and (
            self._recent_samples + len(chunk) > PIECE_SAMPLES or len(self._recent) >= _MOST_CHUNKS
        ):
            self._keep_if_stronger()
            dropped, dropped_energy = self._recent.popleft()
            self._recent_samples -= len(dropped)
            self._recent_energy -= dropped_energy
        self._recent.append((chunk, energy))
        self._recent_samples += len(chunk)
        self._recent_energy += energy

    def piece(self) -> np.ndarray:
        """About the strongest stretch so far."""
        self._keep_if_stronger()
        return np.concatenate([NOTHING, *self._best])

    def _keep_if_stronger(self) -> None:
        # The margin favours the earliest stretch, which holds the start of a long burst.
        if not self._best or self._recent_energy > 1.2 * self._best_energy:
            self._best = [part for part, _ in self._recent]
            self._best_energy = max(0.0, self._recent_energy)


def _energy_about_mean(chunk: np.ndarray) -> float:
    parts = np.ascontiguousarray(chunk, np.complex64).view(np.float32)
    total = float(np.einsum("i,i", parts, parts))
    rest = total - float(np.abs(chunk.sum()) ** 2) / len(chunk)
    # np.var takes longer than the search for bursts, but a strong DC would leave only rounding.
    return rest if rest > 0.01 * total else float(np.var(chunk)) * len(chunk)


def finite(samples: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(samples), samples, 0).astype(complex)


def level_db(samples: np.ndarray) -> float:
    """Mean power about the mean, relative to full scale."""
    power = float(np.var(finite(samples)))
    return 10 * math.log10(power) if power > 0 else -math.inf


def clipped_share(samples: np.ndarray) -> float:
    """The share of I and Q values that sit at the peak."""
    sizes = np.abs(finite(samples).view(float))
    peak = sizes.max()
    # Eight-bit rails differ by a step between the two signs.
    rail = 0.99 if 0.98 < peak <= 1 else _RAIL
    return float(np.mean(sizes >= rail * peak))


def occupied_band(samples: np.ndarray) -> Band | None:
    """Where the spectrum stands above its floor, if it does."""
    rows = finite(samples[: len(samples) // _BLOCK_SAMPLES * _BLOCK_SAMPLES])
    if not len(rows):
        return None
    rows = (rows - rows.mean()).reshape(-1, _BLOCK_SAMPLES)
    power = rows.var(axis=1)
    active = rows[power >= power.mean() * 0.99].reshape(-1, _BINS)
    spectrum = np.mean(np.abs(np.fft.fft(active * np.hanning(_BINS))) ** 2, axis=0)
    # A running median takes out tones.
    spectrum = np.median([np.roll(spectrum, shift) for shift in range(-3, 4)], axis=0)
    floor, top = np.percentile(spectrum, (3, 99))
    if not top > floor * 10 ** (_STANDS_OUT_DB / 10):
        return None
    # Starting from the quietest bin keeps a band that wraps around the edge in one piece.
    quietest = int(np.argmin(spectrum))
    spectrum = np.roll(spectrum, -quietest)
    plateau = np.median(spectrum[spectrum > max(top / 30, math.sqrt(floor * top))])
    above = np.flatnonzero(spectrum > floor + (plateau - floor) / 3)
    centre = (quietest + (above[0] + above[-1]) / 2) / _BINS
    return Band((centre + 0.5) % 1 - 0.5, (above[-1] - above[0] + 1) / _BINS)
