"""An opened capture, whatever its container."""

from __future__ import annotations

import contextlib
import itertools
import math
import unicodedata
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._columns import as_rows
from ..._errors import InputError, LinkWarning
from .encodings import Buffer, Encoding
from .guess import check_floats
from .streams import Stream

if TYPE_CHECKING:
    from ..._link.link import Link

CHUNK_SAMPLES = 1 << 16
MAX_CHANNELS = 1024
MAX_SEGMENTS = 100_000
NOTHING = np.zeros(0, np.complex64)

Chunks = Generator[np.ndarray, None, None]
Reader = Callable[[int], Chunks]  # of chunks that hold at most so many samples
Choice = int | slice  # one channel, or those of several antennas


class Gap(NamedTuple):
    """A break in a stream of samples."""

    lost: int  # samples, or 0 if that is not known


class Segment(NamedTuple):
    """The samples from `start` on, until the radio is next tuned. What is not stated is None."""

    start: int
    sample_rate: float | None
    frequency: float | None


@dataclass
class Wishes:
    """The user's options for reading a capture."""

    encoding: Encoding | None = None
    select: str | None = None  # a recording in an archive, or an array in a .mat or .npz file
    channel: int | None = None
    antennas: int | None = None  # channels to read, from `channel` on
    interleaved: bool = False  # whether raw IQ holds as many
    # recordings skipped for lack of a `select`
    passed_over: list[str] = field(default_factory=list)

    def encoding_over(self, stated: Encoding, name: str) -> Encoding:
        """The user's format, where it contradicts the one that a header states."""
        if self.encoding is None or self.encoding.datatype == stated.datatype:
            return stated
        caution(f"{name} says that it is {stated.name}; reading it as {self.encoding.name}")
        return self.encoding

    def channel_among(self, channels: int, name: str) -> Choice:
        if not 1 <= channels <= MAX_CHANNELS:
            raise InputError(f"{name} has {channels:,} channels; the limit is {MAX_CHANNELS}")
        first, count = self.channel or 0, self.antennas or 1
        if self.channel is None and channels > count:
            which = f"the first {count}" if count > 1 else "the first"
            caution(
                f"{name} has {channels} channels; reading {which} "
                "(see --capture-channel and --antennas)"
            )
        if first >= channels:
            raise InputError(f"{name} has no channel {self.channel}; its last is {channels - 1}")
        if first + count > channels:
            raise InputError(self._too_few(channels - first, name))
        return first if count == 1 else slice(first, first + count)

    def _too_few(self, channels: int, name: str) -> str:
        held = f"{channels} channel{'s' * (channels > 1)}"
        held += f" from channel {self.channel} on" * bool(self.channel)
        apart = "--select A,B" if self.passed_over else "files as A,B"
        return (
            f"{name} has {held}, and {self.antennas} antennas need {self.antennas}; give "
            f"--antennas {channels}, or name one for each antenna ({apart})"
        )

    def choice_among(self, names: list[str], kind: str, name: str) -> str:
        """The selected one of `names`, or else the first."""
        listed = ", ".join(repr(known[:40]) for known in names[:8])
        if self.select is None:
            if len(names) > 1:
                chosen = repr(names[0][:40])
                caution(f"{name} holds the {kind}s {listed}; reading {chosen} (see --select)")
            self.passed_over.extend(names[1:])
            return names[0]
        wanted = unicodedata.normalize("NFC", self.select)
        for separator in ("\0", "/", "."):
            for known in names:
                if wanted == unicodedata.normalize("NFC", known).rpartition(separator)[2]:
                    return known
        raise InputError(f"{name} has no {kind} {self.select!r:.60}; it holds {listed}")


