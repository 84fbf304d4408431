"""Turns a sender's messages into one stream of samples, tags and gaps."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..._errors import InputError
from ..captures.capture import CHUNK_SAMPLES, Gap
from ..captures.encodings import Encoding
from ..captures.source import Item
from .tag_header import Header, has_header, parse_header

MAX_NOTICES = 10


class Unpacker:
    """Each message shows by itself whether it has a tag header; `tags` is only what we expect.

    The samples of several `antennas` are interleaved, as in a gr-zeromq vector of that length.
    """

    def __init__(
        self,
        encoding: Encoding,
        tags: bool | None,
        notify: Callable[[str], None],
        antennas: int = 1,
    ) -> None:
        self.counts = dict.fromkeys(("samples", "gaps", "lost_samples", "restarts", "damaged"), 0)
        self._encoding, self.antennas = encoding, antennas
        self._stride = antennas * encoding.sample_bytes
        self._tagged = tags
        self._notify = notify
        self._notices = 0
        self._partial = b""
        self._previous: tuple[int, int] | None = None  # the last header's offset, and its bytes
        self._item_bytes: int | None = None

    def restart(self) -> Iterator[Item]:
        """What follows comes from a new run of the sender."""
        self.counts["restarts"] += 1
        self.notice(f"the sender restarted at sample {self.counts['samples']:,}")
        self._partial, self._previous, self._item_bytes = b"", None, None
        yield Gap(0)

    def unpack(self, message: memoryview) -> Iterator[Item]:
        try:
            header = self._header(message)
        except InputError as error:
            self.counts["damaged"] += 1
            self.notice(f"dropped a message: {error}")
            return
        if header:
            message = message[header.size :]
            yield from self._follow(header, len(message))
        else:
            self._previous = None
        step = CHUNK_SAMPLES * self._stride
        for start in range(0, len(message), step):
            data = self._partial + message[start : start + step]
            whole = len(data) - len(data) % self._stride
            samples, self._partial = self._encoding.decode(data[:whole]), data[whole:]
            if self.antennas > 1:
                samples = samples.reshape(-1, self.antennas)
            self.counts["samples"] += len(samples)
            if len(samples):
                yield samples

    def notice(self, message: str) -> None:
        self._notices += 1
        if self._notices <= MAX_NOTICES:
            self._notify(message + ("; no more are shown" if self._notices == MAX_NOTICES else ""))

    def _header(self, message: memoryview) -> Header | None:
        try:
            header = parse_header(message) if has_header(message) else None
        except InputError:
            # One message of plain samples in 16 million opens like a header.
            if self._tagged:
                raise
            header = None
        if len(message) and self._tagged == (header is None):
            does = "passes no tags, so gaps will not show" if self._tagged else "passes tags"
            self.notice(f"the sender {does}; reading it that way (see --zmq-tags)")
        if len(message):
            self._tagged = header is not None
        return header

    def _follow(self, header: Header, size: int) -> Iterator[Item]:
        """The gap, if the header's offset shows one, and then its tags."""
        if self._previous:
            advance, carried = header.offset - self._previous[0], self._previous[1]
            self._item_bytes = self._item_bytes or self._item_size(advance, carried)
            lost = advance * self._item_bytes - carried
            if lost <= -self._item_bytes:
                yield from self.restart()
            elif lost >= self._item_bytes:
                yield self._gap(lost, header.offset * self._item_bytes)
        self._previous = (header.offset, size) if size else self._previous
        for tag in header.tags:
            position = min(tag.delay * (self._item_bytes or self._stride), max(0, size - 1))
            yield tag._replace(delay=position // self._stride)

    def _gap(self, lost_bytes: int, position_bytes: int) -> Gap:
        # Zeros stand in for the lost start of a sample, so that I, Q and antennas keep in step.
        self._partial = bytes(position_bytes % self._stride)
        lost = lost_bytes // self._stride
        self.counts["gaps"] += 1
        self.counts["lost_samples"] += lost
        self.notice(f"a gap: {lost:,} samples were lost before sample {self.counts['samples']:,}")
        return Gap(lost)

    def _item_size(self, advance: int, carried: int) -> int:
        """Offsets count the sender's items, which may be vectors of samples or lone integers."""
        sample_bytes = self._encoding.sample_bytes
        if advance > 0 and carried % advance == 0:
            size = carried // advance
            is_component = self._encoding.kind != "f" and 2 * size == sample_bytes
            if size % sample_bytes == 0 or is_component:
                return size
        return self._stride
