"""The streams of samples that jobs read and write."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._io.captures.capture import Capture, Gap, Segment, caution
from .._io.captures.encodings import from_name
from .._io.captures.reader import open_capture
from .._io.captures.source import Item, radio_tags
from .._link.link import Link
from .._receiving.timeline import Timeline, tag_value
from .._units import format_quantity
from .request import Request, note
from .stream_options import is_endpoint

if TYPE_CHECKING:
    from .._io.zmq.listener import Listener
    from .._io.zmq.sender import SampleSender


@dataclass
class Incoming:
    """Samples from a capture, a pipe or a socket."""

    name: str
    items: Iterator[Item]
    format: str
    sample_rate: float | None
    frequency: float | None
    capture: Capture | None = None
    listener: Listener | None = None
    timeline: Timeline | None = None  # from the first call of `chunks` on

    @staticmethod
    def of(capture: Capture) -> Incoming:
        """Its rate is the highest of the capture's, which loses nothing of any segment."""
        rate = max(filter(None, (part.sample_rate for part in capture.segments)), default=None)
        facts = (capture.format, rate, capture.frequency)
        return Incoming(capture.name, capture._with_marks(), *facts, capture=capture)

    @property
    def antennas(self) -> int:
        if self.listener:
            return self.listener.unpacker.antennas
        return self.capture.antennas if self.capture else 1

    @property
    def stored_link(self) -> Link | None:
        return self.capture._link_at(None) if self.capture else None

    @property
    def stored_users(self) -> Any:
        return self.capture._users_document if self.capture else None

    @property
    def live(self) -> bool:
        return self.capture is None or not self.capture._is_file

    @property
    def files(self) -> tuple[Path, ...]:
        return self.capture._files if self.capture else ()

    def chunks(self, rate: float) -> Iterator[np.ndarray]:
        """The samples at a receiver's `rate`. One that is not the stream's overrides all of its."""
        self.timeline = Timeline(self.name, rate, self.antennas)
        return self.timeline.steady(self.items, math.isclose(rate, self.sample_rate or rate))

    def placed(self, meta: Any) -> Any:
        return self.timeline.placed(meta) if self.timeline else meta

    def extent(
        self, received: int, rate: float, full: bool
    ) -> tuple[dict[str, Any], tuple[str, str]]:
        """A report's keys and row on the stream, once a receiver has taken so many samples.

        One that stopped because it was `full` counts no gap past them.
        """
        samples = self.timeline.stored_sample(received) if self.timeline else received
        data: dict[str, Any] = {"samples": samples, "sample_rate": rate}
        data |= self.timeline.losses_before(samples) if full and self.timeline else self.losses()
        if self.capture and len(self.capture.segments) > 1:
            data["segments"] = [segment._asdict() for segment in self.capture.segments]
        if samples == received:
            return data, samples_row(samples, rate)
        time = format_quantity(received / rate, "s", 4)
        return data, ("samples", f"{samples:,} ({time} at several rates)")

    def await_samples(self) -> bool:
        """Whether any samples come. The tags on the first may give the rate and frequency."""
        for item in self.items:
            if isinstance(item, Segment) or (isinstance(item, np.ndarray) and len(item)):
                self.items = itertools.chain([item], self.items)
                return True
            self.sample_rate = tag_value(item, "rx_rate") or self.sample_rate
            if (frequency := tag_value(item, "rx_freq")) is not None:
                self.frequency = frequency
        return False

    def tells_rate(self) -> bool:
        """Waits for a socket's first samples, and says whether their tags gave the rate."""
        return bool(self.listener and self.await_samples() and self.sample_rate)

    def losses(self) -> dict[str, int]:
        if self.listener:
            counts = self.listener.unpacker.counts
            return {"gaps": counts["gaps"], "lost_samples": counts["lost_samples"]}
        gaps = self.capture.gaps if self.capture else []
        return {"gaps": len(gaps), "lost_samples": sum(lost for _, lost in gaps)}


def capture_from(source: str, values: dict[str, Any], antennas: int | None = 1) -> Capture:
    return open_capture(
        source,
        values.get("format"),
        select=values.get("select"),
        channel=values.get("capture_channel"),
        idle_timeout=values.get("idle_timeout"),
        antennas=antennas,
        interleaved="interleaved" in values,
    )


