"""Version 5 .mat files (-v6 and -v7), streamed: SciPy's reader would load a variable whole."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator

from ..._errors import InputError
from .arrays import MAX_NESTING, MAX_VARIABLES, Variable, note_unsearched, too_many_variables
from .capture import Body, Chunks, Reader, caution, joined_parts, one_span
from .encodings import Encoding
from .origin import Origin
from .streams import Stream, check_expansion

_MATRIX, _COMPRESSED = 14, 15
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_CELL, _STRUCT, _OBJECT = 1, 2, 3
_CLASSES = {6: "f64", 7: "f32", 8: "i8", 9: "u8", 10: "i16", 11: "u16", 12: "i32", 13: "u32"}
_CLASSES |= {14: "i64", 15: "u64"}
_NUMBERS = {1: "i8", 2: "u8", 3: "i16", 4: "u16", 5: "i32", 6: "u32", 7: "f32", 9: "f64"}
_NUMBERS |= {12: "i64", 13: "u64"}
_LONGEST_FIELD = 1 << 20  # the names of a struct's fields are one
_MOST_DIMENSIONS = 64

Opener = Callable[[], Stream]


class _Inflater:
    """The file object of one compressed element."""

    def __init__(self, packed: Stream) -> None:
        self._packed = packed
        self._zlib = zlib.decompressobj()

    def read1(self, count: int) -> bytes:
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._packed.read(1 << 14)
            if (data := self._zlib.decompress(packed, count)) or not packed:
                return data
        return b""

    def seekable(self) -> bool:
        return False

    def close(self) -> None:
        self._packed.close()


class _Elements:
    """Reads tags and small elements, and keeps count of the place."""

    def __init__(self, stream: Stream, order: str) -> None:
        self.stream, self.order, self.offset = stream, order, 0

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and the padding that follows it."""
        first = self._word()
        if first >> 16:
            return first & 0xFFFF, min(first >> 16, 4), max(0, 4 - (first >> 16))
        size = self._word()
        return first, size, -size % 8

    def field(self) -> bytes:
        _, size, padding = self.tag()
        if size > _LONGEST_FIELD:
            raise InputError(f"{self.stream.name} has a damaged variable")
        return self.take(size + padding)[:size]

    def integers(self) -> tuple[int, ...]:
        data = self.field()
        if not 1 <= len(data) // 4 <= _MOST_DIMENSIONS:
            raise InputError(f"{self.stream.name} has a damaged variable")
        return struct.unpack_from(f"{self.order}{len(data) // 4}I", data)

    def skip(self, count: int) -> None:
        self.stream.skip(count)
        self.offset += count

    def _word(self) -> int:
        return struct.unpack(self.order + "I", self.take(4))[0]

    def take(self, count: int) -> bytes:
        data = self.stream.read(count)
        if len(data) < count:
            raise EOFError
        self.offset += count
        return data


def v5_variables(origin: Origin) -> list[Variable]:
    search = _Search(origin)
    with origin.header() as stream, contextlib.suppress(EOFError):
        file = _Elements(stream, search.order)
        file.skip(128)
        for _ in range(MAX_VARIABLES + 1):
            start = file.offset
            kind, size, _ = file.tag()
            if kind in (_COMPRESSED, _MATRIX):
                search.add(functools.partial(_open_element, origin, start, kind == _COMPRESSED))
            file.skip(size)
        raise too_many_variables(origin.name)
    if search.gave_up:
        note_unsearched(origin.name)
    return search.variables


def _open_element(origin: Origin, start: int, packed: bool) -> Stream:
    stream = origin.open()
    stream.skip(start + 8 * packed)
    return Stream(_Inflater(stream), origin.name) if packed else stream


