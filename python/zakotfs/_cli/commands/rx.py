"""Receives packets from a capture, standard input or a ZMQ endpoint.

  zakotfs rx air.sigmf-data --output photo.jpg
  zakotfs rx air.sc16 --sample-rate 2M --frequency-offset 300k --log packets.csv
  zakotfs rx tcp://127.0.0.1:5555 --idle-timeout 5 --output -
  zakotfs rx cell.sigmf-data --output got-{user}.bin

The link, the users and the rate come from the capture where it says them, and flags override both.
A file that was sent with --repair is rebuilt and checked; the status is 1 if it is incomplete.
"""

from __future__ import annotations

import argparse

from ..._jobs.receive import OPTIONS, receive
from ..flags import add_option_flags, request_from
from ..outcomes import HEARD, heard_rows, link_rows, report_of
from ..report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a capture, -, or tcp://HOST:PORT")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    outcome = receive(request_from(args), args.source)
    return report_of(args, outcome, heard_rows(outcome.data) + link_rows(outcome), HEARD)
