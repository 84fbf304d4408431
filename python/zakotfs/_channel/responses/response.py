"""A time-varying response, surveyed once and then handed to the emulator as snapshots."""

from __future__ import annotations

import functools
import hashlib
import math
import os
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._errors import InputError, LinkWarning
from ..._link.options import MAX_ANTENNAS
from ..._native import native
from ..._text_files import errors_in
from ..._units import format_quantity
from ..doubts import doubt_first_delay
from ..paths import MAX_DELAY, MAX_PATHS, PathLaw
from . import numerics
from .files import SUFFIXES, Array, arrays_in, check_loaded
from .layouts import Table, layout_of
from .motion import motion_of
from .numerics import Values, energy
from .profile import DelayProfile

VERSION_NAME, VERSION = "zakotfs_response_version", 1  # of the files that `sense` saves
_BLOCK_VALUES = 1 << 20
_PREDICTED_FROM = 64  # snapshots
_SPREAD_SHARE = 0.999  # of the power, that arrives within the delay spread
_MOST_SPOOLS = 4
# How far a link's band may exceed the file's. Paths hold a little beyond what was sounded.
_WIDER_THAN_FITTED, _WIDER_THAN_SOUNDED = 1.05, 1.2


def response_from(value: object) -> Response | None:
    """For a file's name, a mapping of arrays or Sionna's (a, tau). None for any other value."""
    if isinstance(value, Response):
        return value
    if isinstance(value, str | os.PathLike):
        path = Path(os.path.expanduser(value))
        if path.suffix.lower() not in SUFFIXES:
            return None
        status = path.stat() if path.exists() else None
        stamp = status and (status.st_ino, status.st_size, status.st_mtime_ns)
        return _opened(os.fspath(value), path.resolve(), stamp)
    if isinstance(value, tuple) and len(value) == 2 and _is_sionna_gains(value[0]):
        value = {"a": value[0], "tau": value[1]}
    if not isinstance(value, Mapping) or "paths" in value:
        return None
    if not any(getattr(item, "shape", ()) for item in value.values()):
        return None
    given = {str(name): np.array(item) for name, item in value.items()}
    arrays = {name: item for name, item in given.items() if item.dtype.kind in "iufc" and item.size}
    digest = hashlib.sha256(repr([(name, a.shape) for name, a in arrays.items()]).encode())
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).data)
    with errors_in("the response"):
        return Response(f"arrays {digest.hexdigest()[:12]}", arrays, (response_from, (arrays,)))


def _is_sionna_gains(value: Any) -> bool:
    """An array, or the real and the imaginary one that Sionna RT returns by default."""
    parts = value if isinstance(value, tuple | list) and len(value) == 2 else [value]
    shapes = {tuple(getattr(part, "shape", ())) for part in parts}
    return len(shapes) == 1 and len(shapes.pop()) > (1 if len(parts) == 1 else 5)


@functools.lru_cache(maxsize=4)
def _opened(name: str, path: Path, stamp: object) -> Response:
    with errors_in(f"response file {name}"):
        response = Response(name, arrays_in(path), (_opened, (name, path, stamp)))
    response.stamp = stamp
    return response


