"""Gives each waveform the same band, time, payload and power, and finds the SNR that each needs.

Each waveform is tuned within those terms: its frame, pilots, modulation and code rate. A link flag
fixes its parameter. The SNR is then measured on fresh channel draws, to within 0.15 dB, and a lead
that cannot be told from chance is a tie. A list or a range in any flag but --waveform sweeps it.

  zakotfs compare --waveform zak,ofdm --bandwidth 720k --frame-time 1ms --payload-bits 700
  zakotfs compare --waveform all --channel tdlc300 --speed 30,120,500km/h --freq 3.5GHz \\
      --se 2 --output result
"""

from __future__ import annotations

import argparse
import contextlib
from dataclasses import replace

from ..._channel.options import CHANNEL_OPTIONS
from ..._jobs.request import LINK_FLAGS
from ..._study.comparison import tables
from ..._study.comparison.compare import OUTPUT, run_compare
from ..._study.comparison.plan import OWN_OPTIONS, REFUSED
from ..._study.runner import RUNNER_OPTIONS
from ..._study.tally import Result
from ..flags import add_option_flags, given_options
from ..report import Report, columns, table
from ..simulation import shown_progress
from ..stopping import advising

_RESUMING = "any waveform that had finished is kept; the same command resumes"
_TERMS = {
    "waveform": "those to compare, with commas between them, or all (default: zak,ofdm)",
    "bandwidth": "band that holds 99 % of each one's power (default: the profile's, 720 kHz)",
    "frame_time": "from one frame to the next, with guards (default: the profile's, 1 ms)",
}
_SHARED = (*LINK_FLAGS, *CHANNEL_OPTIONS)
_OPTIONS = (
    *(replace(o, group="Comparison", help=_TERMS[o.name]) for o in _SHARED if o.name in _TERMS),
    *OWN_OPTIONS,
    OUTPUT,
    *RUNNER_OPTIONS,
    *(option for option in _SHARED if option.name not in (*_TERMS, *REFUSED)),
)
_HIDDEN = [option for option in _SHARED if option.name in REFUSED]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, _OPTIONS)
    # So that they are refused with their reason.
    for option in _HIDDEN:
        parser.add_argument(option.flag, help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> Report:
    resuming = advising(_RESUMING) if args.output else contextlib.nullcontext()
    with resuming, shown_progress() as progress:
        result = run_compare(given_options(args, (*_OPTIONS, *_HIDDEN)), progress)
    parts = _sweep_parts(result) if "points" in result else _point_parts(result)
    return Report(
        result, "\n\n".join(parts + [f"See {result.get('report')}."] * ("report" in result))
    )


def _point_parts(point: Result) -> list[str]:
    facts = [
        ("terms", f"{tables.terms_text(point)}, at a BLER of {point['target_bler']:g}"),
        ("channel", f"{tables.channel_text(point)}, seed {point['seed']}"),
        ("receivers", tables.receivers_text(point)),
        ("verdict", tables.verdict_text(point)),
    ]
    all_rows = (tables.results_table(point), tables.others_table(point), tables.links_table(point))
    return [table(facts), *(columns(rows) for rows in all_rows if len(rows) > 1)]


def _sweep_parts(sweep: Result) -> list[str]:
    return [
        "Required SNR in dB, with 95 % intervals",
        columns(tables.sweep_table(sweep["points"])),
        table([("receivers", tables.receivers_text(*sweep["points"]))]),
    ]
