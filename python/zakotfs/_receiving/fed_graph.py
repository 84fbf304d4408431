"""A flowgraph that its caller feeds, and whose packets its caller takes."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence

import numpy as np
from gnuradio import gr

from .._io.captures.capture import CHUNK_SAMPLES
from .._io.captures.streams import POLL_SECONDS
from .._native import native
from .reception import Reception
from .running import running

_BUFFERED_SAMPLES = 4 * CHUNK_SAMPLES
_GRACE_SECONDS = 0.7


class FedGraph:
    """Connect `source` to receivers in `graph`, and `play`.

    One thread both feeds and writes, so a slow output holds the input back and nothing piles up.
    """

    def __init__(self, receptions: Sequence[Reception], antennas: int = 1) -> None:
        self._receptions = receptions
        self._ended = threading.Event()
        self._writing = False
        self.graph = gr.top_block("zakotfs")
        self.source = native.sample_feed(_BUFFERED_SAMPLES, antennas)

    def room(self) -> np.ndarray:
        """The bytes where the next chunk will lie, if any come free soon. A chunk that is read
        straight into them is not copied again."""
        room: np.ndarray = self.source.room(POLL_SECONDS)
        return room

    def play(self, chunks: Iterable[np.ndarray], live: bool = False) -> None:
        """Runs until `chunks` end or every reception is full.

        An interrupted `live` run still delivers the packets that are on their way.
        """
        with running(self.graph, self._ended):
            try:
                self._feed(chunks)
            except KeyboardInterrupt:
                if live and not self._writing:
                    self.source.finish()
                    self._ended.wait(_GRACE_SECONDS)
                    self._drain()
                raise
            finally:
                self.source.finish()
        self._drain()

    def _feed(self, chunks: Iterable[np.ndarray]) -> None:
        for chunk in chunks:
            while len(chunk := chunk[self._offer(chunk) :]) and not self._drain():
                if self._ended.is_set():
                    raise RuntimeError("the receiver stopped before the end of its input")
            if self._drain():
                return
        self.source.finish()
        while not self._ended.wait(POLL_SECONDS) and not self._drain():
            pass

    def _offer(self, chunk: np.ndarray) -> int:
        """How many of the samples the flowgraph takes within a short time."""
        return self.source.offer(chunk, POLL_SECONDS)

    def _drain(self) -> bool:
        """Whether every reception is full."""
        self._writing = True
        for reception in self._receptions:
            reception.drain()
        self._writing = False
        return all(reception.full for reception in self._receptions)
