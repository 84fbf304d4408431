"""Records a radio or a ZMQ stream as SigMF, or as raw IQ if the output is named so.

  zakotfs record radio air.sigmf-data --args driver=rtlsdr --freq 915M --duration 10
  zakotfs record tcp://127.0.0.1:5555 air.sigmf-data --sample-rate 2M --duration 10

It runs until --samples, --duration, --idle-timeout or Ctrl-C, and the recording opens however it
ends. Link flags, if any are given, are kept in the metadata for rx.
"""

from __future__ import annotations

import argparse

from ..._jobs.record import OPTIONS, record
from ..flags import add_option_flags, request_from, source_from
from ..outcomes import report_of
from ..report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", nargs="?", help="radio (or usrp), an endpoint, or - for a pipe"
    )
    parser.add_argument("output", metavar="OUTPUT", help="such as air.sigmf-data")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    return report_of(args, record(request_from(args), source_from(args), args.output))
