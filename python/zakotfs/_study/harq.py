"""HARQ in the simulator: its option, and the throughput that follows from the counts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._options import Option, integer

# One for each of NR's redundancy versions, in the order 0, 2, 3, 1. More go round again.
MOST_TRANSMISSIONS = 4
HARQ = Option(
    "harq",
    "Simulation",
    integer(1, 16),
    "most HARQ transmissions of a block, 8 frames apart and soft-combined (default: 1)",
)


class Throughput(NamedTuple):
    share: float  # blocks delivered for each transmission, which is the share of the peak
    margin: float  # half the width of its 95 % interval


class Counts(NamedTuple):
    """Sums over blocks, each of which took t transmissions and was delivered (d = 1) or not."""

    blocks: int = 0
    delivered: int = 0
    sent: int = 0  # of t
    sent_squared: int = 0
    sent_delivered: int = 0  # of t d
    at_first: int = 0  # blocks that their first transmission delivered

    def plus(self, failed: np.ndarray, transmissions: np.ndarray) -> Counts:
        d, t = failed == 0, transmissions.astype(np.int64)
        more = len(t), d.sum(), t.sum(), (t * t).sum(), t[d].sum(), (t[d] == 1).sum()
        return Counts(*(old + int(new) for old, new in zip(self, more, strict=True)))

    @property
    def throughput(self) -> Throughput:
        """A ratio estimate, whose variance is that of d - share x t."""
        share = self.delivered / self.sent
        squares = self.delivered - 2 * share * self.sent_delivered + share**2 * self.sent_squared
        # Where all blocks fare alike, the rule of three bounds what was not seen.
        margin = 1.96 * math.sqrt(squares) if squares > 1e-6 else 3
        return Throughput(share, margin / self.sent)


def throughput(failed: np.ndarray, transmissions: np.ndarray) -> Throughput:
    return Counts().plus(failed, transmissions).throughput
