"""Files of named arrays, from MATLAB or NumPy: which holds the samples, and which the rate."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from .capture import NOTHING, Capture, Chunks, Reader, Wishes, caution, chosen, joined_parts
from .encodings import Encoding

MAX_VARIABLES = 10_000
MAX_NESTING = 16
# Beside a larger array, one this short is a filter or a pilot rather than the recording.
_FEWEST_SAMPLES = 1024
_LOWEST_LIKELY_CARRIER = 10e3

_PART_NAMES = [("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("r", "i")]
_PART_NAMES += [("inphase", "quadrature")]
_RECEIVED = re.compile(r"(?i)rx|rec(eiv|ord|v)|capt")
_RATE = "fs|sr|fsamp(le)?|samp(le|ling)?(rate|freq(uency)?)|s?rate|clock|basebandsamplerate"
_FREQUENCY = "fc|cf|f0|f(cent(er|re)|carrier|rf|lo)|inputcenter"
_FREQUENCY += "|(cent(er|re)|carrier|c|rf|lo)?freq(uency)?|carrier"
_PERIOD = "xdelta|samp(le|ling)(period|time|interval)"
_DOUBTFUL_PERIOD = "ts|dt"
_SCALES = {"k": 1e3, "m": 1e6, "g": 1e9}


@dataclass(frozen=True)
class Variable:
    """An array. Those in structs and cells are named as in MATLAB: `a.b`, `a(2).b` or `a{2}`."""

    name: str
    shape: tuple[int, ...]  # the side that varies fastest comes last
    encoding: Encoding | None = None  # of one value; None for what is not plain numbers
    values: Callable[[int, int], Reader] | None = None  # from a first one, so many
    scalar: float | None = None  # the only value, at full precision
    recast: Callable[[Encoding], Reader] | None = None  # its bytes in another format

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def sides(self) -> list[int]:
        return [side for side in self.shape if side != 1] or [1]

    @property
    def width(self) -> int:
        """Of a matrix, the shorter side."""
        return min(self.sides) if len(self.sides) > 1 else 1

    @property
    def is_interleaved(self) -> bool:
        return self.width in (1, self.sides[-1])

    def column(self, index: int) -> Reader:
        assert self.values is not None
        length, width = self.count // self.width, self.width
        if width == 1 or not self.is_interleaved:
            return self.values(index * length, length)
        rows = _rows(self.values(0, self.count), width)
        return lambda size: (np.ascontiguousarray(part[:, index]) for part in rows(size))

    def pairs(self) -> Reader:
        """Real values as I and Q in turn."""
        assert self.values is not None
        rows = _rows(self.values(0, self.count), 2)
        return lambda size: (part.real.copy().view(np.complex64)[:, 0] for part in rows(size))


class _Signal(NamedTuple):
    """One way to read samples from the variables."""

    name: str
    encoding: Encoding
    samples: int
    channels: int
    channel: Callable[[int], Reader]
    parts: tuple[Variable, ...]


def capture_among(variables: list[Variable], name: str, container: str, wishes: Wishes) -> Capture:
    """The longest signal, unless `wishes` select another."""
    signals = {signal.name: signal for signal in sorted(_signals(variables, wishes), key=_rank)}
    select = wishes.select
    for signal in signals.values():
        if select not in signals and any(part.name == select for part in signal.parts):
            select = signal.name
    used = {part.name for signal in signals.values() for part in signal.parts}
    others = sorted((v for v in variables if v.name not in used), key=lambda v: -v.count)
    for other in others:
        if other.name == select or (other.count > 1 and not signals):
            raise InputError(f"{name} has no IQ samples to read: {_objection(other)}")
    if not signals:
        raise InputError(f"{name} holds no complex vector, nor any other array of samples")
    wishes = dataclasses.replace(wishes, select=select)
    if select is None and others:
        _weigh_against(next(iter(signals.values())), others[0], name)
    signal = signals[wishes.choice_among(list(signals), "array", name)]
    read = chosen(signal.channel, wishes.channel_among(signal.channels, name))
    capture = Capture(name, container, signal.encoding.name, read, signal.samples)
    first = signal.parts[0]
    # NumPy keeps a file's bytes as they were, and so under the wrong type if they were read so.
    if first.recast and signal.channels == len(signal.parts) == 1 and first.is_interleaved:
        assert first.encoding is not None
        is_stated = first.encoding.is_complex or first.width == 2
        encoding = wishes.encoding_over(signal.encoding, name) if is_stated else wishes.encoding
        assert encoding is not None
        capture.format, capture._read = encoding.name, first.recast(encoding)
        capture._encoding = encoding
        capture.samples = first.count * first.encoding.sample_bytes // encoding.sample_bytes
    scalars = Scalars({v.name: v.scalar for v in variables}, first.name, name)
    capture.sample_rate, capture.frequency = scalars.rate(), scalars.frequency()
    return capture


def _signals(variables: list[Variable], wishes: Wishes) -> Iterator[_Signal]:
    usable = [v for v in variables if v.values and v.count > 1 and len(v.sides) <= 2]
    reals = {v.name.lower(): v for v in usable if v.encoding and not v.encoding.is_complex}
    couples = {i.name: q for i in reals.values() if (q := _quadrature_of(i, reals))}
    quadratures = {q.name for q in couples.values()}
    for variable in usable:
        assert variable.encoding is not None
        encoding = dataclasses.replace(variable.encoding, is_complex=True)
        length, width = variable.count // variable.width, variable.width
        if variable.encoding.is_complex:
            yield _Signal(variable.name, encoding, length, width, variable.column, (variable,))
        elif variable.name in couples:
            parts = (variable, couples[variable.name])
            name = "+".join(part.name for part in parts)
            yield _Signal(name, encoding, length, width, _apart(*parts), parts)
        elif variable.name not in quadratures and (width == 2 or (width == 1 and wishes.encoding)):
            count = variable.count // 2
            yield _Signal(variable.name, encoding, count, 1, _paired(variable), (variable,))


def _apart(real: Variable, imaginary: Variable) -> Callable[[int], Reader]:
    return lambda channel: joined_parts(real.column(channel), imaginary.column(channel))


def _paired(variable: Variable) -> Callable[[int], Reader]:
    if variable.is_interleaved:
        return lambda _: variable.pairs()
    return lambda _: joined_parts(variable.column(0), variable.column(1))


def _quadrature_of(real: Variable, reals: dict[str, Variable]) -> Variable | None:
    scope, dot, leaf = real.name.lower().rpartition(".")
    for first, second in _PART_NAMES:
        names = [second + leaf.removeprefix(first)] * leaf.startswith(first)
        names += [leaf.removesuffix(first) + second] * leaf.endswith(first)
        for name in names:
            if (other := reals.get(scope + dot + name)) and other.shape == real.shape:
                return other
    return None


def _rank(signal: _Signal) -> tuple[int, bool]:
    return -signal.samples, not _RECEIVED.search(signal.name)


def _rows(read: Reader, width: int) -> Reader:
    def rows(size: int) -> Chunks:
        left = NOTHING
        for chunk in read(max(1, size // width) * width):
            values = np.concatenate([left, chunk]) if len(left) else chunk
            whole = len(values) - len(values) % width
            left = values[whole:]
            yield values[:whole].reshape(-1, width)

    return rows


def _objection(variable: Variable) -> str:
    name = f"{variable.name!r:.60}"
    if variable.encoding is None:
        return f"{name} holds objects, records or text; save a plain complex array"
    if len(variable.sides) > 2:
        return f"{name} has {len(variable.sides)} dimensions; save a vector of samples"
    paired = dataclasses.replace(variable.encoding, is_complex=True).name
    cure = f"; if I and Q alternate in it, give --format {paired}" * (variable.width == 1)
    return f"{name} is neither a complex vector or matrix nor two columns of I and Q{cure}"


def _weigh_against(signal: _Signal, other: Variable, name: str) -> None:
    """Warns, or refuses, if the largest array of a file is not the one that would be read."""
    if other.count <= 2 * signal.samples * signal.channels:
        return
    short = f"{signal.name!r:.60}, of {signal.samples:,} samples"
    if signal.samples < _FEWEST_SAMPLES:
        raise InputError(f"{name}: {_objection(other)}; for {short}, give --select")
    caution(f"{name}: reading {short}; the larger {_objection(other)}")


class Scalars:
    """The numbers that describe the array `beside`."""

    def __init__(self, numbers: Mapping[str, float | None], beside: str, name: str) -> None:
        self._name = name
        self._scope = beside.split(".")[:-1]
        # Rohde & Schwarz puts Ch1_Clock_Hz beside Ch1_Data.
        self._own = re.escape(beside.rpartition(".")[2].lower().partition("_")[0])
        self._numbers = {key: value for key, value in numbers.items() if value and 0 < value < 1e15}

    def frequency(self) -> float | None:
        frequency = self._nearest(_FREQUENCY)
        if frequency and frequency < _LOWEST_LIKELY_CARRIER:
            caution(
                f"{self._name} states a centre frequency of {frequency:g}, which is taken as Hz; "
                "for MHz, name it fc_mhz"
            )
        return frequency

    def rate(self) -> float | None:
        # A bare `rate` may be a code rate.
        if rate := self._nearest(_RATE, least=1.0):
            return rate
        period = self._nearest(_PERIOD)
        if not period and (period := self._nearest(_DOUBTFUL_PERIOD)):
            caution(f"{self._name} states no rate; taking {period:g} s as its sample period")
        # Twelve digits undo the rounding of the reciprocal.
        return float(f"{1 / period:.12g}") if period and 1e-12 < period < 1 else None

    def _nearest(self, names: str, least: float = 0.0) -> float | None:
        """The value of such a name. One in the samples' own struct goes before those outside."""
        prefix = f"(?P<own>{self._own})?(rx|iq)?"
        pattern = re.compile(f"{prefix}({names})(rx)?((?P<scale>[kmg]?)(hz|sps))?")
        found = []
        for name, value in self._numbers.items():
            *scope, leaf = name.split(".")
            if match := pattern.fullmatch(leaf.lower().replace("_", "")):
                shared = len(os.path.commonprefix([scope, self._scope]))
                vague = match[3] in ("rate", "clock", "freq", "frequency", "f0")
                distance = (-shared, len(scope), not match["own"], vague)
                found.append((distance, name, value * _SCALES.get(match["scale"], 1.0)))
        found = sorted((entry for entry in found if entry[2] > least), key=lambda entry: entry[0])
        if not found:
            return None
        distance, name, value = found[0]
        if rival := next((f for f in found if f[0] == distance and f[2] != value), None):
            caution(
                f"{self._name} has both {name!r:.40} = {value:g} and {rival[1]!r:.40} = "
                f"{rival[2]:g}; taking the first"
            )
        return value


def too_many_variables(name: str) -> InputError:
    return InputError(f"{name} has more than {MAX_VARIABLES:,} variables, the limit")


def note_unsearched(name: str) -> None:
    caution(
        f"{name} has structs or cells past the limit of {MAX_VARIABLES:,} values or "
        f"{MAX_NESTING} levels; what lies beyond is not searched for samples"
    )
