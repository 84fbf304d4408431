"""A study's results as rows: for the terminal, the report and CSV files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._figures import csv_text
from .._units import format_quantity
from ..waveforms import _SPECS
from . import paper, recommendations
from .search import GOALS
from .store import Study
from .study import WAVEFORMS, measure
from .tally import Result
from .words import GOAL_NAMES, NAMES, band_cells, describe, describe_channel, describe_choice

Table = list[list[str]]  # the first row is the heading

_COUNTS = ("frames", "errors", "bler", "se", "se_on_air", "overhead", "papr_db", "snr", "seed")


def summary(study: Study) -> Table:
    """Means over the cells."""
    rows = [["receivers", "measure", "Zak-OTFS", "CP-OFDM", "ratio", "lowest", "highest"]]
    for receiver in study["receivers"]:
        for goal in GOALS:
            pairs = [cell["results"][receiver][goal] for cell in study["cells"]]
            zak, ofdm = (np.mean([measure(pair[w], goal) for pair in pairs]) for w in WAVEFORMS)
            ratios = [pair["ratio"] for pair in pairs if pair["ratio"] is not None]
            figures = (zak, ofdm, zak / ofdm if ofdm else None)
            extremes = (min(ratios, default=None), max(ratios, default=None))
            rows.append([receiver, GOAL_NAMES[goal], *map(_number, figures + extremes)])
    return rows


def beside_the_paper(study: Study, receiver: str, delay_spread: float) -> Table:
    """One of the paper's two tables, with its values in brackets. Empty without such cells."""
    rows = []
    for cell in study["cells"]:
        published = paper.TABLES.get((cell["delay_spread"], cell["max_doppler"]))
        if not published or cell["delay_spread"] != delay_spread:
            continue
        for waveform in WAVEFORMS:
            ours, theirs = cell["results"][receiver]["se"][waveform], published[waveform]
            spacing = ours["link"][_SPECS[waveform].searched[0]]
            rows.append(
                [
                    format_quantity(cell["max_doppler"], "Hz"),
                    NAMES[waveform],
                    f"{ours['se']:.2f} ({theirs.se:.2f})",
                    f"{ours['mcs']} ({theirs.mcs})",
                    f"{100 * ours['overhead']:.1f} ({100 * theirs.overhead:.1f})",
                    f"{ours['bler']:.3f} ({theirs.bler:.2f})",
                    f"{spacing / 1e3:g} ({theirs.spacing / 1e3:g})",
                    describe({name: ours["link"][name] for name in _SPECS[waveform].searched[1:]}),
                ]
            )
    heading = ["Doppler", "waveform", "SE", "MCS", "overhead, %", "BLER", "ν_p or Δf, kHz", "rest"]
    return [heading, *rows] if rows else []


def winners(study: Study, receiver: str, goal: str) -> Table:
    rows = [["cell", "waveform", "SE", "outage bound", "MCS", "BLER (95 %)", "PAPR"]]
    rows[0] += ["band (99 %)", "frame", "link"]
    for cell in study["cells"]:
        for waveform in WAVEFORMS:
            result = cell["results"][receiver][goal][waveform]
            low, high = result["bler_interval"]
            rows.append(
                [
                    describe({name: cell[name] for name in ("delay_spread", "max_doppler")}),
                    NAMES[waveform],
                    _number(measure(result, goal)),
                    _number(result["bounds"]["outage"]["se"]),
                    str(result["mcs"]),
                    f"{result['bler']:.3f} ({low:.3f} to {high:.3f})",
                    f"{result['papr_db']:.1f} dB",
                    *band_cells(result),
                    describe_choice(result["link"]),
                ]
            )
    return rows


def cells_csv(study: Study) -> str:
    return csv_text(
        {"goal": goal} | _record(result) for _, goal, result in _results(study, study["receivers"])
    )


def curves_csv(study: Study) -> str:
    return csv_text(
        {"figure": panel["figure"], "axis": panel["axis"]} | _record(point["se"])
        for panel in study["curves"]
        for point in panel["points"]
    )


def recommendations_csv(study: Study) -> str:
    """The table that `plan` reads: mild cells first."""
    links = [
        result["link"] | {name: cell[name] for name in ("delay_spread", "max_doppler")}
        for cell, goal, result in _results(study, ["best"])
        if goal == "on_air"
    ]
    links.sort(key=lambda link: (link["delay_spread"], link["max_doppler"]))
    for link in links:
        unused = set(recommendations.SEARCHED) - set(_SPECS[link["waveform"]].searched)
        link.update(dict.fromkeys(unused, ""))
    return csv_text({name: link[name] for name in recommendations.COLUMNS} for link in links)


def _results(study: Study, receivers: list[str]) -> Iterator[tuple[dict[str, Any], str, Result]]:
    for cell in study["cells"]:
        for receiver in receivers:
            for goal, pair in cell["results"][receiver].items():
                yield from ((cell, goal, pair[waveform]) for waveform in WAVEFORMS)


def _record(result: Result) -> dict[str, Any]:
    first = ("delay_spread", "max_doppler", "receiver", "waveform", "mcs")
    return (
        {name: result["link"][name] for name in first}
        | {name: result[name] for name in _COUNTS}
        | dict(zip(("bler_low", "bler_high"), result["bler_interval"], strict=True))
        | {"channel": describe_channel(result["channel"]), "version": result["version"]}
        | result["link"]
    )


def _number(value: Any) -> str:
    return "–" if value is None else f"{value:.2f}"
