"""The delay-Doppler map of `sense --plot`."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from scipy import ndimage

from .._figures import legend_above, new_figure, paper_style, save_figure
from .._results import SensedPath
from .sensor import Burst, Picture

_SHOWN_DB = 50
_FINER = 3
_MOST_DOTS = 5000
_LABEL: dict[str, Any] = {"textcoords": "offset points", "color": "white", "fontsize": 6.5}
_LABEL |= {"ha": "center", "va": "center"}
_LABEL["path_effects"] = [withStroke(linewidth=1.5, foreground="black")]
_RING = 6  # points across
_LEADER = {
    "arrowstyle": "-",
    "color": "white",
    "linewidth": 0.4,
    "shrinkA": 0,
    "shrinkB": _RING / 2,
}
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])


class MeanMap:
    """The mean of bursts' maps, each scaled and moved to put its strongest path at 0 dB, 0, 0."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = self._delays = self._dopplers = np.zeros(0)

    def add(self, picture: Picture) -> None:
        own = picture.dopplers, picture.delays
        if not self.count:
            self._dopplers, self._delays = map(_centred_axis, own)
            self._sum = np.zeros((len(self._dopplers), len(self._delays)))
        places = (
            (ours - theirs[0]) / (theirs[1] - theirs[0])
            for ours, theirs in zip((self._dopplers, self._delays), own, strict=True)
        )
        grid = np.meshgrid(*places, indexing="ij")
        level = np.log(picture.power / picture.power.max() + 1e-12)
        self._sum += np.exp(ndimage.map_coordinates(level, grid, order=1, cval=level.min()))
        self.count += 1

    def draw(
        self, bursts: Mapping[int, Burst], number: int, title: str, files: list[Path], command: str
    ) -> None:
        """The map under the paths of `bursts`. Those of burst `number` are ringed and labelled."""
        paths = (
            {"burst": n} | dict(path) for n, burst in bursts.items() for path in burst["paths"]
        )
        with paper_style():
            save_figure(self.figure(bursts, number, title), files, paths, command)

    def figure(self, bursts: Mapping[int, Burst], number: int, title: str) -> Figure:
        chosen, figure = bursts[number]["paths"], new_figure(height=3.1)
        axes = figure.subplots()
        level = 10 * np.log10(np.maximum(self._sum / self._sum.max(), 1e-12))
        image = axes.pcolormesh(
            1e6 * self._delays, self._dopplers, level, vmin=-_SHOWN_DB, vmax=0, rasterized=True
        )
        mean = f", mean of {self.count:,} bursts" if self.count > 1 else ""
        figure.colorbar(image, label=f"power (dB){mean}", pad=0.02)
        others = [path for n in bursts if n != number for path in bursts[n]["paths"]]
        if others:
            dots = _places(others[:: -(-len(others) // _MOST_DOTS)])
            look = {"color": "white", "edgecolors": "black", "linewidths": 0.2}
            axes.scatter(*dots, s=4, label="other bursts' paths", **look)
        ring = {"facecolors": "none", "edgecolors": "#ff5a4f", "linewidths": 0.9}
        axes.scatter(*_places(chosen), s=_RING**2, label=f"burst {number}, with dB", **ring)
        delays, dopplers = _places(others + chosen)
        axes.set_xlim(_view(delays, 1e6 * self._delays))
        axes.set_ylim(_view(dopplers, self._dopplers))
        axes.set_xlabel("delay after the strongest path (µs)")
        axes.set_ylabel("Doppler from the strongest path (Hz)")
        axes.set_title(title if len(title) <= 40 else f"…{title[-39:]}")
        axes.set_facecolor(image.cmap(0.0))
        legend_above(figure, axes, 2)
        _label(axes, chosen)
        return figure


def _label(axes: Any, paths: Sequence[SensedPath]) -> None:
    """Each gain takes the nearest place that hides no ring and no stronger path's label. Where
    paths crowd so that none is left, the weakest go without."""
    axes.figure.draw_without_rendering()
    to_points = 72 / axes.figure.dpi
    centres = axes.transData.transform(_places(paths).T) * to_points
    frame = Bbox(axes.bbox.get_points() * to_points)
    taken = [Bbox([centre - _RING / 2, centre + _RING / 2]) for centre in centres]
    for index in np.argsort([-path["gain_db"] for path in paths]):
        text = f"{paths[index]['gain_db']:.1f}".replace("-", "−")
        half = np.array([0.33 * len(text), 0.6]) * _LABEL["fontsize"]
        for gap, direction in itertools.product((1, 7, 14, 22), _DIRECTIONS):
            offset = direction * (half + _RING / 2 + gap)
            box = Bbox([centres[index] + offset - half, centres[index] + offset + half])
            if (
                frame.contains(*box.min)
                and frame.contains(*box.max)
                and not box.count_overlaps(taken)
            ):
                place = _places([paths[index]])[:, 0]
                axes.annotate(
                    text, place, offset, arrowprops=_LEADER if gap > 1 else None, **_LABEL
                )
                taken.append(box)
                break


def _centred_axis(axis: np.ndarray) -> np.ndarray:
    """Either way from 0 as far as `axis` reaches, since any path may be a burst's strongest."""
    reach = np.abs(axis).max()
    return np.linspace(-reach, reach, min(2 * _FINER * len(axis), 800) + 1)


def _places(paths: Sequence[SensedPath]) -> np.ndarray:
    return np.array([(1e6 * path["delay"], path["doppler"]) for path in paths]).T


def _view(values: np.ndarray, axis: np.ndarray) -> tuple[float, float]:
    margin = max(0.25 * np.ptp(values), 0.02 * np.ptp(axis))
    return values.min() - margin, values.max() + margin
