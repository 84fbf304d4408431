"""Runs the study into a folder, or draws one that is there."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError
from .._figures import command_line
from .._files import PathLike, check_outputs
from .._link.link_file import named_files
from .._options import Option, Role, boolean, choice, needing, when, without
from .._study.comparison.equal_study import EFFICIENCIES, EqualDesign, design_equal, run_equal
from .._study.comparison.plan import REFUSED, SE, stand_ins
from .._study.resuming import part_of
from .._study.runner import RUNNER_OPTIONS, Progress
from .._study.search_job import searched_choices
from .._study.store import (
    REPORT,
    RESULTS,
    TRIALS,
    Journal,
    Study,
    files_at_stake,
    read_study,
    write_study,
)
from .._study.study import (
    STUDY_OPTIONS,
    WAVEFORMS,
    Design,
    design_study,
    run_study,
    without_the_paper,
)
from .._study.sweep import swept_values
from .request import LINK_FLAGS, name_idle

_CELLS = Option(
    "cells",
    "Study",
    lambda value, _: value,
    "pairs of delay spread and Doppler shift (default: the article's 35)",
    metavar="DELAY:DOPPLER,...",
)
_REDRAW = Option("redraw", "Study", boolean, f"only draw the folder's {RESULTS}")
_PART = Option(
    "part",
    "Study",
    choice("paper", "equal", "both"),
    "compare on the article's terms (paper), on equal terms (equal) or both (default: both;"
    " with your own cells, paper)",
)
_SE = replace(
    SE,
    group="Study",
    help="bit/s/Hz of the part on equal terms; may be a list (default: 1,3)",
    needs=(when("part", "equal", "both"),),
)
_CELL_NAMES = ("cells", "delay_spread", "max_doppler")
_OF_THE_PAPER = ("frames", "curves", "no_curves", *REFUSED)
_OF_A_RUN = [
    option.needing(when("part", "paper", "both")) if option.name in _OF_THE_PAPER else option
    for option in (*STUDY_OPTIONS, *RUNNER_OPTIONS, *LINK_FLAGS, *CHANNEL_OPTIONS)
]
OPTIONS: tuple[Option, ...] = (
    _REDRAW,
    *needing((_CELLS, _PART, _SE, *_OF_A_RUN), without("redraw")),
)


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
    options = {o.name: given[o.name] for o in _OF_A_RUN if given.get(o.name) is not None}
    has_own_cells = any(given.get(name) is not None for name in _CELL_NAMES)
    part = _PART.parse(given.get("part") or ("paper" if has_own_cells else "both"))
    waveforms = options.pop("waveform", None) if part != "paper" else None
    design, runner = design_study(options, given.get("cells"))
    # One cell shows which flags are idle, without the wait for all of them.
    first = replace(design, cells=design.cells[:1])
    equal = None if part == "paper" else _equal_design(first, given, waveforms, has_own_cells=True)
    for output in files_at_stake(folder):
        check_outputs(named_files(given), [output])
    _name_idle(given, design, equal, part)
    equal = equal and _equal_design(design, given, waveforms, has_own_cells)

    share = 1.0 if not equal else 0.0 if part == "equal" else 0.3
    results = without_the_paper()
    if part != "equal":
        results = run_study(design, folder, runner, part_of(progress, 0, share))
    if equal:
        journal = Journal.in_folder(folder, TRIALS)
        results["equal"] = run_equal(equal, runner, part_of(progress, share, 1), journal)
    flags = {option.name: given.get(option.name) for option in OPTIONS}
    results["command"] = command_line("study", flags | {"output": folder})
    write_study(results, folder)
    return results


def _equal_design(
    design: Design, given: Mapping[str, Any], waveforms: object, has_own_cells: bool
) -> EqualDesign:
    values = design.point.values
    efficiencies = EFFICIENCIES[:1] if values.get("quick") else EFFICIENCIES
    if (se := given.get("se")) is not None:
        efficiencies = tuple(dict.fromkeys(swept_values("se", se, _SE.parse) or [_SE.parse(se)]))
    options = {name: value for name, value in values.items() if name not in _OF_THE_PAPER}
    options["waveform"] = waveforms
    if len(design.receivers) == 1:
        options["receiver"] = design.receivers[0]
    has_own_channel = any(
        o.name in values for o in CHANNEL_OPTIONS if o.name not in ("seed", "snr")
    )
    with_channels = not (has_own_cells or has_own_channel or values.get("quick"))
    return design_equal(options, design.cells, efficiencies, with_channels)


def _name_idle(
    given: Mapping[str, Any], design: Design, equal: EqualDesign | None, part: str
) -> None:
    jobs = itertools.product(design.cells[:1], design.receivers, WAVEFORMS)
    scenarios = [design.cell_job(*job).scenario for job in jobs]
    links, channels = [each.link for each in scenarios], [each.channel for each in scenarios]
    links += stand_ins(equal.cases[0].entrants) if equal else []
    searched = searched_choices(design.point.values)
    uses = ([Role.SIMULATION], links, channels, searched)
    name_idle(OPTIONS, given, *uses, random_data=True, part=part)


def _drawn(results: Study, folder: Path) -> Study:
    from .._study.report import write_report

    write_report(results, folder)
    return results | {"report": str(folder / REPORT)}
