"""Writes each burst back into a capture's SigMF metadata."""

from __future__ import annotations

import json
from typing import Any

from .._captures.capture import Capture, caution
from .._captures.encodings import from_name
from .._captures.reader import read_metadata
from .._captures.sigmf_meta import EXTENSION, META_SUFFIX, new_metadata
from .._errors import InputError
from .._files import whole_file
from .outputs import rounded
from .reception import Consumer

# Keeps the metadata within what the reader takes.
MAX_ANNOTATIONS = 80_000
_GENERATOR = "gr-zakotfs"
_MEASURED = ("sequence", "mcs", "snr_db", "cfo_hz")


class Annotator:
    """A consumer. `save` replaces our earlier annotations and keeps all else in the file.

    Raw IQ gets a metadata file of its own beside it. `band` is the signal's edges in Hz from the
    capture's centre.
    """

    def __init__(
        self, capture: Capture, sample_rate: float | None, band: tuple[float, float]
    ) -> None:
        if capture.container not in ("sigmf", "raw") or not capture._is_file:
            raise InputError(
                f"only a SigMF pair or a raw file can be annotated, not {capture.name}"
            )
        self._centre, self._band = capture.frequency or 0.0, band
        self._offset = 0
        if capture.container == "sigmf":
            self.path = capture._files[1]
            metadata = read_metadata(self.path)
            self._document, self._offset = metadata.document, metadata.offset
        else:
            self.path = capture._files[0].with_suffix(META_SUFFIX)
            if self.path.exists():
                raise InputError(f"cannot annotate {capture.name}: {self.path} is another file's")
            self._document = new_metadata(from_name(capture.format), sample_rate)
            self._document["global"]["core:dataset"] = capture._files[0].name
            if capture.frequency:
                self._document["captures"][0]["core:frequency"] = capture.frequency
        self._lines = [(_start(entry), json.dumps(entry)) for entry in self._others()]
        self._left_out = 0

    def __call__(self, payload: bytes | None, meta: dict[str, Any]) -> None:
        self._add(payload, meta, self._band, meta["waveform"])

    def for_user(self, name: str, band: tuple[float, float]) -> Consumer:
        """A consumer for one of several users, whose bursts lie in a band of their own."""
        return lambda payload, meta: self._add(payload, meta, band, name)

    def _add(
        self, payload: bytes | None, meta: dict[str, Any], band: tuple[float, float], label: str
    ) -> None:
        if len(self._lines) >= MAX_ANNOTATIONS:
            self._left_out += 1
            return
        start = self._offset + max(0, meta["sample"])
        entry = {
            "core:sample_start": start,
            "core:sample_count": meta["samples"],
            "core:freq_lower_edge": self._centre + band[0],
            "core:freq_upper_edge": self._centre + band[1],
            "core:label": label + (" bad CRC" if payload is None else " packet"),
            "core:generator": _GENERATOR,
            **{f"zakotfs:{name}": rounded(meta[name]) for name in _MEASURED},
        }
        self._lines.append((start, json.dumps(entry)))

    def save(self) -> None:
        extensions = self._document["global"].setdefault("core:extensions", [])
        if isinstance(extensions, list) and EXTENSION not in extensions:
            extensions.append(EXTENSION)
        head = json.dumps(self._document, indent=2).removesuffix("\n}")
        with whole_file(self.path) as stream:
            stream.write(f'{head},\n  "annotations": ['.encode())
            for index, (_, line) in enumerate(sorted(self._lines, key=lambda pair: pair[0])):
                stream.write(f"{',' if index else ''}\n    {line}".encode())
            stream.write(b"\n  ]\n}\n")
        if self._left_out:
            caution(
                f"{self._left_out:,} bursts are past the limit of {MAX_ANNOTATIONS:,} annotations"
            )

    def _others(self) -> list[dict[str, Any]]:
        entries = self._document.pop("annotations", None) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"{self.path}: 'annotations' must be a list of objects")
        return [entry for entry in entries if entry.get("core:generator") != _GENERATOR]


def _start(entry: dict[str, Any]) -> float:
    start = entry.get("core:sample_start")
    return start if isinstance(start, int | float) else 0
