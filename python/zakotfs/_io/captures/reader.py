"""Finds a capture's container, by its content where it has a signature and else by its name."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from ..._errors import InputError
from ..._files import PathLike, as_on_disk
from ..._link.options import MAX_ANTENNAS
from ..._options import integer
from . import gr_meta, instruments, sdriq, table
from .archive import is_archive, members_of
from .capture import MAX_CHANNELS, Capture, Wishes, caution
from .encodings import from_name
from .mat import is_mat, is_mat_v4, open_mat
from .names import facts_in_name
from .npy import is_npy, open_npy, open_npz
from .origin import Origin
from .raw import open_raw
from .several import joined
from .sigmf_meta import ARCHIVE_SUFFIX, DATA_SUFFIX, META_SUFFIX, Metadata, open_archived
from .streams import open_file
from .wav import is_wav, open_wav


def _open_archive(origin: Origin, wishes: Wishes) -> Capture:
    members = members_of(origin)
    capture = open_archived(origin.name, members, wishes)
    if capture is None and any(name.endswith(".npy") for name in members):
        return open_npz(origin, members, wishes)
    if capture := capture or instruments.open_iq_tar(origin, members, wishes):
        return capture
    raise InputError(
        f"{origin.name} is cut short or holds no capture: it has no {META_SUFFIX}, no .npy and "
        "no header of an .iq.tar"
    )


_SIGNED = (
    (is_wav, open_wav),
    (is_npy, open_npy),
    (gr_meta.is_gr_meta, gr_meta.open_inline),
    (is_archive, _open_archive),
    (is_mat, open_mat),
    (sdriq.is_sdriq, sdriq.open_sdriq),
    (instruments.is_wv, instruments.open_wv),
    (instruments.is_tiq, instruments.open_tiq),
    (instruments.is_siq, instruments.open_siq),
)
_PROMISES = {
    ".wav": "a WAV file",
    ".npy": "a NumPy file",
    ".mat": "a binary MATLAB file, as `save -v7` writes",
    ".npz": "a NumPy archive",
    ".tar": "a tar archive",
    ".wv": "a Rohde & Schwarz waveform",
    ".tiq": "a Tektronix acquisition",
    ".siq": "a Tektronix IQ stream",
    ".siqh": "the header of a Tektronix IQ stream",
    ".gz": "a gzip file",
    ".xz": "an xz file",
    ".zip": "a zip file",
    ARCHIVE_SUFFIX: "a SigMF archive",
}
# Their headers would pass for samples.
_UNREAD = {
    ".sdf": "save it from the Keysight VSA as .mat or .csv",
    ".r3f": "it holds IF samples, so save it from SignalVu as .tiq",
    ".iqt": "save it from SignalVu as .tiq",
    ".bb": "read it with comm.BasebandFileReader, and save the samples as .mat",
    ".coco": "save it from URH as .complex",
    ".tdms": "save the samples as .npy or .mat",
    ".h5": "save the samples as .npy or .mat",
    ".hdf5": "save the samples as .npy or .mat",
}
_SELECTABLE = ("sigmf-archive", "mat", "npz", "npy")
_CONTAINER_NAMES = ("wav", "npy", "npz", "mat", "sigmf", "gr-meta", "sdriq", "csv")


def open_capture(
    source: PathLike | Sequence[PathLike],
    format: str | None = None,
    *,
    select: str | None = None,
    channel: int | None = None,
    idle_timeout: float | None = None,
    antennas: int | None = None,
    interleaved: bool = False,
) -> Capture:
    """Opens the recording of an SDR program, an analyser, NumPy or MATLAB; "-" is standard input.

    `format` (cf32, sc16, cs8, cu8, cf64 or a SigMF datatype) is for files that do not say theirs,
    or say it wrongly. `select` names a recording in an archive or an array in a .mat or .npz file,
    and `channel` one of several channels. A pipe ends after `idle_timeout` seconds without data.
    A file that cannot be read raises InputError; one that is cut short warns with LinkWarning.

    `antennas` reads that many channels, from `channel` on: by default all of a recording that this
    package wrote, and else one. A list of files, or comma-separated names in `source` or `select`,
    gives one for each antenna. `interleaved` says that raw IQ holds the antennas interleaved.

    Returns:
        sample_rate, frequency: in Hz. Like the next three, each is None if the file does not say.
        samples, link, signal_power: the length, the Link and the mean power of its frames.
        gaps, segments, format, container: how the recording is laid out.
        read, chunks: `read(count)` gives a complex64 array, and `chunks(size)` yields such arrays.

    Example:
        zakotfs.transmit(zakotfs.Link(), [b"hello"]).tofile("air.cf32")
        iq = zakotfs.open_capture("air.cf32").read()
    """
    count = None if antennas is None else integer(1, MAX_ANTENNAS)(antennas, "antennas")
    sources = _listed(source)
    pairs = [(file, select) for file in sources]
    labels = [os.fspath(file) for file in sources]
    if len(sources) == 1 and select and count != 1:
        labels = [name.strip() for name in select.split(",")]
        pairs = [(sources[0], name) for name in labels]
    if len(pairs) == 1:
        return _open_one(sources[0], format, select, channel, idle_timeout, count, interleaved)
    if len(labels) != (count or len(labels)) or not 1 < len(labels) <= MAX_ANTENNAS:
        wanted = f"{count} antenna{'s' * (count > 1)}" if count else f"1 to {MAX_ANTENNAS} antennas"
        raise InputError(f"{len(labels)} channels are named for {wanted}; name one for each")
    return joined(
        [_open_one(file, format, name, channel, idle_timeout) for file, name in pairs], labels
    )


def _listed(source: PathLike | Sequence[PathLike]) -> list[PathLike]:
    if not isinstance(source, str | os.PathLike):
        return list(source)
    parts: list[PathLike] = [*os.fspath(source).split(",")]
    is_list = not as_on_disk(source).exists() and as_on_disk(parts[0]).is_file()
    return parts if is_list else [source]


def _open_one(
    source: PathLike,
    format: str | None,
    select: str | None,
    channel: int | None,
    idle_timeout: float | None,
    antennas: int | None = 1,
    interleaved: bool = False,
) -> Capture:
    by_content = format is None or str(format).lower() in _CONTAINER_NAMES
    index = None if channel is None else integer(0, MAX_CHANNELS - 1)(channel, "capture-channel")
    wishes = Wishes(None if by_content else from_name(format), select, index, antennas, interleaved)
    if not os.path.exists(source) and as_on_disk(source).exists():
        source = as_on_disk(source)
    capture = _open(source, wishes, idle_timeout)
    capture.antennas = wishes.antennas or 1
    capture._has_others = bool(wishes.passed_over)
    _add_named_facts(capture, Path(source).name)
    if not capture._files and source != "-":
        capture._files = (Path(source),)
    if capture.samples == 0:
        raise InputError(f"{capture.name} is empty: it holds no whole sample")
    if select is not None and capture.container not in _SELECTABLE:
        caution(f"{capture.name} holds one recording, so --select is ignored")
    if interleaved and (capture.container != "raw" or capture.antennas == 1):
        caution(f"{capture.name} is not raw IQ of several antennas, so --interleaved is ignored")
    if wishes.encoding and wishes.encoding.name != capture.format:
        caution(f"{capture.name} says that it is {capture.format}, so --format is ignored")
    return capture


def _add_named_facts(capture: Capture, name: str) -> None:
    """What the file's name says, where its content says nothing."""
    named = facts_in_name(name)
    if not capture._retunes:
        capture.sample_rate = capture.sample_rate or named.sample_rate
        capture.frequency = capture.frequency or named.frequency


