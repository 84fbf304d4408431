"""When the flags of captures and ZMQ apply, and the facts of a stream that decide it."""

from __future__ import annotations

import argparse
import os
from typing import Any

from .._io.captures.writer import CaptureWriter
from .._options import Need

FILE, PIPE, SOCKET, RADIO = "a file", "a pipe", "a socket", "a radio"


def _of_streams(advice: str, *kinds: str) -> Need:
    return Need(lambda use: use["stream"] in kinds, "{stream}", advice)


OF_SOCKET = _of_streams("only a tcp:// or ipc:// endpoint does", SOCKET)
OF_CAPTURE = Need(lambda use: use["capture"], "{stream}", "only a capture does")
MAY_FALL_IDLE = _of_streams("only a socket or a pipe does", SOCKET, PIPE)
HAS_KEY = Need(lambda use: use["zmq"] in ("pub", "sub"), "a push or pull socket", "see --zmq")
HOLDS_LINK = Need(lambda use: use["metadata"], "raw IQ", "name the output .sigmf-data")
HOLDS_FREQUENCY = Need(
    lambda use: use["metadata"] or (use["stream"] == SOCKET and "zmq_tags" in use["given"]),
    "raw IQ",
    "name the output .sigmf-data, or give an endpoint --zmq-tags",
)


def holds_metadata(output: str) -> bool:
    return any(".sigmf" in path.suffix for path in CaptureWriter(output, None).paths)


def stream_facts(args: argparse.Namespace, name: str) -> dict[str, Any]:
    """For `name_idle_flags`, of the stream to which the command's ZMQ flags would apply."""
    is_pipe = name == "-" or (os.path.exists(name) and not os.path.isfile(name))
    stream = SOCKET if "://" in name else PIPE if is_pipe else FILE
    kind = str(getattr(args, "zmq", "")).strip().lower()
    return {"stream": stream, "zmq": kind, "capture": stream != SOCKET}
