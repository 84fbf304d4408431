"""A ZMQ source block that outlives its peer's faults."""

from __future__ import annotations

from gnuradio import gr

from ..._link.options import MAX_ANTENNAS
from ..._options import integer
from ..captures.source import ChunkSource
from .listener import Listener


class zmq_source(ChunkSource):
    """Samples from a PUSH (`kind="pull"`) or PUB (`kind="sub"`) socket, such as gr-zeromq's sinks.

    Messages may be of any size, with or without tags: `tags` only says which to expect, so that
    the other is logged. The sample after lost messages is tagged `gap` with the number lost, and
    the one after a restart with 0. With `idle_timeout` the stream ends after that many seconds of
    silence. `key` is the subscription, and `bind` makes this the end that others connect to.
    `format` is the encoding of the samples, such as "cf32" or "ci16".
    With several `antennas`, the sender's items are vectors of that length, and each has an output.

    Example, with a sender:
        source = zakotfs.zmq_source("tcp://127.0.0.1:5555", kind="sub", idle_timeout=5)
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5555",
        kind: str = "pull",
        tags: bool | None = None,
        format: str = "cf32",
        key: str = "",
        bind: bool = False,
        idle_timeout: float | None = None,
        antennas: int = 1,
    ) -> None:
        count = integer(1, MAX_ANTENNAS)(antennas, "antennas")
        notify = gr.logger("zmq_source").warn
        listener = Listener(
            endpoint,
            kind,
            tags=tags,
            format=format,
            key=key,
            bind=bind,
            antennas=count,
            notify=notify,
        )
        super().__init__("zmq_source", listener.items(idle_timeout or None), count)
        self._listener = listener

    def last_endpoint(self) -> str:
        """The socket's address, which shows the port that `bind` chose."""
        return self._listener.endpoint

    def counts(self) -> dict[str, int]:
        """samples, gaps, lost_samples, restarts, and damaged (messages that were dropped)."""
        return dict(self._listener.unpacker.counts)