class _Search:
    """Finds the numeric arrays, also within structs and cells, and reads none but the scalars."""

    def __init__(self, origin: Origin) -> None:
        self.order: str = "<" if origin.head[126:128] == b"IM" else ">"
        self.variables: list[Variable] = []
        self.gave_up: bool = False
        self._origin = origin
        self._nested = 0
        self._passed_bytes = 0

    def add(self, opener: Opener) -> None:
        with contextlib.closing(opener()) as stream:
            elements = _Elements(stream, self.order)
            if size := elements.tag()[1]:
                self._matrix(elements, opener, None, size, 0)

    def _matrix(
        self, elements: _Elements, opener: Opener, name: str | None, size: int, depth: int
    ) -> None:
        flags = elements.integers()[0]
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _OBJECT, *_CLASSES) or flags & _LOGICAL_FLAG:
            return
        shape = elements.integers()[::-1]
        own_name = elements.field().decode("latin-1")
        name = name or own_name
        if not name:
            # MATLAB keeps the contents of all its objects, such as timetables, in a nameless array.
            self.variables.append(Variable("the file's class data", (size // 16,)))
        elif kind in _CLASSES:
            self.variables.append(self._numeric(elements, opener, name, shape, flags))
        elif depth:
            self._members(elements, opener, _member_names(elements, name, kind, shape), depth)
        else:
            # The file's other variables can still be read.
            try:
                self._passed_bytes += size
                check_expansion(self._origin.name, self._origin.size or 0, self._passed_bytes)
                self._members(elements, opener, _member_names(elements, name, kind, shape), depth)
            except InputError as error:
                caution(f"{error}, so {name!r:.40} is not searched for samples")

    def _members(
        self, elements: _Elements, opener: Opener, names: Iterator[str], depth: int
    ) -> None:
        for name in names:
            self._nested += 1
            if self._nested > MAX_VARIABLES or depth == MAX_NESTING:
                self.gave_up = True
                return
            _, size, padding = elements.tag()
            end = elements.offset + size + padding
            check_expansion(self._origin.name, self._origin.size or 0, end)
            if size:
                self._matrix(elements, opener, name, size, depth + 1)
            elements.skip(max(0, end - elements.offset))

    def _numeric(
        self, elements: _Elements, opener: Opener, name: str, shape: tuple[int, ...], flags: int
    ) -> Variable:
        origin, start, number = self._origin, elements.offset, _CLASSES[flags & 0xFF]
        is_complex = bool(flags & _COMPLEX_FLAG)
        meant = Encoding(number[0], int(number[1:]), self.order == ">", is_complex)
        stored, length, _ = _part(elements, meant)
        scalar = None
        if math.prod(shape) == 1 and not is_complex and length == stored.sample_bytes:
            scalar = float(stored.components(elements.take(length))[0])

        def parts(first: int, count: int) -> Iterator[Reader]:
            with contextlib.closing(opener()) as stream:
                tags = _Elements(stream, self.order)
                to_next = start
                for _ in range(1 + is_complex):
                    tags.skip(to_next)
                    try:
                        part, length, padding = _part(tags, meant)
                    except EOFError:
                        raise InputError(
                            f"{origin.name} is cut short before the imaginary parts of {name!r:.40}"
                        ) from None
                    check_expansion(origin.name, origin.size or 0, length * (1 + is_complex))
                    if length != math.prod(shape) * (size := part.sample_bytes):
                        raise InputError(f"{origin.name} has a damaged variable, {name!r:.40}")
                    yield Body(opener, one_span(tags.offset + first * size, count * size), part)
                    to_next = length + padding

        def values(first: int, count: int) -> Reader:
            def read(size: int) -> Chunks:
                real, *imaginary = parts(first, count)
                yield from (joined_parts(real, *imaginary) if imaginary else real)(size)

            return read

        return Variable(name, shape, meant, values, scalar)


def _member_names(
    elements: _Elements, name: str, kind: int, shape: tuple[int, ...]
) -> Iterator[str]:
    count = min(math.prod(shape), MAX_VARIABLES + 1)
    if kind == _CELL:
        return (f"{name}{{{index + 1}}}" for index in range(count))
    if kind == _OBJECT:
        elements.field()
    width, text = max(1, elements.integers()[0]), elements.field()
    starts = range(0, len(text), width)[: MAX_VARIABLES + 1]
    fields = [text[at : at + width][:64].partition(b"\0")[0].decode("latin-1") for at in starts]
    owners = [name] if count == 1 else (f"{name}({index + 1})" for index in range(count))
    return map(".".join, itertools.product(owners if fields else (), fields))


def _part(elements: _Elements, meant: Encoding) -> tuple[Encoding, int, int]:
    """The encoding of the real or imaginary parts that follow, their size and their padding.

    MATLAB stores whole numbers in the narrowest type that holds them, each part on its own, so
    the scale is that of the array's class.
    """
    kind, size, padding = elements.tag()
    if kind not in _NUMBERS:
        raise InputError(f"{elements.stream.name} has a damaged variable")
    number = _NUMBERS[kind]
    stored = Encoding(number[0], int(number[1:]), meant.big_endian, False)
    if stored.kind == meant.kind == "f":
        return stored, size, padding
    full_scale = 1.0 if meant.kind == "f" or meant.bits == 64 else 2.0 ** (meant.bits - 1)
    zero = full_scale if meant.kind == "u" and meant.bits < 64 else 0.0
    return dataclasses.replace(stored, zero=zero, full_scale=full_scale), size, padding
