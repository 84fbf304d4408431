"""Designs a link for a stated channel at once, without a search.

  zakotfs plan --delay-spread 2us --max-doppler 1k --waveform ofdm
  zakotfs plan --delay-spread 2.3us --speed 350km/h --freq 3.5GHz --output link.yml

Any other link flag is kept as given. The choice comes from the results of `zakotfs study` where
they cover the link, and otherwise from the waveform's planning rule. With `--receiver paper` it
always follows the rules of arXiv 2601.15602.
"""

from __future__ import annotations

import argparse

from ..._files import check_outputs
from ..._jobs.band import band_data, coding_data
from ..._link.link_file import named_files, write_link_file
from ..._link.options import LINK_OPTIONS
from ..._options import Need, Role, needing
from ..._study import efficiency
from ..._study.plan import PLAN_OPTIONS, plan_with_reason
from ..._study.words import describe, describe_link
from ..._units import format_quantity
from ..flags import add_link_flags, add_option_flags, given_options, name_idle_flags
from ..link_facts import band_text, coding_row
from ..report import Report, table

_HAS_SPEED = Need(lambda use: "speed" in use["given"], "a plan without --speed", "see --speed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="write a link file, for --profile")
    add_option_flags(parser, needing(PLAN_OPTIONS, _HAS_SPEED))
    parser.add_argument(
        "--carrier", "--carrier-frequency", dest="freq", metavar="HZ", help="the same as --freq"
    )
    add_link_flags(parser)


def run(args: argparse.Namespace) -> Report:
    options = given_options(args, (*LINK_OPTIONS, *PLAN_OPTIONS))
    link, reason = plan_with_reason(options | {"profile": args.profile})
    name_idle_flags(args, [Role.LINK_FILE], [link])
    back_off = efficiency.back_off_db(link)
    bit_rate = efficiency.payload(link, link.mcs).payload_bits / efficiency.frame_period(link)
    if args.output:
        check_outputs(named_files(vars(args)), [args.output])
        write_link_file(link.to_dict(), args.output)
    data = {
        "link": link.to_dict(),
        "overhead": link.overhead,
        "crystallized": link.crystallized,
        "back_off_db": back_off,
        "bit_rate": bit_rate,
        "chosen_by": reason,
        **band_data(link),
        **coding_data(link),
    }
    fits = "yes" if link.crystallized else "no"
    rows = [
        ("channel", describe({"delay_spread": link.delay_spread, "max_doppler": link.max_doppler})),
        ("link", describe_link(link.to_dict())),
        ("band", band_text(link)),
        ("chosen by", reason),
        ("overhead", f"{link.overhead:.1%}"),
        (link._spec.fit_label, fits),
        ("back-off", f"{back_off:.1f} dB from peak to mean power"),
        ("rate", f"{format_quantity(bit_rate, 'bit/s', 3)} within a burst, at {link._mcs_text}"),
        coding_row(link),
    ]
    return Report(data, table(rows), stdout_taken=args.output == "-")
