"""The cross-ambiguity of a scene, and the level that noise alone seldom passes in it."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .scene import Scene, energy

_DOPPLER_OVERSAMPLING = 3


class Ambiguity:
    """Correlates with the sent signal block by block, then takes an FFT across the blocks."""

    def __init__(self, scene: Scene) -> None:
        self._scene, lags = scene, scene.lags
        sent = scene.delayed(np.array([0, 0.5]))
        reach = sent[:, scene.kept.start - lags[-1] : scene.kept.stop - lags[0]]
        span = scene.block + len(lags) - 1
        self._size = fft.next_fast_len(span)
        self._spectra = fft.fft(sliding_window_view(reach, span, 1)[:, :: scene.block], self._size)
        self._columns = fft.next_fast_len(_DOPPLER_OVERSAMPLING * scene.blocks)
        most = math.ceil(scene.max_doppler * scene.block * self._columns)
        self._shifts = np.arange(-most, most + 1)
        self.delays = lags[0] + np.arange(2 * len(lags)) / 2
        self.dopplers = self._shifts / (self._columns * scene.block)

        kept = sent[0, scene.kept]
        self._sent_energy = energy(kept)
        self._by_time = np.abs(kept) ** 2 / self._sent_energy
        self._by_frequency = np.abs(fft.fft(kept, fft.next_fast_len(len(kept)))) ** 2
        self._by_frequency /= self._by_frequency.sum()
        self._bandwidth = _deviation(fft.fftfreq(len(self._by_frequency)), self._by_frequency)
        self._duration = _deviation(scene.times, self._by_time)

    def of(self, samples: np.ndarray) -> np.ndarray:
        """The energy that one path would explain, by Doppler and delay."""
        scene = self._scene
        spectra = fft.fft(samples.reshape(scene.blocks, -1), self._size).conj()
        # Conjugated, and from the latest lag to the earliest.
        blocks = fft.ifft(self._spectra * spectra)[:, :, len(scene.lags) - 1 :: -1]
        blocks = blocks.transpose(1, 2, 0).reshape(scene.blocks, -1)
        return (
            np.abs(fft.fft(blocks, self._columns, axis=0)[-self._shifts]) ** 2 / self._sent_energy
        )

    def main_lobes(
        self, delays: np.ndarray, dopplers: np.ndarray, energies: np.ndarray
    ) -> np.ndarray:
        """The map of these paths without sidelobes: Gaussians, curved as their peaks are."""
        across = np.exp(-((2 * np.pi * self._bandwidth * (self.delays - delays[:, None])) ** 2))
        down = np.exp(-((2 * np.pi * self._duration * (self.dopplers - dopplers[:, None])) ** 2))
        return (down.T * energies) @ across

    def noise(self, residual: np.ndarray) -> float:
        """The mean of `of(residual)`, were the residual only noise.

        It is weighted as the sent signal is: in frequency for coloured noise, and in time for
        distortion that follows the signal's peaks.
        """
        spectrum = np.abs(fft.fft(residual, len(self._by_frequency))) ** 2 / len(residual)
        return float(max(spectrum @ self._by_frequency, np.abs(residual) ** 2 @ self._by_time))

    def threshold(self, false_alarm: float) -> float:
        """The multiple u of the noise that the map's highest peak passes with that probability.

        The expected Euler characteristic of a Rayleigh field gives, for a window of area A,
        P = 2 pi A (rms bandwidth) (rms duration) (2u - 1) exp(-u).
        """
        area = np.ptp(self.delays) * np.ptp(self.dopplers)
        peaks = max(2 * np.pi * area * self._bandwidth * self._duration, 2.0)
        level = math.log(peaks / false_alarm)
        for _ in range(8):
            level = math.log(peaks * (2 * level - 1) / false_alarm)
        return level


def _deviation(values: np.ndarray, weights: np.ndarray) -> float:
    return math.sqrt((values - values @ weights) ** 2 @ weights)
