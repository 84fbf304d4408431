"""A flowgraph that its caller feeds, and whose packets its caller takes."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from gnuradio import gr

from .._io.captures.capture import NOTHING
from .._io.captures.source import ChunkSource
from .._io.captures.streams import POLL_SECONDS
from .reception import Reception
from .running import running

QUEUED_CHUNKS = 8
MAX_BACKLOG = 256
_GRACE_SECONDS = 0.7


class FedGraph:
    """Connect `source` to receivers in `graph`, and `play`.

    One thread both feeds and writes, so a slow output holds the input back and nothing piles up.
    """

    def __init__(self, receptions: Sequence[Reception]) -> None:
        self._receptions = receptions
        self._chunks: queue.Queue[np.ndarray] = queue.Queue(QUEUED_CHUNKS)
        self._fed = threading.Event()
        self._ended = threading.Event()
        self._writing = False
        self.graph = gr.top_block("zakotfs")
        self.source = ChunkSource("feed", self._queued())

    def play(self, chunks: Iterable[np.ndarray], live: bool = False) -> None:
        """Runs until `chunks` end or every reception is full.

        An interrupted `live` run still delivers the packets that are on their way.
        """
        with running(self.graph, self._ended):
            try:
                self._feed(chunks)
            except KeyboardInterrupt:
                if live and not self._writing:
                    self._fed.set()
                    self._ended.wait(_GRACE_SECONDS)
                    self._drain()
                raise
            finally:
                self._fed.set()
        for reception in self._receptions:
            reception.finish()

    def _feed(self, chunks: Iterable[np.ndarray]) -> None:
        for chunk in chunks:
            while len(chunk) and not self._offer(chunk) and not self._drain():
                if self._ended.is_set():
                    raise RuntimeError("the receiver stopped before the end of its input")
            if self._drain():
                return
        self._fed.set()
        while not self._ended.wait(POLL_SECONDS) and not self._drain():
            pass

    def _offer(self, chunk: np.ndarray) -> bool:
        if any(reception.backlog > MAX_BACKLOG for reception in self._receptions):
            self._ended.wait(POLL_SECONDS / 10)
            return False
        with contextlib.suppress(queue.Full):
            self._chunks.put(chunk, timeout=POLL_SECONDS)
            return True
        return False

    def _drain(self) -> bool:
        """Whether every reception is full."""
        self._writing = True
        for reception in self._receptions:
            reception.drain()
        self._writing = False
        return all(reception.full for reception in self._receptions)

    def _queued(self) -> Iterator[np.ndarray]:
        while not (self._fed.is_set() and self._chunks.empty()):
            try:
                yield self._chunks.get(timeout=POLL_SECONDS)
            except queue.Empty:
                yield NOTHING
