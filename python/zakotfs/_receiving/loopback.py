"""Transmitter and channel emulator in one flowgraph, which its caller feeds."""

from __future__ import annotations

import threading
from collections.abc import Iterable

from gnuradio import gr

from .._blocks.transmitter import transmitter
from .._channel.block import channel_emulator
from .._channel.channel import Channel
from .reception import Reception
from .running import running

# Enough to keep the flowgraph busy between two looks at it, and far below the encoder's limits.
_MOST_WAITING = 128
_POLL_SECONDS = 0.005


class Loopback:
    """Connect `emulator` to the receiver of `reception`, and `run`.

    One thread both sends and writes, so a slow output holds the input back.
    """

    def __init__(self, channel: Channel, reception: Reception) -> None:
        self.graph = gr.top_block("loopback")
        self.emulator = channel_emulator(channel.link, channel)
        self._transmitter = transmitter(channel.link)
        self._reception = reception
        self._ended = threading.Event()
        self.graph.connect(self._transmitter, self.emulator)

    def run(self, payloads: Iterable[bytes]) -> None:
        with running(self.graph, self._ended):
            for payload in payloads:
                self._send(payload)
            self._transmitter.finish()
            while not self._ended.wait(_POLL_SECONDS):
                self._reception.drain()
        self._reception.drain()

    def _send(self, payload: bytes) -> None:
        self._reception.drain()
        while self._transmitter.pending() >= _MOST_WAITING:
            if self._ended.wait(_POLL_SECONDS):
                raise RuntimeError("the flowgraph stopped before the last packet")
            self._reception.drain()
        self._transmitter.send(payload)
