"""The binary files of Rohde & Schwarz and Tektronix instruments.

Their XML is searched as text for a few plain values, so that no entity in it is ever expanded.
"""

from __future__ import annotations

import contextlib
import html
import os
import posixpath
import re
from collections.abc import Mapping

import numpy as np

from ..._errors import InputError
from .archive import Member
from .capture import Body, Capture, Chunks, Wishes, caution, one_span, stated_number
from .encodings import Encoding
from .origin import Origin
from .streams import Stream

MAX_HEADER_BYTES = 8 << 20
MAX_WV_TAGS = 1000

_NUMBERS = {"int8": ("i", 8), "int16": ("i", 16), "int32": ("i", 32), "single": ("f", 32)}
_NUMBERS |= {"float32": ("f", 32), "float64": ("f", 64)}
_LONGEST_WV_TAG = 1 << 16


def _header_text(stream: Stream, size: int) -> str:
    if size > MAX_HEADER_BYTES:
        raise InputError(
            f"{stream.name} has a header of {size:,} bytes; "
            f"the limit is {MAX_HEADER_BYTES >> 20} MB"
        )
    return stream.read(size).decode(errors="replace")


def _elements(xml: str) -> dict[str, str]:
    """The text of the first element of each name."""
    return dict(reversed(re.findall(r"<(?:\w{1,20}:)?(\w{1,40})(?: [^<>]*)?>([^<]*)", xml)))


def _encoding(
    number: str, scale: str | None, name: str, big_endian: bool = False, is_complex: bool = True
) -> Encoding:
    """`scale` is in volts for each stored unit."""
    if (key := number.strip().lower().removeprefix("iq-")) not in _NUMBERS:
        raise InputError(
            f"{name} has samples of the type {number!r:.40}; known are {', '.join(_NUMBERS)}"
        )
    volts = stated_number(scale)
    full_scale = 1 / volts if volts and volts > 1e-30 and volts != 1 else None
    return Encoding(*_NUMBERS[key], big_endian, is_complex, full_scale=full_scale)


def _note_count(capture: Capture, stated: str | None, wishes: Wishes) -> None:
    count = stated_number(stated)
    if count and capture.samples and count != capture.samples and not wishes.encoding:
        fault = "is cut short" if capture.samples < count else "is longer than its header says"
        caution(f"{capture.name} {fault}: reading {capture.samples:,} samples for {count:,.0f}")


def open_iq_tar(origin: Origin, members: Mapping[str, Member], wishes: Wishes) -> Capture | None:
    """None if the archive is not a Rohde & Schwarz .iq.tar."""
    names = (name for name in members if name.lower().endswith(".xml"))
    header = next((name for name in names if not posixpath.basename(name).startswith("._")), None)
    if header is None:
        return None
    with contextlib.closing(members[header].open()) as stream:
        xml = _header_text(stream, members[header].size)
    if "RS_IQ_TAR_FileFormat" not in xml:
        return None
    fields = _elements(xml)
    data_name = html.unescape(fields.get("DataFilename", "")).strip()
    data = members.get(posixpath.join(posixpath.dirname(header), data_name))
    if data is None:
        raise InputError(
            f"{origin.name} has no samples: its data file {data_name!r:.99} is missing"
        )
    form = fields.get("Format", "complex").strip().lower()
    if form not in ("complex", "real", "polar"):
        raise InputError(f"{origin.name} has the Format {form!r:.40}, not complex, real or polar")
    scale = fields.get("ScalingFactor")
    number = fields.get("DataType", "")
    stated = _encoding(
        number, None if form == "polar" else scale, origin.name, False, form != "real"
    )
    encoding = wishes.encoding_over(stated, origin.name)
    channels = int(stated_number(fields.get("NumberOfChannels")) or 1)
    channel = wishes.channel_among(channels, origin.name)
    body = Body(data.open, one_span(0, data.size), encoding, channels, channel)

    def from_polar(size: int) -> Chunks:
        for chunk in body(size):
            with np.errstate(all="ignore"):
                samples = (stated_number(scale) or 1) * chunk.real * np.exp(1j * chunk.imag)
                samples = samples.astype(np.complex64)
            yield samples

    capture = Capture(origin.name, "iq-tar", encoding.name, from_polar if form == "polar" else body)
    capture._encoding = None if form == "polar" else encoding
    capture.samples = data.size // (encoding.sample_bytes * channels)
    capture.sample_rate = stated_number(fields.get("Clock"))
    # Newer firmware states the centre of each channel among its user data.
    own = re.search(rf'"Ch{(wishes.channel or 0) + 1}_CenterFrequency\[Hz\]"\s*>([^<]*)', xml)
    capture.frequency = stated_number(own[1] if own else fields.get("CenterFrequency"))
    _note_count(capture, fields.get("Samples"), wishes)
    return capture


