"""Hands a radio's samples from its flowgraph to a Python loop."""

from __future__ import annotations

import collections
import threading
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks.held import Held
from ..._columns import from_columns
from ..captures.capture import NOTHING
from .blocks import radio_monitor

_POLL_SECONDS = 0.05
_SILENT_POLLS = 400
_GATHERED_SECONDS = 0.01
_HELD_SECONDS, _MOST_HELD_SAMPLES = 4, 1 << 24


class _Piece(NamedTuple):
    missing: int  # samples lost just before these, and not made up with zeros
    samples: np.ndarray
    end_time: float  # on the radio's clock


class Listener(Held, gr.sync_block):
    """A sink that `take` empties. When it is full the radio overflows, and `monitors` count it.

    Each antenna has an input and a monitor. They see the same gaps, and so stay aligned.
    """

    def __init__(
        self, rate: float, fill: float, timestamps: bool, gathers: bool, antennas: int = 1
    ) -> None:
        gr.sync_block.__init__(self, "listener", [np.complex64] * antennas, None)
        self.monitors = [
            radio_monitor(rate, fill=fill, timestamps=timestamps) for _ in range(antennas)
        ]
        if gathers:
            self.set_output_multiple(max(1, round(_GATHERED_SECONDS * rate)))
        self.time = -np.inf  # on the radio's clock, of the end of what has been taken
        self.newest = 0.0  # likewise, of all that has come
        self.seconds = 0.0  # of the samples that have come
        self._rate = rate
        self._filled = round(fill * rate)
        self._capacity = min(_HELD_SECONDS * rate, _MOST_HELD_SAMPLES)
        self._pieces: collections.deque[_Piece] = collections.deque()
        self._held = 0
        self._changed = threading.Condition()
        self._empty_polls = 0

    @property
    def is_behind(self) -> bool:
        return self._held > self._capacity / 8

    def take(self) -> tuple[int, np.ndarray]:
        """The length of a gap, or 0, and the samples after it: none if none come at once."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._pieces, _POLL_SECONDS):
                self._empty_polls += 1
                if self._empty_polls > _SILENT_POLLS:
                    raise RuntimeError("the radio has stopped sending samples; check its cable")
                return 0, NOTHING
            piece = self._pieces.popleft()
            self._held -= len(piece.samples)
            self._changed.notify_all()
        self.time, self._empty_polls = piece.end_time, 0
        return piece.missing, piece.samples

    def work(self, inputs: list[np.ndarray], _outputs: list[np.ndarray]) -> int:
        with self._changed:
            if not self._changed.wait_for(lambda: self._held < self._capacity, _POLL_SECONDS):
                return 0
        missing, count = self._read_tags(min(len(inputs[0]), 1 << 17))
        self.newest += count / self._rate
        self.seconds += count / self._rate
        samples = from_columns([each[:count] for each in inputs])
        with self._changed:
            self._pieces.append(_Piece(missing, np.require(samples, requirements="O"), self.newest))
            self._held += count
            self._changed.notify_all()
        return count

    def _read_tags(self, count: int) -> tuple[int, int]:
        """The samples missing before the next one, and how many follow before another tag."""
        first, missing = self.nitems_read(0), 0
        tags: list[Any] = self.get_tags_in_window(0, 0, count)
        for tag in tags:
            if tag.offset > first:
                count = min(count, tag.offset - first)
            elif str(tag.key) == "rx_time":
                self.newest = sum(pmt.to_python(tag.value))
            elif str(tag.key) == "gap":
                missing = max(0, pmt.to_uint64(tag.value) - self._filled)
        return missing, count
