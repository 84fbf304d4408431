"""A comparison in words and rows, the same in the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..._channel.spreads import Spreads
from ..._figures import Record
from ..._link.coding import MODULATIONS
from ..._units import format_quantity
from ...waveforms import _SPECS
from ..axes import place_words
from ..sweep_figure import flat_record
from ..tally import Result
from ..words import describe_channel

Table = list[list[str]]  # the first row is the heading

_SHOWN_ELSEWHERE = ("modulation", "prbs", "slots", "receiver")
_LIMITS = {"aclr": "ACLR", "evm": "EVM", "saturation": "saturation"}


def label(waveform: str) -> str:
    return _SPECS[waveform].label if waveform in _SPECS else waveform


def terms_text(point: Result) -> str:
    band, asked = (format_quantity(point[k], "Hz", 4) for k in ("common_bandwidth", "bandwidth"))
    is_held = abs(point["common_bandwidth"] / point["bandwidth"] - 1) > 0.02
    held = f" (what whole PRBs fill of {asked})" if is_held else ""
    period = format_quantity(point["frame_time"], "s", 4)
    return f"{point['payload_bits']:,} bits every {period} in {band}{held}"


def channel_text(point: Result) -> str:
    spreads = Spreads(*(point[name] for name in Spreads._fields))
    return ", ".join([describe_channel(point["channel"]), *spreads.words()])


def receivers_text(*points: Result) -> str:
    """Those that each waveform has at any of the points."""
    used: dict[str, dict[str, None]] = {}
    for result in (each for point in points for each in _with_links(point)):
        used.setdefault(label(result["waveform"]), {})[_receiver_name(result)] = None
    return "; ".join(f"{waveform}: {' or '.join(names)}" for waveform, names in used.items())


def verdict_text(point: Result) -> str:
    if point["tied"]:
        return "tie: " + ", ".join(map(label, point["tied"]))
    rivals = [result for result in point["results"] if result["behind_db"]]
    if not point["winner"]:
        return "no waveform meets the target"
    if not rivals:
        return "only " * (len(point["results"]) > 1) + f"{label(point['winner'])} meets the target"
    second = min(rivals, key=lambda result: result["behind_db"])
    lead = _with_margin(second["behind_db"], second["behind_interval"])
    return f"{label(point['winner'])} leads {label(second['waveform'])} by {lead} dB"


def results_table(point: Result) -> Table:
    rows = [["waveform", "required SNR, dB", "behind, dB", "with true channel, dB"]]
    rows[0] += ["band (99 %)", "frame", "PAPR, dB", "ACLR, dB"]
    for result in _with_links(point):
        bound = result.get("bounds", {}).get("true_channel", {}).get("required_snr")
        rows.append(
            [
                label(result["waveform"]),
                _with_margin(result["required_snr"], result["required_snr_interval"]),
                _with_margin(result["behind_db"] or None, result["behind_interval"]),
                _number(bound, 2),
                format_quantity(result["occupied_bandwidth"], "Hz", 4),
                format_quantity(result["frame_period"], "s", 4),
                _number(result["papr_db"]),
                _number(result["aclr_db"]),
            ]
        )
    has_bounds = any("bounds" in result for result in point["results"])
    return rows if has_bounds else [row[:3] + row[4:] for row in rows]


def others_table(point: Result) -> Table:
    """What else decides between waveforms. Only the heading, if that was not measured."""
    rows = [["waveform", "power, dB", "limit", "net gain, dB", "spreads x 0.5, dB"]]
    rows[0] += ["spreads x 2, dB", "CPU, ms a frame"]
    for result in (each for each in point["results"] if "mismatch" in each):
        losses = (_number(each["loss_db"], 1, "+", "fails") for each in result["mismatch"].values())
        rows.append(
            [
                label(result["waveform"]),
                _number(result["output_power_db"]),
                _LIMITS[result["limited_by"]],
                _number(result.get("net_gain_db"), 1, "+"),
                *losses,
                f"{1e3 * result['receiver_seconds']:.2f}",
            ]
        )
    return rows


def links_table(point: Result) -> Table:
    rows = [["waveform", "coding", "overhead", "link"]]
    for result in _with_links(point):
        coding = f"{MODULATIONS[result['modulation']][1]} at {result['code_rate']:.3f}"
        overhead = f"{100 * result['overhead']:.1f} %"
        rows.append([label(result["waveform"]), coding, overhead, _link_text(result)])
    return rows


def sweep_table(points: list[Result]) -> Table:
    rows = [["case", *(label(result["waveform"]) for result in points[0]["results"]), "verdict"]]
    for point in points:
        snrs = [
            _with_margin(r["required_snr"], r["required_snr_interval"]) for r in point["results"]
        ]
        rows.append([place_words(point["swept"]), *snrs, verdict_text(point)])
    return rows


def failures(point: Result) -> Iterator[str]:
    place = f" at {place_words(point['swept'])}" if point.get("swept") else ""
    for result in (each for each in point["results"] if "error" in each):
        yield f"{label(result['waveform'])} cannot meet the terms{place}: {result['error']}"


def records(points: list[Result]) -> list[Record]:
    """A row for each waveform at each point."""
    rows = []
    for point in points:
        shared = flat_record({key: value for key, value in point.items() if key != "results"})
        for result in point["results"]:
            own = flat_record({key: value for key, value in result.items() if key != "curves"})
            rows.append(point["swept"] | own | shared | point["swept"])
    return rows


def _with_links(point: Result) -> list[Result]:
    return [result for result in point["results"] if result["link"]]


def _receiver_name(result: Result) -> str:
    if "stages" in result:
        return " and ".join(result["stages"].values())
    spec = _SPECS.get(result["waveform"])
    return "generic" if spec and spec.is_linear else result["link"]["receiver"]


def _link_text(result: Result) -> str:
    link, spec = result["link"], _SPECS.get(result["waveform"])
    # An option reads the same whichever waveform takes it.
    words = dict(spec.words if spec else {})
    words |= {name: word for each in reversed(_SPECS.values()) for name, word in each.words.items()}
    names = (name for name in result["tuned"] if name not in _SHOWN_ELSEWHERE)
    parts = [
        words[name](link[name]) if name in words else f"{name.replace('_', '-')} {link[name]}"
        for name in names
    ]
    return ", ".join(filter(None, [result["size"], *parts]))


def _with_margin(value: float | None, interval: Any) -> str:
    return "–" if value is None else f"{value:.2f} ± {(interval[1] - interval[0]) / 2:.2f}"


def _number(value: float | None, digits: int = 1, sign: str = "", none: str = "–") -> str:
    return none if value is None else f"{round(value, digits) + 0.0:{sign}.{digits}f}"
