"""The figures of a comparison, each with its data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..._figures import (
    COLUMN,
    PAGE,
    Record,
    draw_rates,
    explain_arrows,
    legend_above,
    line_style,
    log_axis,
    new_figure,
)
from ...waveforms import _SPECS
from ..axes import horizontal_axis, place_words, set_horizontal
from ..sweep_figure import draw_values, flat_record
from ..tally import Result
from .emission import CHANNEL_USE
from .tables import label, records

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawn = tuple["Figure", list[Record]]

MOST_PANELS = 12
_LOWEST_DENSITY_DB = -70


def styles(waveforms: list[str]) -> list[dict[str, Any]]:
    """A waveform keeps its colour, unless an earlier one has it."""
    colours = [_SPECS[name].colour if name in _SPECS else None for name in waveforms]
    return [line_style(n, None if c in colours[:n] else c) for n, c in enumerate(colours)]


def _styled(point: Result) -> Iterator[tuple[Result, str, dict[str, Any]]]:
    waveforms = [result["waveform"] for result in point["results"]]
    return zip(point["results"], map(label, waveforms), styles(waveforms), strict=True)


def _snr_label(point: Result) -> str:
    return f"SNR for {100 * point['target_bler']:g} % BLER (dB)"


def required_snrs(point: Result) -> Drawn:
    """A row for each waveform."""
    figure = new_figure(height=0.9 + 0.3 * len(point["results"]))
    axes, has_bounds = figure.subplots(), False
    for row, (result, _, style) in enumerate(_styled(point)):
        if result["required_snr"] is None:
            place = axes.get_yaxis_transform()
            axes.text(0.5, row, "cannot meet the terms", transform=place, ha="center", va="center")
            continue
        axes.plot(result["required_snr_interval"], [row, row], "|-", color=style["color"])
        axes.plot(result["required_snr"], row, **style)
        if (
            bound := result.get("bounds", {}).get("true_channel", {}).get("required_snr")
        ) is not None:
            axes.plot(bound, row, "x", color=style["color"])
            has_bounds = True
    axes.set_yticks(range(len(point["results"])), [name for _, name, _ in _styled(point)])
    axes.set(xlabel=_snr_label(point), ylim=(len(point["results"]) - 0.5, -0.5))
    axes.set_title("95 % intervals" + "; × is with the true channel" * has_bounds)
    axes.grid(axis="x")
    return figure, records([point])


def swept_snrs(points: list[Result]) -> Drawn:
    """Against one swept option, with a column for each setting of the others. Below the required
    SNR is each waveform's paired distance from the first."""
    name = horizontal_axis([point["swept"] for point in points])
    panels: dict[str, list[Result]] = {}
    for point in points:
        rest = {option: value for option, value in point["swept"].items() if option != name}
        panels.setdefault(place_words(rest), []).append(point)
    shown = list(panels.items())[:MOST_PANELS]
    columns = min(len(shown), 3 if len(shown) != 4 else 2)
    bands, rows = math.ceil(len(shown) / columns), 1 + (len(points[0]["results"]) > 1)
    figure = new_figure(COLUMN if columns == 1 else PAGE, bands * (1 + 1.4 * rows) + 0.3)
    grid = figure.subplots(bands * rows, columns, squeeze=False)
    for place in range(bands * columns):
        band, column = divmod(place, columns)
        pair = grid[band * rows : (band + 1) * rows, column]
        if place < len(shown):
            _draw_panel(pair, name, *shown[place], is_first=column == 0)
        for axes in pair if place >= len(shown) else ():
            axes.set_axis_off()
    legend_above(figure, grid[0, 0], 3 if columns == 1 else 6)
    return figure, records(points)


def _draw_panel(pair: Any, name: Any, title: str, points: list[Result], is_first: bool) -> None:
    values = [point["swept"][name] for point in points]
    first = label(points[0]["results"][0]["waveform"])
    rows = (("required_snr", "required_snr"), ("above_first_db", "above_first"))
    for axes, (key, stem) in zip(pair, rows, strict=False):
        places = set_horizontal(axes, name, values)
        order = sorted(range(len(points)), key=places.__getitem__)
        for index, (_, waveform, style) in enumerate(_styled(points[0])):
            own = [points[n]["results"][index] for n in order]
            look = style | ({"linestyle": "none"} if isinstance(values[0], str) else {})
            found, intervals = ([result[k] for result in own] for k in (key, f"{stem}_interval"))
            draw_values(axes, sorted(places), found, intervals, waveform, look)
        axes.grid()
    pair[0].set_title(title)
    for axes, text in zip(pair, (_snr_label(points[0]), f"SNR above {first} (dB)"), strict=False):
        axes.set_ylabel(text if is_first else "")
    if len(pair) > 1:
        pair[0].set_xlabel("")


def _curves(point: Result, name: str) -> Iterator[tuple[Any, str, dict[str, Any]]]:
    for result, waveform, style in _styled(point):
        if curve := result.get("curves", {}).get(name):
            yield curve, waveform, style


