"""The figure of `usrp compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..._files import PathLike, whole_file
from .scores import NAMES, WORKING_PER

# Hollow and dashed on top, so that both show where they agree.
_STYLES: dict[str, dict[str, Any]] = {
    "zak": {"color": "#2166ac", "marker": "o", "markersize": 4},
    "ofdm": {"color": "#b2182b", "marker": "s", "fillstyle": "none", "linestyle": "--"},
}
_MOST_COLUMNS = 6


def draw_comparison(points: list[dict[str, Any]], title: str, path: PathLike) -> None:
    """Packet error rate above goodput, against MCS, in a column for each emulated SNR."""
    snrs = list(dict.fromkeys(point["snr"] for point in points))
    columns = min(len(snrs), _MOST_COLUMNS)
    bands = -(-len(snrs) // columns)
    figure = Figure(figsize=(max(7, 3.2 * columns + 0.6), 5.4 * bands + 0.6), layout="constrained")
    grid = figure.subplots(2 * bands, columns, squeeze=False, sharey="row")
    for place in range(bands * columns):
        band, column = divmod(place, columns)
        errors, goodput = grid[2 * band : 2 * band + 2, column]
        if place >= len(snrs):
            errors.set_axis_off()
            goodput.set_axis_off()
            continue
        _draw_column(errors, goodput, [point for point in points if point["snr"] == snrs[place]])
        if snrs[place] is not None:
            errors.set_title(f"emulated SNR {snrs[place]:g} dB", fontsize=10)
    for errors, goodput in zip(grid[::2, 0], grid[1::2, 0], strict=True):
        errors.set_ylabel("packet error rate (95 % interval)")
        goodput.set_ylabel("goodput (kbit/s)")
        goodput.set_ylim(bottom=0)
    grid[0, 0].legend(loc="upper left")
    figure.suptitle(title, fontsize=10, parse_math=False)
    with whole_file(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)


def _draw_column(errors: Any, goodput: Any, points: list[dict[str, Any]]) -> None:
    for waveform, style in _STYLES.items():
        own = [point for point in points if point["waveform"] == waveform and point["sent"]]
        mcs = [point["mcs"] for point in own]
        errors.plot(mcs, [point["per"] for point in own], label=NAMES[waveform], **style)
        low, high = ([point["per_interval"][end] for point in own] for end in (0, 1))
        errors.fill_between(mcs, low, high, color=style["color"], alpha=0.12, linewidth=0)
        goodput.plot(mcs, [point["goodput_bps"] / 1e3 for point in own], **style)
    errors.axhline(WORKING_PER, color="0.4", linestyle=":", linewidth=1)
    errors.set_ylim(-0.03, 1.03)
    goodput.set_xlabel("MCS")
    for axes in (errors, goodput):
        axes.grid(alpha=0.25)
        axes.xaxis.get_major_locator().set_params(integer=True)
