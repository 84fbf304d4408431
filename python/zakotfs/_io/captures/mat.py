"""MATLAB's .mat files, and their oldest form, version 4, which analysers still write."""

from __future__ import annotations

import functools
import math
import struct

from ..._errors import InputError
from .arrays import MAX_VARIABLES, Variable, capture_among, too_many_variables
from .capture import Body, Capture, Reader, Wishes, joined_parts, one_span
from .encodings import Encoding
from .mat_v5 import v5_variables
from .origin import Origin

_VERSIONS = {b"\0\1IM": 5, b"\1\0MI": 5, b"\0\2IM": 7, b"\2\0MI": 7}
_V4_HEADER_BYTES = 20
_V4_LONGEST_NAME = 256
_V4_NUMBERS = (("f", 64), ("f", 32), ("i", 32), ("i", 16), ("u", 16), ("u", 8))


def is_mat(head: bytes) -> bool:
    return head[124:128] in _VERSIONS and head[:4].isalpha()


def is_mat_v4(head: bytes) -> bool:
    """Version 4 has no signature, so this is only for a file named .mat."""
    return _v4_header(head) is not None


def open_mat(origin: Origin, wishes: Wishes) -> Capture:
    origin.require_file("a .mat file")
    if not is_mat(origin.head):
        variables = _v4_variables(origin)
    elif _VERSIONS[origin.head[124:128]] == 5:
        variables = v5_variables(origin)
    else:
        from .mat_v73 import v73_variables

        variables = v73_variables(origin)
    return capture_among(variables, origin.name, "mat", wishes)


def _v4_header(data: bytes) -> tuple[Encoding, bool, tuple[int, int], bool, int] | None:
    """The numbers, whether they are a plain matrix, its shape, if complex, and its name's size."""
    for order, machine in (("<", 0), (">", 1000)) if len(data) >= _V4_HEADER_BYTES else ():
        kind, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", data)
        number, form = divmod(kind - machine, 10)
        if number in range(6) and form < 3 and is_complex < 2 and 1 < name_bytes < _V4_LONGEST_NAME:
            part = Encoding(*_V4_NUMBERS[number], order == ">", False, zero=0.0, full_scale=1.0)
            return part, form == 0, (columns, rows), bool(is_complex), name_bytes
    return None


def _v4_variables(origin: Origin) -> list[Variable]:
    variables: list[Variable] = []
    offset = 0
    with origin.header() as stream:
        for _ in range(MAX_VARIABLES + 1):
            if len(data := stream.read(_V4_HEADER_BYTES)) < _V4_HEADER_BYTES:
                return variables
            if not (header := _v4_header(data)):
                raise InputError(f"{origin.name} has a damaged variable")
            part, is_numeric, shape, is_complex, name_bytes = header
            name = stream.read(name_bytes).rstrip(b"\0").decode("latin-1")
            offset += _V4_HEADER_BYTES + name_bytes
            length = math.prod(shape) * part.sample_bytes
            first = stream.read(min(length, part.sample_bytes))
            stream.skip(length * (1 + is_complex) - len(first))
            if is_numeric:
                starts = (offset, offset + length)[: 1 + is_complex]
                values = functools.partial(_v4_values, origin, part, starts)
                is_scalar = shape == (1, 1) and not is_complex and len(first) == length
                scalar = float(part.components(first)[0]) if is_scalar else None
                encoding = Encoding(part.kind, part.bits, part.big_endian, is_complex)
                variables.append(Variable(name, shape, encoding, values, scalar))
            offset += length * (1 + is_complex)
    raise too_many_variables(origin.name)


def _v4_values(
    origin: Origin, part: Encoding, starts: tuple[int, ...], first: int, count: int
) -> Reader:
    size = part.sample_bytes
    parts = [Body(origin.open, one_span(at + first * size, count * size), part) for at in starts]
    return joined_parts(*parts) if len(parts) == 2 else parts[0]
