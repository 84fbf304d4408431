"""The article's comparison, as a set of searches."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from .._errors import InputError
from .._link.options import LINK_OPTIONS, RECEIVERS
from .._options import Option, boolean, without
from . import paper
from .curves import PANELS
from .request import FRAMES, Point, read_request
from .resuming import run_jobs
from .runner import Progress, Runner
from .scenario import Scenario
from .search import GOALS, Effort
from .search_job import SearchJob, starting_link
from .store import FORMAT, Journal, Study
from .tally import Result
from .words import NAMES, describe

WAVEFORMS = ("zak", "ofdm")
STUDY_OPTIONS = (
    Option(
        "quick", "Study", boolean, "only the article's eight tabulated cells, with fewer frames"
    ),
    Option("curves", "Study", boolean, "with cells of your own, also run the article's curves"),
    Option("no_curves", "Study", boolean, "leave out the article's curves", (without("curves"),)),
    Option(
        "frames",
        "Study",
        FRAMES.parser,
        "frames on which each cell's best link is measured (default: 5,000; with --quick, "
        "1,000)",
    ),
)

_QUICK = Effort(frames=1000, race_frames=64)
_MAX_CELLS = 1000
_SPREADS = [option for option in LINK_OPTIONS if option.name in ("delay_spread", "max_doppler")]


@dataclass(frozen=True)
class Design:
    """Which searches a study runs."""

    point: Point
    cells: list[paper.Cell]
    receivers: list[str]
    effort: Effort
    curves: bool

    def cell_job(self, cell: paper.Cell, receiver: str, waveform: str) -> SearchJob:
        setting = {"delay_spread": cell[0], "max_doppler": cell[1], "waveform": waveform}
        return replace(self._job(setting | {"receiver": receiver}, self.effort), goals=GOALS)

    def curve_job(self, setting: dict[str, Any]) -> SearchJob | None:
        """None where the user's frame does not allow the article's setting."""
        effort = Effort(max(1, self.effort.frames // 2), self.effort.race_frames // 2)
        try:
            return self._job(setting | {"waveform": "zak", "receiver": self.receivers[0]}, effort)
        except InputError:
            return None

    def _job(self, setting: dict[str, Any], effort: Effort) -> SearchJob:
        options = self.point.link_options | setting
        link = starting_link(self.point.profile, options)
        return SearchJob(Scenario(link, self.point.channel(link)), tuple(sorted(options)), effort)


def design_study(options: Mapping[str, Any], cells: str | None) -> tuple[Design, Runner]:
    points, runner = read_request(options, STUDY_OPTIONS)
    axes = ("delay_spread", "max_doppler", "receiver")
    for name in set(points[0].swept).difference(axes):
        raise InputError(f"a study takes one {name.replace('_', '-')}; run one study for each")
    values = points[0].values
    if values.get("snr") == math.inf or values.get("channel") == "none":
        raise InputError(
            "a study needs a channel with noise; give a finite snr, and not channel none"
        )
    if "waveform" in values:
        raise InputError(
            "part paper compares both waveforms; give --part equal, or use `zakotfs optimize`"
        )
    delays, dopplers, receivers = (
        sorted({point.values[name] for point in points if name in values}) for name in axes
    )
    if cells is not None and (delays or dopplers):
        raise InputError(
            "cells already state the delay spread and the Doppler shift; give either cells or those"
        )
    own_cells = cells is not None or bool(delays or dopplers)
    if cells is not None:
        chosen = _parse_cells(cells)
    elif values.get("quick") and not own_cells:
        chosen = list(paper.TABLES)
    else:
        chosen = list(
            itertools.product(delays or paper.DELAY_SPREADS, dopplers or paper.MAX_DOPPLERS)
        )
    if len(chosen) > _MAX_CELLS:
        raise InputError(f"{len(chosen):,} cells are past the limit of {_MAX_CELLS:,}")
    effort = _QUICK if values.get("quick") else Effort()
    design = Design(
        Point({name: value for name, value in values.items() if name not in axes}, {}),
        chosen,
        [receiver for receiver in RECEIVERS if receiver in (receivers or RECEIVERS[:2])],
        replace(effort, frames=values.get("frames", effort.frames)),
        curves=values.get("curves", not own_cells and not values.get("no_curves")),
    )
    return design, runner


def without_the_paper() -> Study:
    return {"format": FORMAT, "version": __version__, "receivers": [], "cells": [], "curves": []}


def run_study(design: Design, folder: Path, runner: Runner, progress: Progress) -> Study:
    """Runs each search that the folder's journal lacks."""
    cell_jobs = {
        (cell, receiver, waveform): design.cell_job(cell, receiver, waveform)
        for receiver in design.receivers
        for cell in design.cells
        for waveform in WAVEFORMS
    }
    panels = [
        (panel, [(setting, design.curve_job(setting)) for setting in panel.settings()])
        for panel in (PANELS if design.curves else ())
    ]
    curve_jobs = [job for _, jobs in panels for _, job in jobs if job]
    journal = Journal.in_folder(folder)
    run_jobs([*cell_jobs.values(), *curve_jobs], runner, progress, journal, _finished)

    found = {place: journal.results[job.key] for place, job in cell_jobs.items()}
    first = next(iter(cell_jobs.values())).scenario
    return {
        "format": FORMAT,
        "version": __version__,
        "seed": first.channel.seed,
        "snr": first.channel.snr,
        "channel": first.channel.to_dict(),
        "link": starting_link(design.point.profile, design.point.link_options).to_dict(),
        "effort": asdict(design.effort),
        "receivers": design.receivers,
        "cells": [_cell(cell, design.receivers, found) for cell in design.cells],
        "curves": [
            panel._asdict()
            | {"points": [s | journal.results[job.key] for s, job in jobs if job is not None]}
            for panel, jobs in panels
        ],
        "overheads": _overheads(),
    }


