"""Frame-level Monte Carlo, through the same core as the flowgraph.

Each frame crosses a fresh draw of the channel (by default Veh-A at 12 dB), and the receiver is
told the timing and the noise power. Without --frames or --errors it stops at 400 errors or 20,000
frames. `--mcs best` finds the best SE with a BLER of 0.1 or less. A list (0,4,8) or a range
(0:20:2) in any flag sweeps it. `--snr required` finds the SNR at which the BLER is --target-bler,
with a 95 % interval within 0.15 dB.

  zakotfs simulate --waveform zak,ofdm --snr 6:18:3 --plot bler.pdf --output bler.csv
  zakotfs simulate --waveform zak,ofdm --snr required --max-doppler 0:2k:500
  zakotfs simulate --equalizer builtin,mine.py:equalize --feedback-rounds 0
  zakotfs simulate --users cell.yml --guard-band 0,30k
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
