"""Takes a receiver's packets out of its flowgraph, counts them and hands them on."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any

from gnuradio import gr

from .._io.captures.capture import caution
from .._native import native
from .outputs import Consumer, unsent
from .sequence import SequenceGaps

# Both go to one queue, which keeps good and bad bursts in their order.
_PORTS = ("pdus", "failures")


class Reception:
    """`connect` it, and call `drain` often while the flowgraph runs and once it has stopped.

    Consumers run in the caller's thread, so one that is slow or fails never upsets the scheduler.
    Bursts after the `limit`-th good one are ignored.
    """

    def __init__(self, limit: int | None = None, warn: Callable[[str], None] = caution) -> None:
        self.consumers: list[Consumer] = []
        # Turns the receiver's count of samples into the stream's, where the two differ.
        self.place: Callable[[dict[str, Any]], dict[str, Any]] = lambda meta: meta
        self.packets = 0
        self.payload_bytes = 0
        self.gaps = SequenceGaps(warn)
        self._limit = limit
        self._sums = {"snr_db": 0.0, "cfo_hz": 0.0, "clock_ppm": 0.0}
        self._antenna_sums: list[float] = []
        self._failures, self._start, self._end = 0, 0, 0
        self._counts_at_limit: dict[str, int] = {}
        self._receiver: Any = None
        self._mailbox = native.mailbox()
        # An interrupt while one burst is handed on leaves the rest here for the next `drain`.
        self._waiting: collections.deque[tuple[bytes | None, dict[str, Any]]] = collections.deque()

    def connect(self, graph: gr.top_block, receiver: Any) -> None:
        self._receiver = receiver
        for port in _PORTS:
            graph.msg_connect(receiver, port, self._mailbox, "bursts")

    @property
    def full(self) -> bool:
        return self._limit is not None and self.packets >= self._limit

    @property
    def span(self) -> int:
        """The samples from the start of the first burst to the end of the last."""
        return self._end - self._start

    def drain(self) -> None:
        self._waiting.extend(self._mailbox.take())
        while self._waiting:
            self.take(*self._waiting.popleft())

    def take(self, payload: bytes | None, meta: dict[str, Any]) -> None:
        if self.full:
            return
        self._failures += payload is None
        self._start = self._start if self._end else meta["sample"]
        self._end = meta["sample"] + meta["samples"]
        if payload is not None:
            self.packets += 1
            self.payload_bytes += len(payload)
            self.gaps.note(meta["sequence"], meta["sample"], meta["samples"])
            for name in self._sums:
                self._sums[name] += meta[name]
            if "antenna_snr_db" in meta:
                pairs = zip_longest(self._antenna_sums, meta["antenna_snr_db"], fillvalue=0.0)
                self._antenna_sums = [total + snr for total, snr in pairs]
            if self.full:
                self._counts_at_limit = self._receiver._counts_after(meta["sample"])
        # Counted first, since a reader that has had its packet may stop the command at once.
        placed = self.place(meta)
        for consume in self.consumers:
            consume(payload, placed)

    def data(self, counts: Mapping[str, int]) -> dict[str, Any]:
        """The JSON report, given the receiver's `counts()`."""
        antennas = [total / self.packets for total in self._antenna_sums]
        return {
            **(self._up_to_limit(counts) if self.full else counts),
            "packets": self.packets,
            "missing": self.gaps.missing,
            "restarts": self.gaps.restarts,
            "bytes": self.payload_bytes,
            "unsent": unsent(self.consumers),
            **{name: total / (self.packets or math.nan) for name, total in self._sums.items()},
            **({"antenna_snr_db": antennas} if antennas else {}),
        }

    def _up_to_limit(self, counts: Mapping[str, int]) -> dict[str, int]:
        """Without all that the receiver, which runs ahead, found after the last packet."""
        then = self._counts_at_limit
        own = self.packets + self._failures + then["header_failures"] + then["cut"]
        return then | {
            # The rest of the detections, which takes in the bursts of a user's neighbours.
            "foreign": then["detections"] - own,
            "crc_failures": self._failures,
            "samples": min(counts["samples"], self._end),
        }
