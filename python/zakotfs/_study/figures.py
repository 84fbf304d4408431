"""The figures that show a study's results."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from .._figures import PAGE, Record, legend_above, line_style, new_figure
from .._units import format_quantity
from ..waveforms import _SPECS
from ..waveforms.zak._options import ROMAN
from .search import GOALS
from .store import Study
from .study import WAVEFORMS, measure
from .words import GOAL_NAMES, NAMES, RECEIVER_NAMES, describe, describe_channel

_AXES = {
    "delay_spread": ("delay spread (µs)", 1e6),
    "max_doppler": ("largest Doppler shift (Hz)", 1),
    "allocation": ("pilot allocation", 1),
    "pdr": ("PDR (dB)", 1),
}
_RATIO_TICKS = (1 / 2, 2 / 3, 1, 3 / 2, 2)
# The ends of the two examples in the article's section "Cost of preventing ICI", in per cent.
_QUOTED_OVERHEADS = {
    "max_doppler": ((500, 2000), {"zak": (2.5, 2.5), "ofdm": (7.68, 26.4)}),
    "delay_spread": ((1.15, 4.7), {"zak": (np.nan, 1.88), "ofdm": (8.82, 18.49)}),
}


def heat_maps(study: Study, panels: list[list[tuple[str, str]]]) -> Figure:
    """Rows of panels, each of a receiver and a goal."""
    delays, dopplers = (sorted({cell[axis] for cell in study["cells"]}) for axis in list(_AXES)[:2])
    width = max(PAGE, min(16, 0.44 * len(dopplers) * len(panels[0]) + 1))
    figure = new_figure(width, min(8, max(1.7, 0.6 + 0.31 * len(delays))) * len(panels) + 0.4)
    grid = figure.subplots(len(panels), len(panels[0]), squeeze=False)
    for axes, (receiver, goal) in zip(grid.flat, (p for row in panels for p in row), strict=True):
        image = _heat_map(axes, study, receiver, goal, delays, dopplers)
    bar = figure.colorbar(image, ax=grid, ticks=np.log(_RATIO_TICKS), extend="both", pad=0.02)
    bar.ax.set_yticklabels([f"{ratio:.2g}" for ratio in _RATIO_TICKS])
    bar.set_label("SE ratio")
    figure.suptitle(
        f"SE of Zak-OTFS over CP-OFDM (small: both, in bit/s/Hz)\n{conditions(study)}",
    )
    return figure


def conditions(study: Study) -> str:
    return (
        f"{describe_channel(study['channel'])}, {format_quantity(study['snr'], 'dB')}, BLER ≤ 0.1"
    )


def heat_map_records(study: Study) -> list[Record]:
    return [
        {name: cell[name] for name in ("delay_spread", "max_doppler")}
        | {"receiver": receiver, "goal": goal, "ratio": pair["ratio"]}
        | {waveform: measure(pair[waveform], goal) for waveform in WAVEFORMS}
        for cell in study["cells"]
        for receiver, pairs in cell["results"].items()
        for goal, pair in pairs.items()
    ]


def all_heat_maps(study: Study) -> Figure:
    return heat_maps(study, [[(r, goal) for r in study["receivers"]] for goal in GOALS])


def comparison(study: Study) -> Figure:
    return heat_maps(study, [[(receiver, "se") for receiver in study["receivers"]]])


def curves(panels: list[dict[str, Any]]) -> Figure:
    rows = (len(panels) + 1) // 2
    figure = new_figure(PAGE, 2.4 * rows)
    grid = figure.subplots(rows, 2, squeeze=False, sharey=True)
    for axes, panel in zip(grid.flat, panels, strict=False):
        _curve(axes, panel)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    top = max((point["se"]["se"] for panel in panels for point in panel["points"]), default=0) or 1
    for axes in grid[:, 0]:
        axes.set_ylabel("SE (bit/s/Hz)")
        axes.set_ylim(-0.03 * top, 1.1 * top)
    return figure


def overheads(study: Study) -> Figure:
    figure = new_figure(PAGE, 2.4)
    for axes, line in zip(figure.subplots(1, 2, sharey=True), study["overheads"], strict=True):
        label, scale = _AXES[line["axis"]]
        ends, quoted = _QUOTED_OVERHEADS[line["axis"]]
        for index, waveform in enumerate(WAVEFORMS):
            style = line_style(index, _SPECS[waveform].colour)
            x, y = np.multiply(line["values"], scale), np.multiply(line[waveform], 100)
            axes.step(x, y, where="mid", label=NAMES[waveform], **style | {"marker": ""})
            quote = f"{NAMES[waveform]} in the article"
            axes.plot(ends, quoted[waveform], label=quote, **style | {"linestyle": "none"})
        axes.set(xlabel=label, title=describe(line["fixed"]), ylim=(0, 28))
        axes.grid()
    figure.axes[0].set_ylabel("pilots, guards and prefix (%)")
    legend_above(figure, figure.axes[0], 4)
    return figure


def _heat_map(
    axes: Any, study: Study, receiver: str, goal: str, delays: list[float], dopplers: list[float]
) -> Any:
    logs = np.full((len(delays), len(dopplers)), np.nan)
    for cell in study["cells"]:
        row, column = delays.index(cell["delay_spread"]), dopplers.index(cell["max_doppler"])
        pair = cell["results"][receiver][goal]
        zak, ofdm = (measure(pair[waveform], goal) for waveform in WAVEFORMS)
        logs[row, column] = np.log(max(zak, 1e-9) / max(ofdm, 1e-9))
        ink = "white" if abs(logs[row, column]) > 0.4 else "black"
        style = {"ha": "center", "va": "center", "color": ink}
        ratio = "–" if pair["ratio"] is None else f"{pair['ratio']:.2f}"
        axes.text(column, row + 0.14, ratio, fontsize=7.5, weight="bold", **style)
        axes.text(column, row - 0.24, f"{zak:.2f}/{ofdm:.2f}", fontsize=5, **style)
    norm = TwoSlopeNorm(0, np.log(_RATIO_TICKS[0]), np.log(_RATIO_TICKS[-1]))
    image = axes.imshow(logs, cmap="RdBu", norm=norm, origin="lower", aspect="auto")
    axes.set_xticks(range(len(dopplers)), [f"{doppler:g}" for doppler in dopplers])
    axes.set_yticks(range(len(delays)), [f"{delay * 1e6:g}" for delay in delays])
    axes.set(xlabel=_AXES["max_doppler"][0], ylabel=_AXES["delay_spread"][0])
    measured = "" if goal == "se" else f", {GOAL_NAMES[goal]}"
    axes.set_title(RECEIVER_NAMES[receiver] + measured)
    return image


def _curve(axes: Any, panel: dict[str, Any]) -> None:
    label, scale = _AXES[panel["axis"]]
    series = panel["series"]
    for index, member in enumerate(panel["members"]):
        points = [point for point in panel["points"] if not series or point[series] == member]
        axes.plot(
            [point[panel["axis"]] * scale for point in points],
            [point["se"]["se"] for point in points],
            label=describe({series: member}) if series else None,
            **line_style(index),
        )
    if series:
        axes.legend()
    if panel["axis"] == "allocation":
        axes.set_xticks(panel["values"], ROMAN)
    axes.set_xlabel(label)
    axes.set_title(describe(panel["fixed"]))
    axes.grid()
