"""Which arrays hold a response's gains, delays and times, and which axis is which."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError, LinkWarning
from .files import Array, check_loaded, damage_named
from .parts import with_parts_joined

MAX_COLUMNS = 4096
MAX_VALUES = 1 << 31

# Names, in lower case and without underscores. A final group is a unit.
_NAMES = {
    "gains": "a|h|(path)?gains?|coeffs?|taps|cir|htime|cfr|csi|hf|hfreq",
    "delays": "(?:tau|(?:path)?delays?)(|s|us|ns)",
    "tap rate": "(?:fstau|taprate|delayrate)(|hz)",
    "frequencies": "(?:f|(?:subcarrier)?freq(?:s|uency|uencies|offsets?)?)(|hz|mhz|ghz)",
    "sub-carrier spacing": "(?:scs|subcarrierspacing|df)(|hz|khz)",
    "times": "(?:t|times?|sampletimes|timestamps?)(|s|ms|us)",
    "snapshot rate": "(?:fst|snapshotrate|samplingfrequency|updaterate)(|hz)",
    "sounded bandwidth": "soundedbandwidth(|hz)",
}
_UNITS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}


class Table(NamedTuple):
    """An array seen as [segment, time, column]. Of any other axis it takes the first entry."""

    array: Array
    segment: int | None
    time: int | None
    column: int | None
    scale: float = 1.0
    antenna_axis: int | None = None  # of the receive antennas
    antenna: int = 0  # the entry that it takes of that axis

    @property
    def antennas(self) -> int:
        return 1 if self.antenna_axis is None else self.array.shape[self.antenna_axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if axis is None else self.array.shape[axis] for axis in self._axes)

    @property
    def _axes(self) -> tuple[int | None, ...]:
        return self.segment, self.time, self.column

    def block(self, segments: slice, times: slice) -> NDArray[Any]:
        """An axis that the array lacks has length 1."""
        wanted = dict(zip(self._axes, (segments, times, slice(None)), strict=True))
        picked = {self.antenna_axis: self.antenna, **wanted}
        with damage_named():
            part = self.array[tuple(picked.get(axis, 0) for axis in range(len(self.array.shape)))]
        kept = sorted(axis for axis in self._axes if axis is not None)
        part = np.transpose(part, [kept.index(axis) for axis in self._axes if axis is not None])
        part = np.expand_dims(part, [n for n, axis in enumerate(self._axes) if axis is None])
        return part if self.scale == 1 else part * self.scale


class Layout(NamedTuple):
    """A column is a path with its `delays`, or else a sub-carrier at one of the `frequencies`."""

    gains: Table
    delays: Table | None
    frequencies: NDArray[np.float64] | None
    times: NDArray[np.float64] | None
    rate: float | None
    sounded_band: float | None  # Hz; the paths are not valid outside this band


class _Found(NamedTuple):
    name: str
    array: Array
    scale: float

    @property
    def size(self) -> int:
        return math.prod(self.array.shape)

    def values(self) -> NDArray[np.float64]:
        check_loaded(8 * self.size, f"shorten '{self.name}'")
        with damage_named():
            whole = np.ravel(self.array[(slice(None),) * len(self.array.shape)])
        if whole.dtype.kind == "c" or not np.isfinite(whole).all():
            raise InputError(f"'{self.name}' holds NaN, infinite or complex values")
        return whole.astype(float) * self.scale

    def rate(self) -> float:
        if self.size != 1 or not (value := float(self.values()[0])) > 0:
            raise InputError(f"'{self.name}' must be one number above 0")
        return value


def layout_of(arrays: Mapping[str, Array]) -> Layout:
    arrays = with_parts_joined(arrays)
    found = {role: _find(arrays, role) for role in _NAMES}
    gains = found["gains"] or _only_complex(arrays)
    axes = [
        role for role in ("delays", "tap rate", "frequencies", "sub-carrier spacing") if found[role]
    ]
    if not axes:
        raise InputError(
            f"nothing says what the axes of '{gains.name}' are; add the paths' delays (tau or "
            "PathDelays), the taps' rate (fs_tau) or the sub-carriers' frequencies (freq)"
        )
    kind = axes[0]
    if (
        len(axes) > 1
        and kind in ("delays", "tap rate")
        and axes[-1] in ("frequencies", "sub-carrier spacing")
    ):
        kind = _kind_by_name(gains.name, axes)
    axis, times, rate = found[kind], found["times"], found["snapshot rate"]
    assert axis is not None
    is_list = kind == "frequencies" or (kind == "delays" and _has_one_for_each_path(axis, gains))
    count = axis.size if is_list else None
    table = _gains_table(gains, count, times.size if times else None, kind != "delays")
    segments, length, columns = table.shape
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{columns:,} paths, taps or sub-carriers are past the limit of {MAX_COLUMNS:,}"
        )
    if segments * length * columns > MAX_VALUES:
        raise InputError(
            f"'{gains.name}' is past the limit of {MAX_VALUES:,} values for an antenna"
        )
    delays = frequencies = None
    if kind == "delays":
        delays = Table(axis.values(), None, None, 0) if is_list else _delays_table(axis, table)
    elif kind == "tap rate":
        delays = Table(np.arange(columns) / axis.rate(), None, None, 0)
    else:
        frequencies = axis.values() if count else (np.arange(columns) - columns // 2) * axis.rate()
    if gains.array.dtype.kind != "c":
        _doubt_real_gains(gains.name, table)
    stated = (each.rate() if each else None for each in (rate, found["sounded bandwidth"]))
    return Layout(table, delays, frequencies, times.values() if times else None, *stated)


def _doubt_real_gains(name: str, gains: Table) -> None:
    """Warns of real gains that vary in time, since a moving channel's phases would rotate."""
    if np.diff(gains.block(slice(1), slice(64)), axis=1).any():
        warnings.warn(
            f"the response's gains '{name}' are real, so they are replayed as amplitudes with no "
            "phase; if they are dB, magnitudes or one part of complex gains, save them as complex",
            LinkWarning,
            stacklevel=2,
        )


