"""Sends messages and samples to PULL or SUB peers. Every wait can be interrupted."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import zmq

from ..._options import choice
from ..captures.encodings import Encoding
from ..captures.source import Tag, radio_tags
from ..captures.streams import POLL_SECONDS
from .endpoint import attach, normalized
from .tag_header import build_header

QUEUED_MESSAGES = 64
MESSAGE_SAMPLES = 1 << 14
SUBSCRIBER_WAIT_SECONDS = 3.0
_PACED_MESSAGE_SECONDS = 0.01
_LONGEST_CATCH_UP_SECONDS = 0.5


class Sender:
    """A context manager. A clean exit waits until the peer has taken every message.

    PUSH waits for its peer. PUB waits a little for its first subscriber, and then for a slow one
    only if it is `lossless`.
    """

    def __init__(
        self,
        endpoint: str,
        kind: str = "push",
        *,
        key: str = "",
        bind: bool = True,
        lossless: bool = True,
        queued: int = QUEUED_MESSAGES,
        notify: Callable[[str], None],
    ) -> None:
        self._is_pub = choice("push", "pub")(kind, "ZMQ socket for sending") == "pub"
        self.endpoint = normalized(endpoint, bind)
        self._prefix = [key.encode()] if key and self._is_pub else []
        self._bind, self._lossless, self._notify = bind, lossless, notify
        self._queued, self._begun = queued, False

    def __enter__(self) -> Sender:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB if self._is_pub else zmq.PUSH)
        self._socket.sndhwm = self._queued
        self._socket.sndtimeo = round(1000 * POLL_SECONDS)
        self._socket.maxmsgsize = 1 << 16
        if self._is_pub:
            self._socket.xpub_nodrop = self._lossless
        try:
            asked, self.endpoint = self.endpoint, attach(self._socket, self.endpoint, self._bind)
        except BaseException:
            self._context.destroy(linger=0)
            raise
        if asked.endswith((":*", ":0")):
            self._notify(f"sending on {self.endpoint}")
        return self

    def __exit__(self, error: Any, *_: Any) -> None:
        patient = error is None and (self._lossless or not self._is_pub) and self._begun
        self._socket.close(linger=-1 if patient else 300)
        # Ending the context is the wait for the queue to empty, and a signal must get past it.
        closing = threading.Thread(target=self._context.term, daemon=True)
        closing.start()
        while closing.is_alive():
            closing.join(POLL_SECONDS)

    def wait_for_peer(self) -> None:
        if self._begun:
            return
        self._begun = True
        ready, seconds = (zmq.POLLIN, SUBSCRIBER_WAIT_SECONDS) if self._is_pub else (zmq.POLLOUT, 1)
        if self._socket.poll(1000 * seconds, ready):
            return
        if self._is_pub:
            self._notify(
                f"no subscriber at {self.endpoint} yet; samples are dropped until one joins"
            )
            return
        self._notify(f"waiting for a PULL socket at {self.endpoint}")
        while not self._socket.poll(1000 * POLL_SECONDS, ready):
            pass

    def offer(self, message: bytes) -> bool:
        """Whether a peer took it within a moment. Unlike `send`, it makes no exit wait."""
        with contextlib.suppress(zmq.Again):
            self._socket.send_multipart([*self._prefix, message])
            return True
        return False

    def send(self, message: bytes) -> None:
        self.wait_for_peer()
        for frame, flags in (*((key, zmq.SNDMORE) for key in self._prefix), (message, 0)):
            while True:
                with contextlib.suppress(zmq.Again):
                    self._socket.send(frame, flags)
                    break


class SampleSender:
    """Writes samples to a Sender as a gr-zeromq sink would. `pace` is in samples a second."""

    def __init__(
        self, sender: Sender, encoding: Encoding, tags: Iterable[Tag] | None, pace: float | None
    ) -> None:
        self.samples = 0
        self._sender, self._encoding = sender, encoding
        self._tags = None if tags is None else list(tags)
        self._lost = 0
        self._due: float | None = None
        self._set_pace(pace)

    def retune(self, sample_rate: float | None, frequency: float | None) -> None:
        """The samples from now on have this rate and frequency."""
        if self._tags is not None:
            self._tags = radio_tags(sample_rate, frequency)
        if self._pace and sample_rate:
            self._set_pace(sample_rate)

    def _set_pace(self, pace: float | None) -> None:
        self._pace = pace
        paced_size = max(1, round((pace or 0) * _PACED_MESSAGE_SECONDS))
        self._size = min(paced_size, MESSAGE_SAMPLES) if pace else MESSAGE_SAMPLES

    def write(self, samples: np.ndarray) -> None:
        self._sender.wait_for_peer()
        for start in range(0, len(samples), self._size):
            part = samples[start : start + self._size]
            header = b""
            if self._tags is not None:
                header, self._tags = build_header(self.samples + self._lost, self._tags), []
            self._keep_pace(len(part))
            self._sender.send(header + self._encoding.encode(part))
            self.samples += len(part)

    def mark_gap(self, lost_samples: int) -> None:
        self._lost = (self._lost + lost_samples) % (1 << 62)

    def _keep_pace(self, count: int) -> None:
        """Waits until a radio would have had these samples."""
        if self._pace:
            now = time.monotonic()
            self._due = max(self._due or now, now - _LONGEST_CATCH_UP_SECONDS) + count / self._pace
            time.sleep(max(0.0, self._due - now))
