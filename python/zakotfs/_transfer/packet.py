"""The packets of a file transfer. docs/files.md gives the format."""

from __future__ import annotations

import functools
import hashlib
import struct
import zlib
from typing import Any, BinaryIO, NamedTuple

VERSION = 1
MOST_SYMBOLS = 256  # of a Reed-Solomon code over bytes
MOST_BYTES = 1 << 36

_MAGIC = b"ZKF"
_DIGEST_BYTES = 12
# Magic, version, digest, size, longest block, block and index. A CRC-32 of them follows.
_FIELDS = struct.Struct(f">3sB{_DIGEST_BYTES}s6sBIB")
HEADER_BYTES = _FIELDS.size + 4


class Plan(NamedTuple):
    """How a file is cut into symbols, and those into blocks of nearly equal length."""

    digest: bytes
    size: int  # bytes
    symbol_size: int
    longest: int  # symbols of the file in a block, at most

    @property
    def symbols(self) -> int:
        return -(-self.size // self.symbol_size)

    @property
    def blocks(self) -> int:
        return -(-self.symbols // self.longest)

    def block(self, number: int) -> tuple[int, int]:
        """Its first byte in the file, and its number of symbols."""
        length, longer = divmod(self.symbols, self.blocks)
        first = number * length + min(number, longer)
        return first * self.symbol_size, length + (number < longer)


class Symbol(NamedTuple):
    plan: Plan
    block: int
    place: int  # in its block; those past the block's own are repair symbols
    data: bytes

    def packed(self) -> bytes:
        size, plan = self.plan.size.to_bytes(6, "big"), self.plan
        fields = _FIELDS.pack(
            _MAGIC, VERSION, plan.digest, size, plan.longest, self.block, self.place
        )
        return fields + _check(fields) + self.data


def version_of(payload: bytes) -> int | None:
    """None for a packet that is no part of a file transfer."""
    fields, check = payload[: _FIELDS.size], payload[_FIELDS.size : HEADER_BYTES]
    return payload[len(_MAGIC)] if fields.startswith(_MAGIC) and check == _check(fields) else None


def unpacked(payload: bytes) -> Symbol | None:
    """Of a packet of this version. None if its header contradicts itself."""
    _, _, digest, size, longest, block, place = _FIELDS.unpack_from(payload)
    data = payload[HEADER_BYTES:]
    plan = Plan(digest, int.from_bytes(size, "big"), len(data), longest)
    is_sound = data and longest and 0 < plan.size <= MOST_BYTES and block < plan.blocks
    return Symbol(plan, block, place, data) if is_sound else None


def digest_of(file: BinaryIO) -> bytes:
    file.seek(0)
    hashed = hashlib.sha256()
    while piece := file.read(1 << 20):
        hashed.update(piece)
    return hashed.digest()[:_DIGEST_BYTES]


@functools.lru_cache(maxsize=8)
def coder(kind: str, length: int) -> Any:
    """zfec's Encoder or Decoder, for a block of `length` symbols."""
    import zfec

    return getattr(zfec, kind)(length, MOST_SYMBOLS)


def _check(fields: bytes) -> bytes:
    return zlib.crc32(fields).to_bytes(4, "big")
