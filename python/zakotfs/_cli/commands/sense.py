"""Finds the delay, Doppler shift and gain of each path, in every burst that decodes.

  zakotfs sense air.sigmf-data --plot map.png --output paths.csv
  zakotfs sense air.sigmf-data --output drive.npz
  zakotfs sense tcp://127.0.0.1:5555 --interval 1s --log paths.jsonl
  zakotfs sense radio --args driver=rtlsdr --freq 915M --packets 100

Sources and flags are as in rx and radio. All three values are relative to the strongest path.
--output writes one burst's paths for --channel: a typical burst, or the one that --burst names.
As .npz or .h5 it holds every burst's channel, with those of test packets that failed their CRC.
"""

from __future__ import annotations

import argparse
from dataclasses import replace

from ..._jobs.sense import OPTIONS, sense
from ..._sensing.sensor import Burst
from ..flags import add_option_flags, request_from, source_from
from ..outcomes import report_of
from ..report import Report

_LISTED_BURSTS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", nargs="?", help="a capture, -, tcp://HOST:PORT, or radio"
    )
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    outcome, numbers = sense(request_from(args), source_from(args), lists_all=args.json)
    data, listing = outcome.data, []
    seen = "{sensed:,} sensed, of {detections:,} detected; {crc_failures:,} with a bad CRC"
    rows = [("bursts", seen.format(**data))]
    for member, listed in zip(outcome.band.members, numbers, strict=True):
        own = data["users"][member.name] if outcome.band.users else data
        shown = range(len(listed)) if len(listed) <= _LISTED_BURSTS else [own["chosen"]]
        listing += [
            outcome.band.about(member, _described(listed[n], own["bursts"][n])) for n in shown
        ]
        if len(shown) < len(listed):
            words = f"burst {listed[own['chosen']]} alone; --json and --log give them all"
            rows.append(("listed", outcome.band.about(member, words)))
    report = report_of(args, outcome, rows, {"sensed": "{sensed:,}"})
    return replace(report, text="\n\n".join([*listing, report.text]))


def _described(index: int, burst: Burst) -> str:
    head = "burst {index} at {time:.4f} s: SNR {snr_db:.1f} dB, detection floor {floor_db:.0f} dB"
    lines = [head.format(index=index, **burst), "  delay (µs)  Doppler (Hz)  gain (dB)"]
    lines += [
        f"{1e6 * path['delay']:12.3f}{path['doppler']:14.1f}{path['gain_db']:11.1f}"
        for path in burst["paths"]
    ]
    return "\n".join(lines)
