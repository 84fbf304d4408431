"""3GPP's uplink receiver requirements (TS 38.104 8.2.1 and 8.2.2), in simulation.

For each case it prints the standard's limit, the SNR at which our receiver reaches 70 % of the peak
throughput with HARQ and an estimated channel, and the margin. This is not a certification.

  zakotfs conformance
  zakotfs conformance --table 8.2.1.2-2 --antennas 2 --frames 200
"""

from __future__ import annotations

import argparse
from typing import Any

from ..._study.conformance import CONFORMANCE_OPTIONS, run_conformance
from ..._study.words import NAMES
from ..._units import format_quantity
from ..flags import add_option_flags, given_options
from ..report import Report, columns
from ..simulation import shown_progress

_HEADING = ["table", "waveform", "spacing", "PRBs", "channel", "antennas", "MCS", "block (bits)"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, CONFORMANCE_OPTIONS)


def run(args: argparse.Namespace) -> Report:
    with shown_progress() as progress:
        result = run_conformance(given_options(args, CONFORMANCE_OPTIONS), progress)
    cases = result["cases"]
    rows = [[*_HEADING, "limit (dB)", "needed (dB, 95 %)", "margin (dB)"], *map(_row, cases)]
    met = sum(case["met"] for case in cases)
    verdict = f"{met} of {len(cases)} cases are met. This is a simulation, not a certification."
    return Report(result, f"{columns(rows)}\n\n{verdict}")


def _row(case: dict[str, Any]) -> list[str]:
    cells = [case["table"], NAMES[case["waveform"]], format_quantity(case["scs"], "Hz")]
    cells += [str(case[key]) for key in ("prbs", "channel", "antennas", "mcs", "payload_bits")]
    cells.append(f"{case['limit']:.1f}")
    if (snr := case["required_snr"]) is None:
        return [*cells, "not reached", "none"]
    doubt = case["required_snr_interval"][1] - snr
    return [*cells, f"{snr:.1f} ± {doubt:.1f}", f"{case['margin']:.1f}"]
