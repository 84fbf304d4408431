"""IQ in WAV and RF64 files."""

from __future__ import annotations

import struct

from .._errors import InputError
from .capture import Capture, Wishes, caution
from .encodings import Encoding
from .origin import Origin
from .raw import frequency_in_name
from .streams import Stream

MAX_CHUNKS = 1000
_KEPT_BYTES = 256  # of a chunk; all that we read of one lies near its start
_UNKNOWN_LENGTH = 0xFFFFFFFF
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(origin: Origin, wishes: Wishes) -> Capture:
    with origin.header() as stream:
        chunks, offset, stated = _walk_to_data(stream)
    encoding, rate, pairs = _sample_format(chunks.get(b"fmt ", b""), origin.name)
    if stated == _UNKNOWN_LENGTH and len(chunks.get(b"ds64", b"")) >= 16:
        stated = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
    length = _true_length(origin, offset, stated)
    channel = wishes.channel_among(pairs, origin.name)
    capture = origin.capture("wav", encoding, offset, length, pairs, channel)
    capture.sample_rate = float(rate) or None
    capture.frequency = _centre(chunks.get(b"auxi", b"")) or frequency_in_name(origin.path.name)
    return capture


def _walk_to_data(stream: Stream) -> tuple[dict[bytes, bytes], int, int]:
    """The chunks before the samples, the samples' offset, and their stated length."""
    chunks: dict[bytes, bytes] = {}
    offset = len(stream.read(12))
    for _ in range(MAX_CHUNKS):
        header = stream.read(8)
        if len(header) < 8:
            raise InputError(f"{stream.name} is a WAV file that ends before its samples")
        name, size = struct.unpack("<4sI", header)
        offset += 8
        if name == b"data":
            return chunks, offset, size
        chunks[name] = stream.read(min(size, _KEPT_BYTES))
        stream.skip(size + size % 2 - len(chunks[name]))
        offset += size + size % 2
    raise InputError(f"{stream.name} has no samples in its first {MAX_CHUNKS} chunks, the limit")


def _sample_format(chunk: bytes, name: str) -> tuple[Encoding, int, int]:
    if len(chunk) < 16:
        raise InputError(f"{name} is a WAV file with no format chunk before its samples")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 26:
        tag = struct.unpack_from("<H", chunk, 24)[0]
    if bits not in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(tag, ()):
        raise InputError(f"{name} holds {bits}-bit WAV format {tag}; only PCM and float are IQ")
    if channels == 0 or channels % 2:
        raise InputError(f"IQ in WAV takes two channels, I and Q, and {name} has {channels}")
    return Encoding("f" if tag == _FLOAT else "u" if bits == 8 else "i", bits), rate, channels // 2


def _true_length(origin: Origin, offset: int, stated: int) -> int | None:
    """The samples' length in bytes, or None if they run to the end."""
    # Nothing in a pipe can be checked, and programs that stream WAV state a length near 2 GB.
    if stated in (0, _UNKNOWN_LENGTH) or (origin.size is None and stated >= 0x7FFF0000):
        return None
    if origin.size is None or stated >= origin.size - offset - 1:
        return stated
    wrapped = stated + ((origin.size - offset - stated) >> 32 << 32)
    with origin.header() as stream:
        stream.skip(offset + wrapped + wrapped % 2)
        following = stream.read(8)
    name, size = following[:4], int.from_bytes(following[4:], "little")
    is_chunk = name.replace(b" ", b"").isalnum() and offset + wrapped + size <= origin.size
    if is_chunk or not following:
        return wrapped
    caution(f"{origin.name} holds more samples than its header says; reading to its end")
    return None


def _centre(auxi: bytes) -> float | None:
    if len(auxi) < 36 or auxi.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<"):
        return None
    return float(struct.unpack_from("<I", auxi, 32)[0])
