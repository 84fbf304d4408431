"""Measures speed on this machine, beside GNU Radio's OFDM blocks, SciPy and our scalar path.

  zakotfs bench
  zakotfs bench --only rx,live
  zakotfs bench --only receivers --profile 20mhz --waveform zak

With no link flags it takes three profiles, both waveforms and both receivers, at MCS 9. The parts
rx, live and antennas time commands on fixed links of their own, so link flags leave them out. All
parts take about six minutes. Run it on a quiet machine.
"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from ..._bench.suite import FIXED_PARTS, PARTS, Named, run_suite
from ..._bench.text import describe
from ..._bench.workload import MCS
from ..._files import check_outputs, make_folder
from ..._link.link import Link
from ..._link.link_file import named_files
from ..._link.options import LINK_OPTIONS
from ..._options import Need, Role, choice, quantity
from ..flags import add_link_flags, given_options, name_idle_flags
from ..report import Report, note

_PLOT_NAME = "growth.png"
_TIMES_LINKS = Need(
    lambda use: use["parts"].keys() - FIXED_PARTS,
    "the part growth, rx, live or antennas",
    "see --only",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", metavar="PARTS", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--seconds", metavar="SECONDS", default=1, help="run time of each flowgraph (default: 1 s)"
    )
    parser.add_argument(
        "--plot", metavar="DIR", help="a folder for the plot of cost against frame size"
    )
    add_link_flags(parser, _TIMES_LINKS)


def run(args: argparse.Namespace) -> Report:
    seconds = quantity("s", 0.01, 600)(args.seconds, "seconds")
    asked = args.only.split(",") if args.only else PARTS
    parts = dict.fromkeys(choice(*PARTS)(part, "part") for part in asked)
    if not args.only and (args.profile or given_options(args, LINK_OPTIONS)):
        del parts["rx"], parts["live"], parts["antennas"]
    links = _links(args)
    if args.plot:
        parts["growth"] = None
        check_outputs(named_files(vars(args)), [Path(args.plot, _PLOT_NAME)])
        make_folder(args.plot)
    # A receiver is timed on a sender's bursts.
    roles = [Role.SENDER, Role.RECEIVER] if parts.keys() - {"transmitters"} else [Role.SENDER]
    name_idle_flags(args, roles, [link for _, link in links], parts=parts)
    results = run_suite(links, parts, seconds, note)
    if args.plot:
        from ..._bench.plot import save_growth

        save_growth(results, Path(args.plot, _PLOT_NAME))
    return Report(results, describe(results))


def _links(args: argparse.Namespace) -> list[Named]:
    """Every combination of what the flags leave open."""
    given = given_options(args, LINK_OPTIONS)
    shaped = given.keys() - {"waveform", "receiver", "mcs", "mcs_table", "threads"}
    profiles = [args.profile or "paper"] if args.profile or shaped else ["paper", "5mhz", "20mhz"]
    waveforms = [given["waveform"]] if "waveform" in given else ["zak", "ofdm"]
    receivers = [given["receiver"]] if "receiver" in given else ["best", "paper"]
    return [
        (
            profile,
            Link._untested(
                profile, **{"mcs": MCS} | given | {"waveform": kind, "receiver": receiver}
            ),
        )
        for profile, kind, receiver in itertools.product(profiles, waveforms, receivers)
    ]
