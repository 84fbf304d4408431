"""Files of GNU Radio's File Meta Sink, with inline or detached headers."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from ..._errors import InputError
from .capture import Body, Capture, Segment, Wishes, caution, stated_number
from .encodings import Encoding
from .origin import Origin
from .serial_pmt import PmtReader
from .streams import Stream, open_file

_HEADER_BYTES = 149
_LONGEST_EXTRAS = 1 << 16  # that are searched for the frequency
_COMPONENTS = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 4: ("i", 64)}
_COMPONENTS |= {5: ("f", 32), 6: ("f", 64)}


class _DamagedHeaderError(InputError):
    pass


@dataclass(frozen=True)
class _Header:
    encoding: Encoding
    rate: float | None
    header_bytes: int
    data_bytes: int


def is_gr_meta(head: bytes) -> bool:
    return head[:3] in (b"\x09\x07\x02", b"\x07\x07\x02") and b"strt" in head[:_HEADER_BYTES]


def open_inline(origin: Origin, wishes: Wishes) -> Capture:
    first = _header(origin.head[:_HEADER_BYTES], origin.name)
    encoding = wishes.encoding_over(first.encoding, origin.name)

    def spans(stream: Stream) -> Iterator[int | None]:
        # A file's segments are known beforehand, and a pipe's only as they come.
        return _walk(stream, None if origin.size else capture, encoding, inline=True)

    body = Body(origin.open, spans, encoding)
    capture: Capture = Capture(origin.name, "gr-meta", encoding.name, body, _encoding=encoding)
    capture.sample_rate = first.rate
    _survey(capture, origin, encoding, inline=True)
    if origin.size is None:
        capture._retunes.clear()
    return capture


def open_detached(origin: Origin, headers: Origin, wishes: Wishes) -> Capture:
    first = _header(headers.head[:_HEADER_BYTES], headers.name)
    encoding = wishes.encoding_over(first.encoding, origin.name)
    capture: Capture = origin.capture("gr-meta", encoding)
    _survey(capture, headers, encoding, inline=False)
    capture._files = (origin.path, headers.path)
    return capture


def _survey(capture: Capture, headers: Origin, encoding: Encoding, inline: bool) -> None:
    """Notes the segments of a file, or those at the head of a pipe."""
    stream = open_file(headers.path) if headers.size else Stream(io.BytesIO(headers.head), "")
    # Damage further on is reported by the reading that reaches it.
    with contextlib.closing(stream), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with contextlib.suppress(_DamagedHeaderError):
            for length in _walk(stream, capture, encoding, inline):
                stream.skip((length or 0) * inline)


def _walk(
    stream: Stream, capture: Capture | None, encoding: Encoding, inline: bool
) -> Iterator[int | None]:
    """The length of each run of samples. The tuning of each goes to `capture`."""
    data, stored, position, frequency = stream.read(_HEADER_BYTES), None, 0, None
    while data:
        if len(data) < _HEADER_BYTES:
            caution(f"{stream.name} is cut short: it ends inside a header")
            return
        header = _header(data, stream.name)
        if stored not in (None, header.encoding):
            raise _DamagedHeaderError(f"{stream.name} changes its sample type part way through")
        extras = stream.read(min(header.header_bytes - _HEADER_BYTES, _LONGEST_EXTRAS))
        stream.skip(header.header_bytes - _HEADER_BYTES - len(extras))
        if capture and b"rx_freq" in extras:
            with contextlib.suppress(InputError):
                stated = PmtReader(extras).dictionary().get("rx_freq")
                frequency = stated_number(stated) or frequency
        if not header.data_bytes:
            # This is an empty segment if a header follows, and else one that was not closed.
            data = stream.read(_HEADER_BYTES)
            if is_gr_meta(data) or (inline and not data):
                continue
        if capture:
            capture._tune(Segment(position // encoding.sample_bytes, header.rate, frequency))
        if not header.data_bytes:
            stream.put_back(data)
            yield None
            return
        yield header.data_bytes
        stored, position = header.encoding, position + header.data_bytes
        data = stream.read(_HEADER_BYTES)


def _header(header: bytes, name: str) -> _Header:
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
        raise _DamagedHeaderError(f"{name} has a damaged File Meta Sink header: {cause}") from None
    # A stream of integers that is not marked complex is I and Q in turn, as UHD's sc16 is.
    encoding = Encoding(kind, bits, is_complex=fields.get("cplx") is True or kind == "i")
    return _Header(encoding, stated_number(rate) if rate > 1 else None, start, size)
