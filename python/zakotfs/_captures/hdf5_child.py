"""A program that reads HDF5 for mat_v73.py, since libhdf5 can crash or hang on a damaged file.

`list PATH MOST LARGEST-CHUNK` prints the arrays as JSON, and `read PATH NAME SIZE` one as cf32.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import signal
import sys
from typing import Any

import h5py
import numpy as np

_PATIENCE_SECONDS = 30
_CACHE_BYTES = 64 << 20


def _is_array(file: h5py.File, name: str) -> bool:
    """Whether `name` is numeric and lies in this file: HDF5 can point into any other."""
    if not isinstance(name, str) or not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return False
    item = file[name]
    if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external or not item.shape:
        return False
    if item.dtype.names is None:
        return item.dtype.kind in "fiu"
    return item.dtype.names == ("real", "imag") and all(item.dtype[n].kind in "fiu" for n in (0, 1))


def _number(array: h5py.Dataset) -> np.dtype[Any]:
    return array.dtype[0] if array.dtype.names else array.dtype


def _facts(name: str, array: h5py.Dataset, largest_chunk: int) -> dict[str, Any]:
    fits = math.prod(array.chunks or ()) * array.dtype.itemsize <= largest_chunk
    scalar = math.nan if array.dtype.names else None
    if scalar is None and fits and math.prod(array.shape) == 1:
        with contextlib.suppress(OSError):
            scalar = float(array[(0,) * len(array.shape)])
    return {
        "name": name,
        "shape": array.shape,
        "is_complex": bool(array.dtype.names),
        "number": (_number(array).kind, 8 * _number(array).itemsize),
        "bytes": math.prod(array.shape) * array.dtype.itemsize,
        "chunks_fit": fits,
        "scalar": scalar,
    }


def _list(file: h5py.File, most: int, largest_chunk: int) -> None:
    """Prints null for a file with more than `most` variables."""
    names = list(itertools.islice(file, most + 1))
    arrays = (_facts(name, file[name], largest_chunk) for name in names if _is_array(file, name))
    print(json.dumps(None if len(names) > most else list(arrays)))


def _read(array: h5py.Dataset, size: int) -> None:
    number = _number(array)
    scale = 1.0 if number.kind == "f" else 2.0 ** (1 - 8 * number.itemsize)
    for start in range(0, max(array.shape), size):
        signal.alarm(_PATIENCE_SECONDS)
        part = array[tuple(slice(start, start + size) if n > 1 else 0 for n in array.shape)]
        signal.alarm(0)
        samples = np.empty(len(part), np.complex64)
        with np.errstate(all="ignore"):
            samples.real, samples.imag = part["real"] * scale, part["imag"] * scale
        sys.stdout.buffer.write(samples.tobytes())


def _main(job: str, path: str, which: str, size: str) -> None:
    signal.alarm(_PATIENCE_SECONDS)
    try:
        with h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
            if job == "list":
                _list(file, int(which), int(size))
            else:
                _read(file[which], int(size))
    except Exception as error:
        sys.exit(" ".join(str(error).split())[:160])


if __name__ == "__main__":
    _main(*sys.argv[1:])
