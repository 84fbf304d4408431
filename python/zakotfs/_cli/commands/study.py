"""The paper's comparison: an optimized link of each waveform for each channel, and the figures.

It writes report.html, the figures, study.json and CSV files. Run it again with the same folder to
resume. For your own case give --cells, or lists in --delay-spread and --max-doppler; other link
flags fix their parameter. Both receivers are run unless --receiver names one.

  zakotfs study --quick --output study
  zakotfs study --cells 4.7us:1600,1us:100 --channel tdl-c --snr 18 --output mine
"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from ..._errors import InputError
from ..._files import check_outputs
from ..._jobs.request import named_files
from ..._options import Option, Role, without
from ..._study import tables
from ..._study.search_job import searched_choices
from ..._study.store import REPORT, RESULTS, Study, files_at_stake, read_study, write_study
from ..._study.study import STUDY_OPTIONS, WAVEFORMS, design_study, run_study
from ..flags import name_idle_flags
from ..report import Report, columns
from ..simulation import add_simulation_flags, shown_progress, simulation_options
from ..stopping import advising

_RESUMING = "the finished searches are kept; the same command resumes"
_CELLS = Option("cells", "Study", lambda value, _: value, "DELAY:DOPPLER,... (the paper's 35)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="DIR", required=True, help="folder for the results")
    parser.add_argument("--redraw", action="store_true", help=f"only draw the folder's {RESULTS}")
    add_simulation_flags(parser, (_CELLS, *STUDY_OPTIONS), without("redraw"))


def run(args: argparse.Namespace) -> Report:
    if args.output == "-":
        raise InputError("--output needs a folder's name; --json prints the results")
    folder = Path(args.output)
    if not args.redraw:
        return _draw(_simulate(args, folder), folder)
    study = read_study(folder)
    name_idle_flags(args)
    try:
        return _draw(study, folder)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder / RESULTS} is damaged: {error!r:.80}") from None


def _simulate(args: argparse.Namespace, folder: Path) -> Study:
    design, runner = design_study(simulation_options(args, STUDY_OPTIONS), args.cells)
    for output in files_at_stake(folder):
        check_outputs(named_files(vars(args)), [output])
    jobs = itertools.product(design.cells[:1], design.receivers, WAVEFORMS)
    scenarios = [design.cell_job(*job).scenario for job in jobs]
    links, channels = [each.link for each in scenarios], [each.channel for each in scenarios]
    searched = searched_choices(design.point.values)
    name_idle_flags(args, [Role.SIMULATION], links, channels, searched, random_data=True)
    with advising(_RESUMING), shown_progress() as progress:
        study = run_study(design, folder, runner, progress)
    write_study(study, folder)
    return study


def _draw(study: Study, folder: Path) -> Report:
    means = columns(tables.summary(study))
    from ..._study.report import write_report

    write_report(study, folder)
    text = f"{means}\n\nMean SE in bit/s/Hz. See {folder / REPORT}."
    return Report(study | {"report": str(folder / REPORT)}, text)
