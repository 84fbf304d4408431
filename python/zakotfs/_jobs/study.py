"""Runs the paper's comparison into a folder, or draws one that is there."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError
from .._files import PathLike, check_outputs
from .._link.link_file import named_files
from .._options import Option, Role, boolean, needing, without
from .._study.runner import RUNNER_OPTIONS, Progress
from .._study.search_job import searched_choices
from .._study.store import REPORT, RESULTS, Study, files_at_stake, read_study, write_study
from .._study.study import STUDY_OPTIONS, WAVEFORMS, design_study, run_study
from .request import LINK_FLAGS, name_idle

_CELLS = Option("cells", "Study", lambda value, _: value, "DELAY:DOPPLER,... (the paper's 35)")
_REDRAW = Option("redraw", "Study", boolean, f"only draw the folder's {RESULTS}")
_OF_A_RUN = (*STUDY_OPTIONS, *RUNNER_OPTIONS, *LINK_FLAGS, *CHANNEL_OPTIONS)
OPTIONS = (_REDRAW, *needing((_CELLS, *_OF_A_RUN), without("redraw")))


def study(output: PathLike, given: Mapping[str, Any], progress: Progress) -> Study:
    """What study.json holds, with the report's path under "report"."""
    if output == "-":
        raise InputError("--output needs a folder's name; --json prints the results")
    folder = Path(output)
    if not given.get("redraw"):
        return _drawn(_simulated(given, folder, progress), folder)
    stored = read_study(folder)
    name_idle(OPTIONS, given)
    try:
        return _drawn(stored, folder)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder / RESULTS} is damaged: {error!r:.80}") from None


def _simulated(given: Mapping[str, Any], folder: Path, progress: Progress) -> Study:
    design, runner = design_study(
        {o.name: given.get(o.name) for o in _OF_A_RUN}, given.get("cells")
    )
    for output in files_at_stake(folder):
        check_outputs(named_files(given), [output])
    jobs = itertools.product(design.cells[:1], design.receivers, WAVEFORMS)
    scenarios = [design.cell_job(*job).scenario for job in jobs]
    links, channels = [each.link for each in scenarios], [each.channel for each in scenarios]
    searched = searched_choices(design.point.values)
    name_idle(OPTIONS, given, [Role.SIMULATION], links, channels, searched, random_data=True)
    results = run_study(design, folder, runner, progress)
    write_study(results, folder)
    return results


def _drawn(results: Study, folder: Path) -> Study:
    from .._study.report import write_report

    write_report(results, folder)
    return results | {"report": str(folder / REPORT)}
