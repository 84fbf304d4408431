"""Receives samples from a PUSH or PUB peer, whenever that starts, stops or starts again."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from ..._options import choice
from ..captures.capture import NOTHING, caution
from ..captures.encodings import from_name
from ..captures.source import Item
from ..captures.streams import POLL_SECONDS
from .endpoint import attach, normalized
from .unpacker import Unpacker

MAX_MESSAGE_BYTES = 64 << 20
QUEUED_MESSAGES = 8

_ENDED = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_DAY_MS = 86_400_000


class Listener:
    """Each connection gets a socket of its own.

    ZMQ's own reconnection would queue a new sender's bytes behind an old one's partial sample.
    """

    def __init__(
        self,
        endpoint: str,
        kind: str = "pull",
        *,
        tags: bool | None = None,
        format: str = "cf32",
        key: str = "",
        bind: bool = False,
        antennas: int = 1,
        notify: Callable[[str], None] = caution,
    ) -> None:
        self._kind = choice("pull", "sub")(kind, "ZMQ socket for receiving")
        self.endpoint = normalized(endpoint, bind)
        self.unpacker = Unpacker(from_name(format), tags, notify, antennas)
        self._key, self._bind = key.encode(), bind
        self._refusals = 0
        self._context = zmq.Context()
        self._context.linger = 0
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def items(self, idle_timeout: float | None = None) -> Iterator[Item]:
        """Samples, tags and gaps as they come, and an empty array at each pause.

        It ends after `idle_timeout` seconds without a message.
        """
        heard, sender_left = time.monotonic(), False
        while True:
            ended = self._connection_ended()
            if self._socket.poll(0):
                if sender_left:
                    sender_left = False
                    yield from self.unpacker.restart()
                # A PUB sink's key comes as a frame of its own before the samples.
                yield from self.unpacker.unpack(self._socket.recv_multipart(copy=False)[-1].buffer)
                heard = time.monotonic()
                continue
            if idle_timeout is not None and time.monotonic() - heard >= idle_timeout:
                return
            yield NOTHING
            if ended:
                sender_left = self.unpacker.counts["samples"] > 0
                self._reopen()
            else:
                self._poller.poll(1000 * POLL_SECONDS)

    def close(self) -> None:
        self._context.destroy()

    def _open(self) -> None:
        self._socket: Any = self._context.socket(zmq.PULL if self._kind == "pull" else zmq.SUB)
        self._socket.rcvhwm = QUEUED_MESSAGES
        self._socket.maxmsgsize = MAX_MESSAGE_BYTES
        self._socket.reconnect_ivl = _DAY_MS
        if self._kind == "sub":
            self._socket.subscribe(self._key)
        self._monitor = self._socket.get_monitor_socket(
            _ENDED | zmq.EVENT_HANDSHAKE_SUCCEEDED, f"inproc://{time.monotonic_ns()}"
        )
        self._events = 0
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)
        self.endpoint = attach(self._socket, self.endpoint, self._bind)

    def _connection_ended(self) -> bool:
        while self._monitor.poll(0):
            self._events |= recv_monitor_message(self._monitor)["event"]
        return bool(self._events & _ENDED)

    def _reopen(self) -> None:
        events, self._events = self._events, 0
        if events & zmq.EVENT_DISCONNECTED:
            self._note_refusal(fruitless=self.unpacker.counts["samples"] == 0)
        if not self._bind:
            self._socket.disable_monitor()
            self._monitor.close()
            self._socket.close()
            time.sleep(POLL_SECONDS)
            self._open()

    def _note_refusal(self, fruitless: bool) -> None:
        self._refusals += fruitless
        if fruitless and self._refusals == 3:
            other = "sub" if self._kind == "pull" else "pull"
            self.unpacker.notice(
                f"the peer at {self.endpoint} keeps hanging up: its socket type does not match "
                f"{self._kind} (try --zmq {other}), or its messages exceed the limit of "
                f"{MAX_MESSAGE_BYTES >> 20} MB"
            )
