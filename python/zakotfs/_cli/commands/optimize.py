"""Finds the link with the highest spectral efficiency that meets the target BLER.

  zakotfs optimize --delay-spread 2.3us --max-doppler 800 --snr 12 --output link.yml
  zakotfs optimize --waveform ofdm --scs 15k --goal se-on-air

It searches the MCS and the waveform's parameters, so their defaults below do not apply. For
Zak-OTFS these are the Doppler period, pulse, allocation and PDR, and for CP-OFDM the spacing, DMRS
symbols and DMRS boost. A flag fixes its parameter, and a list or a range in it gives one search for
each value. The best link is measured again on 5,000 new frames. Zak-OTFS over CP-OFDM is searched
as CP-OFDM is, and keeps its precoder's --grid.
"""

from __future__ import annotations

import argparse

from ..._errors import InputError
from ..._files import check_outputs, require_writable
from ..._link.link_file import named_files, write_link_file
from ..._study.request import OPTIMIZE_OPTIONS, read_request
from ..._study.simulate import run_optimize
from ..report import Report
from ..simulation import add_simulation_flags, result_text, shown_progress, simulation_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="write the winner as a link file")
    add_simulation_flags(parser, OPTIMIZE_OPTIONS)


def run(args: argparse.Namespace) -> Report:
    options = simulation_options(args, OPTIMIZE_OPTIONS)
    if args.output:
        point = read_request(options, OPTIMIZE_OPTIONS)[0][0]
        check_outputs([*named_files(vars(args)), *point.stages.files], [args.output])
        if args.output != "-":
            require_writable(args.output)
        if point.swept:
            raise InputError("a sweep gives several links, and a link file holds one; use --json")
    with shown_progress() as progress:
        result = run_optimize(options, progress)
    if args.output:
        write_link_file(result["link"], args.output)
    return Report(result, result_text(result), stdout_taken=args.output == "-")