def _finished(job: SearchJob, results: Mapping[str, Result]) -> str:
    link = job.scenario.link
    place = describe({"delay_spread": link.delay_spread, "max_doppler": link.max_doppler})
    return f"{place}: {NAMES[link.waveform]}, {link.receiver}: SE {results['se']['se']:.2f}"


def _cell(cell: paper.Cell, receivers: list[str], found: Mapping[Any, Any]) -> dict[str, Any]:
    """Its headline is the article's SE with the strongest receiver that was run."""
    by_receiver = {
        receiver: {
            goal: _pair(goal, *(found[cell, receiver, waveform][goal] for waveform in WAVEFORMS))
            for goal in GOALS
        }
        for receiver in receivers
    }
    headline = by_receiver[receivers[-1]]["se"]
    return {
        "delay_spread": cell[0],
        "max_doppler": cell[1],
        "receiver": receivers[-1],
        "zak": headline["zak"]["se"],
        "ofdm": headline["ofdm"]["se"],
        "ratio": headline["ratio"],
        "results": by_receiver,
    }


def measure(result: Result, goal: str) -> float:
    return result["se_on_air" if goal == "on_air" else "se"]


def _pair(goal: str, zak: Result, ofdm: Result) -> dict[str, Any]:
    ratio = measure(zak, goal) / measure(ofdm, goal) if ofdm["se"] else None
    return {"zak": zak, "ofdm": ofdm, "ratio": ratio}


def _overheads() -> list[dict[str, Any]]:
    """Of the links that the article's rules give, along the two lines that the article plots."""
    lines = (
        ("max_doppler", [100.0 * step for step in range(21)], {"delay_spread": 1.15e-6}),
        ("delay_spread", [0.1e-6 * step for step in range(1, 48)], {"max_doppler": 500.0}),
    )
    return [
        {"axis": axis, "values": values, "fixed": fixed}
        | {
            waveform: [
                starting_link("paper", fixed | {axis: v, "waveform": waveform})
                ._spec.plans(())[0]
                .overhead
                for v in values
            ]
            for waveform in WAVEFORMS
        }
        for axis, values, fixed in lines
    ]


def _parse_cells(text: str) -> list[paper.Cell]:
    cells = []
    for item in text.strip(", ").split(","):
        parts = item.split(":")
        if len(parts) != 2:
            raise InputError(f"cell {item!r:.60} is not delay spread:Doppler, such as 4.7us:1600")
        cells.append((_SPREADS[0].parse(parts[0]), _SPREADS[1].parse(parts[1])))
    return list(dict.fromkeys(cells))
