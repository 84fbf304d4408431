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

FORMAT = Option(
    "format",
    _CAPTURE,
    text,
    "sample format: cf32, sc16, cs8, cu8, cf64 or a SigMF datatype (default: the capture's,"
    " otherwise cf32)",
    metavar="NAME",
)
SAMPLE_RATE = Option(
    "sample_rate", _CAPTURE, quantity("Hz", 1, 1e10), "sample rate (default: the capture's)"
)
CAPTURE_OPTIONS = (
    FORMAT,
    Option(
        "select",
        _CAPTURE,
        text,
        "the recording in an archive, or the array in a .mat or .npz file (default: the first "
        "recording, or the longest array)",
        (OF_CAPTURE,),
        metavar="NAME",
    ),
    Option(
        "capture_channel",
        _CAPTURE,
        integer(0, 1023),
        "channel of a multi-channel capture; with --antennas, the first of them (default: 0)",
        (OF_CAPTURE,),
    ),
)
INTERLEAVED = Option(
    "interleaved",
    _CAPTURE,
    boolean,
    "raw IQ holds the samples of --antennas interleaved",
    (OF_CAPTURE,),
)
_ZMQ_SHARED = (
    Option(
        "zmq_tags",
        _ZMQ,
        boolean,
        "messages begin with a tag header, as with gr-zeromq's pass_tags",
        _SOCKET,
    ),
    Option(
        "zmq_key",
        _ZMQ,
        text,
        "topic of a pub or sub socket (default: none)",
        (OF_SOCKET, HAS_KEY),
        metavar="KEY",
    ),
)
LISTEN_OPTIONS = (
    Option("zmq", _ZMQ, text, "socket type: pull or sub (default: pull)", _SOCKET, metavar="NAME"),
    *_ZMQ_SHARED,
    Option("zmq_bind", _ZMQ, boolean, "bind the endpoint, rather than connect to it", _SOCKET),
    Option(
        "idle_timeout",
        _ZMQ,
        quantity("s", 1e-3, 1e9),
        "stop after this long without samples (default: never)",
        (MAY_FALL_IDLE,),
    ),
)
SEND_OPTIONS = (
    Option("zmq", _ZMQ, text, "socket type: push or pub (default: push)", _SOCKET, metavar="NAME"),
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
    Option(
        "frequency_offset",
        _CAPTURE,
        quantity("Hz", -1e10, 1e10),
        "offset of the signal from the centre of the capture (default: 0 Hz)",
    ),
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
