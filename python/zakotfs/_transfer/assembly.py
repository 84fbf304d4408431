"""Makes a file again from any large enough set of its symbols."""

from __future__ import annotations

import array
from typing import BinaryIO

from .packet import Plan, Symbol, coder, digest_of

_EMPTY = -1


class Assembly:
    """Keeps the symbols in `file` itself, each of the file's own in its place, and each repair
    symbol in the place of one that is missing. Memory holds only which lies where."""

    def __init__(self, plan: Plan, file: BinaryIO) -> None:
        self.plan, self._file = plan, file
        self.needed = plan.symbols  # more packets, if each were of use
        self.known_bytes = 0  # of the file, once it is finished
        self._held: dict[int, array.array[int]] = {}

    def add(self, symbol: Symbol) -> None:
        first, length = self.plan.block(symbol.block)
        if symbol.block not in self._held:
            self._held[symbol.block] = array.array("h", [_EMPTY]) * length
        held, size = self._held[symbol.block], self.plan.symbol_size
        if _EMPTY not in held or symbol.place in held:
            return
        slot = free = held.index(_EMPTY)
        if symbol.place < length:
            slot = symbol.place
            if held[slot] != _EMPTY:
                self._write(first + free * size, self._read(first + slot * size, size))
                held[free] = held[slot]
        self._write(first + slot * size, symbol.data)
        held[slot] = symbol.place
        self.needed -= 1

    def finish(self) -> bool:
        """Decodes what it can, and leaves zeros elsewhere. True if the file has its hash."""
        for block, held in self._held.items():
            self._finish_block(self.plan.block(block)[0], list(held))
        self._file.truncate(self.plan.size)
        return not self.needed and digest_of(self._file) == self.plan.digest

    def _finish_block(self, first: int, held: list[int]) -> None:
        size, length = self.plan.symbol_size, len(held)
        borrowed = [slot for slot, place in enumerate(held) if place >= length]
        symbols = [bytes(size)] * length
        if borrowed and _EMPTY not in held:
            stored = [self._read(first + slot * size, size) for slot in range(length)]
            symbols = coder("Decoder", length).decode(stored, list(held))
        for slot in borrowed:
            self._write(first + slot * size, symbols[slot])
        known = (slot for slot, place in enumerate(held) if place == slot or _EMPTY not in held)
        self.known_bytes += sum(min(size, self.plan.size - first - slot * size) for slot in known)

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)

    def _write(self, start: int, data: bytes) -> None:
        self._file.seek(start)
        self._file.write(data)
