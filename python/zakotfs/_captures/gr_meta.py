"""Files of GNU Radio's File Meta Sink, with inline or detached headers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import InputError
from .capture import Body, Capture, Wishes, caution
from .encodings import Encoding
from .origin import Origin
from .serial_pmt import PmtReader
from .streams import Stream

_HEADER_BYTES = 149
_COMPONENTS = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 4: ("i", 64)}
_COMPONENTS |= {5: ("f", 32), 6: ("f", 64)}


@dataclass(frozen=True)
class _Segment:
    encoding: Encoding
    rate: float | None
    header_bytes: int
    data_bytes: int


def is_gr_meta(head: bytes) -> bool:
    return head[:3] in (b"\x09\x07\x02", b"\x07\x07\x02") and b"strt" in head[:_HEADER_BYTES]


def open_inline(origin: Origin, wishes: Wishes) -> Capture:
    first = _segment(origin.head[:_HEADER_BYTES], origin.name)
    encoding = wishes.encoding or first.encoding
    body = Body(origin.open, _inline_spans, encoding)
    return Capture(origin.name, "gr-meta", encoding.name, body, sample_rate=first.rate)


def open_detached(origin: Origin, headers: Origin, wishes: Wishes) -> Capture:
    first = _segment(headers.head[:_HEADER_BYTES], headers.name)
    capture = origin.capture("gr-meta", wishes.encoding or first.encoding)
    capture.sample_rate = first.rate
    capture._files = (origin.path, headers.path)
    return capture


def _inline_spans(stream: Stream) -> Iterator[int | None]:
    header, previous = stream.read(_HEADER_BYTES), None
    while header:
        if len(header) < _HEADER_BYTES:
            caution(f"{stream.name} is cut short: it ends inside a header")
            return
        segment = _segment(header, stream.name)
        _note_change(previous, segment, stream.name)
        stream.skip(segment.header_bytes - _HEADER_BYTES)
        previous = segment
        if segment.data_bytes:
            yield segment.data_bytes
        # A length of 0 is an empty segment if a header follows, and else one that was not closed.
        header = stream.read(_HEADER_BYTES)
        if header and not segment.data_bytes and not is_gr_meta(header):
            stream.put_back(header)
            yield None
            return


def _note_change(previous: _Segment | None, segment: _Segment, name: str) -> None:
    if previous is None or not previous.data_bytes:
        return
    if segment.encoding != previous.encoding:
        raise InputError(f"{name} changes its sample type part way through")
    if segment.rate != previous.rate:
        caution(f"{name} changes its sample rate part way through; the first is used")


def _segment(header: bytes, name: str) -> _Segment:
    try:
        fields = PmtReader(header).dictionary()
        if fields["version"] != 0:
            raise InputError(f"its version is {fields['version']!r:.20}, and only 0 is known")
        kind, bits = _COMPONENTS[fields["type"]]
        rate, start, size = float(fields["rx_rate"]), int(fields["strt"]), int(fields["bytes"])
        if start < _HEADER_BYTES or size < 0:
            raise InputError("a length in it is impossible")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = error if isinstance(error, InputError) else "a field is missing or wrong"
        raise InputError(f"{name} has a damaged File Meta Sink header: {cause}") from None
    # A stream of integers that is not marked complex is I and Q in turn, as UHD's sc16 is.
    encoding = Encoding(kind, bits, is_complex=fields.get("cplx") is True or kind == "i")
    return _Segment(encoding, rate if math.isfinite(rate) and rate > 1 else None, start, size)
