"""The peak and PAPR that `tx` reports."""

from __future__ import annotations

import math

import numpy as np


class SentLevel:
    """Over the samples that are not zero."""

    def __init__(self) -> None:
        self.active = 0
        self._energy, self._peak = 0.0, 0.0

    def add(self, samples: np.ndarray) -> None:
        power = samples.real**2 + samples.imag**2
        self.active += np.count_nonzero(power)
        self._energy += float(power.sum())
        self._peak = float(power.max(initial=self._peak))

    @property
    def papr_db(self) -> float:
        return 10 * math.log10(self._peak * self.active / self._energy)

    def row(self) -> tuple[str, str]:
        return "peak", f"{math.sqrt(self._peak):.2f} of full scale, PAPR {self.papr_db:.1f} dB"
