"""IQ in WAV and RF64 files."""

from __future__ import annotations

import functools
import re
import struct
from collections.abc import Iterator

from ..._errors import InputError
from .capture import Body, Capture, Wishes, caution, stated_number
from .encodings import Encoding
from .guess import doubt_integers
from .names import facts_in_name
from .origin import Origin
from .streams import Stream

MAX_CHUNKS = 1000
_KEPT_CHUNKS = (b"fmt ", b"ds64", b"auxi", b"kiwi")
_KEPT_BYTES = 1 << 16
_UNKNOWN_LENGTH = 0xFFFFFFFF
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(origin: Origin, wishes: Wishes) -> Capture:
    with origin.header() as stream:
        chunks, offset, stated = _walk_to_data(stream)
    encoding, rate, pairs = _sample_format(chunks.get(b"fmt ", b""), origin.name, wishes)
    if stated == _UNKNOWN_LENGTH and len(chunks.get(b"ds64", b"")) >= 16:
        stated = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
    length = _true_length(origin, offset, stated)
    if origin.size and not wishes.encoding:
        doubt_integers(origin.head[offset:][:length], encoding, origin.name)
    channel = wishes.channel_among(pairs, origin.name)
    capture = origin.capture("wav", encoding, offset, length, pairs, channel)
    if length is not None and (b"kiwi" in chunks or _goes_on(origin, offset, length, chunks)):
        spans = functools.partial(_data_chunks, offset if origin.size else 0, length)
        capture._read, capture.samples = Body(origin.open, spans, encoding, pairs, channel), None
    centre, other_part = _auxi(chunks.get(b"auxi", b""))
    named = facts_in_name(origin.path.name).frequency
    # The binary field has 32 bits, and so wraps above 4.29 GHz.
    wrapped = centre and named and abs(named % 2**32 - centre) < 1e3 < named - centre
    capture.sample_rate, capture.frequency = float(rate) or None, named if wrapped else centre
    if other_part:
        caution(f"the recording in {origin.name} {other_part}, which is not read")
    return capture


def _later_chunks(stream: Stream, length: int) -> Iterator[tuple[bytes, int]]:
    """The name and size of each chunk after one of `length`. The caller reads or skips its body."""
    while len(header := stream.read(8 + length % 2)[length % 2 :]) == 8:
        name, length = struct.unpack("<4sI", header)
        if name in (b"RIFF", b"RF64") or not name.replace(b" ", b"").isalnum():
            caution(
                f"{stream.name} has another file or damage after its samples, which is not read"
            )
            return
        yield name, length


def _goes_on(origin: Origin, offset: int, length: int, chunks: dict[bytes, bytes]) -> bool:
    """Whether a file has a second chunk of samples. Adds those before it to `chunks`."""
    if origin.size is None:
        return False
    with origin.header() as stream:
        stream.skip(offset + length)
        for count, (name, size) in enumerate(_later_chunks(stream, length)):
            if name == b"data" or count == MAX_CHUNKS:
                return True
            _keep(stream, name, size, chunks)
    return False


def _data_chunks(offset: int, length: int, stream: Stream) -> Iterator[int]:
    """A KiwiSDR writes one for each block of samples, after a chunk with that block's GPS time."""
    stream.skip(offset)
    yield length
    for name, size in _later_chunks(stream, length):
        if name == b"data":
            yield size
        else:
            stream.skip(size)


def _keep(stream: Stream, name: bytes, size: int, chunks: dict[bytes, bytes]) -> None:
    kept = stream.read(min(size, _KEPT_BYTES)) if name in _KEPT_CHUNKS else b""
    chunks.setdefault(name, kept)
    stream.skip(size - len(kept))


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
        _keep(stream, name, size + size % 2, chunks)
        offset += size + size % 2
    raise InputError(f"{stream.name} has no samples in its first {MAX_CHUNKS} chunks, the limit")


def _sample_format(chunk: bytes, name: str, wishes: Wishes) -> tuple[Encoding, int, int]:
    if len(chunk) < 16:
        raise InputError(f"{name} is a WAV file with no format chunk before its samples")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 26:
        tag = struct.unpack_from("<H", chunk, 24)[0]
    is_known = bits in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(tag, ())
    if wishes.encoding and (not is_known or channels < 2):
        return wishes.encoding, rate, max(1, channels // 2)
    cure = "; if its header is wrong, give --format"
    if not is_known:
        raise InputError(f"{name} holds {bits}-bit WAV format {tag}, not PCM or float{cure}")
    if channels == 0 or channels % 2:
        raise InputError(f"IQ in WAV takes two channels, I and Q, and {name} has {channels}{cure}")
    stated = Encoding("f" if tag == _FLOAT else "u" if bits == 8 else "i", bits)
    return wishes.encoding_over(stated, name), rate, channels // 2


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
    # The last chunk of a KiwiSDR's recording may be cut.
    if is_chunk or not following or name in (b"kiwi", b"data"):
        return wrapped
    caution(f"{origin.name} holds more samples than its header says; reading to its end")
    return None


def _auxi(chunk: bytes) -> tuple[float | None, str]:
    """The centre frequency, and where a recording that was split has another part."""
    text = chunk.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf").decode("latin-1")
    if text.startswith("<"):
        # SDR Console writes XML, in UTF-16, in which each part names the one before it.
        fields = dict(re.findall(r'(RadioCenterFreq|PreviousFile)="([^"]*)"', text))
        earlier = fields.get("PreviousFile", "")
        other_part = f"continues {earlier!r:.99}" if earlier else ""
        return stated_number(fields.get("RadioCenterFreq")), other_part
    centre = stated_number(int.from_bytes(chunk[32:36], "little")) if len(chunk) >= 36 else None
    next_file = chunk[68:164].partition(b"\0")[0].decode("latin-1")
    return centre, f"goes on in {next_file!r:.99}" if next_file.lower().endswith(".wav") else ""
