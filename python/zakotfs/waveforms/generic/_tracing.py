"""Turns a linear NumPy function into the core's LinearMap, by calling it on probes.

The function is cut at its calls of numpy.fft. What lies between the cuts is usually sparse, and a
few probes find it. Whatever else it does is probed one input at a time, and becomes a matrix.
"""

from __future__ import annotations

import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._native import native

Values = NDArray[Any]
Linear = Callable[[Values], Values]

MOST_ENTRIES, _MOST_PROBED = 20_000_000, 400_000_000
_LANES = 16
# Inputs so far apart are probed together, which works while no output mixes two of them.
_SPACINGS = (1, 3, 7, 19, 67)
_LONGEST_GAP = 8
_TOLERANCE = 1e-4


class _Step(NamedTuple):
    rows: int
    dft_size: int
    inverse: bool
    runs: Values  # each: row, column, length, and 1 for a diagonal or 0 for a column
    weights: Values


class _Tape:
    """Notes what goes into each DFT of one call, and answers it from `state`."""

    def __init__(self, inputs: int, state: Values | None) -> None:
        self.state, self.end = state, _padded(inputs)
        self.cuts: list[tuple[Values, int, bool, int]] = []

    def dft(
        self, inverse: bool, a: Values, n: int | None = None, axis: int = -1, norm: Any = None
    ) -> Values:
        rows = np.moveaxis(np.asarray(a), axis, -1)[..., :n]
        size = n or rows.shape[-1]
        if size > rows.shape[-1]:
            rows = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, size - rows.shape[-1])])
        start, self.end = self.end, self.end + _padded(rows.size)
        self.cuts.append((rows.flatten(), size, inverse, start))
        answer = np.ones(rows.size) if self.state is None else self.state[start:][: rows.size]
        power = 0.5 if norm == "ortho" else float(inverse != (norm == "forward"))
        return np.moveaxis(answer.reshape(rows.shape) * complex(size**-power), -1, axis)

    def dfts(self, inverse: bool, a: Values, axes: Any, norm: Any = None) -> Values:
        for axis in range(a.ndim) if axes is None else axes:
            a = self.dft(inverse, a, None, axis, norm)
        return a


_TAPE: contextvars.ContextVar[_Tape | None] = contextvars.ContextVar("tape", default=None)


class _Watched(np.ndarray):
    """An array whose DFTs go to the tape."""

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        tape, fft = _TAPE.get(), np.fft
        inverse = func in (fft.ifft, fft.ifft2, fft.ifftn)
        whole = len(args) == 1 and kwargs.keys() <= {"axes", "norm"}
        if tape and func in (fft.fft, fft.ifft):
            result = tape.dft(inverse, *args, **kwargs)
        elif tape and whole and func in (fft.fft2, fft.ifft2):
            result = tape.dfts(inverse, args[0], kwargs.get("axes", (-2, -1)), kwargs.get("norm"))
        elif tape and whole and func in (fft.fftn, fft.ifftn):
            result = tape.dfts(inverse, args[0], kwargs.get("axes"), kwargs.get("norm"))
        else:
            result = super().__array_function__(func, types, args, kwargs)
        return result.view(_Watched) if isinstance(result, np.ndarray) else result


def traced(function: Linear, shape: Sequence[int]) -> Any:
    """The map from an array of this shape, in a row, to the function's result in a row."""
    rng = np.random.default_rng(0)
    probe = phasors(rng, shape)
    wanted = np.ravel(function(probe.copy()))
    for cut in (True, False):
        try:
            found = native.LinearMap(probe.size, _Prober(function, tuple(shape), cut).steps())
        except InputError:
            raise
        except Exception:  # a function may do anything with an array that it does not expect
            if cut:
                continue
            raise
        error = through([found], probe.reshape(1, -1))[0] - wanted
        if np.linalg.norm(error) <= _TOLERANCE * np.linalg.norm(wanted):
            return found
    raise InputError("synthesize is not linear: it is not the sum of its responses to each cell")


def through(maps: Sequence[Any], rows: Values, adjoint: bool = False) -> Values:
    """Each row through these maps in turn, or through the adjoint of that."""
    return native.through_maps(list(maps), rows, adjoint)


def phasors(rng: np.random.Generator, shape: Sequence[int]) -> Values:
    return _on_the_circle(rng.random(shape))


def power(values: Values) -> Values:
    """|values|², without the square root that makes `abs` slow."""
    return values.real**2 + values.imag**2


def _on_the_circle(turns: Values) -> Values:
    """exp(j2π turns) to single precision, in which NumPy's sines are ten times as fast."""
    angles, points = (2 * np.pi * turns).astype(np.float32), np.empty(turns.shape, complex)
    points.real, points.imag = np.cos(angles), np.sin(angles)
    return points


