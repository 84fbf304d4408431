"""Passes a capture through the channel emulator.

  zakotfs channel clean.sigmf-data faded.sigmf-data --snr 15 --cfo 3k
  zakotfs channel wifi.sc16 faded.cf32 --sample-rate 20M --signal-bandwidth 16.6M

The SNR refers to the power of the link's frames, or for another signal to the power measured over
its active samples. Noise is counted in the link's band, unless --signal-bandwidth is given.
"""

from __future__ import annotations

import argparse

from ..._jobs.channel import OPTIONS, emulate
from ..flags import add_option_flags, request_from
from ..outcomes import report_of
from ..report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a capture, or - for standard input")
    parser.add_argument("output", metavar="OUTPUT", help="a capture, or - for standard output")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    return report_of(args, emulate(request_from(args), args.input, args.output))
