"""Version 7.3 .mat files, which are HDF5."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

import h5py
import numpy as np

from .._errors import InputError
from .capture import Chunks
from .encodings import Encoding
from .mat_variable import MAX_VARIABLES, Variable
from .origin import Origin
from .streams import check_expansion

MAX_CHUNK_BYTES = 64 << 20


@contextlib.contextmanager
def _hdf5(origin: Origin) -> Iterator[h5py.File]:
    try:
        with h5py.File(origin.path, "r", rdcc_nbytes=MAX_CHUNK_BYTES) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:160]
        raise InputError(f"{origin.name} is a damaged or cut v7.3 .mat file: {cause}") from None


def v73_variables(origin: Origin) -> list[Variable]:
    with _hdf5(origin) as file:
        names = list(itertools.islice(file, MAX_VARIABLES + 1))
        if len(names) > MAX_VARIABLES:
            raise InputError(f"{origin.name} has more than {MAX_VARIABLES:,} variables, the limit")
        return [_variable(origin, name, file[name]) for name in names if _is_array(file, name)]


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


def _variable(origin: Origin, name: str, dataset: h5py.Dataset) -> Variable:
    shape, is_complex = dataset.shape, dataset.dtype.names is not None
    number = dataset.dtype[0] if is_complex else dataset.dtype
    scale = 1.0 if number.kind == "f" else 2.0 ** (1 - 8 * number.itemsize)

    def opened(file: h5py.File) -> h5py.Dataset:
        stored = file[name]
        check_expansion(origin.name, origin.size or 0, math.prod(shape) * stored.dtype.itemsize)
        if math.prod(stored.chunks or ()) * stored.dtype.itemsize > MAX_CHUNK_BYTES:
            raise InputError(
                f"{origin.name} has chunks past the limit of {MAX_CHUNK_BYTES:,} bytes"
            )
        return stored

    def read(size: int) -> Chunks:
        with _hdf5(origin) as file:
            stored = opened(file)
            for start in range(0, max(shape), size):
                part = stored[tuple(slice(start, start + size) if n > 1 else 0 for n in shape)]
                samples = np.empty(len(part), np.complex64)
                with np.errstate(all="ignore"):
                    samples.real, samples.imag = part["real"] * scale, part["imag"] * scale
                yield samples

    def scalar() -> float:
        with _hdf5(origin) as file:
            return math.nan if is_complex else float(opened(file)[(0,) * len(shape)])

    format_name = Encoding(number.kind, 8 * number.itemsize).name
    return Variable(name, shape, is_complex, format_name, read, scalar)
