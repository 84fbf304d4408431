"""The study's comparison on equal terms, as figures and tables of the gain over the baseline."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._figures import COLUMN, PAGE, legend_above, new_figure
from ..axes import axis_label, in_axis_units, place_words, value_words
from ..html import Gallery, folded, table, tag
from ..tally import Result
from ..words import describe_channel
from . import figures, tables
from .report import METHOD, point_tables
from .verdict import LEAST_LEAD_DB

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DARKEST_DB = 2.0


def sections(equal: Result, gallery: Gallery) -> Iterator[str]:
    cells, channels = equal["cells"], equal["channels"]
    yield tag("h2", "On equal terms")
    yield tag("p", METHOD)
    yield table(summary(equal))
    title = "Gain over the baseline in each cell"
    yield gallery.picture("equal-terms", heat_maps(cells), title, tables.records(cells))
    if channels:
        title = "Gain over the baseline on standard channels"
        rows = tables.records(channels)
        yield gallery.picture("equal-terms-channels", by_channel(channels), title, rows)
        yield table(tables.sweep_table(channels))
    yield folded("Required SNR in every cell, in dB", table(tables.sweep_table(cells)))
    links = (folded(place_words(p["swept"]), "".join(point_tables(p))) for p in cells + channels)
    yield folded("Every link", "".join(links))


def markdown(equal: Result) -> str:
    """Its tables, to be pasted into a page."""
    parts = [summary(equal), *(tables.sweep_table(points) for points in equal.values() if points)]
    return "\n".join(
        "".join(
            "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n"
            for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])
        )
        for rows in parts
    )


def summary(equal: Result) -> tables.Table:
    """Over the cells: each waveform's gain over the first, and how often it leads all others."""
    baseline = tables.label(equal["cells"][0]["results"][0]["waveform"])
    rows = [["SE", "waveform", f"mean gain over {baseline}, dB", "least", "most"]]
    rows[0] += ["cells won", "tied for first", "target missed"]
    for se, points in _by_efficiency(equal["cells"]).items():
        for index, first in enumerate(points[0]["results"]):
            name, own = first["waveform"], [point["results"][index] for point in points]
            gains = [-each["above_first_db"] for each in own if each["above_first_db"] is not None]
            spread = [f"{f(gains):+.2f}" if gains and index else "–" for f in (np.mean, min, max)]
            counts = (
                sum(point["winner"] == name for point in points),
                sum(name in point["tied"] for point in points),
                sum(each["required_snr"] is None for each in own),
            )
            rows.append([f"{se:g}", tables.label(name), *spread, *map(str, counts)])
    return rows


def heat_maps(cells: list[Result]) -> Figure:
    """A row for each waveform but the first, and a column for each SE."""
    columns, results = _by_efficiency(cells), cells[0]["results"]
    rivals = range(1, len(results)) or range(1)
    delays, dopplers = (
        sorted({cell["swept"][name] for cell in cells}) for name in ("delay_spread", "max_doppler")
    )
    width = max(PAGE if len(columns) > 1 else COLUMN, 0.34 * len(dopplers) * len(columns) + 1)
    height = len(rivals) * min(6, max(1.2, 0.35 + 0.22 * len(delays))) + 0.75
    figure = new_figure(min(width, 16), height)
    grid = figure.subplots(len(rivals), len(columns), squeeze=False, sharex=True, sharey=True)
    for row, index in zip(grid, rivals, strict=True):
        for axes, (se, points) in zip(row, columns.items(), strict=True):
            image = _heat_map(axes, points, index, delays, dopplers)
            axes.set_title(f"{tables.label(results[index]['waveform'])} at {se:g} bit/s/Hz")
        row[0].set_ylabel(axis_label("delay_spread"))
    for axes in grid[-1]:
        axes.set_xlabel(axis_label("max_doppler"))
    figure.colorbar(image, ax=grid, extend="both", pad=0.02, aspect=20 * len(rivals), label="dB")
    figure.suptitle(
        f"SNR saved against {tables.label(results[0]['waveform'])} on "
        f"{describe_channel(cells[0]['channel']):.30}, in dB; ties in brackets"
    )
    return figure


def by_channel(channels: list[Result]) -> Figure:
    columns = _by_efficiency(channels)
    waveforms = [result["waveform"] for result in channels[0]["results"]]
    names = list(dict.fromkeys(point["swept"]["channel"] for point in channels))
    figure = new_figure(PAGE, 1.1 + len(names) * (0.16 + 0.07 * len(waveforms)))
    panels = figure.subplots(1, len(columns), squeeze=False, sharex=True, sharey=True)[0]
    for axes, (se, points) in zip(panels, columns.items(), strict=True):
        for index, style in list(enumerate(figures.styles(waveforms)))[1:]:
            own = [point["results"][index] for point in points]
            rows = np.arange(len(names)) + 0.8 * (index / len(waveforms) - 0.5)
            gains = [np.nan if r["above_first_db"] is None else -r["above_first_db"] for r in own]
            axes.plot(
                gains, rows, label=tables.label(waveforms[index]), **style | {"linestyle": ""}
            )
            for row, interval in zip(rows, (r["above_first_interval"] for r in own), strict=True):
                if interval:
                    axes.plot(
                        np.negative(interval), [row, row], color=style["color"], linewidth=0.7
                    )
        axes.axvline(0, color="0.2", linewidth=0.7)
        axes.set_title(value_words("se", se))
        axes.set_xlabel(f"SNR saved against {tables.label(waveforms[0])} (dB)")
        axes.set_yticks(np.arange(len(names) + 1) - 0.5, minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.grid(axis="x")
        axes.grid(axis="y", which="minor")
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    legend_above(figure, panels[0], 6)
    return figure


def _by_efficiency(points: list[Result]) -> dict[float, list[Result]]:
    groups: dict[float, list[Result]] = {}
    for point in points:
        groups.setdefault(point["swept"]["se"], []).append(point)
    return groups


def _heat_map(
    axes: Any, points: list[Result], index: int, delays: list[float], dopplers: list[float]
) -> Any:
    gains = np.full((len(delays), len(dopplers)), np.nan)
    for point in points:
        row = delays.index(point["swept"]["delay_spread"])
        column = dopplers.index(point["swept"]["max_doppler"])
        gains[row, column], text = _gain(point["results"][index], point["results"][0])
        ink = "white" if abs(gains[row, column]) > 0.6 * _DARKEST_DB else "black"
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=6.5)
    limits = {"vmin": -_DARKEST_DB, "vmax": _DARKEST_DB}
    image = axes.imshow(gains, cmap="RdBu", origin="lower", aspect="auto", **limits)
    axes.set_xticks(range(len(dopplers)), [f"{doppler:g}" for doppler in dopplers])
    axes.set_yticks(range(len(delays)), [f"{in_axis_units('delay_spread', d):g}" for d in delays])
    return image


def _gain(result: Result, baseline: Result) -> tuple[float, str]:
    """A cell's colour and text. Where one of the two misses the target, the other gains all."""
    if result["above_first_db"] is None:
        met = (result["required_snr"] is not None) - (baseline["required_snr"] is not None)
        return 2 * _DARKEST_DB * met, ("–", "+∞", "−∞")[met]
    gain, (low, high) = -result["above_first_db"], result["above_first_interval"]
    text = f"{round(gain, 1) + 0.0:+.1f}".replace("-", "−").replace("+0.0", "0.0")
    return (0.0, f"({text})") if low <= 0 <= high or abs(gain) < LEAST_LEAD_DB else (gain, text)
