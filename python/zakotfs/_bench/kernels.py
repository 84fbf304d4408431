"""Single kernels beside their peers, and the growth of cost with the frame."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from .._link.link import Link
from .._link.options import MAX_PACKET_BYTES
from .._modem import Receiver
from .._native import native
from .meter import cpu_seconds
from .workload import MCS, faded_bursts, noise

_SYMBOLS, _TAPS, _FIRST_TAP, _ITERATIONS, _DAMPING = 672, 9, -2, 12, 0.1
_SOLVES, _PACKETS = 50, 3
_LDPC_RATES = {"0.917": 0.917, "1/3": 1 / 3}
_GROWTH = {
    "bandwidth": ((56, 12), (320, 12), (1280, 12), (4096, 16)),
    "frame time": ((56, 12), (56, 48), (56, 288), (64, 1024)),
}


@contextlib.contextmanager
def _forced(instruction_set: str) -> Iterator[None]:
    before = native.instruction_set()
    native.force_instruction_set(instruction_set)
    try:
        yield
    finally:
        native.force_instruction_set(before)


def time_lsmr(seconds: float) -> dict[str, float]:
    """Seconds for one solve by each instruction set, and by SciPy on the same sparse matrix."""
    values = noise((_TAPS + 1) * _SYMBOLS).reshape(-1, _SYMBOLS)
    diagonals, b = values[:-1] / 4, values[-1]
    columns = np.tile(np.arange(_SYMBOLS), _TAPS)
    rows = (columns + np.repeat(np.arange(_TAPS) + _FIRST_TAP, _SYMBOLS)) % _SYMBOLS
    matrix = sparse.csr_matrix((diagonals.ravel(), (rows, columns)))

    def theirs() -> Any:
        return lsmr(matrix, b, _DAMPING, atol=0, btol=0, conlim=0, maxiter=_ITERATIONS)[0]

    def ours(name: str, repeats: int) -> Any:
        with _forced(name):
            return native.banded_lsmr(diagonals, _FIRST_TAP, b, _DAMPING, _ITERATIONS, repeats)[0]

    names = native.instruction_sets()
    for name in names:
        if not np.allclose(ours(name, 1), theirs(), atol=1e-2):
            raise RuntimeError(f"the {name} LSMR does not agree with SciPy's")
    solvers: dict[str, Callable[[], Any]] = {name: partial(ours, name, _SOLVES) for name in names}
    times = cpu_seconds(solvers | {"scipy": theirs}, seconds)
    return {name: spent / (_SOLVES if name in names else 1) for name, spent in times.items()}


def time_ldpc(seconds: float) -> dict[str, dict[str, float]]:
    """Information bits per CPU second: base graph 1, Z = 384, 6 iterations with no early stop."""
    speeds: dict[str, dict[str, float]] = {}
    for name in native.instruction_sets():
        with _forced(name):
            speeds[name] = {
                label: native.nr.ldpc_throughput(1, 384, rate, 6, seconds / 4)
                for label, rate in _LDPC_RATES.items()
            }
    return speeds


def time_instruction_sets(link: Link, seconds: float) -> dict[str, float]:
    """Payload bits per CPU second of the whole receiver, with no flowgraph, by instruction set."""
    samples, streaming = faded_bursts(link, 500_000).samples, Receiver(link)
    bits = 8 * sum(len(packet.payload) for packet in streaming.push(samples))

    def receive_with(name: str) -> None:
        with _forced(name):
            streaming.push(samples)

    runs = {name: partial(receive_with, name) for name in native.instruction_sets()}
    return {name: bits / spent for name, spent in cpu_seconds(runs, seconds).items()}


def time_growth(seconds: float) -> dict[str, list[dict[str, Any]]]:
    """The whole receiver's CPU time for each data symbol, as M N grows at fixed spreads."""
    return {axis: _costs(axis, seconds) for axis in _GROWTH}


def _costs(axis: str, seconds: float) -> list[dict[str, Any]]:
    loads = {grid: faded_bursts(_grown_link(grid, axis), 0, _PACKETS) for grid in _GROWTH[axis]}
    runs = {grid: partial(Receiver(work.link).push, work.samples) for grid, work in loads.items()}
    costs = []
    for grid, spent in cpu_seconds(runs, seconds).items():
        link = loads[grid].link
        frames = _PACKETS * native.burst_format(link, link.packet_size)["frames"]
        costs.append(
            {
                "grid": grid,
                "cells": grid[0] * grid[1],
                "seconds_per_symbol": spent / (frames * link.data_symbols),
                "delivered": loads[grid].delivered,
            }
        )
    return costs


def _grown_link(grid: tuple[int, int], axis: str) -> Link:
    bandwidth = 12e3 * grid[0] if axis == "bandwidth" else 672e3
    # A wider pilot strip needs a smaller share of the energy.
    pdr = -5 - 6 * math.log10(bandwidth / 672e3)
    return Link(
        "5mhz", bandwidth=bandwidth, grid=grid, pdr=pdr, mcs=MCS, packet_size=MAX_PACKET_BYTES
    )
