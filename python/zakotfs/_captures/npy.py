"""NumPy's .npy files. The header is matched as text, never evaluated."""

from __future__ import annotations

import dataclasses
import math
import re

from .._errors import InputError
from .capture import Body, Capture, Wishes, joined_parts, one_span
from .encodings import Encoding
from .origin import Origin

MAX_HEADER_BYTES = 10_000


def is_npy(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def open_npy(origin: Origin, wishes: Wishes) -> Capture:
    header, offset = _read_header(origin)
    encoding, shape = _describe(header, origin.name)
    length = math.prod(shape) * encoding.sample_bytes
    sides = [side for side in shape if side != 1] or [1]
    if len(sides) > 2:
        raise InputError(f"{origin.name} has {len(sides)} dimensions; save a vector of samples")
    width = min(sides) if len(sides) == 2 else 1
    interleaved = width == 1 or sides[1] == width
    if encoding.is_complex:
        channel = wishes.channel_among(width, origin.name)
        if interleaved:
            return origin.capture("npy", encoding, offset, length, width, channel)
        origin.require_file("an array with one row for each channel")
        return origin.capture("npy", encoding, offset + channel * length // width, length // width)
    if width == 1 and wishes.encoding:
        return origin.capture("npy", wishes.encoding, offset, length)
    paired = dataclasses.replace(encoding, is_complex=True)
    if width != 2:
        raise InputError(
            f"{origin.name} holds real numbers, not complex ones or two columns; if I and Q "
            f"alternate in it, give --format {paired.name}"
        )
    capture = origin.capture("npy", paired, offset, length)
    if not interleaved:
        origin.require_file("an array with I and Q apart")
        starts = (offset, offset + length // 2)
        parts = (Body(origin.open, one_span(start, length // 2), encoding) for start in starts)
        capture._read = joined_parts(*parts)
    return capture


def _read_header(origin: Origin) -> tuple[str, int]:
    with origin.header() as stream:
        version = stream.read(8)[6:7]
        if version not in (b"\1", b"\2", b"\3"):
            raise InputError(f"{origin.name} is not .npy version 1, 2 or 3")
        width = 2 if version == b"\1" else 4
        size = int.from_bytes(stream.read(width), "little")
        if size > MAX_HEADER_BYTES:
            raise InputError(
                f"{origin.name} has a header of {size:,} bytes; the limit is {MAX_HEADER_BYTES:,}"
            )
        return stream.read(size).decode("latin-1"), 8 + width + size


def _describe(header: str, name: str) -> tuple[Encoding, list[int]]:
    """The items' encoding, and the shape with the fastest-varying side last."""
    shape = re.search(r"""shape['"]\s*:\s*\(((?:\s*\d{1,18}L?\s*,){0,32}\s*\d{0,18})L?\)""", header)
    if not shape:
        raise InputError(f"{name} has a damaged .npy header")
    items = re.search(r"""descr['"]\s*:\s*['"]([<>|=])(c8|c16|f4|f8|[iu][124])['"]""", header)
    if not items:
        raise InputError(
            f"{name} holds objects, records or text, not samples; save a complex64 array"
        )
    kind, bits = items[2][0], 8 * int(items[2][1:])
    is_complex = kind == "c"
    encoding = Encoding(
        "f" if is_complex else kind, bits // 2 if is_complex else bits, items[1] == ">", is_complex
    )
    sides = [int(side) for side in re.findall(r"\d+", shape[1])]
    return encoding, sides[::-1] if re.search(r"fortran_order.\s*:\s*True", header) else sides
