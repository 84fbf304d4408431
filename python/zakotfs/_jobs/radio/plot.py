"""The figure of `radio compare`."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._figures import (
    COLUMN,
    PAGE,
    draw_rates,
    explain_arrows,
    log_axis,
    new_figure,
    paper_style,
    save_figure,
)
from ..._study.comparison.figures import styles
from ..._study.comparison.tables import label
from ..._study.sweep_figure import flat_record
from .scores import WORKING_PER

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Points = list[dict[str, Any]]

_MOST_COLUMNS = 4


def draw_comparison(points: Points, title: str, files: list[Path], command: str) -> None:
    with paper_style():
        save_figure(comparison_figure(points, title), files, map(flat_record, points), command)


def comparison_figure(points: Points, title: str) -> Figure:
    """The packet error rate against the emulated SNR, in a panel for each MCS. With no sweep of
    SNR, it and the goodput against the MCS."""
    snrs = {point["snr"] for point in points} - {None}
    figure = _by_snr(points) if len(snrs) > 1 else _by_mcs(points)
    counted = [point for point in points if point["sent"]]
    explain_arrows(figure.axes[0], (point["per"] for point in counted))
    figure.axes[0].legend()
    letters = round(18 * figure.get_figwidth())
    figure.suptitle(
        "\n".join(textwrap.fill(line, letters) for line in title.splitlines()), fontsize=7
    )
    return figure


def _by_snr(points: Points) -> Figure:
    schemes = list(dict.fromkeys(point["mcs"] for point in points))
    columns = min(len(schemes), _MOST_COLUMNS)
    rows = math.ceil(len(schemes) / columns)
    figure = new_figure(COLUMN if columns == 1 else PAGE, 2.3 * rows + 0.6)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=True)
    for axes, mcs in zip(grid.flat, schemes, strict=False):
        own = [point for point in points if point["mcs"] == mcs and point["snr"] is not None]
        _draw_errors(axes, sorted(own, key=lambda point: point["snr"]), "snr", points)
        axes.set(xlabel="emulated SNR (dB)", title="" if mcs is None else f"MCS {mcs}")
    for axes in grid.flat[len(schemes) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("packet error rate")
    return figure


def _by_mcs(points: Points) -> Figure:
    figure = new_figure(height=4.4)
    errors, goodput = figure.subplots(2, sharex=True)
    key = "waveform" if points[0]["mcs"] is None else "mcs"
    shown = [point for point in points if point["snr"] == points[0]["snr"]]
    _draw_errors(errors, shown, key, points)
    for own, _, style in _lines(shown):
        goodput.plot(_places(own, key), [point["goodput_bps"] / 1e3 for point in own], **style)
    errors.set_ylabel("packet error rate")
    goodput.set(xlabel="MCS" * (key == "mcs"), ylabel="goodput (kbit/s)", ylim=(0, None))
    goodput.grid()
    if key == "mcs":
        goodput.xaxis.get_major_locator().set_params(integer=True)
    return figure


def _lines(points: Points) -> list[tuple[Points, str, dict[str, Any]]]:
    names = list(dict.fromkeys(point["waveform"] for point in points))
    return [
        ([p for p in points if p["waveform"] == name and p["sent"]], label(name), style)
        for name, style in zip(names, styles(names), strict=True)
    ]


def _places(points: Points, key: str) -> list[Any]:
    return [label(point[key]) if key == "waveform" else point[key] for point in points]


def _draw_errors(axes: Any, points: Points, key: str, every_point: Points) -> None:
    for own, name, style in _lines(points):
        rates, intervals = ([point[each] for point in own] for each in ("per", "per_interval"))
        draw_rates(axes, _places(own, key), rates, intervals, name, style)
    lowest = (point["per"] or point["per_interval"][1] for point in every_point if point["sent"])
    log_axis(axes, min(lowest, default=0.1))
    axes.axhline(WORKING_PER, color="0.3", linewidth=0.6)
