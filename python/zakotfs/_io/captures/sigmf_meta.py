"""SigMF metadata, read as leniently as real files need, and our extension to it."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import posixpath
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._errors import InputError
from ..._files import accent_forms
from ..._link.options import MAX_ANTENNAS
from ..._text_files import errors_in
from ..._units import parse_integer, parse_quantity
from .archive import Member
from .capture import Body, Capture, Segment, Wishes, caution
from .encodings import Encoding, from_datatype
from .streams import Stream

if TYPE_CHECKING:
    from ..._link.link import Link

DATA_SUFFIX, META_SUFFIX, ARCHIVE_SUFFIX = ".sigmf-data", ".sigmf-meta", ".sigmf"
SIGMF_VERSION = "1.2.5"
FORMAT_VERSION = 1
EXTENSION = {"name": "zakotfs", "version": f"{FORMAT_VERSION}.0.0", "optional": True}

MAX_BYTES = 32 << 20
MAX_VALUES = 1_500_000
MAX_DEPTH = 64

# SigMF has one rate per recording, so each tool that changes it uses its own key in a capture.
SEGMENT_RATE = "zakotfs:sample_rate"
_SEGMENT_RATES = (SEGMENT_RATE, "sdrangel:sample_rate", "core:sample_rate")

# Rate and antennas are SigMF's to state, and the rest is each receiver's own choice.
NOT_STORED = ("sample_rate", "antennas", "receiver", "feedback_rounds", "threads")


def new_metadata(encoding: Encoding, sample_rate: float | None) -> dict[str, Any]:
    fields = {
        "core:datatype": encoding.datatype,
        "core:version": SIGMF_VERSION,
        "core:recorder": "gr-zakotfs",
        "core:extensions": [EXTENSION],
        "zakotfs:version": FORMAT_VERSION,
    }
    rate = {"core:sample_rate": float(sample_rate)} if sample_rate else {}
    return {"global": fields | rate, "captures": [{"core:sample_start": 0}], "annotations": []}


def stored_link(link: Link) -> dict[str, Any]:
    return {name: value for name, value in link.to_dict().items() if name not in NOT_STORED}


class Metadata:
    def __init__(self, stream: Stream, size: int = MAX_BYTES + 1) -> None:
        self.name = stream.name
        self.document = _parse(stream, min(size, MAX_BYTES + 1))
        self.fields: dict[str, Any] = self.document["global"]
        self._captures = self.document.get("captures") or [{}]
        if not isinstance(self._captures, list) or set(map(type, self._captures)) != {dict}:
            raise InputError(f"{self.name}: 'captures' must be a list of objects")
        if self._count(self.fields, "zakotfs:version") > FORMAT_VERSION:
            raise InputError(
                f"{self.name} is in version {self.fields['zakotfs:version']} of the zakotfs "
                f"capture format, and this release reads up to {FORMAT_VERSION}; upgrade gr-zakotfs"
            )

    @property
    def offset(self) -> int:
        """The index by which annotations call the file's first sample."""
        offset = self._count(self.fields, "core:offset")
        return offset if self._count(self._captures[0], "core:sample_start") >= offset else 0

    def data_name(self, meta_name: str, exists: Callable[[str], bool]) -> str:
        """The name of the samples' file, which lies in the same folder.

        In a pair that was renamed or copied, core:dataset still holds the old name.
        """
        stem, suffix = meta_name[: -len(META_SUFFIX)], meta_name[-len(META_SUFFIX) :]
        own = stem + (DATA_SUFFIX.upper() if suffix.isupper() else DATA_SUFFIX)
        dataset = self.fields.get("core:dataset") or own
        is_text = isinstance(dataset, str) and "\0" not in dataset
        is_bare = is_text and Path(dataset).name == dataset
        names = [own] * str(dataset).lower().endswith(DATA_SUFFIX)
        if is_bare:
            names += accent_forms(dataset)
        if is_text and (renamed := stem + Path(dataset).suffix) != meta_name:
            names.append(renamed)
        if found := next(filter(exists, [*names, own]), None):
            return found
        if not is_bare:
            raise InputError(f"{self.name}: core:dataset {dataset!r:.60} is not a bare file name")
        if self.fields.get("core:metadata_only") is True:
            raise InputError(f"{self.name} is metadata only (core:metadata_only), with no samples")
        raise InputError(f"{self.name} has no samples: its data file {dataset!r:.99} is missing")

    def capture(self, open_data: Callable[[], Stream], size: int, wishes: Wishes) -> Capture:
        """The recording whose data file has `size` bytes."""
        encoding = wishes.encoding_over(self._encoding(wishes.encoding), self.name)
        channels = self._count(self.fields, "core:num_channels", 1)
        is_array = "zakotfs:version" in self.fields and channels <= MAX_ANTENNAS
        if is_array and wishes.antennas is None and wishes.channel is None:
            wishes.antennas = channels
        channel = wishes.channel_among(channels, self.name)
        stride = encoding.sample_bytes * channels
        offset = self.offset
        starts = [max(0, self._count(c, "core:sample_start") - offset) for c in self._captures]
        runs = self._runs(starts, stride, size - self._count(self.fields, "core:trailing_bytes"))

        def spans(stream: Stream) -> Iterator[int]:
            for header, length in runs:
                stream.skip(header)
                yield length

        body = Body(open_data, spans, encoding, channels, channel)
        capture = Capture(self.name, "sigmf", encoding.name, body, _encoding=encoding)
        capture.samples = sum(length for _, length in runs) // stride
        if max(starts) > capture.samples > 0:
            caution(f"{self.name} is cut short: it describes samples past the end of its data")
        for segment in self._segments(starts):
            if segment.start < max(1, capture.samples):
                capture._tune(segment)
        capture.signal_power = self._positive(self.fields, "zakotfs:signal_power", "")
        capture.gaps = self._gaps(starts)
        capture._users_document = self.fields.get("zakotfs:users")
        capture._link_options = self.fields.get("zakotfs:link")
        if not isinstance(capture._link_options, dict | None):
            raise InputError(f"{self.name}: zakotfs:link must be an object")
        if capture._link_options:
            from ..._link.link_file import refuse_files

            with errors_in(f"the link in {self.name} cannot be used"):
                refuse_files(capture._link_options)
        if (
            0 < capture.samples < self._count(self.fields, "zakotfs:samples")
            and not wishes.encoding
        ):
            written = self._count(self.fields, "zakotfs:samples")
            caution(f"{self.name} is cut short: {capture.samples:,} of {written:,} samples remain")
        return capture

    def _encoding(self, fallback: Encoding | None) -> Encoding:
        datatype = self.fields.get("core:datatype")
        if encoding := from_datatype(str(datatype)):
            if encoding.datatype[:4] == "ci32" and self.fields.get("sdrangel:rx_bits") == 24:
                return dataclasses.replace(encoding, full_scale=2.0**23)
            return encoding
        if fallback:
            return fallback
        if datatype is None:
            raise InputError(f"{self.name} has no core:datatype; add it, or give --format")
        raise InputError(f"{self.name}: core:datatype {datatype!r:.60} is not a SigMF datatype")

    def _segments(self, starts: list[int]) -> Iterator[Segment]:
        """In SigMF, a capture segment inherits nothing from the one before."""
        overall = self._positive(self.fields, "core:sample_rate", "Hz")
        # Some recorders put the frequency where the rate is.
        centre = self._positive(self.fields, "core:frequency", "Hz")
        ordered = sorted(zip(starts, self._captures, strict=True), key=lambda pair: pair[0])
        for index, (start, capture) in enumerate(ordered):
            rates = (self._positive(capture, key, "Hz") for key in _SEGMENT_RATES)
            frequency = self._positive(capture, "core:frequency", "Hz") or centre
            yield Segment(start if index else 0, next(filter(None, rates), overall), frequency)

    def _runs(self, starts: list[int], stride: int, size: int) -> list[tuple[int, int]]:
        """Bytes to skip and bytes to read, for each run of samples within `size`."""
        headers = [self._count(capture, "core:header_bytes") for capture in self._captures]
        marks = sorted((start, header) for start, header in zip(starts, headers, strict=True))
        marks = [(0, 0), *(mark for mark in marks if mark[1])]
        runs = []
        for (start, header), following in itertools.zip_longest(marks, marks[1:]):
            size -= header
            length = max(0, min(size, (following[0] - start) * stride) if following else size)
            runs.append((header, length))
            size -= length
        return runs

    def _gaps(self, starts: list[int]) -> list[tuple[int, int]]:
        gaps: list[tuple[int, int]] = []
        lead: int | None = None
        for start, capture in zip(starts, self._captures, strict=True):
            stated = self._count(capture, "core:sample_start")
            now = self._count(capture, "core:global_index", stated) - stated
            if lead is not None and now > lead:
                gaps.append((start, now - lead))
            lead = now
        return gaps

    def _count(self, section: dict[str, Any], key: str, default: int = 0) -> int:
        if section.get(key) is None:
            return default
        count = parse_integer(section[key], f"{self.name}: {key}")
        if not 0 <= count < 1 << 64:
            raise InputError(f"{self.name}: {key} is negative or too large")
        return count

    def _positive(self, section: dict[str, Any], key: str, unit: str) -> float | None:
        if section.get(key) is None:
            return None
        value = parse_quantity(section[key], unit, f"{self.name}: {key}")
        return value if value > 0 else None


