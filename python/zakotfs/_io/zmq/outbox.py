"""Sends a live run's messages from a thread of its own, since the air does not wait for a peer."""

from __future__ import annotations

import collections
import threading
import time
from collections.abc import Callable
from typing import Any

from .sender import Sender

MAX_WAITING_BYTES = 32 << 20
# About what Python spends on a message besides its bytes.
_OVERHEAD_BYTES = 64
# How long the end of a run waits for a first peer, and for the next step of one that is reading.
# A PULL socket takes messages by the hundred, so a slow reader's steps lie seconds apart.
_ABSENT_SECONDS, _STALLED_SECONDS = 3.0, 10.0
_HURRIED_SECONDS = 0.2  # in all, after a signal or an error


class Outbox:
    """A PUSH socket, as a context manager. Messages wait here for a peer that is late or slow.

    `unsent` counts those that found no room, and at the end also those that were still waiting.
    """

    def __init__(
        self, endpoint: str, notify: Callable[[str], None], warn: Callable[[str], None]
    ) -> None:
        self.unsent = 0
        # What waits inside the socket could not be counted.
        self._sender = Sender(endpoint, queued=1, notify=notify)
        self._warn = warn
        self._waiting: collections.deque[bytes] = collections.deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._closed = self._has_peer = False
        self._thread = threading.Thread(target=self._pass_on, daemon=True)

    def __enter__(self) -> Outbox:
        self._sender.__enter__()
        self._thread.start()
        return self

    def __exit__(self, error: Any, *rest: Any) -> None:
        try:
            self._await_peer(hurried=error is not None)
        finally:
            with self._changed:
                self._closed = True
                self._changed.notify_all()
            self._thread.join()
            self.unsent += len(self._waiting)
            self._sender.__exit__(error, *rest)
            if self.unsent:
                self._warn(
                    f"{self.unsent:,} packets were not sent, since no PULL socket at "
                    f"{self._sender.endpoint} took them"
                )

    def put(self, message: bytes) -> None:
        with self._changed:
            if self._bytes < MAX_WAITING_BYTES:
                self._waiting.append(message)
                self._bytes += len(message) + _OVERHEAD_BYTES
                self._changed.notify_all()
                return
            self.unsent += 1
        if self.unsent == 1:
            self._warn(
                f"{MAX_WAITING_BYTES >> 20} MB of packets wait for a socket at "
                f"{self._sender.endpoint}; further ones are dropped and counted"
            )

    def _await_peer(self, hurried: bool) -> None:
        deadline = time.monotonic() + _HURRIED_SECONDS
        with self._changed:
            while self._waiting:
                patience = _STALLED_SECONDS if self._has_peer else _ABSENT_SECONDS
                patience = deadline - time.monotonic() if hurried else patience
                if patience <= 0 or not self._changed.wait(patience):
                    return

    def _pass_on(self) -> None:
        while not self._closed:
            if not self._waiting:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._closed)
            elif self._sender.offer(self._waiting[0]):
                with self._changed:
                    self._has_peer = True
                    self._bytes -= len(self._waiting.popleft()) + _OVERHEAD_BYTES
                    self._changed.notify_all()