def _leaf(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.rpartition(".")[2].lower())


def _find(arrays: Mapping[str, Array], role: str) -> _Found | None:
    found = [
        _Found(name, array, _UNITS.get(match[1], 1.0))
        for name, array in arrays.items()
        if (match := re.fullmatch(_NAMES[role], _leaf(name)))
        # A lone frequency is the carrier.
        and (role != "frequencies" or math.prod(array.shape) > 1)
    ]
    if len(found) > 1:
        raise InputError(
            f"both '{found[0].name}' and '{found[1].name}' could be the {role}; keep one"
        )
    return found[0] if found else None


def _only_complex(arrays: Mapping[str, Array]) -> _Found:
    names = [name for name, array in arrays.items() if array.dtype.kind == "c"]
    if "arr_1" in arrays:
        raise InputError("its arrays have no names; save them as in np.savez(file, a=a, tau=tau)")
    if not names and any(_leaf(name) == "averagepathgains" for name in arrays):
        raise InputError(
            "it holds mean powers, and no pathGains against time; save those too, or write the "
            "profile as a path file with Rayleigh fading"
        )
    if len(names) != 1:
        listed = ", ".join(arrays) or "none"
        raise InputError(
            f"it is unclear which of its numeric arrays holds the gains ({listed:.100}); "
            "name them a, pathGains, coeff, h or H. Empty arrays, objects and pickles are not read"
        )
    return _Found(names[0], arrays[names[0]], 1.0)


def _kind_by_name(gains: str, kinds: list[str]) -> str:
    """For a file that has both a delay axis and a frequency axis."""
    if re.fullmatch("cfr|csi|hf|hfreq", _leaf(gains)):
        return next(kind for kind in kinds if kind not in ("delays", "tap rate"))
    if re.fullmatch("a|(path)?gains?|coeffs?|taps|cir", _leaf(gains)):
        return kinds[0]
    raise InputError(f"'{gains}' could be against delay or frequency; name it cir or cfr")


def _has_one_for_each_path(delays: _Found, gains: _Found) -> bool:
    """A lone path's delays, in a batch or against time, also form a vector."""
    shape, whole = tuple(delays.array.shape), tuple(gains.array.shape)
    is_lone_path = _leaf(gains.name).startswith("coeff") and len(whole) == 4 and whole[2] == 1
    if is_lone_path or len(shape) > 2:
        return delays.size == (1 if is_lone_path else shape[-1])
    return delays.size == max(shape, default=1)