def bler_curves(point: Result) -> Drawn:
    figure, rows = new_figure(), list[Record]()
    axes = figure.subplots()
    for curve, waveform, style in _curves(point, "bler"):
        snrs, rates, intervals = (
            [p[key] for p in curve] for key in ("snr", "bler", "bler_interval")
        )
        draw_rates(axes, snrs, rates, intervals, waveform, style)
        rows += [{"waveform": waveform} | flat_record(each) for each in curve]
    explain_arrows(axes, (row["bler"] for row in rows))
    log_axis(axes, min((row["bler"] or row["bler_high"] for row in rows), default=0.1))
    axes.axhline(point["target_bler"], color="0.3", linewidth=0.6)
    axes.set(xlabel="SNR (dB)", ylabel="BLER")
    if rows:
        axes.legend(loc="lower left")
    return figure, rows


def papr_curves(point: Result) -> Drawn:
    figure, rows = new_figure(), []
    axes = figure.subplots()
    for (levels, shares), waveform, style in _curves(point, "ccdf"):
        axes.plot(levels, [s or math.nan for s in shares], label=waveform, markevery=6, **style)
        pairs = zip(levels, shares, strict=True)
        rows += [{"waveform": waveform, "level_db": x, "share_above": y} for x, y in pairs]
    log_axis(axes, 1.1e-5)
    highest = max((row["level_db"] for row in rows if row["share_above"] > 1e-5), default=12)
    axes.set(xlabel="power over the mean (dB)", ylabel="share of samples above (CCDF)")
    axes.set_xlim(0, highest + 0.5)
    axes.legend(loc="lower left")
    return figure, rows


def spectra(point: Result) -> Drawn:
    figure, rows = new_figure(height=2.9), []
    axes, band = figure.subplots(), point["common_bandwidth"]
    scale, unit = (1e6, "MHz") if band >= 2e6 else (1e3, "kHz")
    for n, ((frequencies, levels), waveform, style) in enumerate(_curves(point, "spectrum")):
        places = [frequency / scale for frequency in frequencies]
        axes.plot(places, levels, label=waveform, markevery=(3 * n, 16), linewidth=0.9, **style)
        pairs = zip(frequencies, levels, strict=True)
        rows += [{"waveform": waveform, "frequency": x, "density_db": y} for x, y in pairs]
    near, far = (band * (1 / CHANNEL_USE + side) / scale for side in (-0.5, 0.5))
    for side in (-1, 1):
        axes.axvspan(side * near, side * far, color="0.93", linewidth=0, zorder=0)
    axes.set(xlim=(-far, far), ylim=(_LOWEST_DENSITY_DB, 8), ylabel="power density (dB)")
    axes.set_xlabel(f"frequency ({unit}); adjacent channels in grey")
    axes.grid()
    legend_above(figure, axes, 3)
    return figure, rows


def others(point: Result) -> Drawn:
    """Net gain, the loss to wrong spreads, and the receiver's CPU time."""
    results = [result for result in point["results"] if "mismatch" in result]
    figure = new_figure(PAGE, 1 + 0.32 * len(results))
    gain, mismatch, time = figure.subplots(1, 3, sharey=True)
    rows = range(len(results))

    def bars(axes: Any, each: list[Result], key: str, shift: float, colour: str) -> None:
        """`KEY_db`, or else `KEY`, of each; with its 95 % interval where it has one."""
        values = [one.get(f"{key}_db", one.get(key)) for one in each]
        intervals = (one.get(f"{key}_interval") or (0, 0) for one in each)
        margins = [(high - low) / 2 for low, high in intervals]
        places, height = [row + shift for row in rows], 0.36 if shift else 0.55
        look = {"color": colour, "edgecolor": "0.1", "lw": 0.5, "error_kw": {"elinewidth": 0.8}}
        drawn = axes.barh(places, [v or 0 for v in values], height, xerr=margins, **look)
        texts = ["fails" if v is None else f"{round(v, 2) + 0.0:.2f}" for v in values]
        axes.bar_label(drawn, texts, padding=2, fontsize=6)

    bars(gain, results, "net_gain", 0, "0.6")
    for name, shift, colour in (("half", -0.19, "white"), ("double", 0.19, "0.6")):
        bars(mismatch, [result["mismatch"][name] for result in results], "loss", shift, colour)
    bars(time, [{"ms": 1e3 * result["receiver_seconds"]} for result in results], "ms", 0, "0.6")
    gain.set_yticks(rows, [label(result["waveform"]) for result in results])
    gain.invert_yaxis()
    gain.set(title="Through the amplifier", xlabel="net gain (dB), 95 % interval")
    mismatch.set(title="Spreads halved (white), doubled (grey)", xlabel="loss (dB), 95 % interval")
    time.set(title="Receiver", xlabel="CPU time for a frame (ms)")
    for axes in (gain, mismatch, time):
        axes.use_sticky_edges = axes is time
        axes.margins(x=0.25)
        axes.locator_params(axis="x", nbins=4)
        axes.axvline(0, color="0.1", linewidth=0.6)
    return figure, records([point | {"results": results}])
