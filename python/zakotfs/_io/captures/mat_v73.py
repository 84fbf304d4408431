"""Version 7.3 .mat files, which are HDF5. A process of its own reads them: hdf5_child.py."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from .arrays import MAX_NESTING, MAX_VARIABLES, Variable, note_unsearched, too_many_variables
from .capture import Chunks, Reader
from .encodings import Encoding
from .origin import Origin
from .streams import check_expansion

MAX_CHUNK_BYTES = 64 << 20
_CHILD = Path(__file__).with_name("hdf5_child.py")
_SAMPLE_BYTES = 8


def v73_variables(origin: Origin) -> list[Variable]:
    if not importlib.util.find_spec("h5py"):
        raise ImportError("No module named 'h5py'", name="h5py")
    limits = (MAX_VARIABLES, MAX_NESTING, MAX_CHUNK_BYTES)
    found = json.loads(b"".join(_output(origin, "list", *limits)))
    if found is None:
        raise too_many_variables(origin.name)
    if found["gave_up"]:
        note_unsearched(origin.name)
    return [_variable(origin, facts) for facts in found["arrays"]]


def _output(origin: Origin, job: str, *words: object, piece: int = 1 << 16) -> Iterator[bytes]:
    with subprocess.Popen(
        [sys.executable, str(_CHILD), job, str(origin.path.resolve()), *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        # Ctrl-C at a terminal then reaches this process alone, and is not taken for damage.
        start_new_session=True,
    ) as child:
        assert child.stdout is not None and child.stderr is not None
        try:
            while len(data := child.stdout.read(piece)) == piece:
                yield data
            said = child.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
            if status := child.wait():
                raise _damaged(
                    origin, said if status > 0 else "the HDF5 library crashed or hung on it"
                )
        finally:
            child.kill()
    if data:
        yield data


def _damaged(origin: Origin, cause: str) -> InputError:
    return InputError(f"{origin.name} is a damaged or cut v7.3 .mat file: {cause}")


def _variable(origin: Origin, facts: dict[str, Any]) -> Variable:
    def values(first: int, count: int) -> Reader:
        def read(size: int) -> Chunks:
            check_expansion(origin.name, origin.size or 0, facts["bytes"])
            if not facts["chunks_fit"]:
                raise InputError(
                    f"{origin.name} has chunks past the limit of {MAX_CHUNK_BYTES:,} bytes"
                )
            words = (facts["path"], first, count, size)
            for data in _output(origin, "read", *words, piece=size * _SAMPLE_BYTES):
                yield np.frombuffer(data, np.complex64).copy()

        return read

    kind, bits = facts["number"]
    encoding = Encoding(kind, bits, is_complex=facts["is_complex"])
    return Variable(facts["name"], tuple(facts["shape"]), encoding, values, facts["scalar"])