def _gains_table(gains: _Found, columns: int | None, times: int | None, on_grid: bool) -> Table:
    """The tool's own order, or else the one other that the vectors' lengths allow.

    Columns that are `on_grid` are taps or sub-carriers, which Sionna puts after time.
    """
    shape, name = gains.array.shape, _leaf(gains.name)
    rank = len(shape)
    usual: tuple[int | None, int | None]  # the time axis and the column axis
    if rank < 2:
        usual = (None, 0 if rank else None)
    elif rank > 5 and on_grid and name != "a":
        usual = (rank - 2, rank - 1)
    elif name == "a" or rank > 5:
        usual = (rank - 1, rank - 2)
    elif name.startswith("coeff") and rank > 2:
        usual = (3 if rank > 3 else None, 2)
    elif name.startswith("coeff"):
        usual = (None, None) if columns == 1 else (1, 0)
    else:
        usual = (0, 1)

    def fits(time: int | None, column: int | None) -> bool:
        length, width = (1 if axis is None else shape[axis] for axis in (time, column))
        return times in (None, length) and columns in (None, width)

    choices: list[tuple[int | None, int | None]] = [usual]
    if not fits(*usual):
        long = [axis for axis in range(rank) if shape[axis] > 1]
        pairs: list[tuple[int | None, ...]] = [(a, b) for a in long for b in long if a != b]
        pairs = pairs or [(None, *long), (*long, None)]
        choices = [(pair[0], pair[-1]) for pair in pairs if fits(pair[0], pair[-1])]
    if len(choices) != 1:
        stated = [f"{n:,} {what}" for n, what in ((columns, "columns"), (times, "times")) if n]
        raise InputError(
            f"'{gains.name}' has the shape {tuple(shape)}, which fits {' and '.join(stated)} in "
            f"{'several ways' if choices else 'no way'}; save it as [time, path or sub-carrier]"
        )
    is_batch = choices[0] == usual and (rank == 7 or (rank == 3 and name == "a"))
    table = Table(gains.array, 0 if is_batch else None, *choices[0])
    return table._replace(antenna_axis=_antenna_axis(table, name, choices[0] == usual))


def _antenna_axis(gains: Table, name: str, in_usual_order: bool) -> int | None:
    """Where the tool puts its receive antennas, or else the one axis that is left."""
    shape = gains.array.shape
    rank = len(shape)
    if in_usual_order and rank > 5:
        return rank - 5
    if in_usual_order and name.startswith("coeff"):
        return 0 if rank > 2 else None
    if in_usual_order and name.startswith("pathgain"):
        return 3 if rank == 4 else None
    left = [axis for axis in range(rank) if shape[axis] > 1 and axis not in gains._axes]
    return left[0] if len(left) == 1 else None


def _delays_table(delays: _Found, gains: Table) -> Table:
    if delays.array.dtype.kind == "c":
        raise InputError(f"'{delays.name}' holds complex values")
    shape, (segments, length, columns) = delays.array.shape, gains.shape
    rank, whole = len(shape), tuple(gains.array.shape)
    axes: list[tuple[int | None, ...]] = []
    if tuple(shape) == whole:
        axes.append((gains.segment, gains.time, gains.column))
    if rank < 2:
        axes.append((None, 0, None))
    if rank == 2 and gains.segment is None:
        axes += [(None, 1, 0), (None, 0, 1)]
    if gains.time == len(whole) - 1 or gains.time is None:
        axes.append((gains.segment, None, rank - 1))
    for segment, time, column in axes:
        table = Table(delays.array, segment, time, column, delays.scale)
        # Sionna's delays may have all of the gains' axes but time.
        if whole[:rank] == tuple(shape) and rank >= max(len(whole) - 1, 4):
            table = table._replace(antenna_axis=gains.antenna_axis)
        if table.shape == (segments, 1 if time is None else length, columns):
            return table
    raise InputError(
        f"'{delays.name}' has the shape {tuple(shape)}, which does not fit the gains' {whole}"
    )