class _Prober:
    def __init__(self, function: Linear, shape: tuple[int, ...], cut: bool) -> None:
        self._function, self._shape, self._cut = function, shape, cut
        self._inputs = int(np.prod(shape))
        self._cuts = self._call(None)
        self._size = self._cuts[-1][3]

    def steps(self) -> list[_Step]:
        found: dict[int, tuple[Values, Values]] = {}
        for spacing in _SPACINGS:
            if missing := [index for index in range(len(self._cuts)) if index not in found]:
                found |= self._sparse(missing, spacing)
        if missing := [index for index in range(len(self._cuts)) if index not in found]:
            found |= self._dense(missing)
        return [
            _Step(len(rows), size, inverse, *found[index])
            for index, (rows, size, inverse, _) in enumerate(self._cuts)
        ]

    def _call(self, state: Values | None) -> list[tuple[Values, int, bool, int]]:
        """What goes into each DFT, and then the result, each with the state that precedes it."""
        tape = _Tape(self._inputs, state)
        grid = np.ones(self._inputs, complex) if state is None else state[: self._inputs].copy()
        grid = grid.reshape(self._shape)
        token = _TAPE.set(tape)
        try:
            result = self._function(grid.view(_Watched) if self._cut else grid)
        finally:
            _TAPE.reset(token)
        return [*tape.cuts, (np.asarray(result).ravel(), 0, False, tape.end)]

    def _sparse(self, wanted: list[int], spacing: int) -> dict[int, tuple[Values, Values]]:
        """Two probes that differ by a phase for each input tell which input an output follows."""
        rng = np.random.default_rng(spacing)
        entries: dict[int, list[tuple[Values, ...]]] = {index: [] for index in wanted}
        for first in range(min(spacing, self._size)):
            columns = rng.permutation(np.arange(first, self._size, spacing))
            plain, marked = np.zeros((2, self._size), complex)
            plain[columns] = phasors(rng, columns.shape)
            marks = _on_the_circle(np.arange(len(columns)) / len(columns))
            marked[columns] = plain[columns] * marks
            ones, twos = self._call(plain), self._call(marked)
            for index in list(entries):
                one, two = ones[index][0], twos[index][0]
                powers = power(one)
                rows = np.flatnonzero(powers > 1e-18 * powers.max(initial=0))
                turns = two[rows] / one[rows]
                places = np.rint(np.angle(turns) / (2 * np.pi) * len(columns)).astype(int)
                if np.any(power(turns - marks[places]) > 1e-10):
                    del entries[index]
                else:
                    sources = columns[places]
                    entries[index].append((rows, sources, one[rows] / plain[sources]))
            if not entries:
                break
        return {
            index: _diagonals(*map(np.concatenate, zip(*parts, strict=True)))
            for index, parts in entries.items()
        }

    def _dense(self, wanted: list[int]) -> dict[int, tuple[Values, Values]]:
        columns, entries = self._cuts[wanted[-1]][3], 0
        if columns * sum(len(rows) for rows, *_ in self._cuts) > _MOST_PROBED:
            raise _too_dense()
        runs: dict[int, list[tuple[int, ...]]] = {index: [] for index in wanted}
        weights = {index: [np.zeros(0, np.complex64)] for index in wanted}
        state = np.zeros(self._size, complex)
        for column in range(columns):
            state[column] = 1
            results = self._call(state)
            state[column] = 0
            for index in wanted:
                for start, values in _stretches(results[index][0]):
                    runs[index].append((start, column, len(values), 0))
                    weights[index].append(values.astype(np.complex64))
                    entries += len(values)
            if entries > MOST_ENTRIES:
                raise _too_dense()
        return {
            index: (np.array(runs[index], np.uint32), np.concatenate(weights.pop(index)))
            for index in wanted
        }


def _too_dense() -> InputError:
    return InputError(
        f"synthesize is past the limit of a matrix with {MOST_ENTRIES:,} entries, or "
        f"{_MOST_PROBED:,} with its zeros; let numpy.fft do its transforms, or use a smaller frame"
    )


def _stretches(values: Values) -> Iterator[tuple[int, Values]]:
    sizes = abs(values)
    rows = np.flatnonzero(sizes > 1e-6 * sizes.max(initial=0))
    if len(rows):
        breaks = np.flatnonzero(np.diff(rows) > _LONGEST_GAP)
        for first, last in zip(rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]], strict=True):
            yield first, values[first : last + 1]


def _diagonals(rows: Values, columns: Values, weights: Values) -> tuple[Values, Values]:
    order = np.lexsort((rows, columns - rows))
    rows, columns = rows[order], columns[order]
    follows = (np.diff(rows, prepend=-2) == 1) & (np.diff(columns, prepend=-2) == 1)
    starts = np.flatnonzero(~follows)
    lengths = np.diff(starts, append=len(rows))
    return np.c_[rows[starts], columns[starts], lengths, np.ones_like(starts)], weights[order]


def _padded(count: int) -> int:
    return -(-count // _LANES) * _LANES