def _reopened(opener: Callable[..., Response], arguments: tuple[Any, ...]) -> Response:
    """In a worker. The process that sent the response has given its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)
        return opener(*arguments)


class Response:
    """Its mean power is 1. Times and delays are the file's own until `replay` stretches them.

    That power, the profile and the motion are the first antenna's. The others keep their levels
    relative to it.
    """

    stamp: object = None  # of a file: it differs once the file has been written again

    def __init__(self, name: str, arrays: Mapping[str, Array], recipe: tuple[Any, ...]) -> None:
        self.name, self._recipe = name, recipe
        self._spools: dict[tuple[int, int], tuple[IO[bytes], Values]] = {}
        weakref.finalize(self, _close_all, self._spools)
        if (version := arrays.get(VERSION_NAME)) is not None and np.any(version[()] > VERSION):
            raise InputError("it was saved by a later release; upgrade to read it")
        layout = layout_of(arrays)
        self._gains, self.band = layout.gains, layout.sounded_band or math.inf
        self._to_taps: Values | None = None
        self._delays = layout.delays or self._fit_taps(np.asarray(layout.frequencies))
        self._stored = self._gains, self._delays
        # uneven times, and the even ones that replace them
        self._times: tuple[Values, Values] | None = None
        self._motion = motion_of(self._gains, self._survey())
        self.own_rate = layout.rate
        if layout.times is not None and self.moves:
            self._take_times(layout.times)
        doubt_first_delay(name, self._extent[0], self.delay_spread)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, self._recipe

    def __str__(self) -> str:
        return self.name

    @property
    def moves(self) -> bool:
        """If not, each snapshot is a draw of its own, and no snapshot rate is needed."""
        return self._motion.is_coherent and self._motion.cycles > 0

    @property
    def is_one_run(self) -> bool:
        return self._motion.is_coherent and self._gains.shape[0] == 1

    def rate(self, stated: float | None) -> float:
        rate = (stated or self.own_rate) if self.moves else 0.0
        if rate is None:
            raise InputError(
                f"{self.name} does not say how often its snapshots were taken; give --snapshot-rate"
            )
        return rate

    def doppler(self, stated_rate: float | None) -> float:
        """An estimate of the largest shift."""
        return float(f"{self._motion.cycles * self.rate(stated_rate):.3g}")

    def laws(self, spread: float, doppler: float) -> list[PathLaw]:
        """Its mean profile, for reports."""
        stretch = spread / self.delay_spread if self.delay_spread else 0.0
        return [PathLaw(gain, delay * stretch, doppler, 0, False) for gain, delay in self._profile]

    def duration(self, rate: float) -> float:
        """Of a coherent run, with as much as can be predicted past its last snapshot."""
        return (self._gains.shape[1] + 2 * self._motion.stride) / rate if rate else math.inf

    def replay(
        self, band: float, spread: float, rate: float, frame: float, antennas: int = 1
    ) -> dict[str, Any]:
        """The C++ config's fields, for a signal in `band` and draws that last `frame` seconds."""
        if antennas > (held := self._stored[0].antennas):
            raise InputError(
                f"{self.name} has {held} receive antenna{'s' * (held > 1)}, and the link "
                f"{antennas}; give --antennas {held}"
            )
        wider = _WIDER_THAN_SOUNDED if self._to_taps is None else _WIDER_THAN_FITTED
        if band > wider * self.band:
            raise InputError(
                f"{self.name} spans {format_quantity(self.band, 'Hz')}, and the link's signal "
                f"{format_quantity(band, 'Hz')}; choose a narrower link"
            )
        stretch = spread / self.delay_spread if self.delay_spread else 1.0
        # A margin of 50 % for the signal's roll-off.
        nodes = numerics.delay_nodes(*self._extent, 1.5 * band * stretch)
        file, delays = self._spooled(nodes, antennas)
        segments, length = self._kept
        rate /= self._motion.stride
        # The floor keeps the emulator's knots within the snapshots that are predicted at each end.
        fastest = rate * min(0.5, max(1 / 24, 3 * self._motion.cycles * self._motion.stride))
        room = max(0.0, length - 1 - frame * rate)
        shift = min(0.0, self._extent[0])
        return {
            "paths": [PathLaw(1, (delay - shift) * stretch, 0.0, 0, False) for delay in delays],
            "snapshots": native.Snapshots(file.fileno(), segments, length, rate, fastest, room),
        }

    @property
    def _kept(self) -> tuple[int, int]:
        segments, length, _ = self._gains.shape
        if not self._motion.is_coherent:
            return segments * length, 1
        return segments, math.ceil(length / self._motion.stride)

    def _blocks(self, stride: int = 1, weight: int = 1) -> Iterator[tuple[slice, slice]]:
        """Whole segments together, or parts of one. A value takes `weight` times its memory."""
        segments, length, columns = self._gains.shape
        stored = math.prod(self._gains.array.shape) // (segments * length)
        count = stride * max(1, _BLOCK_VALUES // max(stored * stride, columns * weight))
        together = max(1, count // (length + 2 * native.Snapshots.margin * (length > 1)))
        for first in range(0, segments, together):
            for start in range(0, length, count):
                yield slice(first, first + together), slice(start, start + count, stride)

    def _fit_taps(self, frequencies: Values) -> Table:
        if frequencies.min() >= 0:  # counted from 0 Hz or from the band's edge
            frequencies = frequencies - np.sort(frequencies)[len(frequencies) // 2]
        segments, length, _ = self._gains.shape
        rows = np.unique(np.linspace(0, segments * length - 1, 128, dtype=int))
        places = (
            (slice(s, s + 1), slice(t, t + 1))
            for s, t in zip(*np.divmod(rows, length), strict=True)
        )
        some = np.concatenate([_finite(self._gains.block(*place))[0] for place in places])
        delays, self._to_taps = numerics.taps_for(frequencies, some)
        self.band = float(np.ptp(frequencies)) * (1 + 1 / (len(frequencies) - 1))
        return Table(delays, None, None, 0)

    def _stored_at(self, antenna: int) -> tuple[Table, Table]:
        gains, delays = (table._replace(antenna=antenna) for table in self._stored)
        return gains, delays

    def _tables_at(self, antenna: int) -> tuple[Table, Table]:
        """Gains and delays at even times."""
        gains, delays = self._stored_at(antenna)
        if self._times is None:
            return gains, delays
        moved = delays if delays.time is None else _resampled(delays, *self._times)
        return _resampled(gains, *self._times), moved

    def _paths(
        self, gains: Values, table: Table, place: tuple[slice, ...]
    ) -> tuple[Values, Values]:
        """A block's gains and delays. Sionna RT's unused paths, of delay -1, get zero gain."""
        delays = table.block(*place).astype(float)
        unused = delays == -table.scale
        gains = gains if self._to_taps is None else gains @ self._to_taps
        return np.where(unused, 0, gains) if unused.any() else gains, np.where(unused, 0, delays)

    def _survey(self) -> float:
        """Finds the level and the profile. Returns the mean square step, over the mean power."""
        segments, length, columns = self._gains.shape
        total = steps = pairs = 0.0
        powers, profile = np.zeros(self._delays.shape[2]), DelayProfile()
        firsts, lasts = powers + np.inf, powers - np.inf
        for place in self._blocks(weight=2):
            stored = _finite(self._gains.block(*place)).astype(complex)
            gains, delays = self._paths(stored, self._delays, place)
            power = abs(gains) ** 2
            if self._to_taps is not None:
                total += energy(stored) / columns
            elif math.isfinite(self.band):
                total += numerics.energy_in_band(gains, delays, self.band)
            else:
                total += power.sum()
            steps += energy(np.diff(stored, axis=1)) / (1 if self._to_taps is None else columns)
            pairs += len(stored) * (stored.shape[1] - 1)
            if delays.shape[1] == 1:
                power = power.sum(axis=1, keepdims=True)
            sounds = power > 0
            delays = np.broadcast_to(_finite(delays), power.shape)
            powers = powers + power.sum((0, 1))
            profile.add(delays, power)
            firsts = np.minimum(firsts, delays.min((0, 1), where=sounds, initial=np.inf))
            lasts = np.maximum(lasts, delays.max((0, 1), where=sounds, initial=-np.inf))
        if not 0 < total < math.inf:
            raise InputError("its gains are all zero, or too large to square")
        self._level = math.sqrt(total / (segments * length))
        self._reach_other_antennas(firsts, lasts)
        self._used = used = np.flatnonzero(np.isfinite(firsts))
        self._extent = float(firsts.min()), float(lasts.max())
        if max(map(abs, self._extent)) > MAX_DELAY:
            raise InputError(
                f"a delay of {max(self._extent, key=abs):g} s is past the limit of 10 ms; delays "
                "are in seconds unless their name has a unit, as in delays_ns"
            )
        self._fixed_delays = lasts[used] if np.array_equal(firsts[used], lasts[used]) else None
        delays, powers = (
            profile.bins() if self._fixed_delays is None else (lasts[used], powers[used])
        )
        early = np.argsort(delays, kind="stable")
        early = early[: 1 + np.searchsorted(np.cumsum(powers[early]), _SPREAD_SHARE * powers.sum())]
        means = np.maximum(0, delays[early] - min(0, self._extent[0]))
        self.delay_spread = float(means[-1])
        amplitudes = np.sqrt(powers[early] / powers[early].sum())
        self._profile = list(zip(amplitudes.tolist(), means.tolist(), strict=True))
        return steps / pairs / self._level**2 if pairs else 0.0

    def _reach_other_antennas(self, firsts: Values, lasts: Values) -> None:
        """Widens each path's range of delays to what it is at any antenna."""
        for antenna in range(1, min(self._stored[0].antennas, MAX_ANTENNAS)):
            stored, table = self._stored_at(antenna)
            for place in self._blocks(weight=2 * stored.antennas):
                gains, delays = self._paths(stored.block(*place), table, place)
                sounds = (abs(gains) > 0) & np.isfinite(delays)
                delays = np.broadcast_to(delays, sounds.shape)
                np.minimum(firsts, delays.min((0, 1), where=sounds, initial=np.inf), out=firsts)
                np.maximum(lasts, delays.max((0, 1), where=sounds, initial=-np.inf), out=lasts)

    def _take_times(self, times: Values) -> None:
        """Resamples unevenly spaced snapshots to even times, with a cubic spline."""
        if not np.all(np.diff(times) > 0):
            raise InputError("its times must rise from each snapshot to the next")
        even = np.linspace(times[0], times[-1], len(times))
        self.own_rate = (len(times) - 1) / float(times[-1] - times[0])
        if abs(times - even).max() * self.own_rate * self._motion.cycles < 1e-4:
            return
        self._times = times, even
        self._gains, self._delays = self._tables_at(0)
        self._motion = motion_of(self._gains, self._survey())._replace(is_coherent=True)

    def _spooled(self, nodes: Values, antennas: int) -> tuple[IO[bytes], Values]:
        """The snapshots in the emulator's order, at their own delays or else at the nodes."""
        fixed = self._fixed_delays
        is_own = fixed is not None and len(fixed) <= min(MAX_PATHS, max(64, len(nodes)))
        if not is_own and len(nodes) > MAX_PATHS:
            raise InputError(
                f"in this link's band {self.name} takes {len(nodes):,} paths, which is past the "
                f"limit of {MAX_PATHS:,}; choose a narrower link, or drop its latest echoes"
            )
        key = 0 if is_own else len(nodes), antennas
        if key not in self._spools:
            if len(self._spools) == _MOST_SPOOLS:
                self._spools.pop(next(iter(self._spools)))[0].close()
            file = tempfile.TemporaryFile()  # noqa: SIM115
            for antenna in range(antennas):
                self._write(file, None if is_own else nodes, antenna)
            self._spools[key] = file, np.asarray(fixed if is_own else nodes)
        return self._spools[key]

    def _write(self, file: IO[bytes], nodes: Values | None, antenna: int) -> None:
        stored, table = self._tables_at(antenna) if antenna else (self._gains, self._delays)

        def scaled(*place: slice) -> Values:
            gains, delays = self._paths(_finite(stored.block(*place)), table, place)
            gains = gains[..., self._used] / self._level
            return (
                gains
                if nodes is None
                else numerics.onto_nodes(gains, delays[..., self._used], nodes)
            )

        segments, length = self._kept
        stride = self._motion.stride if self._motion.is_coherent else 1
        margin = native.Snapshots.margin if length > 1 else 0
        reach = min(length, _PREDICTED_FROM) * stride
        written = 0
        for some, times in self._blocks(stride, 2 if nodes is None else len(nodes)):
            parts = [scaled(some, times)]
            if margin and times.start == 0:
                start = scaled(some, slice(0, reach, stride))
                parts.insert(0, numerics.continued(start[:, ::-1], margin)[:, ::-1])
            if margin and times.stop >= self._gains.shape[1]:
                end = scaled(some, slice(length * stride - reach, None, stride))
                parts.append(numerics.continued(end, margin))
            block = np.concatenate(parts, axis=1)
            rows = np.ascontiguousarray(block.reshape(-1, block.shape[2]).T, np.complex64)
            for path, row in enumerate(rows, antenna * len(rows)):
                file.seek(rows.itemsize * (path * segments * (length + 2 * margin) + written))
                file.write(row.data)
            written += rows.shape[1]
        file.flush()


def _resampled(table: Table, times: Values, even: Values) -> Table:
    from scipy.interpolate import CubicSpline

    check_loaded(96 * math.prod(table.shape), "resample it to even times")
    spline = CubicSpline(times, _finite(table.block(slice(None), slice(None))), axis=1)
    return Table(spline(even), 0, 1, 2)


def _finite(values: Values) -> Values:
    if not np.isfinite(values).all():
        raise InputError("its gains or delays hold NaN or infinite values; set unused paths to 0")
    return values


def _close_all(spools: Mapping[Any, tuple[IO[bytes], Values]]) -> None:
    for file, _ in spools.values():
        file.close()
