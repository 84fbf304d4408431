"""The picture of how cost grows with the frame."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from .._files import PathLike, whole_file


def save_growth(results: dict[str, Any], path: PathLike) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for (axis, points), marker in zip(results["growth"].items(), "os", strict=True):
        cells = [point["cells"] for point in points]
        costs = [point["seconds_per_symbol"] * 1e9 for point in points]
        axes.semilogx(cells, costs, marker=marker, label=f"growing {axis}")
    axes.set(xlabel="symbols in a frame, M N", ylabel="CPU time for each data symbol (ns)")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.set_title("The whole Zak-OTFS receiver at 2.51 µs and 2 kHz; flat is O(BT)", fontsize=11)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    with whole_file(path) as stream:
        figure.savefig(stream, format="png", dpi=110)
