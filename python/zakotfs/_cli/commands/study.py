"""Which waveform suits which channel: on equal terms, and on the terms of arXiv 2601.15602.

On equal terms it runs `compare` for five waveforms (or --waveform) over the article's 35 cells and
on standard channels. On the article's terms it runs `optimize` for Zak-OTFS and CP-OFDM.

It writes report.html, the figures, study.json and CSV files. Run it again with the same folder to
resume. For your own case give --cells, or lists in --delay-spread and --max-doppler; other link
flags fix their parameter. Both receivers are run unless --receiver names one.

  zakotfs study --quick --output study
  zakotfs study --part equal --waveform ofdm,zak --output study
  zakotfs study --cells 4.7us:1600,1us:100 --channel tdl-c --snr 18 --output mine
"""

from __future__ import annotations

import argparse

from ..._jobs.study import OPTIONS, study
from ..._study import tables
from ..._study.comparison import equal_report
from ..flags import add_option_flags
from ..report import Report, columns
from ..simulation import shown_progress
from ..stopping import advising

_RESUMING = "the finished searches are kept; the same command resumes"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="DIR", required=True, help="folder for the results")
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    with advising(_RESUMING), shown_progress() as progress:
        results = study(args.output, vars(args), progress)
    parts = []
    if "equal" in results:
        parts.append("On equal terms\n" + columns(equal_report.summary(results["equal"])))
    if results["cells"]:
        parts.append(
            "On the article's terms: mean SE in bit/s/Hz\n" + columns(tables.summary(results))
        )
    return Report(results, "\n\n".join([*parts, f"See {results['report']}."]))
