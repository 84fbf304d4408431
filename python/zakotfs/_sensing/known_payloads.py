"""What a burst whose CRC failed may have held, if the sender sends test packets."""

from __future__ import annotations

import numpy as np

from .._receiving.sequence import MODULUS
from .._receiving.traffic import test_payload
from .fit import Fit
from .scene import Scene, energy

_MOST_WRAPS = 256
_COMPARED_BYTES = 16


class KnownPayloads:
    """The test packets of `seed`, whose sequence numbers wrap among `count` from `first` on."""

    def __init__(self, seed: int, first: int = 0, count: int = MODULUS) -> None:
        self._seed, self._first, self._count = seed, first, count
        self._latest: int | None = 0  # the last decoded packet's number; None if no test packet

    def learn(self, sequence: int, payload: bytes) -> None:
        """A packet that decodes shows whether they are sent, and how often the count wrapped."""
        start, own = payload[:_COMPARED_BYTES], sequence - self._first
        numbers = [self._nearest(own), *range(own, _MOST_WRAPS * self._count, self._count)]
        fitting = (n for n in numbers if test_payload(n, len(start), self._seed) == start)
        self._latest = next(fitting, None)

    def guess(self, sequence: int, size: int) -> bytes:
        """Empty for another sender's burst, and while other data is being sent."""
        if self._latest is None or not 0 <= sequence - self._first < self._count:
            return b""
        return test_payload(self._nearest(sequence - self._first), size, self._seed)

    def _nearest(self, own: int) -> int:
        return own + self._count * max(0, round(((self._latest or 0) - own) / self._count))


def holds_payload(fit: Fit, decoy: Scene) -> bool:
    """Whether the burst holds the payload that was fitted. `decoy` is its scene with another.

    If it does, the residual is unrelated to the step from the model to the decoy's. If it holds
    neither payload, the residual has half of that step in it.
    """
    echoes = decoy.echoes(fit.guess.delays, fit.guess.dopplers, fit.guess.clock)[0]
    step = (fit.gains.astype(np.complex64) @ echoes - fit.model)[decoy.preamble :]
    return bool(np.vdot(step, fit.residual[decoy.preamble :]).real < energy(step) / 4)
