"""Measures a link's block error rate (BLER) by frame-level Monte Carlo simulation.

  zakotfs simulate --waveform zak,ofdm --mcs 9 --snr 6:18:3 --plot bler.pdf --output bler.csv
  zakotfs simulate --channel tdl-c --snr required --max-doppler 0:2k:500
  zakotfs simulate --equalizer builtin,mine.py:equalize --feedback-rounds 0 --frames 1000

Each frame crosses a new realization of the channel, and the receiver is told the timing and the
noise power. A list (0,4,8) or a range (0:20:2) in any flag sweeps it. `--mcs best` finds the MCS
with the highest spectral efficiency that meets --target-bler. `--snr required` finds the SNR at
which the BLER equals that target, with a 95 % interval within 0.15 dB.
"""

from __future__ import annotations

import argparse
import contextlib

from ..._jobs.band import USER_OPTIONS, has_users
from ..._study.request import SIMULATE_OPTIONS
from ..._study.simulate import run_simulate
from ..._study.sweep_files import FILE_OPTIONS
from ..flags import add_option_flags
from ..report import Report
from ..simulation import add_simulation_flags, result_text, shown_progress, simulation_options
from ..stopping import advising
from ..user_results import users_text

_OWN = (*SIMULATE_OPTIONS, *FILE_OPTIONS)
_RESUMING = "the finished points are kept; the same command resumes"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_simulation_flags(parser, _OWN)
    add_option_flags(parser, (option for option in USER_OPTIONS if option.name != "user"))


def run(args: argparse.Namespace) -> Report:
    options = simulation_options(args, _OWN)
    is_piped = args.output == "-"
    with shown_progress() as progress:
        if has_users(vars(args)):
            from ..._users.simulation import run_simulate_users

            options["guard_band"] = args.guard_band
            result = run_simulate_users(args.users, options, progress)
            return Report(result, users_text(result), stdout_taken=is_piped)
        is_kept = args.plot or (args.output and not is_piped)
        with advising(_RESUMING) if is_kept else contextlib.nullcontext():
            result = run_simulate(options, progress)
    return Report(result, result_text(result), stdout_taken=is_piped)
