"""The numeric arrays of a .npz, .mat or .h5 file, read piece by piece where the format allows."""

from __future__ import annotations

import contextlib
import io
import math
import os
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from ..._errors import InputError

SUFFIXES = (".npz", ".mat", ".h5", ".hdf5")
MAX_LOADED_BYTES = 1 << 30
_MOST_ARRAYS, _DEEPEST = 10_000, 4

# An ndarray, or anything else with its `shape`, `dtype` and indexing by a tuple for every axis.
Array = Any


def arrays_in(path: Path) -> dict[str, Array]:
    """By name, and with their axes in the order in which the tool that wrote them counts."""
    with damage_named():
        with path.open("rb") as stream:
            head = stream.read(520)
        if head.startswith(b"PK"):
            return dict(_npz_arrays(path))
        if b"\x89HDF" in (head[:4], head[512:516]):
            import h5py

            return dict(_hdf5_arrays(h5py.File(path, "r"), "", head.startswith(b"MATLAB"), [0]))
        if path.suffix.lower() != ".mat":
            raise InputError("it is neither a .npz, a .mat nor an HDF5 file")
        return dict(_mat_arrays(path))


@contextlib.contextmanager
def damage_named() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # Each library has kinds of its own for a damaged file.
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"cannot read it: {error.strerror}") from None
        raise InputError(f"it is damaged or cut: {' '.join(str(error).split()):.120}") from None


def check_loaded(size: int, advice: str) -> None:
    if size > MAX_LOADED_BYTES:
        raise InputError(f"{size:,} bytes are past the limit of 1 GiB in memory; {advice}")


class _Mapped:
    """An array that lies plainly in a file. Each read maps it anew, so that no pages stay."""

    def __init__(self, path: Path, offset: int, header: tuple[Any, ...]) -> None:
        self._path, self._offset = path, offset
        self.shape, self._is_fortran, self.dtype = header

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        order: Any = "F" if self._is_fortran else "C"
        whole = np.memmap(self._path, self.dtype, "r", self._offset, self.shape or (1,), order)
        return np.array(whole.reshape(self.shape, order=order)[index])


def _npz_arrays(path: Path) -> Iterator[tuple[str, Array]]:
    loaded = 0
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for member in archive.infolist()[:_MOST_ARRAYS]:
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as stream:
                start = io.BytesIO(stream.read(1 << 14))
                is_old = npy_format.read_magic(start) == (1, 0)
                parse = (
                    npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
                )
                header = parse(start)
                size = math.prod(header[0]) * header[2].itemsize
                if header[2].kind not in "iufc" or not size:
                    continue
                if start.tell() + size > member.file_size:
                    raise InputError(f"its array {member.filename[:-4]!r:.40} is cut short")
                if member.compress_type == zipfile.ZIP_STORED:
                    raw.seek(member.header_offset + 26)
                    data = member.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))
                    yield member.filename[:-4], _Mapped(path, data + start.tell(), header)
                    continue
                check_loaded(loaded := loaded + size, "save it with np.savez, or as .h5")
                stream.seek(0)
                yield member.filename[:-4], npy_format.read_array(stream, allow_pickle=False)


class _Hdf5:
    """MATLAB's axes lie reversed in HDF5, and its complex numbers are records."""

    def __init__(self, dataset: Any, is_matlab: bool) -> None:
        self._dataset, self._step = dataset, -1 if is_matlab else 1
        self.shape = dataset.shape[:: self._step]
        self.dtype = np.dtype(complex) if dataset.dtype.names else dataset.dtype

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        part = np.asarray(self._dataset[index[:: self._step]])
        if part.dtype.names:
            part = part[part.dtype.names[0]] + 1j * part[part.dtype.names[1]]
        return part.T if self._step < 0 else part


def _hdf5_arrays(
    group: Any, prefix: str, is_matlab: bool, seen: list[int]
) -> Iterator[tuple[str, Array]]:
    """Only what lies in this file: HDF5 can point into any other."""
    import h5py

    for name, value in group.attrs.items():
        if np.asarray(value).dtype.kind in "iuf" and not name.startswith("MATLAB"):
            yield prefix + name, np.asarray(value)
    for name in group:
        seen[0] += 1
        if seen[0] > _MOST_ARRAYS:
            raise InputError(f"it is past the limit of {_MOST_ARRAYS:,} arrays")
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if isinstance(item, h5py.Group) and prefix.count(".") < _DEEPEST:
            yield from _hdf5_arrays(item, f"{prefix}{name}.", is_matlab, seen)
        elif (
            isinstance(item, h5py.Dataset) and item.size and not (item.is_virtual or item.external)
        ):
            is_pairs = item.dtype.names in (("real", "imag"), ("re", "im"))
            if (is_pairs or item.dtype.kind in "iufc") and "MATLAB_empty" not in item.attrs:
                check_loaded(
                    math.prod(item.chunks or ()) * item.dtype.itemsize, "use smaller chunks"
                )
                yield prefix + name, _Hdf5(item, is_matlab or "MATLAB_class" in item.attrs)


def _mat_arrays(path: Path) -> Iterator[tuple[str, Array]]:
    from scipy import io as scipy_io

    def within(name: str, value: Any, depth: int) -> Iterator[tuple[str, Array]]:
        if not isinstance(value, np.ndarray) or not value.size:
            return
        if value.dtype.kind in "iufc":
            yield name, value
        elif value.dtype.names and value.size == 1 and depth < _DEEPEST:
            for field in value.dtype.names:
                yield from within(f"{name}.{field}", value[field].item(), depth + 1)

    declared = sum(8 * math.prod(shape) for _, shape, _ in scipy_io.whosmat(os.fspath(path)))
    check_loaded(max(declared, path.stat().st_size), "save it with -v7.3")
    for name, value in scipy_io.loadmat(os.fspath(path)).items():
        if not name.startswith("__"):
            yield from within(name, value, 0)
