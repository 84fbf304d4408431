"""NumPy's .npy files and .npz archives. Arrays of objects are pickles, and are never loaded."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import math
import warnings
from collections.abc import Callable, Mapping

import numpy as np
from numpy.lib import format as npy_format

from ..._errors import InputError
from .archive import Member
from .arrays import MAX_VARIABLES, Variable, capture_among, too_many_variables
from .capture import Body, Capture, Reader, Wishes, caution, one_span
from .encodings import Encoding
from .origin import Origin
from .streams import Stream

MAX_HEADER_BYTES = 10_000


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(origin: Origin, wishes: Wishes) -> Capture:
    """Several calls of np.save on one open file give arr_0, arr_1 and so on."""
    variables: list[Variable] = []
    end = 0
    while not variables or end < (origin.size or 0):
        if len(variables) == MAX_VARIABLES:
            raise too_many_variables(origin.name)
        with origin.header() as stream:
            stream.skip(end)
            magic = stream.read(len(npy_format.MAGIC_PREFIX))
            if not is_npy(magic):
                caution(f"{origin.name} has bytes after its last array, which are not read")
                break
            stream.put_back(magic)
            start = None if origin.size is None else end
            variable, length = _variable(f"arr_{len(variables)}", stream, origin.open, start)
        variables.append(variable)
        end += length
        if variable.encoding is None:
            break
    last = variables[-1]
    if not last.is_interleaved:
        origin.require_file("an array with one row for each channel, or for I and for Q,")
    if len(variables) == 1 and wishes.select is not None:
        caution(f"{origin.name} holds one array, so --select is ignored")
        wishes = dataclasses.replace(wishes, select=None)
    capture = capture_among(variables, origin.name, "npy", wishes)
    if origin.size is None:
        capture.samples = None
    elif end > origin.size and len(variables) == 1 and last.encoding and capture.samples:
        whole = last.count * last.encoding.sample_bytes
        kept = capture.samples * (whole - end + origin.size) // whole
        capture.samples = kept if last.is_interleaved else None
    return capture


def open_npz(origin: Origin, members: Mapping[str, Member], wishes: Wishes) -> Capture:
    variables = []
    for name, member in members.items():
        if name.endswith(".npy"):
            with contextlib.closing(member.open()) as stream:
                variable, _ = _variable(name.removesuffix(".npy"), stream, member.open, 0)
            if variable.encoding is None:
                # A pickled dictionary has the shape (), whatever it holds.
                variable = Variable(variable.name, (max(2, member.size // 8),))
            variables.append(variable)
    capture = capture_among(variables, origin.name, "npz", wishes)
    if capture.sample_rate is None and any(variable.encoding is None for variable in variables):
        caution(f"{origin.name} states no rate, unless in its objects or text, which are not read")
    return capture


def _variable(
    name: str, stream: Stream, reopen: Callable[[], Stream], start: int | None
) -> tuple[Variable, int]:
    """The array at `start`, where `stream` stands, and its size. A pipe has no start."""
    shape, dtype, header_bytes = _header(stream)
    length, encoding = math.prod(shape) * dtype.itemsize, _encoding(dtype)
    if encoding is None:
        return Variable(name, (max(2, math.prod(shape)),)), header_bytes + length
    offset = 0 if start is None else start + header_bytes

    def values(first: int, count: int) -> Reader:
        size = dtype.itemsize
        return Body(reopen, one_span(offset + first * size, count * size), encoding)

    def recast(other: Encoding) -> Reader:
        return Body(reopen, one_span(offset, length), other)

    scalar = None
    if length == dtype.itemsize and not encoding.is_complex:
        scalar = next(map(float, encoding.components(stream.read(length))), None)
    return Variable(name, shape, encoding, values, scalar, recast), header_bytes + length


def _header(stream: Stream) -> tuple[tuple[int, ...], np.dtype, int]:
    """The shape with the fastest-varying side last, the items' type, and the header's size."""
    magic = stream.read(npy_format.MAGIC_LEN)
    if not is_npy(magic) or magic[6:7] not in (b"\1", b"\2", b"\3"):
        raise InputError(f"{stream.name} is not .npy version 1, 2 or 3")
    # NumPy would read a header of any stated size before it looks at its limit.
    stated = stream.read(2 if magic[6] == 1 else 4)
    if (size := int.from_bytes(stated, "little")) > MAX_HEADER_BYTES:
        raise InputError(
            f"{stream.name} has a header of {size:,} bytes; the limit is {MAX_HEADER_BYTES:,}"
        )
    parse = npy_format.read_array_header_1_0 if magic[6] == 1 else npy_format.read_array_header_2_0
    header = io.BytesIO(stated + stream.read(size))
    damaged = InputError(f"{stream.name} has a damaged .npy header")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, is_fortran, dtype = parse(header)
    except Exception:  # Python's parser of literals raises half a dozen kinds.
        raise damaged from None
    if min(shape, default=0) < 0 or math.prod(shape) >= 1 << 60:
        raise damaged
    return shape[::-1] if is_fortran else shape, dtype, len(magic + stated) + size


def _encoding(dtype: np.dtype) -> Encoding | None:
    """Also for records of two like numbers, in which UHD's users keep sc16."""
    is_record = len(dtype.names or ()) == 2 and dtype == np.dtype(
        [(name, dtype[0]) for name in dtype.names or ()]
    )
    number = dtype[0] if is_record else dtype
    is_complex = number.kind == "c"
    bits = number.itemsize * (4 if is_complex else 8)
    if number.kind not in "cfiu" or bits > 64 or (is_record and is_complex):
        return None
    kind = "f" if is_complex else number.kind
    # No converter has 64 bits: these are Python's integers, of no particular full scale.
    scaling = (0.0, 1.0) if bits == 64 and kind != "f" else ()
    return Encoding(kind, bits, number.byteorder == ">", is_complex or is_record, *scaling)
