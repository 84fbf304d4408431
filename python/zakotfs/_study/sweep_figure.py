"""The figure and the table of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._figures import Record, draw_rates, explain_arrows, line_style, log_axis, new_figure
from ..waveforms import _SPECS
from .axes import horizontal_axis, place_words, set_horizontal
from .tally import Result
from .words import describe_channel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BOUND_STYLES = {
    "true_channel": ("true channel", {"linestyle": (0, (1, 1.2)), "linewidth": 0.9}),
    "outage": ("outage bound", {"linestyle": "-", "linewidth": 0.5, "alpha": 0.6}),
}
_MOST_IN_LEGEND = 24
_LETTERS_IN_HALF_A_LEGEND = 21


def points_of(result: Result) -> list[Result]:
    return result.get("points") or [result | {"swept": {}}]


def sweep_records(result: Result) -> list[Record]:
    """A row for each point: what was swept, then every figure, then the link and the channel."""
    return [point["swept"] | flat_record(point) | point["swept"] for point in points_of(result)]


def flat_record(values: Result, prefix: str = "") -> Record:
    """Nested keys are joined by dots, and an interval becomes NAME_low and NAME_high."""
    plain: Record = {}
    nested: Record = {}
    for name, value in values.items():
        if name.endswith("_interval"):
            stem = prefix + name.removesuffix("_interval")
            plain |= dict(zip((f"{stem}_low", f"{stem}_high"), value or (None, None), strict=True))
        elif isinstance(value, dict):
            nested |= flat_record(value, f"{prefix}{name}.") if name != "swept" else {}
        elif not isinstance(value, list):
            plain[prefix + name] = value
    return plain | nested


def sweep_figure(result: Result) -> Figure:
    """The required SNR if that was asked for, the SE of the best MCS, or else the BLER."""
    points = points_of(result)
    key = next((k for k in ("required_snr", "search") if all(k in p for p in points)), "bler")
    key = "se" if key == "search" else key
    if key == "required_snr" and all("required_ebn0" in point for point in points):
        key = "required_ebn0"
    if not points[0]["swept"] and "snr" in points[0] and key in ("bler", "se"):
        points = [points[0] | {"swept": {"snr": points[0]["snr"]}}]
    name = horizontal_axis([point["swept"] for point in points])
    lines: dict[str, list[int]] = {}
    for index, point in enumerate(points):
        rest = {option: value for option, value in point["swept"].items() if option != name}
        lines.setdefault(place_words(rest), []).append(index)

    figure = new_figure()
    axes = figure.subplots()
    places = set_horizontal(axes, name, [point["swept"].get(name) for point in points])
    is_ordered = not isinstance(points[0]["swept"].get(name), str)
    by_waveform = len({_colour(points[members[0]]) for members in lines.values()}) == len(lines)
    bounds: set[str] = set()
    for number, (label, members) in enumerate(lines.items()):
        members.sort(key=places.__getitem__)
        own = [points[index] for index in members]
        style = line_style(number, _colour(own[0]) if by_waveform else None)
        style |= {} if is_ordered else {"linestyle": "none"}
        shown = label if number < _MOST_IN_LEGEND else None
        bounds |= _draw_line(axes, [places[i] for i in members], own, key, shown, style)
    for bound in sorted(bounds, reverse=True):
        text, look = _BOUND_STYLES[bound]
        marked = {"marker": "x", "linestyle": "none"} if not is_ordered or len(points) == 1 else {}
        axes.plot([], [], color="0.2", label=text, **look | marked)
    _label(axes, points, key)
    _legend_below(figure, axes)
    return figure


def _legend_below(figure: Figure, axes: Any) -> None:
    """Inside the axes it would hide points, since curves and bounds fill most corners."""
    if names := axes.get_legend_handles_labels()[1]:
        columns = 2 if max(map(len, names)) <= _LETTERS_IN_HALF_A_LEGEND else 1
        figure.set_figheight(figure.get_figheight() + 0.14 * math.ceil(len(names) / columns))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=columns, frameon=False)


def draw_values(
    axes: Any,
    x: Sequence[float],
    values: Sequence[float | None],
    intervals: Sequence[Sequence[float] | None],
    label: str | None,
    style: dict[str, Any],
) -> None:
    """With their intervals. One that is None leaves a gap."""
    axes.plot(x, [math.nan if value is None else value for value in values], label=label, **style)
    for place, interval in zip(x, intervals, strict=True):
        if interval:
            axes.plot([place, place], interval, "_-", color=style["color"], linewidth=0.6)


def _colour(point: Result) -> str | None:
    return _SPECS[point["link"]["waveform"]].colour if "link" in point else None


def _draw_line(
    axes: Any, x: list[float], points: list[Result], key: str, label: str | None, style: Any
) -> set[str]:
    """Returns the bounds that it drew."""
    values, intervals = ([point[name] for point in points] for name in (key, f"{key}_interval"))
    if key == "bler":
        draw_rates(axes, x, values, intervals, label, style)
    else:
        draw_values(axes, x, values, intervals, label, style)
    drawn = set()
    for bound, (_, look) in _BOUND_STYLES.items():
        found = [point.get("bounds", {}).get(bound, {}).get(key) for point in points]
        y = [
            math.nan if value is None or (key == "bler" and not value) else value for value in found
        ]
        is_alone = len(x) == 1 or style["linestyle"] == "none"
        if not all(map(math.isnan, y)) and not (is_alone and bound == "outage"):
            marked = {"marker": "x", "linestyle": "none"} if is_alone else {}
            axes.plot(x, y, color=style["color"], **look | marked)
            drawn.add(bound)
    return drawn


def _label(axes: Any, points: list[Result], key: str) -> None:
    if key == "bler":
        explain_arrows(axes, (point["bler"] for point in points))
        log_axis(axes, min(point["bler"] or point["bler_interval"][1] for point in points))
    else:
        axes.grid()
    targets = {point.get("target_bler", 0) for point in points}
    target = f"{100 * targets.pop():g} %" if len(targets) == 1 and all(targets) else "the target"
    labels = {
        "bler": "BLER",
        "se": f"SE at {target} BLER (bit/s/Hz)",
        "required_snr": f"SNR for {target} BLER (dB)",
        "required_ebn0": f"Eb/N0 for {target} BLER (dB)",
    }
    axes.set_ylabel(labels[key])
    channels = {describe_channel(point["channel"]) for point in points if "channel" in point}
    named = [f"{channels.pop():.30}"] if len(channels) == 1 else []
    axes.set_title(", ".join([*named, "95 % intervals"]))
