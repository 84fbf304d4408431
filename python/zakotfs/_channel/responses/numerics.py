"""Prediction in time, interpolation in delay, and taps that fit a frequency response."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError

Values = NDArray[Any]
_MOST_FITTED_TAPS = 2048
_GOOD_FIT = 3e-5


def energy(values: Values) -> float:
    return float(np.sum(np.abs(values) ** 2, dtype=float))


def energy_in_band(gains: Values, delays: Values, band: float) -> float:
    """Of [segment, time, path], where paths too close to be told apart add as amplitudes."""
    delays = delays[:, delays.shape[1] // 2]
    overlaps = np.sinc(band * (delays[:, :, None] - delays[:, None, :]))
    return float(np.vdot(gains, gains @ overlaps).real)


def burg(series: Values, order: int) -> tuple[list[Values], Values]:
    """Burg's method: the prediction-error filter and errors of each [segment, time, column]."""
    forward = backward = series.astype(complex)
    taps = [np.ones_like(forward[:, :1])]
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        total = np.sum(abs(forward) ** 2 + abs(backward) ** 2, axis=1, keepdims=True)
        k = -2 * np.sum(forward * backward.conj(), axis=1, keepdims=True) / (total + 1e-300)
        forward, backward = forward + k * backward, backward + k.conj() * forward
        taps.append(np.zeros_like(k))
        taps = [tap + k * mirrored.conj() for tap, mirrored in zip(taps, taps[::-1], strict=True)]
    return taps, forward


def continued(series: Values, count: int) -> Values:
    """The next `count` snapshots, by linear prediction."""
    order = min(12, max(1, series.shape[1] // 2))
    taps, _ = burg(series, order)
    known = [series[:, n - order, None] for n in range(order)]
    for _ in range(count):
        known.append(-np.sum([tap * known[-n] for n, tap in enumerate(taps) if n], axis=0))
    return np.concatenate(known[order:], axis=1)


def delay_nodes(first: float, last: float, band: float) -> Values:
    """Chebyshev nodes: enough for paths at them to represent, in the band, any delay between."""
    angle = math.pi * band * (last - first) / 2
    count = math.ceil(angle + 3 * angle ** (1 / 3) + 1)
    return first + (last - first) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def onto_nodes(gains: Values, delays: Values, nodes: Values) -> Values:
    """Shares each path out among the nodes, by the barycentric form of Lagrange's polynomials."""
    index = np.arange(len(nodes))
    apart = delays[..., None] - nodes
    shares = (
        (-1.0) ** index * np.sin(np.pi * (index + 0.5) / len(nodes)) / np.where(apart, apart, 1e-40)
    )
    shares /= shares.sum(axis=-1, keepdims=True)
    if delays.shape[1] == 1:
        return gains @ shares[:, 0]
    return np.einsum("stp,stpk->stk", gains, shares)


def taps_for(frequencies: Values, snapshots: Values) -> tuple[Values, Values]:
    """Delays, and the matrix that turns a row of `snapshots` into the gains at those delays.

    They lie at 0 or later if such delays fit, and otherwise where the response has its power.
    """
    span, spacing = np.ptp(frequencies), np.median(np.diff(np.sort(frequencies)))
    if not 0 < span <= 4 * len(frequencies) * spacing:
        raise InputError("its frequencies must differ, and have no gaps that outweigh the band")
    step = 1 / (2 * span)
    grid = step * np.arange(round(-0.25 / spacing / step), round(0.75 / spacing / step) + 1)
    # Kaiser's window, at frequencies that may be uneven.
    places = 2 * (frequencies - frequencies.min()) / span - 1
    tapered = snapshots * np.i0(7 * np.sqrt(np.maximum(0, 1 - places**2)))
    parts = np.array_split(grid, 1 + len(grid) // 256)
    profile = np.concatenate(
        [np.sum(abs(tapered @ _response(frequencies, part).conj()) ** 2, axis=0) for part in parts]
    )
    floor = min(max(1e-5 * profile.max(), 4 * np.percentile(profile, 10)), 1e-2 * profile.max())
    strong = np.flatnonzero(profile >= floor)
    delays = grid[strong[0] : strong[-1] + 1]
    if len(delays) > _MOST_FITTED_TAPS:
        raise InputError(
            f"its echoes take {len(delays):,} taps, which is past the limit of "
            f"{_MOST_FITTED_TAPS:,}; keep only the sub-carriers near the link's band"
        )
    _, missed = _fit(frequencies, delays, snapshots, 0)
    if delays[0] < 0 <= delays[-1]:
        matrix, causal_missed = _fit(frequencies, delays[delays >= 0], snapshots, missed)
        if causal_missed <= max(_GOOD_FIT, 1.5 * missed):
            return delays[delays >= 0], matrix
    return delays, _fit(frequencies, delays, snapshots, missed)[0]


def _response(frequencies: Values, delays: Values) -> Values:
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def _fit(
    frequencies: Values, delays: Values, snapshots: Values, noise: float
) -> tuple[Values, float]:
    """A ridge fit, so that noise gives no large cancelling gains. Also the relative residual."""
    tones = _response(frequencies, delays)
    ridge = len(delays) * max(noise, 1e-7) * np.eye(len(delays))
    matrix = np.linalg.solve(tones.conj().T @ tones + ridge, tones.conj().T).T
    return matrix, energy(snapshots @ matrix @ tones.T - snapshots) / (energy(snapshots) or 1)
