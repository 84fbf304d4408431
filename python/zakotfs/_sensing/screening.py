"""Removes from a residual the radio impairments that would look like paths."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from .fit import Fit
from .scene import energy

_PEAK_OVER_MEAN, _PEAK_SAMPLES = 4.0, 7
_DISTORTED = 2.0
# Over the spectrum's upper quartile, in amplitude. Noise passes it in one bin of four million.
_TONE = 3.3


def screened(fit: Fit) -> tuple[np.ndarray, float]:
    """The residual, and the share of a true path's energy that is left in it."""
    turns = (1j * fit.block_errors.imag).astype(np.complex64).repeat(fit.scene.block)
    residual = _without_tones(fit.residual - turns * fit.model)
    # A clipped pilot repeats with the delay period, and so does its error.
    power, error = np.abs(fit.model) ** 2, np.abs(residual) ** 2
    peaks = ndimage.maximum_filter1d(power, _PEAK_SAMPLES) > _PEAK_OVER_MEAN * power.mean()
    if 0 < peaks.mean() < 0.5 and error[peaks].mean() > _DISTORTED * error[~peaks].mean():
        residual, model = residual * ~peaks, fit.model * ~peaks
        # The fit's gains are a compromise between the clipped peaks and these samples.
        for part in (slice(fit.scene.preamble), slice(fit.scene.preamble, None)):
            along = np.vdot(model[part], residual[part]) / max(energy(model[part]), 1e-20)
            residual[part] -= np.complex64(along) * model[part]
        return residual, float(power[~peaks].sum() / power.sum())
    return residual, 1.0


def _without_tones(samples: np.ndarray) -> np.ndarray:
    """A tone correlates alike at every delay, and would make a whole row of paths."""
    spectrum = fft.fft(samples, fft.next_fast_len(len(samples)))
    sizes = np.abs(spectrum)
    spectrum[sizes > _TONE * np.percentile(sizes, 75)] = 0
    return fft.ifft(spectrum)[: len(samples)]
