"""The channel of one burst in full: its paths, and the fading that they do not explain."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse import diags
from scipy.sparse.linalg import LinearOperator, cg

from .fit import Fit
from .pursuit import Pursuit
from .scene import OVERSAMPLING, Scene

# A weaker path ahead of the others is taken for the ripple of a radio's filters.
_FIRST_PATH_SHARE = 3e-3
# Of the noise, that the residual's correlation with the taps must pass to count as fading.
_LEAST_EXCESS = 1.5
_ITERATIONS = 12


class BurstChannel(NamedTuple):
    """Delays count from the first path, time from the frames' middle, and shifts from `carrier`.

    Beside the paths there may be taps, each the sum of a ray at every one of `tap_shifts`.
    """

    delays: np.ndarray  # s, of the paths and then of the taps
    dopplers: np.ndarray  # Hz
    gains: np.ndarray  # from the transmitter's samples to the stream's
    tap_shifts: np.ndarray  # Hz
    tap_rays: np.ndarray  # [tap, shift]
    carrier: float  # Hz: the carrier offset plus the mean Doppler shift
    duration: float  # s, of the frames

    def gains_at(self, times: np.ndarray) -> np.ndarray:
        """[path or tap, time]"""
        paths = self.gains[:, None] * np.exp(2j * np.pi * np.outer(self.dopplers, times))
        taps = self.tap_rays @ np.exp(2j * np.pi * np.outer(self.tap_shifts, times))
        return np.concatenate([paths, taps])


def burst_channel(pursuit: Pursuit, fit: Fit, carrier: float) -> BurstChannel:
    """`carrier` is the offset that the scene took out."""
    scene = fit.scene
    if fit.guess.wander is not None:  # which may as well be the channel's own fading
        fit = Fit(scene, fit.guess._replace(wander=None), fit.ridge)
    first = fit.guess.delays[fit.energies >= _FIRST_PATH_SHARE * fit.energies.sum()].min()
    kept = fit.guess.delays >= first
    delays, dopplers = fit.guess.delays[kept], fit.guess.dopplers[kept]
    mean = np.average(dopplers, weights=fit.energies[kept])
    taps, shifts, rays = _fading_left(pursuit, fit, delays, dopplers)
    start, stop = _frames_in(scene)
    turn = 1j * np.pi * (start + stop)
    return BurstChannel(
        (np.concatenate([delays, taps]) - first) / scene.rate,
        (dopplers - mean) * scene.rate,
        fit.gains[kept] * scene.gain_scale * np.exp(turn * dopplers),
        (shifts - mean) * scene.rate,
        rays * scene.gain_scale * np.exp(turn * shifts),
        carrier + float(mean) * scene.rate,
        (stop - start) / scene.rate,
    )


def _frames_in(scene: Scene) -> tuple[float, float]:
    """When they begin and end. The preamble may be compressed, and silence shows nothing."""
    energies = np.cumsum(abs(scene.delayed(np.zeros(1))[0, scene.kept][scene.preamble :]) ** 2)
    ends = scene.preamble + np.searchsorted(energies, energies[-1] * np.array([5e-4, 1 - 5e-4]))
    return float(scene.times[ends[0]]), float(scene.times[ends[1]])


def _fading_left(
    pursuit: Pursuit, fit: Fit, delays: np.ndarray, dopplers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Taps around the paths and the residual's peaks, fitted to the residual by linear MMSE.

    A tap with a Doppler spectrum has more rays than any list of paths.
    """
    scene, half_bin = fit.scene, OVERSAMPLING / 2
    late, turning = pursuit.peaks_left(fit)
    delays = np.concatenate([delays, np.maximum(late, delays.min())])
    dopplers = np.concatenate([dopplers, turning])
    places = np.round((delays - delays.min()) / half_bin)[:, None] + [-1, 0, 1]
    taps = np.unique(np.clip(delays.min() + half_bin * places, delays.min(), delays.max()))
    size = fft.next_fast_len(scene.length * 5 // 4)
    margin = 0.1 * np.ptp(dopplers) + 2 / scene.length
    low, high = size * (dopplers.min() - margin), size * (dopplers.max() + margin)
    bins = np.arange(math.floor(low), math.ceil(high) + 1)
    rows = scene.echoes(taps, np.zeros(len(taps)), fit.guess.clock)[0]
    rows[:, : scene.preamble] *= np.float32(math.exp(fit.guess.squeeze))

    # In the taps' orthogonal modes the equations are nearly diagonal, and so quick to solve.
    strengths, modes = np.linalg.eigh((rows.conj() @ rows.T).astype(complex))
    rows = modes.T.astype(np.complex64) @ rows
    diagonal = np.maximum(strengths, 0).repeat(len(bins)) * size / scene.length

    def sent_through(rays: np.ndarray) -> np.ndarray:
        spectra = np.zeros((len(taps), size), np.complex64)
        spectra[:, bins] = rays.reshape(len(taps), -1)
        return np.sum(fft.ifft(spectra, norm="forward")[:, : scene.length] * rows, axis=0)

    def correlated(samples: np.ndarray) -> np.ndarray:
        return fft.fft(rows.conj() * samples, size)[:, bins].ravel().astype(complex)

    def solved(ridge: float) -> np.ndarray:
        shape = (len(side), len(side))
        matrix = LinearOperator(shape, lambda x: correlated(sent_through(x)) + ridge * x)
        return cg(matrix, side, M=diags(1 / (diagonal + ridge)), maxiter=_ITERATIONS, atol=0)[0]

    side, noise = correlated(fit.residual), pursuit.ambiguity.noise(fit.residual)
    level = np.mean(abs(side) ** 2) / strengths.mean()
    if level < _LEAST_EXCESS * noise:
        return taps[:0], bins[:0], np.zeros((0, 0), complex)
    variance = (level - noise) * strengths.sum() / np.sum(strengths**2) * scene.length / size
    # The noise that is measured holds the fading at first, and little of it afterwards.
    noise = pursuit.ambiguity.noise(fit.residual - sent_through(solved(noise / variance)))
    rays = modes @ solved(noise / variance).reshape(len(taps), -1)
    return taps, bins / size, rays * np.exp(-2j * np.pi * bins / size * float(scene.times[0]))
