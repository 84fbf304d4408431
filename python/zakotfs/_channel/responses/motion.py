"""How a response's snapshots follow one another in time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .layouts import Table
from .numerics import burg, energy

_PROBE_SNAPSHOTS, _PROBE_VALUES, _PROBES = 1024, 1 << 20, 4
_FEWEST_TO_JUDGE = 8
# Oversampled snapshots are decimated to about this many per cycle of the rms Doppler shift.
_KEPT_A_CYCLE = 100


class Motion(NamedTuple):
    stride: int  # the decimation of the snapshots
    cycles: float  # an estimate of the largest Doppler shift, over the snapshot rate
    is_coherent: bool


def motion_of(gains: Table, change: float) -> Motion:
    """`change` is the mean square step from one snapshot to the next, over the mean power."""
    segments, length, columns = gains.shape
    if length == 1 or change < 1e-16:
        return Motion(length, 0.0, True)
    rms = _cycles(change)
    stride = max(1, min(int(1 / (_KEPT_A_CYCLE * rms)), length // 32))
    count = min(_PROBE_SNAPSHOTS, math.ceil(length / stride))
    together = slice(0, min(segments, max(1, _PROBE_VALUES // (count * columns))))
    fastest = power = surprise = 0.0
    for first in np.unique(np.linspace(0, max(0, length - count * stride), _PROBES, dtype=int)):
        probe = _probe(gains, together, int(first), count, stride)
        steps = np.diff(probe, axis=1)
        if count > 2 and energy(steps):
            # Differencing weights the Doppler spectrum by f², which moves its rms towards its edge.
            ratio = energy(np.diff(steps, axis=1)) / (count - 2) / (energy(steps) / (count - 1))
            fastest = max(fastest, _cycles(ratio) / stride)
        errors = burg(probe, min(12, max(1, count // 5)))[1]
        power += energy(probe) / count
        surprise += energy(errors) / errors.shape[1]
    # Snapshots are coherent if linear prediction explains 40 % of their power. That threshold, and
    # the margin and cap on the Doppler, are empirical.
    is_coherent = count < _FEWEST_TO_JUDGE or surprise <= 0.6 * power
    return Motion(stride, min(0.5, 1.15 * min(max(fastest, rms), 30 * rms)), is_coherent)


def _cycles(squared_step: float) -> float:
    """The cycles per step of a unit phasor whose steps have this squared length."""
    return math.asin(min(1.0, math.sqrt(squared_step) / 2)) / math.pi


def _probe(gains: Table, segments: slice, first: int, count: int, stride: int) -> np.ndarray:
    """The strongest columns. It reads in pieces, since a stride may span much of a large file."""
    per_piece = stride * max(1, _PROBE_VALUES // (stride * gains.shape[2]))
    end = first + count * stride
    pieces = [
        gains.block(segments, slice(start, min(end, start + per_piece), stride))
        for start in range(first, min(end, gains.shape[1]), per_piece)
    ]
    probe = np.concatenate(pieces, axis=1)
    return probe[..., np.argsort(-np.sum(abs(probe) ** 2, axis=(0, 1)))[:64]].astype(complex)
