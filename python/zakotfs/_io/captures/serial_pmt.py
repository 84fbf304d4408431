"""Reads serialised PMTs without trusting them.

GNU Radio's own reader allocates whatever length a vector states, and recurses without limit.
"""

from __future__ import annotations

import struct
from typing import Any

from ..._errors import InputError

MAX_DEPTH = 32
MAX_VALUES = 4096  # in one PMT; a uniform vector counts as one
LONG_TUPLE = 32

_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _COMPLEX, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0x02, 0x05, 7, 8, 9, 0x0A, 0x0C
_UNIFORM_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


class PmtReader:
    """Gives a list, and so a dictionary, as a Python list that ends in its tail, usually None."""

    def __init__(self, data: bytes | memoryview, offset: int = 0) -> None:
        self._data = memoryview(data)
        self.offset = offset
        self.values = 0  # read so far
        self._most_values = 0
        self._long_tuples: list[int] = []  # where those of the last value start

    def value(self) -> Any:
        self._most_values = self.values + MAX_VALUES
        self._long_tuples.clear()
        return self._value(0)

    def checked_bytes(self) -> bytes:
        """The next value for GNU Radio to read, now that every length in it is known to hold.

        Long tuples become vectors: GNU Radio's time for a tuple is quadratic in its length.
        """
        start = self.offset
        self.value()
        data = bytearray(self._data[start : self.offset])
        for offset in self._long_tuples:
            data[offset - start] = _VECTOR
        return bytes(data)

    def dictionary(self) -> dict[str, Any]:
        entries = self.value()
        if not isinstance(entries, list):
            raise InputError("a PMT is not a dictionary")
        pairs = (entry for entry in entries if isinstance(entry, list) and len(entry) == 2)
        return {key: value for key, value in pairs if isinstance(key, str)}

    def number(self, layout: str) -> Any:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]

    def _take(self, count: int) -> memoryview:
        if count > len(self._data) - self.offset:
            raise InputError("a PMT runs past the end of its data")
        self.offset += count
        return self._data[self.offset - count : self.offset]

    def _value(self, depth: int) -> Any:
        self.values += 1
        if depth > MAX_DEPTH or self.values > self._most_values:
            raise InputError(
                f"a PMT is past the limit of {MAX_DEPTH} levels or {MAX_VALUES} values"
            )
        kind = self.number("B")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            return self.number(_NUMBERS[kind])
        if kind == _SYMBOL:
            return str(self._take(self.number(">H")), "utf-8", "replace")
        if kind == _COMPLEX:
            return complex(self.number(">d"), self.number(">d"))
        if kind in (_PAIR, _DICT):
            return self._list(depth + 1)
        if kind in (_VECTOR, _TUPLE):
            start, count = self.offset - 1, self.number(">I")
            if kind == _TUPLE and count > LONG_TUPLE:
                self._long_tuples.append(start)
            return tuple(self._value(depth + 1) for _ in range(count))
        if kind == _UNIFORM and (item := self.number("B")) < len(_UNIFORM_ITEM_BYTES):
            count = self.number(">I")
            self._take(self.number("B"))
            return self._take(count * _UNIFORM_ITEM_BYTES[item])
        raise InputError(f"a PMT has the unknown type {kind}")

    def _list(self, depth: int) -> list[Any]:
        items = [self._value(depth)]
        while self.offset < len(self._data) and self._data[self.offset] in (_PAIR, _DICT):
            self.offset += 1
            items.append(self._value(depth))
        return [*items, self._value(depth)]
