"""A stretch of a received burst, beside the same stretch as it was sent.

Both are cut to the signal's band and brought to one rate. Delays are in samples at that rate,
Doppler shifts in cycles a sample, and time counts from the middle of the stretch.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

# The scene's rate over the signal's bandwidth, and the part of that rate which is kept untouched.
OVERSAMPLING, _FLAT = 1.25, 0.84
# Samples at each end in which the band filter still rings.
SETTLING = 40
# A clock error of up to so many samples at the ends is followed to first order, within -70 dB.
_LINEAR_SLIP = 0.015


class Window(NamedTuple):
    """Where paths are looked for, in seconds and Hz."""

    earliest: float
    latest: float
    doppler: float


def phasors(frequencies: np.ndarray, first: float, count: int) -> np.ndarray:
    """exp(j 2 pi f (first + n)), a row for each f, as the product of a slow and a fast turn."""
    side = math.isqrt(count) + 1
    turn = 2j * np.pi * np.asarray(frequencies, float)[:, None]
    slow = np.exp(turn * (first + side * np.arange(side))).astype(np.complex64)
    fast = np.exp(turn * np.arange(side)).astype(np.complex64)
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(turn), -1)[:, :count]


def energy(samples: np.ndarray) -> float:
    return float(np.square(samples.view(samples.real.dtype)).sum(dtype=float))


def _believable(captured: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """False for NaN, and for an impulse far above any peak that the sent signal could make."""
    sizes, sent_sizes = np.abs(captured), np.abs(sent)
    crest = sent_sizes.max() / np.percentile(sent_sizes, 90)
    return sizes <= 3 * crest * np.percentile(sizes[np.isfinite(sizes)], 90)


class Scene:
    """`captured` and `sent` are at `rate` and start together, to within `window`.

    `captured` is NaN where the stream has no sample. `carrier` (Hz) and `clock` (a fraction) are
    the receiver's rough estimates of the offsets. The first `preamble` samples hold no frame.
    """

    def __init__(
        self,
        captured: np.ndarray,
        sent: np.ndarray,
        *,
        rate: float,
        bandwidth: float,
        window: Window,
        carrier: float,
        clock: float,
        preamble: int,
    ) -> None:
        padded = fft.next_fast_len(len(captured))
        size = min(padded, fft.next_fast_len(math.ceil(padded * OVERSAMPLING * bandwidth / rate)))
        self.rate, self.clock = rate * size / padded, clock
        earliest, latest = window.earliest * self.rate, window.latest * self.rate
        self.lags = range(math.floor(earliest), math.ceil(latest) + 1)
        self.max_doppler = window.doppler / self.rate
        self._sent, self._padded = sent, padded
        self._bins = np.arange(size) - size // 2
        self._frequencies = (self._bins / size).astype(np.float32)
        edge = np.clip((1 - 2 * np.abs(self._frequencies)) / (1 - _FLAT), 0, 1)
        self._taper = np.sin(np.pi / 2 * edge) ** 2

        # Over one block, the largest shift turns by a sixth of a cycle.
        first = SETTLING + self.lags.stop
        room = len(captured) * size // padded - first - SETTLING + self.lags.start
        self.block = max(1, min(room // 32, int(1 / max(6 * self.max_doppler, 1e-9))))
        self.blocks = room // self.block
        self.length = self.blocks * self.block
        self.kept = slice(first, first + self.length)
        self.times = (np.arange(self.length) - (self.length - 1) / 2).astype(np.float32)
        self._middle = first + (self.length - 1) / 2
        self.preamble = max(0, preamble * size // padded - first)
        self._warp(clock)

        present = _believable(captured, sent)
        level = np.where(present, captured - captured[present].mean(dtype=complex), 0)
        self._rms = math.sqrt(energy(level.astype(complex)) / len(level))
        level = level / self._rms
        # A radio adds DC, and through I/Q imbalance a little of the conjugate.
        rows = np.array([level, present, level.conj()], np.complex64)
        rows *= phasors(np.array([-carrier / rate]), 0, len(captured))
        rows = self._in_time(fft.fft(rows, padded).take(self._bins, axis=1) * self._taper)
        self.received, self.faults = rows[0, self.kept], rows[1:, self.kept]

    @property
    def gain_scale(self) -> float:
        """Turns a path's gain within the scene into that from `sent` to `captured`."""
        return self._sent_scale * self._rms

    def delayed(self, delays: np.ndarray) -> np.ndarray:
        """The sent signal after each delay, with its margins."""
        return self._in_time(self._delayed_spectra(delays))

    def echoes(
        self, delays: np.ndarray, dopplers: np.ndarray, clock: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row for each path at unit gain, and that row's derivative by its delay."""
        if abs(clock - self._warped_for) * self.length / 2 > _LINEAR_SLIP:
            self._warp(clock)
        spectra = self._delayed_spectra(delays)
        shifts = phasors(dopplers, float(self.times[0]), self.length)
        echoes = self._in_time(spectra)[:, self.kept] * shifts
        spectra *= np.complex64(-2j * np.pi) * self._frequencies
        slopes = self._in_time(spectra)[:, self.kept] * shifts
        echoes -= slopes * (np.float32(clock - self._warped_for) * self.times)
        return echoes, slopes

    def _delayed_spectra(self, delays: np.ndarray) -> np.ndarray:
        size = len(self._bins)
        return phasors(-delays / size, self._bins[0], size) * self._spectrum

    def _warp(self, clock: float) -> None:
        """Takes the spectrum of the sent signal on a clock that agrees with ours in the middle."""
        size, spacing = len(self._bins), 1 / (self._padded * (1 + clock))
        edges = [self._bins[0] * spacing, (self._bins[-1] + 1) * spacing]
        spectrum = signal.zoom_fft(self._sent, edges, size, fs=1) * self._taper
        shift = self._middle * (1 - (1 + self.clock) / (1 + clock))
        spectrum *= np.exp(-2j * np.pi * shift * self._bins / size)
        self._sent_scale = size / math.sqrt(energy(spectrum))
        self._spectrum = (spectrum * self._sent_scale).astype(np.complex64)
        self._warped_for = clock

    @staticmethod
    def _in_time(spectra: np.ndarray) -> np.ndarray:
        return fft.ifft(fft.ifftshift(spectra, axes=-1), overwrite_x=True)
