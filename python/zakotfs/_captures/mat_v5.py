"""Version 5 .mat files (-v6 and -v7), streamed: SciPy's reader would load a variable whole."""

from __future__ import annotations

import contextlib
import functools
import math
import struct
import zlib
from collections.abc import Callable

from .._errors import InputError
from .capture import Body, Chunks, joined_parts, one_span
from .encodings import Encoding
from .mat_variable import MAX_VARIABLES, Variable
from .origin import Origin
from .streams import Stream, check_expansion

_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG = 0x800
_NUMERIC_CLASSES = range(6, 16)
_NUMBERS = {1: "i8", 2: "u8", 3: "i16", 4: "u16", 5: "i32", 6: "u32", 7: "f32", 9: "f64"}
_NUMBERS |= {12: "i64", 13: "u64"}
_LONGEST_FIELD = 4096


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
        return self._take(size + padding)[:size]

    def skip(self, count: int) -> None:
        self.stream.skip(count)
        self.offset += count

    def _word(self) -> int:
        return struct.unpack(self.order + "I", self._take(4))[0]

    def _take(self, count: int) -> bytes:
        data = self.stream.read(count)
        if len(data) < count:
            raise EOFError
        self.offset += count
        return data


def v5_variables(origin: Origin) -> list[Variable]:
    order = "<" if origin.head[126:128] == b"IM" else ">"
    variables, count = [], 0
    with origin.header() as stream, contextlib.suppress(EOFError):
        file = _Elements(stream, order)
        file.skip(128)
        while (count := count + 1) <= MAX_VARIABLES:
            start = file.offset
            kind, size, _ = file.tag()
            packed = kind == _COMPRESSED
            if packed or kind == _MATRIX:
                opener = functools.partial(_open_element, origin, start, packed)
                variables.append(_variable(origin, opener, order))
            file.skip(size)
        raise InputError(f"{origin.name} has more than {MAX_VARIABLES:,} variables, the limit")
    return [variable for variable in variables if variable]


def _open_element(origin: Origin, start: int, packed: bool) -> Stream:
    stream = origin.open()
    stream.skip(start + 8 * packed)
    return Stream(_Inflater(stream), origin.name) if packed else stream


def _variable(origin: Origin, opener: Callable[[], Stream], order: str) -> Variable | None:
    with contextlib.closing(opener()) as stream:
        matrix = _Elements(stream, order)
        if matrix.tag()[1] == 0:
            return None
        flags = int.from_bytes(matrix.field()[:4], "little" if order == "<" else "big")
        if flags & 0xFF not in _NUMERIC_CLASSES:
            return None
        sides = matrix.field()
        shape = struct.unpack_from(f"{order}{len(sides) // 4}I", sides)
        name = matrix.field().decode("latin-1")
        start = matrix.offset
        stored, _, _ = _part(matrix)

    def read(size: int) -> Chunks:
        with contextlib.closing(opener()) as stream:
            parts = _Elements(stream, order)
            parts.skip(start)
            encoding, length, padding = _part(parts)
            check_expansion(origin.name, origin.size or 0, 2 * length)
            real = Body(opener, one_span(parts.offset, length), encoding)
            parts.skip(length + padding)
            try:
                encoding, length, _ = _part(parts)
            except EOFError:
                raise InputError(
                    f"{origin.name} is cut short before the imaginary parts of {name!r:.40}"
                ) from None
            imaginary = Body(opener, one_span(parts.offset, length), encoding)
        # MATLAB stores whole numbers in the narrowest type that holds them, each part on its own.
        is_integer_class = flags & 0xFF > 7
        for chunk in joined_parts(real, imaginary)(size):
            for values, stored_as in (
                (chunk.real, real.encoding),
                (chunk.imag, imaginary.encoding),
            ):
                if stored_as.kind != "f" and not is_integer_class:
                    values *= 2.0 ** (stored_as.bits - 1)
            yield chunk

    def scalar() -> float:
        with contextlib.closing(opener()) as stream:
            part = _Elements(stream, order)
            part.skip(start)
            with contextlib.suppress(EOFError, IndexError):
                return float(stored.components(part.field())[0])
        return math.nan

    paired = Encoding(stored.kind, stored.bits, stored.big_endian)
    return Variable(name, shape, bool(flags & _COMPLEX_FLAG), paired.name, read, scalar)


def _part(elements: _Elements) -> tuple[Encoding, int, int]:
    kind, size, padding = elements.tag()
    if kind not in _NUMBERS:
        raise InputError(f"{elements.stream.name} has a damaged variable")
    number = _NUMBERS[kind]
    encoding = Encoding(number[0], int(number[1:]), elements.order == ">", False, zero=0.0)
    return encoding, size, padding
