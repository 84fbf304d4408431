"""Plays a capture to a ZMQ endpoint, as gr-zeromq's PUSH or PUB sink would.

  zakotfs replay air.sigmf-data tcp://127.0.0.1:5555
  zakotfs replay air.sc16 tcp://:5555 --zmq pub --sample-rate 2M --loop

The messages hold cf32, whatever the capture does.
"""

from __future__ import annotations

import argparse

from ..._jobs.replay import OPTIONS, replay
from ..flags import add_option_flags, request_from
from ..outcomes import report_of
from ..report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("capture", metavar="CAPTURE", help="a capture, or - for standard input")
    parser.add_argument("endpoint", metavar="ENDPOINT", help="such as tcp://127.0.0.1:5555")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    return report_of(args, replay(request_from(args), args.capture, args.endpoint))