def is_wv(head: bytes) -> bool:
    return re.match(rb"\{TYPE: ?[A-Z]{2,8}-M?WV", head) is not None


def open_wv(origin: Origin, wishes: Wishes) -> Capture:
    """A Rohde & Schwarz waveform: tags such as {CLOCK:1e6}, and {WAVEFORM-n:# before sc16."""
    origin.require_file("a .wv file")
    fields: dict[str, str] = {}
    offset = 0
    for _ in range(MAX_WV_TAGS):
        with origin.header() as stream:
            stream.skip(offset)
            text = stream.read(_LONGEST_WV_TAG).decode("latin-1")
        tag = re.match(r"\s*\{([^-:{}]{1,60})(?:-(\d{1,18}): ?#|:([^}]*)\})", text)
        if not tag:
            raise InputError(f"{origin.name} is cut short or damaged before its samples")
        if tag[1] == "WWAVEFORM":
            raise InputError(f"{origin.name} is an encrypted waveform; export it as .iq.tar")
        offset += tag.end()
        # A stated length counts the "#", and not the closing brace.
        if tag[1] == "WAVEFORM" and tag[2]:
            wishes.channel_among(1, origin.name)
            encoding = wishes.encoding_over(Encoding("i", 16), origin.name)
            capture = origin.capture("wv", encoding, offset, max(0, int(tag[2]) - 1))
            capture.sample_rate = stated_number(fields.get("CLOCK"))
            return capture
        offset += int(tag[2] or 0)
        fields[tag[1]] = tag[3] or ""
    raise InputError(f"{origin.name} has no samples in its first {MAX_WV_TAGS:,} tags, the limit")


def is_tiq(head: bytes) -> bool:
    return _tiq_offset(head) is not None


def _tiq_offset(head: bytes) -> int | None:
    match = re.match(
        rb'(?:\xef\xbb\xbf)?(?:<\?[^>]*>\s*)?<DataFile [^>]*?offset="(\d{1,18})"', head
    )
    return int(match[1]) if match else None


def open_tiq(origin: Origin, wishes: Wishes) -> Capture:
    """SignalVu's acquisition: XML whose first tag says where the samples begin."""
    offset = _tiq_offset(origin.head) or 0
    with origin.header() as stream:
        fields = _elements(_header_text(stream, offset))
    # A generator's .wfmx has the same header, over real samples or all I and then all Q.
    if (kind := fields.get("SamplesType", "IQ").strip()) != "IQ" and not wishes.encoding:
        raise InputError(
            f"{origin.name} holds samples of the kind {kind!r:.40}, not an analyser's IQ pairs; "
            "save them as .mat or .csv"
        )
    names = ("SamplingFrequency", "Frequency", "Scaling", "Endian")
    return _tektronix(origin, "tiq", offset, {"NumberFormat": "Int32"} | fields, names, wishes)


def is_siq(head: bytes) -> bool:
    return re.match(rb"RSASIQHT: ?\d", head) is not None


def open_siq(origin: Origin, wishes: Wishes) -> Capture:
    """An RSA's stream: `key:value` lines, then the samples. A .siqh has those in a .siqd."""
    offset = int(re.findall(rb"\d{1,18}", origin.head[:40])[0])
    with origin.header() as stream:
        fields = dict(re.findall(r"(?m)^(\w+):(.*)", _header_text(stream, offset)))
    header = origin.path
    if header.suffix.lower() == ".siqh":
        data = header.with_suffix(".SIQD" if header.suffix.isupper() else ".siqd")
        if not os.path.isfile(data):
            raise InputError(f"{origin.name} has no samples: its data file {data.name} is missing")
        origin, offset = Origin(data), 0
    names = ("SampleRate", "CenterFrequency", "DataScale", "DataEndian")
    capture = _tektronix(origin, "siq", offset, fields, names, wishes)
    if header != origin.path:
        capture._files = (origin.path, header)
    return capture


def _tektronix(
    origin: Origin,
    container: str,
    offset: int,
    fields: Mapping[str, str],
    names: tuple[str, ...],
    wishes: Wishes,
) -> Capture:
    rate, frequency, scale, order = map(fields.get, names)
    number = fields.get("NumberFormat", "")
    # Floats are in volts already.
    scale = None if "single" in number.lower() else scale
    stated = _encoding(number, scale, origin.name, "big" in (order or "").lower())
    wishes.channel_among(1, origin.name)
    capture = origin.capture(container, wishes.encoding_over(stated, origin.name), offset)
    capture.sample_rate, capture.frequency = stated_number(rate), stated_number(frequency)
    _note_count(capture, fields.get("NumberSamples"), wishes)
    return capture
