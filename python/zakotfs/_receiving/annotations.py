"""Writes each burst back into a capture's SigMF metadata."""

from __future__ import annotations

import bisect
import heapq
import json
import tempfile
from collections.abc import Iterator
from typing import IO, Any

from .._errors import InputError
from .._files import blamed_on, require_writable, whole_file
from .._io.captures.capture import Capture, caution
from .._io.captures.encodings import from_name
from .._io.captures.reader import read_metadata
from .._io.captures.sigmf_meta import EXTENSION, META_SUFFIX, new_metadata
from .outputs import rounded
from .reception import Consumer

# Keeps the metadata within what the reader takes.
MAX_ANNOTATIONS = 80_000
_GENERATOR = "gr-zakotfs"
_MEASURED = ("sequence", "mcs", "snr_db", "cfo_hz")


class Annotator:
    """`save` replaces our earlier annotations with those of its consumers, and keeps all else.

    Raw IQ gets a metadata file of its own beside it.
    """

    def __init__(self, capture: Capture, sample_rate: float | None) -> None:
        if capture.container not in ("sigmf", "raw") or not capture._is_file:
            raise InputError(
                f"only a SigMF pair or a raw file can be annotated, not {capture.name}"
            )
        self._segments = capture.segments
        self._offset = 0
        if capture.container == "sigmf":
            self.path = capture._files[1]
            metadata = read_metadata(self.path)
            self._document, self._offset = metadata.document, metadata.offset
        else:
            self.path = capture._files[0].with_suffix(META_SUFFIX)
            if self.path.exists():
                raise InputError(
                    f"cannot annotate {capture.name}: {self.path} describes another file; move it"
                )
            self._document = new_metadata(from_name(capture.format), sample_rate)
            self._document["global"]["core:dataset"] = capture._files[0].name
            if capture.frequency:
                self._document["captures"][0]["core:frequency"] = capture.frequency
        self._kept = sorted(self._others(), key=_start)
        self._room = max(0, MAX_ANNOTATIONS - len(self._kept))
        self._spools: list[IO[bytes]] = []

    def consumer(self, band: tuple[float, float], user: str | None = None) -> Consumer:
        """For one receiver's bursts. `band` is their edges in Hz from the capture's centre."""
        require_writable(self.path)
        # They come in order, and wait on the disk so that memory does not follow their number.
        folder = self.path.resolve().parent
        self._spools.append(spool := tempfile.TemporaryFile(buffering=0, dir=folder))  # noqa: SIM115

        def consume(payload: bytes | None, meta: dict[str, Any]) -> None:
            self._room -= 1
            if self._room >= 0:
                entry = self._entry(payload, meta, band, user or meta["waveform"])
                line = json.dumps(entry).encode() + b"\n"
                with blamed_on(self.path):
                    while line:
                        line = line[spool.write(line) :]

        return consume

    def _entry(
        self, payload: bytes | None, meta: dict[str, Any], band: tuple[float, float], label: str
    ) -> dict[str, Any]:
        # By its middle, since a burst that opens a segment may be placed a sample or two early.
        middle = meta["sample"] + meta["samples"] // 2
        after = bisect.bisect_right(self._segments, middle, key=lambda segment: segment.start)
        centre = self._segments[max(0, after - 1)].frequency or 0.0
        return {
            "core:sample_start": self._offset + max(0, meta["sample"]),
            "core:sample_count": meta["samples"],
            "core:freq_lower_edge": centre + band[0],
            "core:freq_upper_edge": centre + band[1],
            "core:label": label + (" bad CRC" if payload is None else " packet"),
            "core:generator": _GENERATOR,
            **{f"zakotfs:{name}": rounded(meta[name]) for name in _MEASURED},
        }

    def save(self) -> None:
        extensions = self._document["global"].setdefault("core:extensions", [])
        if isinstance(extensions, list) and EXTENSION not in extensions:
            extensions.append(EXTENSION)
        head = json.dumps(self._document, indent=2).removesuffix("\n}")
        with whole_file(self.path) as stream:
            stream.write(f'{head},\n  "annotations": ['.encode())
            entries = heapq.merge(self._kept, *map(_spooled, self._spools), key=_start)
            for index, line in enumerate(map(json.dumps, entries)):
                stream.write(f"{',' if index else ''}\n    {line}".encode())
            stream.write(b"\n  ]\n}\n")
        if left_out := max(0, -self._room):
            caution(f"{left_out:,} bursts are past the limit of {MAX_ANNOTATIONS:,} annotations")

    def _others(self) -> list[dict[str, Any]]:
        entries = self._document.pop("annotations", None) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"{self.path}: 'annotations' must be a list of objects")
        return [entry for entry in entries if entry.get("core:generator") != _GENERATOR]


def _spooled(spool: IO[bytes]) -> Iterator[dict[str, Any]]:
    with spool, open(spool.fileno(), "rb", closefd=False) as lines:
        lines.seek(0)
        yield from map(json.loads, lines)


def _start(entry: dict[str, Any]) -> float:
    start = entry.get("core:sample_start")
    return start if isinstance(start, int | float) else 0