@contextlib.contextmanager
def open_incoming(
    source: str, values: dict[str, Any], antennas: int | None = 1
) -> Iterator[Incoming]:
    """`values` are those of CAPTURE_OPTIONS and LISTEN_OPTIONS. `antennas` may be left open."""
    if not is_endpoint(source):
        yield Incoming.of(capture_from(source, values, antennas))
        return
    from .._io.zmq.listener import Listener

    format_name = from_name(values.get("format", "cf32")).name
    listener = Listener(
        source,
        values.get("zmq", "pull"),
        tags=values.get("zmq_tags", False),
        format=format_name,
        key=values.get("zmq_key", ""),
        bind=values.get("zmq_bind", False),
        antennas=antennas or 1,
    )
    with contextlib.closing(listener):
        if source.endswith((":*", ":0")):
            note(f"listening on {listener.endpoint}")
        items = listener.items(values.get("idle_timeout"))
        yield Incoming(listener.endpoint, items, format_name, None, None, listener=listener)


def link_for(request: Request, incoming: Incoming) -> Link:
    """The request over the stream's own link, at the stream's own rate."""
    base = None if "profile" in request.given else incoming.stored_link
    stated = incoming.sample_rate
    if stated is None or "sample_rate" in request.given:
        link = request.link(False, base)
        if stated and abs(link.sample_rate / stated - 1) > 1e-3:
            rates = (format_quantity(rate, "Hz") for rate in (stated, link.sample_rate))
            caution("{} says that it is sampled at {}; taking {}".format(incoming.name, *rates))
        return link
    try:
        return request.link(False, base, sample_rate=stated)
    except InputError as error:
        if not str(error).replace("-", " ").startswith("sample rate"):
            raise
        raise InputError(f"{incoming.name}: {error}; if it is wrong, give --sample-rate") from None


@contextlib.contextmanager
def open_sample_sender(
    endpoint: str, values: dict[str, Any], sample_rate: float | None, frequency: float | None = None
) -> Iterator[SampleSender]:
    """`values` are those of SEND_OPTIONS, and the `format` of the messages."""
    from .._io.zmq.sender import SampleSender, Sender

    if values.get("paced") and values.get("full_speed"):
        raise InputError("--paced and --full-speed contradict each other; give one")
    paced = is_paced(values)
    encoding = from_name(values.get("format", "cf32"))
    if not encoding.is_complex:
        raise InputError(f"format {encoding.name} is real, and cannot hold IQ samples")
    sender = Sender(
        endpoint,
        values.get("zmq", "push"),
        key=values.get("zmq_key", ""),
        bind=not values.get("zmq_connect"),
        lossless=not paced,
        notify=note,
    )
    tags = radio_tags(sample_rate, frequency) if values.get("zmq_tags") else None
    with sender:
        yield SampleSender(sender, encoding, tags, sample_rate if paced else None)


def is_paced(values: dict[str, Any]) -> bool:
    is_pub = values.get("zmq", "").strip().lower() == "pub"
    return values.get("paced", is_pub and not values.get("full_speed"))


def copy_items(items: Iterable[Item], writer: Any, limit: int | None = None) -> None:
    """Writes to a CaptureWriter or a SampleSender, until it has `limit` samples."""
    for item in items:
        if isinstance(item, Gap):
            writer.mark_gap(item.lost)
        elif isinstance(item, Segment):
            writer.retune(item.sample_rate, item.frequency)
        elif isinstance(item, np.ndarray) and len(item):
            writer.write(item if limit is None else item[: limit - writer.samples])
            if writer.samples == limit:
                return


def at_rate(items: Iterable[Item], rate: float | None) -> Iterator[Item]:
    """With a --sample-rate, if there is one, in place of each segment's."""
    for item in items:
        yield item._replace(sample_rate=rate) if rate and isinstance(item, Segment) else item


def samples_row(samples: int, sample_rate: float | None) -> tuple[str, str]:
    if not sample_rate:
        return "samples", f"{samples:,}"
    time, rate = format_quantity(samples / sample_rate, "s", 4), format_quantity(sample_rate, "S/s")
    return "samples", f"{samples:,} ({time} at {rate})"