def open_archived(name: str, members: Mapping[str, Member], wishes: Wishes) -> Capture | None:
    """None if the archive holds no SigMF recording."""
    metas = {member[: -len(META_SUFFIX)]: member for member in members if _is_metadata(member)}
    if not metas:
        return None
    meta_name = metas[wishes.choice_among(sorted(metas), "recording", name)]
    with contextlib.closing(members[meta_name].open()) as stream:
        metadata = Metadata(stream, members[meta_name].size)
    folder, base = posixpath.split(meta_name)
    data_name = metadata.data_name(base, lambda file: posixpath.join(folder, file) in members)
    data = members[posixpath.join(folder, data_name)]
    capture = metadata.capture(data.open, data.size, wishes)
    capture.container = "sigmf-archive"
    return capture


def _is_metadata(name: str) -> bool:
    # macOS adds a "._" file of attributes beside each one that it packs.
    return name.lower().endswith(META_SUFFIX) and not posixpath.basename(name).startswith("._")


def _parse(stream: Stream, size: int) -> dict[str, Any]:
    text = stream.read(size)
    if not text.strip():
        raise InputError(f"{stream.name} is empty")
    if len(text) > MAX_BYTES or sum(map(text.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise InputError(
            f"{stream.name} is past the limit for metadata, "
            f"{MAX_BYTES >> 20} MB and {MAX_VALUES:,} values"
        )
    too_deep = InputError(f"{stream.name} is nested past the limit of {MAX_DEPTH} levels")
    try:
        try:
            document = json.loads(text, object_pairs_hook=_without_conflicts)
        except UnicodeDecodeError:
            document = json.loads(text.decode("latin-1"), object_pairs_hook=_without_conflicts)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{stream.name} is not valid JSON: {error}") from None
    if _depth(document) > MAX_DEPTH:
        raise too_deep
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError(f"{stream.name} is not SigMF metadata: it has no 'global' object")
    return document


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for key, value in pairs:
            if fields[key] != value:
                raise ValueError(f"{key!r:.60} is given twice, with different values")
    return fields


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [node for node in level if isinstance(node, dict | list)]:
        depth += 1
        level = [x for node in level for x in (node.values() if isinstance(node, dict) else node)]
    return depth