def _open(source: PathLike, wishes: Wishes, idle_timeout: float | None) -> Capture:
    path = Path(source)
    if source != "-":
        if meta := _metadata_beside(path):
            return _open_pair(meta, path, wishes)
        if path.suffix == ".hdr" and os.path.isfile(path):
            return gr_meta.open_detached(Origin(path.with_suffix("")), Origin(path), wishes)
        header = (
            path.with_suffix(".SIQH" if path.suffix.isupper() else ".siqh") if path.name else ""
        )
        if path.suffix.lower() == ".siqd" and os.path.isfile(header):
            source = header
    origin = Origin(source, idle_timeout)
    for recognizes, opener in _SIGNED:
        if recognizes(origin.head):
            return opener(origin, wishes)
    headers = f"{path}.hdr"
    if origin.size and os.path.isfile(headers) and os.path.getsize(headers):
        return gr_meta.open_detached(origin, Origin(headers), wishes)
    return _open_by_name(origin, wishes)


def _open_by_name(origin: Origin, wishes: Wishes) -> Capture:
    path, suffix = origin.path, origin.path.suffix.lower()
    if suffix == ".mat" and is_mat_v4(origin.head):
        return open_mat(origin, wishes)
    if suffix in table.SUFFIXES and table.is_table(origin.head):
        return table.open_table(origin, wishes)
    if suffix == sdriq.SUFFIX and not wishes.encoding:
        return sdriq.open_sdriq(origin, wishes)
    if suffix in _UNREAD and not wishes.encoding:
        raise InputError(f"{path} is of a file type that cannot be read; {_UNREAD[suffix]}")
    if suffix in _PROMISES and not wishes.encoding:
        raise InputError(f"{path} is not {_PROMISES[suffix]}; if it is raw IQ, give --format")
    if suffix == DATA_SUFFIX and not wishes.encoding:
        raise InputError(
            f"{path} has no {META_SUFFIX} file beside it; to read it as raw IQ, give --format"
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
            if _data_of(read_metadata(meta), meta).name == path.name:
                return meta
    return None


def read_metadata(path: Path) -> Metadata:
    with contextlib.closing(open_file(path)) as stream:
        return Metadata(stream)


def _data_of(metadata: Metadata, meta: Path) -> Path:
    name = metadata.data_name(meta.name, lambda name: os.path.isfile(meta.parent / name))
    return meta.parent / name


def _open_pair(meta: Path, named: Path, wishes: Wishes) -> Capture:
    metadata = read_metadata(meta)
    data = _data_of(metadata, meta)
    if named.suffix.lower() == DATA_SUFFIX and named.name != data.name and named.exists():
        caution(f"{meta} describes {data.name}, so that is read and not {named.name}")
    capture = metadata.capture(lambda: open_file(data), data.stat().st_size, wishes)
    capture._files = (data, meta)
    return capture
