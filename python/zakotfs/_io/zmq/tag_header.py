"""The header that gr-zeromq puts before the samples when it passes tags."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import pmt

from ..._errors import InputError
from ..captures.serial_pmt import PmtReader
from ..captures.source import Tag

MAX_TAGS = 10_000
MAX_VALUES = 100_000  # in all of a message's tags

_FIXED = struct.Struct("=HBQQ")
_MAGIC, _VERSION = 0x5FF0, 1
_SIGNATURE = _FIXED.pack(_MAGIC, _VERSION, 0, 0)[:3]


class Header(NamedTuple):
    offset: int  # of the message's first item in the sender's stream
    tags: list[Tag]  # each with its delay in the sender's items
    size: int  # bytes


def has_header(message: memoryview) -> bool:
    return len(message) >= _FIXED.size and message[:3] == _SIGNATURE


def build_header(offset: int, tags: Sequence[Tag]) -> bytes:
    parts = [_FIXED.pack(_MAGIC, _VERSION, offset, len(tags))]
    for tag in tags:
        parts.append(struct.pack("=Q", offset + tag.delay))
        parts += map(pmt.serialize_str, (tag.key, tag.value, pmt.PMT_F))
    return b"".join(parts)


def parse_header(message: memoryview) -> Header:
    if not has_header(message):
        raise InputError("the message has no tag header")
    _, _, offset, count = _FIXED.unpack_from(message)
    if count > MAX_TAGS:
        raise InputError(f"its header states {count:,} tags, past the limit of {MAX_TAGS:,}")
    reader, tags = PmtReader(message, _FIXED.size), []
    for _ in range(count):
        position, key, value = reader.number("=Q"), reader.checked_bytes(), reader.checked_bytes()
        reader.value()
        if reader.values > MAX_VALUES:
            raise InputError(f"its tags hold more than {MAX_VALUES:,} values, the limit")
        try:
            key, value = pmt.deserialize_str(key), pmt.deserialize_str(value)
        except (RuntimeError, ValueError, TypeError):
            raise InputError("a tag in its header is not a PMT") from None
        tags.append(Tag(key, value, max(0, position - offset)))
    return Header(offset, tags, reader.offset)
