"""The mean power against delay, of paths whose delays vary."""

from __future__ import annotations

import numpy as np

from .numerics import Values

_BINS = 1 << 16


class DelayProfile:
    """A bin holds the delays that share their sign, their exponent and seven further bits."""

    def __init__(self) -> None:
        self._powers, self._moments = np.zeros(_BINS), np.zeros(_BINS)

    def add(self, delays: Values, powers: Values) -> None:
        bins = (delays.astype(np.float32).view(np.uint32) >> 16).ravel()
        self._powers += np.bincount(bins, powers.ravel(), _BINS)
        self._moments += np.bincount(bins, (powers * delays).ravel(), _BINS)

    def bins(self) -> tuple[Values, Values]:
        """The mean delay and the power of each bin that has any."""
        used = self._powers > 0
        return self._moments[used] / self._powers[used], self._powers[used]
