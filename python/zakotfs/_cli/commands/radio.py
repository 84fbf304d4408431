"""Runs the link over a USRP, or over any radio that SoapySDR drives.

  zakotfs radio loopback --args driver=zakotfs_sim,model=lime --freq 915M
  zakotfs radio rx --args driver=rtlsdr --freq 915M --output copy.jpg
  zakotfs radio tx --args driver=hackrf --freq 915M --tx-gain 20 --input photo.jpg --repair 25%
  zakotfs radio compare --args type=b200 --freq 915M --channel veh-a --snr 10,20 --plot out

--args with a driver= key opens SoapySDR, and any other UHD; zakotfs_sim is a simulated radio.
loopback sends and receives at once. compare alternates bursts of each --waveform through lists of
--mcs and --snr. With --links or --payload-bits it sends the equal links of `zakotfs compare`.
On two hosts, give each end the same flags and its --role. A channel flag puts
the emulator before the radio. With --users, one radio sends or receives a whole shared band.

On a cable, put at least 30 dB of attenuation before the receiver.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from ..._errors import InputError
from ..._jobs.radio import jobs
from ..._jobs.radio.options import OPTIONS, REFUSED
from ..._jobs.radio.scores import WORKING_PER
from ..._options import choice
from ..._study.comparison.tables import label
from ..._study.words import band_cells
from ..flags import add_option_flags, request_from
from ..outcomes import DELIVERED, HEARD, delivery_rows, heard_rows, link_rows, report_of
from ..report import Report, columns

_COLUMNS = {"loopback": DELIVERED, "tx": {"code rate": "{code_rate:.3f}", "sent": "{sent:,}"}}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", metavar="ACTION", help="loopback, tx, rx or compare")
    parser.add_argument("file", metavar="FILE", nargs="?", help="for --input; with rx, --output")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    action = choice(*REFUSED)(args.action, "action")
    if args.file is not None:
        flag = "output" if action == "rx" else "input"
        if getattr(args, flag) is not None:
            raise InputError(f"both {args.file} and --{flag} are given; give one")
        setattr(args, flag, args.file)
    outcome = jobs.run(request_from(args), action)
    data = outcome.data
    rows = heard_rows(data) if action == "rx" else delivery_rows(data)
    report = report_of(args, outcome, rows + link_rows(outcome), _COLUMNS.get(action, HEARD))
    snrs = dict.fromkeys(point["snr"] for point in data.get("points", ()) if data["sent"])
    tables = (_table(snr, data["points"], data["best"]) for snr in snrs)
    return replace(report, text="\n\n".join([report.text, *_resources(data), *tables]))


def _resources(data: dict[str, Any]) -> list[str]:
    rows = [["waveform", "band (99 %)", "frame", "overhead"]]
    for name, own in data.get("bands", {}).items():
        rows.append([label(name), *band_cells(own), f"{100 * own['overhead']:.1f} %"])
    return [columns(rows)] if len(rows) > 1 else []


def _table(snr: float | None, points: list[dict[str, Any]], best: list[dict[str, Any]]) -> str:
    cells: dict[int | None, str] = {}
    for point in (point for point in points if point["snr"] == snr):
        cell = f"{point['per']:>12.3f}{point['goodput_bps'] / 1e3:>9,.0f}"
        cells[point["mcs"]] = cells.get(point["mcs"], "") + cell
    found = {label(each["waveform"]): each["highest_mcs"] for each in best if each["snr"] == snr}
    lines = [] if snr is None else [f"emulated SNR {snr:g} dB"]
    lines.append("   " + "".join(f"{name:>21}" for name in found))
    lines.append("MCS" + f"{'PER':>12}{'kbit/s':>9}" * len(found))
    lines += [f"{'own' if mcs is None else mcs:>3}{text}" for mcs, text in cells.items()]
    if None not in cells:
        highest = (f"{name} {'none' if mcs is None else mcs}" for name, mcs in found.items())
        lines.append(f"highest MCS with a measured PER ≤ {WORKING_PER}: {', '.join(highest)}")
    return "\n".join(lines)
