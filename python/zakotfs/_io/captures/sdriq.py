"""SDRangel's .sdriq recordings."""

from __future__ import annotations

import struct
import zlib

from ..._errors import InputError
from .capture import Capture, Wishes, caution
from .encodings import Encoding
from .origin import Origin

SUFFIX = ".sdriq"
# Rate, centre frequency, start time, bits of a sample, a filler, and the CRC-32 of all those.
_HEADER = struct.Struct("<IQQIII")
_ENCODINGS = {16: Encoding("i", 16), 24: Encoding("i", 32, full_scale=2.0**23)}


def is_sdriq(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    *_, bits, _, check = _HEADER.unpack_from(head)
    return bits in _ENCODINGS and check == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(origin: Origin, wishes: Wishes) -> Capture:
    with origin.header() as stream:
        header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise InputError(f"{origin.name} is cut short: it ends inside its header")
    rate, frequency, _, bits, _, _ = _HEADER.unpack(header)
    if bits not in _ENCODINGS:
        raise InputError(
            f"{origin.name} has a damaged SDRangel header, with {bits:,}-bit samples for 16 or 24; "
            "to read it as raw IQ, give --format"
        )
    if not is_sdriq(header):
        caution(f"the header of {origin.name} fails its CRC, so its rate may be wrong")
    wishes.channel_among(1, origin.name)
    encoding = wishes.encoding_over(_ENCODINGS[bits], origin.name)
    capture = origin.capture("sdriq", encoding, _HEADER.size)
    capture.sample_rate, capture.frequency = float(rate) or None, float(frequency) or None
    return capture
