"""The options of captures and ZMQ, and the facts of a stream that decide when they apply."""

from __future__ import annotations

import os
from typing import Any

from .._io.captures.writer import CaptureWriter
from .._options import Need, Option, boolean, integer, quantity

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


def text(value: object, _name: str) -> str:
    return str(value)


_CAPTURE, _ZMQ = "Capture", "ZMQ"
_SOCKET = (OF_SOCKET,)

FORMAT = Option("format", _CAPTURE, text, "cf32, sc16, cs8, cu8, cf64 or a SigMF datatype")
SAMPLE_RATE = Option("sample_rate", _CAPTURE, quantity("Hz", 1, 1e10), "rate of the capture")
CAPTURE_OPTIONS = (
    FORMAT,
    Option(
        "select",
        _CAPTURE,
        text,
        "the recording in an archive, or array in a .mat or .npz",
        (OF_CAPTURE,),
    ),
    Option(
        "capture_channel",
        _CAPTURE,
        integer(0, 1023),
        "which of several channels, from 0; with --antennas, the first of them",
        (OF_CAPTURE,),
    ),
)
INTERLEAVED = Option(
    "interleaved",
    _CAPTURE,
    boolean,
    "the samples of --antennas take turns in raw IQ",
    (OF_CAPTURE,),
)
_ZMQ_SHARED = (
    Option("zmq_tags", _ZMQ, boolean, "messages open with a tag header (pass_tags)", _SOCKET),
    Option("zmq_key", _ZMQ, text, "the key of pub and sub", (OF_SOCKET, HAS_KEY)),
)
LISTEN_OPTIONS = (
    Option("zmq", _ZMQ, text, "pull (the default) or sub", _SOCKET),
    *_ZMQ_SHARED,
    Option("zmq_bind", _ZMQ, boolean, "bind the endpoint, rather than connect to it", _SOCKET),
    Option(
        "idle_timeout",
        _ZMQ,
        quantity("s", 1e-3, 1e9),
        "end after so long without samples",
        (MAY_FALL_IDLE,),
    ),
)
SEND_OPTIONS = (
    Option("zmq", _ZMQ, text, "push (the default) or pub", _SOCKET),
    *_ZMQ_SHARED,
    Option("zmq_connect", _ZMQ, boolean, "connect to the endpoint, rather than bind it", _SOCKET),
    Option("paced", _ZMQ, boolean, "send at the sample rate (the default for pub)", _SOCKET),
    Option(
        "full_speed",
        _ZMQ,
        boolean,
        "send as fast as the peer takes (the default for push)",
        _SOCKET,
    ),
)
TUNING_OPTIONS = (
    Option("invert_spectrum", _CAPTURE, boolean, "mirror the spectrum; also for swapped I and Q"),
    Option("frequency_offset", _CAPTURE, quantity("Hz", -1e10, 1e10), "where the signal lies"),
)


def is_endpoint(name: str) -> bool:
    return "://" in name


def holds_metadata(output: str) -> bool:
    return any(".sigmf" in path.suffix for path in CaptureWriter(output, None).paths)


def stream_facts(values: dict[str, Any], name: str) -> dict[str, Any]:
    """For `Request.name_idle`, of the stream to which the job's ZMQ options would apply."""
    is_pipe = name == "-" or (os.path.exists(name) and not os.path.isfile(name))
    stream = SOCKET if is_endpoint(name) else PIPE if is_pipe else FILE
    kind = values.get("zmq", "").strip().lower()
    return {"stream": stream, "zmq": kind, "capture": stream != SOCKET}
