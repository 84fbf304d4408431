"""Named arrays in a NumPy or HDF5 file, written piece by piece."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._files import PathLike, blamed_on, whole_file

Arrays = Mapping[str, Any]
_COPIED_AT_ONCE = 1 << 22


def write_arrays(
    path: PathLike, models: Arrays, batches: Iterable[Arrays], metadata: Mapping[str, Any]
) -> None:
    """`models` give each array's shape and type, and each batch the next values of some of them.

    A scalar's model must be its value. The file appears whole or not at all. `metadata` holds at
    least `format` and `version`.
    """
    with whole_file(path) as stream, blamed_on(path):
        WRITERS[Path(path).suffix.lower()](stream, models, batches, metadata)


def _write_npz(
    stream: BinaryIO, models: Arrays, batches: Iterable[Arrays], metadata: Mapping[str, Any]
) -> None:
    """A ZIP file takes one array at a time, so each waits in a nameless file beside it."""
    with contextlib.ExitStack() as files:
        folder = os.path.dirname(stream.name)
        spools = {name: files.enter_context(tempfile.TemporaryFile(dir=folder)) for name in models}
        for name, spool in spools.items():
            header = {"descr": models[name].dtype.str, "fortran_order": False}
            np.lib.format.write_array_header_1_0(spool, header | {"shape": models[name].shape})
        for batch in batches:
            for name in models.keys() & batch.keys():
                spools[name].write(batch[name].data)
        archive = files.enter_context(zipfile.ZipFile(stream, "w"))
        for name, spool in spools.items():
            with spool, archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                spool.seek(0)
                shutil.copyfileobj(spool, member, _COPIED_AT_ONCE)
        with archive.open("metadata.npy", "w") as member:
            np.save(member, np.array(json.dumps(metadata)))


def _write_hdf5(
    stream: BinaryIO, models: Arrays, batches: Iterable[Arrays], metadata: Mapping[str, Any]
) -> None:
    """HDF5 lays the file out, and plain writes fill it, since those fail cleanly on a full disk."""
    import h5py

    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    with h5py.File(stream, "w") as file:
        file.attrs.update({key: metadata[key] for key in ("format", "version")})
        file.attrs["metadata"] = json.dumps(metadata)
        places = {
            name: file.create_dataset(name, model.shape, model.dtype, dcpl=layout).id.get_offset()
            for name, model in models.items()
            if model.shape
        }
        file.update({name: model for name, model in models.items() if not model.shape})
    for batch in batches:
        for name in places.keys() & batch.keys():
            stream.seek(places[name])
            places[name] += stream.write(batch[name].data)


WRITERS = {".npz": _write_npz, ".h5": _write_hdf5, ".hdf5": _write_hdf5}