@dataclass(frozen=True)
class Body:
    """Samples that lie in a stream of bytes.

    `spans` moves the stream to each run of samples in turn, and yields the run's length in bytes,
    or None if it lasts to the end. A chunk is read into what `room` gives, if it fits.
    """

    open_stream: Callable[[], Stream]
    spans: Callable[[Stream], Iterable[int | None]]
    encoding: Encoding
    channels: int = 1
    channel: Choice = 0
    room: Callable[[], np.ndarray] | None = None

    def __call__(self, size: int) -> Chunks:
        stride = self.encoding.sample_bytes * self.channels
        step = max(1, size // self.channels) * stride
        left, checked = b"", False
        with contextlib.closing(self.open_stream()) as stream:
            for data in self._bytes(stream, step):
                data = left + data if left else data
                whole = len(data) - len(data) % stride
                data, left = data[:whole], bytes(data[whole:])
                checked = checked or check_floats(bytes(data), self.encoding, stream.name)
                samples = self.encoding.decode(data).reshape(-1, self.channels)[:, self.channel]
                yield np.ascontiguousarray(samples)
            if left and self.channels > 1 and len(left) % self.encoding.sample_bytes == 0:
                caution(f"{stream.name} is cut short, so its channels are of unequal length")
            elif left:
                caution(f"{stream.name} is cut short: it ends {len(left)} bytes into a sample")

    def _bytes(self, stream: Stream, step: int) -> Iterator[Buffer]:
        for left in self.spans(stream):
            while left is None or left > 0:
                count = step if left is None else min(step, left)
                # The room's size varies with the threads' timing, and must not decide a chunk's.
                if self.room and len(room := self.room()) >= count:
                    data = stream.read_ready_into(room[:count])
                else:
                    data = stream.read_ready(count)
                if data == b"":
                    if left:
                        caution(f"{stream.name} is cut short: {left:,} more bytes should follow")
                    return
                if data and left:
                    left -= len(data)
                yield data or b""


def one_span(offset: int = 0, length: int | None = None) -> Callable[[Stream], list[int | None]]:
    def spans(stream: Stream) -> list[int | None]:
        stream.skip(offset)
        return [length]

    return spans


def joined_parts(real: Reader, imaginary: Reader) -> Reader:
    """Samples whose I and Q are stored apart."""

    def chunks(size: int) -> Chunks:
        # Q is stored last, so a truncation shortens it. It is zipped first so that its reader
        # reaches the end and warns.
        for q, i in zip(imaginary(size), real(size), strict=False):
            samples = i[: len(q)]
            samples.imag = q.real[: len(i)]
            yield samples

    return chunks


def chosen(reader_of: Callable[[int], Reader], choice: Choice) -> Reader:
    """For a container that gives its channels one at a time, and itself warns of a cut."""
    if isinstance(choice, int):
        return reader_of(choice)
    return side_by_side([reader_of(n) for n in range(choice.start, choice.stop)])


def side_by_side(readers: Sequence[Reader], name: str | None = None) -> Reader:
    """Chunks with a column from each. With a `name`, it warns if their lengths differ."""

    def chunks(size: int) -> Chunks:
        with contextlib.ExitStack() as stack:
            streams = [stack.enter_context(contextlib.closing(read(size))) for read in readers]
            held = [NOTHING] * len(streams)
            while True:
                parts: list[np.ndarray] = []
                for part, rest in zip(held, streams, strict=True):
                    parts += [part] if len(part) else itertools.islice(rest, 1)
                if len(parts) < len(streams):
                    break
                count = min(map(len, parts))
                yield np.stack([part[:count] for part in parts], axis=1)
                held = [part[count:] for part in parts]
            if name and any(map(len, parts)):
                caution(f"the channels of {name} are of unequal length; read up to the shortest")

    return chunks


@dataclass
class Capture:
    """IQ samples in a file or a pipe, and what is known of them. `open_capture` makes one.

    What the capture does not say is None. `sample_rate` and `frequency` are those of the first
    of its `segments`. A file can be read any number of times, a pipe once. With several
    `antennas`, samples have the shape (antennas, count), and `samples` counts those of one.
    """

    name: str
    container: str  # raw, sigmf, sigmf-archive, gr-meta, wav, npy, npz, mat, sdriq, ...
    format: str  # of the samples: cf32, sc16, ...
    _read: Reader = field(repr=False)
    samples: int | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    signal_power: float | None = None  # mean power of the transmitter's frames
    gaps: list[tuple[int, int]] = field(default_factory=list)  # sample, and how many were lost
    antennas: int = field(default=1, kw_only=True)
    _link_options: dict[str, Any] | None = field(default=None, repr=False)
    _users_document: Any = field(default=None, repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)  # the samples' file comes first
    _has_others: bool = field(
        default=False, repr=False
    )  # recordings, among which none was selected
    # Each change of rate or frequency after the start. Those of a pipe are added as it is read.
    _retunes: list[Segment] = field(default_factory=list, repr=False)
    # Of the bytes, where --format could read them in another way.
    _encoding: Encoding | None = field(default=None, repr=False)

    @property
    def segments(self) -> list[Segment]:
        """The `start`, `sample_rate` and `frequency` of each stretch with a tuning of its own."""
        return [Segment(0, self.sample_rate, self.frequency), *self._retunes]

    @property
    def _changes_rate(self) -> bool:
        return any(segment.sample_rate != self.sample_rate for segment in self._retunes)

    def _tune(self, segment: Segment) -> None:
        """Adds the next segment, which replaces an empty one before it."""
        if self._retunes and self._retunes[-1].start == segment.start:
            self._retunes.pop()
        before = self._retunes[-1][1:] if self._retunes else (self.sample_rate, self.frequency)
        if segment.start == 0:
            _, self.sample_rate, self.frequency = segment
        elif segment[1:] != before:
            if len(self._retunes) + 1 == MAX_SEGMENTS:
                raise InputError(f"{self.name} has more than {MAX_SEGMENTS:,} segments, the limit")
            self._retunes.append(segment)

    @property
    def link(self) -> Link | None:
        """The link that the metadata holds, at the capture's rate."""
        return self._link_at(self.sample_rate)

    def _link_at(self, sample_rate: float | None) -> Link | None:
        from ..._link.link import Link
        from ..._link.options import PROFILES

        if self._link_options is None:
            return None
        try:
            options = self._link_options | {"sample_rate": sample_rate, "antennas": self.antennas}
            return Link._quietly(PROFILES["paper"], options)
        except InputError as error:
            raise InputError(f"the link in {self.name} cannot be used: {error}") from None

    @property
    def _is_file(self) -> bool:
        return bool(self._files) and self._files[0].is_file()

    def _read_into(self, room: Callable[[], np.ndarray]) -> None:
        """Lets a plain cf32 file's chunks be read to where `room` says, which saves a copy.

        Each such chunk is valid only until the next. Other captures are read as before.
        """
        body = self._read
        if self._is_file and not self._retunes and isinstance(body, Body):
            is_as_stored = body.encoding.datatype == "cf32_le" and not body.encoding.full_scale
            if is_as_stored and body.channels == 1:
                self._read = replace(body, room=room)

    def chunks(self, size: int = CHUNK_SAMPLES) -> Iterator[np.ndarray]:
        """The samples in order, as complex64 arrays of at most `size`."""
        if size < 1:
            raise InputError(f"a chunk must hold at least one sample, not {size}")
        if self._changes_rate:
            caution(f"{self.name} changes its sample rate part way through; see its `segments`")
        chunks = filter(len, self._read(min(size, 1 << 24)))
        return (np.require(as_rows(chunk), requirements="W") for chunk in chunks)

    def read(self, count: int | None = None) -> np.ndarray:
        """The first `count` samples, or all of them, in one array."""
        parts, total = [NOTHING.reshape(self.antennas, 0) if self.antennas > 1 else NOTHING], 0
        for chunk in self.chunks():
            parts.append(chunk)
            total += chunk.shape[-1]
            if count is not None and total >= count:
                break
        return np.concatenate(parts, axis=-1)[..., :count]

    def _with_marks(self) -> Iterator[np.ndarray | Gap | Segment]:
        """The chunks, and the gaps and retunings between them. An idle pipe gives empty chunks.

        A capture that has several segments opens with the first, so that it can be looped.
        """
        gaps, position, passed = sorted(self.gaps, reverse=True), 0, 0
        if self._retunes:
            yield self.segments[0]
        for chunk in self._read(CHUNK_SAMPLES):
            while True:
                gap = gaps[-1][0] if gaps else math.inf
                retune = self._retunes[passed].start if passed < len(self._retunes) else math.inf
                if min(gap, retune) >= position + len(chunk):
                    break
                start = int(min(gap, retune))
                if start > position:
                    yield chunk[: start - position]
                chunk, position = chunk[start - position :], start
                yield Gap(gaps.pop()[1]) if gap <= retune else self._retunes[passed]
                passed += gap > retune
            position += len(chunk)
            yield chunk


def stated_number(text: object) -> float | None:
    """A header's positive number, or None where it is absent or is anything else."""
    try:
        number = float(str(text))
    except ValueError:
        return None
    return number if 0 < number < 1e15 else None


def caution(message: str) -> None:
    warnings.warn(message, LinkWarning, stacklevel=2)
