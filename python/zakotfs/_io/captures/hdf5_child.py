"""A program that reads HDF5 for mat_v73.py, since libhdf5 can crash or hang on a damaged file.

`list PATH MOST DEEPEST LARGEST-CHUNK` prints the arrays as JSON.
`read PATH NAME FIRST COUNT SIZE` writes a row of one, or all of it, as cf32.
"""

from __future__ import annotations

import itertools
import json
import math
import signal
import sys
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

_PATIENCE_SECONDS = 30
_CACHE_BYTES = 64 << 20
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"))


def _fields(group: h5py.Group, prefix: str) -> Iterator[tuple[str, Any]]:
    """Those that lie in this file: HDF5 can point into any other. MATLAB's own begin with #."""
    for name in group:
        is_named = isinstance(name, str) and not name.startswith("#")
        if is_named and isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield prefix + name, group[name]


def _members(name: str, item: Any, most: int) -> Iterator[tuple[str, Any]]:
    """Of a struct or a cell. A struct array holds references in each field, as a cell does."""
    if isinstance(item, h5py.Group):
        yield from _fields(item, f"{name}.")
    elif _is_stored(item) and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        owner, dot, field = name.rpartition(".")
        is_cell = "MATLAB_class" in item.attrs or not dot
        for index in range(min(math.prod(item.shape), most + 1)):
            if reference := item[np.unravel_index(index, item.shape)]:
                label = f"{name}{{{index + 1}}}" if is_cell else f"{owner}({index + 1}).{field}"
                yield label, item.file[reference]


def _is_stored(item: Any) -> bool:
    is_dataset = isinstance(item, h5py.Dataset)
    return is_dataset and not item.is_virtual and not item.external and item.shape is not None


def _is_array(item: Any) -> bool:
    if not _is_stored(item) or "MATLAB_empty" in item.attrs:
        return False
    kind = item.attrs.get("MATLAB_class")
    if isinstance(kind, bytes) and kind in (b"char", b"logical"):
        return False
    if "MATLAB_object_decode" in item.attrs or item.dtype.names not in (None, *_COMPLEX_FIELDS):
        return False
    parts = [item.dtype[0], item.dtype[1]] if item.dtype.names else [item.dtype]
    return all(part.kind in "fiu" for part in parts)


def _number(array: h5py.Dataset) -> np.dtype[Any]:
    return array.dtype[0] if array.dtype.names else array.dtype


def _facts(name: str, array: h5py.Dataset, largest_chunk: int) -> dict[str, Any]:
    fits = math.prod(array.chunks or ()) * array.dtype.itemsize <= largest_chunk
    is_scalar = fits and math.prod(array.shape) == 1 and not array.dtype.names
    return {
        "name": name,
        "path": array.name,
        "shape": array.shape,
        "is_complex": bool(array.dtype.names),
        "number": (_number(array).kind, 8 * _number(array).itemsize),
        "bytes": math.prod(array.shape) * array.dtype.itemsize,
        "chunks_fit": fits,
        "scalar": float(array[(0,) * len(array.shape)]) if is_scalar else None,
    }


def _list(file: h5py.File, most: int, deepest: int, largest_chunk: int) -> None:
    """Prints null for a file with more than `most` variables."""
    if len(file) > most:
        print(json.dumps(None))
        return
    level, arrays, room, gave_up = list(_fields(file, "")), [], most, False
    for depth in range(deepest + 1):
        arrays += [_facts(name, item, largest_chunk) for name, item in level if _is_array(item)]
        members = (member for name, item in level for member in _members(name, item, most))
        room = 0 if depth == deepest else room
        found = list(itertools.islice(members, room + 1))
        level, gave_up = found[:room], gave_up or len(found) > room
        room -= len(level)
    print(json.dumps({"arrays": arrays, "gave_up": gave_up}))


def _pieces(array: h5py.Dataset, first: int, count: int, size: int) -> Iterator[tuple[Any, ...]]:
    """Indices along the longest side. Less than the whole array is one row of a matrix."""
    length = max(array.shape)
    across = slice(None) if count == math.prod(array.shape) else first // length
    step = max(1, size * length // count)
    for start in range(0, length, step):
        index = [across if side > 1 else 0 for side in array.shape]
        index[array.shape.index(length)] = slice(start, start + step)
        yield tuple(index)


def _read(array: h5py.Dataset, first: int, count: int, size: int) -> None:
    number = _number(array)
    is_scaled = number.kind != "f" and number.itemsize < 8
    full_scale = 2.0 ** (8 * number.itemsize - 1) if is_scaled else 1.0
    zero = full_scale * (is_scaled and number.kind == "u")
    for index in _pieces(array, first, count, size):
        signal.alarm(_PATIENCE_SECONDS)
        part = array[index].ravel()
        signal.alarm(0)
        values = np.zeros((len(part), 2), np.float32)
        with np.errstate(all="ignore"):
            for column, stored in enumerate([part[n] for n in part.dtype.names or ()] or [part]):
                values[:, column] = (stored - zero) / full_scale
        sys.stdout.buffer.write(values.tobytes())


def _main(job: str, path: str, *words: str) -> None:
    signal.alarm(_PATIENCE_SECONDS)
    try:
        with h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
            if job == "list":
                _list(file, *map(int, words))
            else:
                _read(file[words[0]], *map(int, words[1:]))
    except Exception as error:
        sys.exit(" ".join(str(error).split())[:160])


if __name__ == "__main__":
    _main(*sys.argv[1:])
