"""Where received packets go."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from .._io.captures.capture import caution
from .._options import Need, Option, choice, integer
from .._receiving import outputs
from .._receiving.outputs import Consumer
from .request import note
from .stream_options import is_endpoint, text

_PACKETS = "Packets"
_TO_SOCKET = Need(
    lambda use: "pdus" in use["given"] or is_endpoint(str(use["given"].get("output"))),
    "a run that sends no packets to a socket",
    "see --pdus and --output",
)


def packet_options(count_help: str) -> tuple[Option, ...]:
    socket = Option(
        "output_zmq",
        _PACKETS,
        choice("push", "pub"),
        "ZMQ socket type of --output and --pdus (default: push)",
    )
    return (
        Option(
            "output",
            _PACKETS,
            text,
            "where the payloads go: a file, - for standard output, or a ZMQ endpoint",
            metavar="FILE",
        ),
        Option("packets", _PACKETS, integer(1, 1 << 62), count_help),
        Option(
            "log",
            _PACKETS,
            text,
            "a log with a line for each burst: CSV, or JSON if it is named .jsonl",
            metavar="FILE",
        ),
        Option(
            "pdus",
            _PACKETS,
            text,
            "a ZMQ endpoint for the packets as PDUs, which gr-zeromq's message sources read",
            metavar="ENDPOINT",
        ),
        socket.needing(_TO_SOCKET),
    )


def output_names(values: dict[str, Any]) -> list[str]:
    return [values[name] for name in ("output", "log", "pdus") if name in values]


def open_consumers(
    stack: contextlib.ExitStack,
    values: dict[str, Any],
    sample_rate: Callable[[], float],
    live: bool,
) -> list[Consumer]:
    """The consumers that `values`, of `packet_options`, ask for. They close with `stack`.

    They open before a stream may have told its rate, so `sample_rate` is a function. An
    `output` that is no socket is left to a `Delivery`.
    """

    def to_socket(endpoint: str, writer: Callable[[outputs.Write], Consumer]) -> Consumer:
        from .._io.zmq.outbox import Outbox
        from .._io.zmq.sender import Sender

        kind = values.get("output_zmq", "push")
        if live and kind == "push":
            outbox = stack.enter_context(Outbox(endpoint, note, caution))
            return outputs.Lossy(writer(outbox.put), lambda: outbox.unsent)
        sender = Sender(endpoint, kind, lossless=not live, notify=note)
        return writer(stack.enter_context(sender).send)

    def to_file(path: str) -> outputs.Write:
        return stack.enter_context(outputs.open_output(path, live)).write

    outputs.check_log_name(values.get("log", ""))
    consumers = []
    if "pdus" in values:
        consumers.append(to_socket(values["pdus"], outputs.pdu_writer))
    if is_endpoint(values.get("output", "")):
        consumers.append(to_socket(values["output"], outputs.payload_writer))
    if "log" in values:
        consumers.append(outputs.log_writer(to_file(values["log"]), values["log"], sample_rate))
    return consumers
