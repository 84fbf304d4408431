"""Finds a capture's container, by its content where it has a signature and else by its name."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from .._errors import InputError
from .._files import PathLike
from .._options import integer
from . import gr_meta
from .capture import MAX_CHANNELS, Capture, Wishes, caution
from .encodings import from_name
from .mat import is_mat, open_mat
from .npy import is_npy, open_npy
from .origin import Origin
from .raw import open_raw
from .sigmf_archive import is_archive, open_archive
from .sigmf_meta import ARCHIVE_SUFFIX, DATA_SUFFIX, META_SUFFIX, Metadata
from .streams import open_file
from .wav import is_wav, open_wav

_SIGNED = (
    (is_wav, open_wav),
    (is_npy, open_npy),
    (gr_meta.is_gr_meta, gr_meta.open_inline),
    (is_archive, open_archive),
    (is_mat, open_mat),
)
_PROMISES = {
    ".wav": "a WAV file",
    ".npy": "a NumPy file",
    ".mat": "a MATLAB file of version 5 or later",
    ".gz": "a gzip file",
    ".xz": "an xz file",
    ".zip": "a zip file",
    ARCHIVE_SUFFIX: "a SigMF archive",
}
_CONTAINER_NAMES = ("wav", "npy", "mat", "sigmf", "gr-meta")


def open_capture(
    source: PathLike,
    format: str | None = None,
    *,
    select: str | None = None,
    channel: int | None = None,
    idle_timeout: float | None = None,
) -> Capture:
    """Opens raw IQ, SigMF, a File Meta Sink file, WAV, .npy or .mat; "-" is standard input.

    `format` (cf32, sc16, cs8, cu8, cf64 or a SigMF datatype) is for files that do not say theirs.
    `select` names a recording in an archive or a variable in a .mat file, and `channel` one of
    several channels. A pipe ends after `idle_timeout` seconds without data.
    A file that cannot be read raises InputError; one that is cut short warns with LinkWarning.
    """
    by_content = format is None or str(format).lower() in _CONTAINER_NAMES
    index = None if channel is None else integer(0, MAX_CHANNELS - 1)(channel, "capture-channel")
    wishes = Wishes(None if by_content else from_name(format), select, index)
    capture = _open(source, wishes, idle_timeout)
    if not capture._files and source != "-":
        capture._files = (Path(source),)
    if capture.samples == 0:
        raise InputError(f"{capture.name} is empty: it holds no whole sample")
    if wishes.encoding and wishes.encoding.name != capture.format:
        caution(f"{capture.name} says that it is {capture.format}, so --format is ignored")
    return capture


def _open(source: PathLike, wishes: Wishes, idle_timeout: float | None) -> Capture:
    path = Path(source)
    if source != "-":
        if meta := _metadata_beside(path):
            return _open_pair(meta, wishes)
        if path.suffix == ".hdr" and os.path.isfile(path):
            return gr_meta.open_detached(Origin(path.with_suffix("")), Origin(path), wishes)
    origin = Origin(source, idle_timeout)
    for recognizes, opener in _SIGNED:
        if recognizes(origin.head):
            return opener(origin, wishes)
    headers = f"{path}.hdr"
    if origin.size and os.path.isfile(headers) and os.path.getsize(headers):
        return gr_meta.open_detached(origin, Origin(headers), wishes)
    suffix = path.suffix.lower()
    if suffix in _PROMISES and not wishes.encoding:
        raise InputError(f"{path} is not {_PROMISES[suffix]}; if it is raw IQ, give --format")
    if suffix == DATA_SUFFIX and not wishes.encoding:
        raise InputError(
            f"{path} has no {META_SUFFIX} file beside it; to do without, give --format"
        )
    return open_raw(origin, wishes)


def _metadata_beside(path: Path) -> Path | None:
    """The SigMF metadata of a pair that is named by either file or by their stem."""
    if path.suffix.lower() == META_SUFFIX:
        return path
    if not path.name:
        return None
    meta = path.with_suffix(META_SUFFIX.upper() if path.suffix.isupper() else META_SUFFIX)
    if path.suffix.lower() == DATA_SUFFIX:
        return meta if os.path.isfile(meta) else None
    if not os.path.exists(path):
        return Path(f"{path}{META_SUFFIX}") if os.path.isfile(f"{path}{META_SUFFIX}") else None
    if os.path.isfile(meta):
        # Metadata of the same stem may be another file's, and then its faults do not matter.
        with contextlib.suppress(InputError):
            if read_metadata(meta).data_name(meta.name) == path.name:
                return meta
    return None


def read_metadata(path: Path) -> Metadata:
    with contextlib.closing(open_file(path)) as stream:
        return Metadata(stream)


def _open_pair(meta: Path, wishes: Wishes) -> Capture:
    metadata = read_metadata(meta)
    data = meta.parent / metadata.data_name(meta.name)
    if not os.path.isfile(data):
        raise metadata.no_data(data.name)
    capture = metadata.capture(lambda: open_file(data), data.stat().st_size, wishes)
    capture._files = (data, meta)
    return capture
