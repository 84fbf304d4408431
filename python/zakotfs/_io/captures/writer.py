"""Writes SigMF recordings and raw IQ."""

from __future__ import annotations

import contextlib
import json
import os
import tarfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ..._errors import InputError
from ..._files import PathLike, whole_file
from .capture import caution
from .encodings import CF32, from_extension, from_name
from .sigmf_meta import (
    ARCHIVE_SUFFIX,
    DATA_SUFFIX,
    META_SUFFIX,
    SEGMENT_RATE,
    new_metadata,
    stored_link,
)
from .streams import DirectOutput

if TYPE_CHECKING:
    from ..._link.link import Link

# Keeps the metadata within what the reader takes. Later gaps are added to the last one marked.
MAX_MARKED_GAPS = 100_000
_READ_ONLY = [".wav", ".npy", ".mat", ".gz", ".xz", ".zip"]
_READ_ONLY += [".npz", ".sdriq", ".tar", ".wv", ".iqw", ".tiq", ".siq"]


class CaptureWriter:
    """A context manager that writes `path`: a SigMF pair or archive, raw IQ, or "-" for stdout.

    The files appear only if the block ends without an error. With `keep_partial` they are there
    from the start and open however the recording ends; one with no sample is removed.
    `signal_power` is the mean power of the frames, from which an emulator sets its noise.
    `users` is the document of a shared band. With several `antennas`, samples have a column for
    each, and are stored interleaved.
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float | None,
        link: Link | None = None,
        frequency: float | None = None,
        *,
        keep_partial: bool = False,
        format: str | None = None,
        signal_power: float | None = None,
        hardware: str | None = None,
        users: dict[str, Any] | None = None,
        antennas: int = 1,
    ) -> None:
        if "://" in str(path):
            raise InputError(
                f"{path} is an endpoint; write a capture, or - to pipe into `replay -`"
            )
        self.samples = 0
        self.to_stdout = path == "-"
        self._keep_partial = keep_partial
        self._clipped = 0
        self._lost = 0
        suffix = Path(path).suffix.lower()
        self._is_archive = suffix == ARCHIVE_SUFFIX
        self._is_pair = suffix in (DATA_SUFFIX, META_SUFFIX)
        pair = (Path(path).with_suffix(end) for end in (DATA_SUFFIX, META_SUFFIX))
        self.paths = tuple(pair) if self._is_pair else () if self.to_stdout else (Path(path),)
        self._encoding = from_name(format) if format else from_extension(suffix) or CF32
        if suffix in _READ_ONLY or (self._is_archive and keep_partial):
            raise InputError(
                f"this output cannot be a {suffix} file; end its name in {DATA_SUFFIX} or .cf32"
            )
        if (from_extension(suffix) or self._encoding).datatype != self._encoding.datatype:
            raise InputError(f"--format {self._encoding.name} contradicts the name {path}")
        if not self._encoding.is_complex:
            raise InputError(f"format {self._encoding.name} is real, and cannot hold IQ samples")
        self._rate, self._stride = sample_rate, antennas * self._encoding.sample_bytes
        self._tuning = {} if frequency is None else {"core:frequency": float(frequency)}
        self._metadata = new_metadata(self._encoding, sample_rate)
        self._metadata["captures"][0] |= self._tuning
        if antennas > 1:
            self._metadata["global"]["core:num_channels"] = antennas
            if not (self._is_pair or self._is_archive):
                caution(
                    "raw IQ cannot say that it holds several antennas; read it with "
                    f"--antennas {antennas} --interleaved"
                )
        if link is not None:
            self._metadata["global"]["zakotfs:link"] = stored_link(link)
        if users is not None:
            self._metadata["global"]["zakotfs:users"] = users
        if signal_power is not None:
            self._metadata["global"]["zakotfs:signal_power"] = float(signal_power)
        if hardware is not None:
            self._metadata["global"]["core:hw"] = hardware

    def __enter__(self) -> CaptureWriter:
        self._session = self._recording() if self._keep_partial and self.paths else self._whole()
        self._stream = self._session.__enter__()
        return self

    def __exit__(self, *outcome: Any) -> None:
        self._session.__exit__(*outcome)
        if self._clipped and outcome[0] is None:
            caution(f"{self._clipped:,} samples were clipped to fit {self._encoding.name}")

    def write(self, samples: np.ndarray) -> None:
        if self._encoding.kind != "f":
            self._clipped += np.count_nonzero((abs(samples.real) > 1) | (abs(samples.imag) > 1))
        self._stream.write(self._encoding.encode(samples))
        self.samples += len(samples)

    def mark_gap(self, lost_samples: int) -> None:
        """Notes that `lost_samples` are missing before the next one written."""
        self._lost += max(0, int(lost_samples))
        captures = self._metadata["captures"]
        if captures[-1]["core:sample_start"] < self.samples and len(captures) <= MAX_MARKED_GAPS:
            captures.append({"core:sample_start": self.samples} | self._tuning)
        captures[-1]["core:global_index"] = captures[-1]["core:sample_start"] + self._lost

    def retune(self, sample_rate: float | None, frequency: float | None) -> None:
        """Notes the rate and the frequency of the samples that are written from now on."""
        tuning = {} if frequency is None else {"core:frequency": float(frequency)}
        if sample_rate and sample_rate != self._rate:
            tuning[SEGMENT_RATE] = float(sample_rate)
        if tuning == self._tuning:
            return
        if not (self._is_pair or self._is_archive):
            caution(f"raw IQ cannot hold a change of rate or frequency; write {DATA_SUFFIX}")
        self._tuning, captures = tuning, self._metadata["captures"]
        if captures[-1]["core:sample_start"] == self.samples:
            captures.pop()
        index = {"core:global_index": self.samples + self._lost} if self._lost else {}
        captures.append({"core:sample_start": self.samples} | tuning | index)

    @contextlib.contextmanager
    def _whole(self) -> Iterator[BinaryIO]:
        if self.to_stdout:
            with DirectOutput("-") as stream:
                yield stream
            return
        with contextlib.ExitStack() as files:
            # Entered first and so named last: metadata never appears without its samples.
            meta = files.enter_context(whole_file(self.paths[1])) if self._is_pair else None
            data = files.enter_context(whole_file(self.paths[0]))
            if self._is_archive:
                data.write(self._tar_header(DATA_SUFFIX, 0))
            yield data
            self._metadata["global"]["zakotfs:samples"] = self.samples
            if meta:
                meta.write(self._metadata_text())
                meta.flush()
            if self._is_archive:
                self._close_archive(data)

    @contextlib.contextmanager
    def _recording(self) -> Iterator[BinaryIO]:
        path = self.paths[0]
        data = DirectOutput(path)
        try:
            with data:
                self._save_metadata()
                yield data
        finally:
            if path.is_file():
                size = path.stat().st_size
                self.samples = size // self._stride
                os.truncate(path, self.samples * self._stride)
                if self.samples == 0:
                    for empty in self.paths:
                        empty.unlink(missing_ok=True)
                elif self._lost or len(self._metadata["captures"]) > 1:
                    self._save_metadata()

    def _save_metadata(self) -> None:
        if self._is_pair:
            with whole_file(self.paths[1]) as stream:
                stream.write(self._metadata_text())

    def _metadata_text(self) -> bytes:
        first, *later = self._metadata["captures"]
        captures = [first, *(entry for entry in later if entry["core:sample_start"] < self.samples)]
        return json.dumps(self._metadata | {"captures": captures}, indent=2).encode() + b"\n"

    def _tar_header(self, suffix: str, size: int) -> bytes:
        stem = self.paths[0].stem
        entry = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
        entry.size, entry.mtime = size, int(time.time())
        # Stating the size in a record of fixed width keeps the header's length at any size.
        entry.pax_headers = {"size": f"{size:020}"}
        return entry.tobuf(tarfile.PAX_FORMAT)

    def _close_archive(self, archive: BinaryIO) -> None:
        size, text = self.samples * self._stride, self._metadata_text()
        archive.write(bytes(-size % tarfile.BLOCKSIZE) + self._tar_header(META_SUFFIX, len(text)))
        archive.write(text + bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        archive.seek(0)
        archive.write(self._tar_header(DATA_SUFFIX, size))
