"""Plays a capture to a ZMQ endpoint, as gr-zeromq's PUSH or PUB sink would.

  zakotfs replay air.sigmf-data tcp://127.0.0.1:5555
  zakotfs replay air.sc16 tcp://:5555 --zmq pub --sample-rate 2M --loop

The messages hold cf32, whatever the capture does.
"""

from __future__ import annotations

import argparse
import itertools

from ..._errors import InputError
from ..._options import Option, boolean, integer, without
from .. import stream_flags as streams
from ..flags import name_idle_flags
from ..report import Report, table, warn
from ..stopping import ended_by_signal
from ..stream_needs import stream_facts

_OPTIONS = (
    streams.SAMPLE_RATE,
    Option(
        "loop", "Replay", boolean, "start again at the end, until stopped", (without("repeat"),)
    ),
    Option("repeat", "Replay", integer(1, 1 << 62), "play so many times"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("capture", metavar="CAPTURE", help="a capture, or - for standard input")
    parser.add_argument("endpoint", metavar="ENDPOINT", help="such as tcp://127.0.0.1:5555")
    streams.add_flags(parser, streams.CAPTURE_OPTIONS, _OPTIONS, streams.SEND_OPTIONS)


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, streams.CAPTURE_OPTIONS, _OPTIONS)
    sending = streams.values_of(args, streams.SEND_OPTIONS)
    if streams.is_endpoint(args.capture):
        raise InputError(f"the capture comes first and the endpoint second, not {args.capture}")
    capture = streams.capture_from(args.capture, values)
    given = values.get("sample_rate")
    rate = given or capture.sample_rate
    varies = capture._changes_rate and not given
    if varies and not sending.get("zmq_tags"):
        warn(f"{capture.name} changes its sample rate; only --zmq-tags tells a receiver so")
    if rate is None and streams.is_paced(sending):
        raise InputError(
            f"{capture.name} does not say its rate; give --sample-rate to pace it, or --full-speed"
        )
    endless = "loop" in values and "repeat" not in values
    if not capture._is_file and (endless or values.get("repeat", 1) > 1):
        raise InputError(f"{capture.name} can be played only once; save it to a file to loop it")
    name_idle_flags(args, **stream_facts(args, args.endpoint) | {"capture": True})
    with (
        ended_by_signal(endless or not capture._is_file),
        streams.open_sample_sender(args.endpoint, sending, rate, capture.frequency) as sender,
    ):
        for _ in itertools.count() if endless else range(values.get("repeat", 1)):
            streams.copy_items(streams.at_rate(capture._with_marks(), given), sender)
            if not sender.samples:
                raise InputError(f"{capture.name} is empty: it holds no whole sample")
    data = {"samples": sender.samples, "sample_rate": rate}
    return Report(data, table([streams.samples_row(sender.samples, None if varies else rate)]))
