"""Cuts a file into packets, and writes their bursts to a capture or a ZMQ endpoint.

  zakotfs tx photo.jpg air.sigmf-data --mcs 4
  zakotfs tx photo.jpg air.sigmf-data --repair 25%
  zakotfs tx photo.jpg tcp://127.0.0.1:5555
  zakotfs tx --users cell.yml in-{user}.bin cell.sigmf-data

A SigMF output holds the link, so that rx needs no flags. Other names give raw IQ.
"""

from __future__ import annotations

import argparse

from ..._jobs.send import OPTIONS, send
from ..flags import add_option_flags, request_from
from ..outcomes import link_rows, report_of
from ..report import Report

_COLUMNS = {"packets": "{packets:,}", "bytes": "{bytes:,}", "code rate": "{code_rate:.3f}"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="any file, or - for standard input")
    parser.add_argument("output", metavar="OUTPUT", help="a capture, -, or tcp://HOST:PORT")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    outcome = send(request_from(args), args.input, args.output)
    rows = [("packets", "{packets:,} ({bytes:,} bytes)".format(**outcome.data))]
    return report_of(args, outcome, rows + link_rows(outcome), _COLUMNS)
