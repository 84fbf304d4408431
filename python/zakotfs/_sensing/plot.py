"""The delay-Doppler map of `sense --plot`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy import ndimage

from .._files import PathLike, whole_file
from .._results import SensedPath
from .sensor import Burst, Picture

_SHOWN_DB = 50
_FINER = 3
_MOST_DOTS = 5000
_LABEL: dict[str, Any] = {"textcoords": "offset points", "color": "white", "fontsize": 8}
_LABEL["path_effects"] = [withStroke(linewidth=2, foreground="black")]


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

    def draw(self, bursts: Mapping[int, Burst], number: int, title: str, path: PathLike) -> None:
        """The map under the paths of `bursts`. Those of burst `number` are ringed and labelled."""
        chosen = bursts[number]
        figure = Figure(figsize=(8, 5.6), layout="constrained")
        axes = figure.subplots()
        level = 10 * np.log10(np.maximum(self._sum / self._sum.max(), 1e-12))
        image = axes.pcolormesh(
            1e6 * self._delays, self._dopplers, level, vmin=-_SHOWN_DB, vmax=0, rasterized=True
        )
        mean = f", mean of {self.count:,} bursts" if self.count > 1 else ""
        figure.colorbar(image, label=f"power (dB){mean}")
        others = [path for n in bursts if n != number for path in bursts[n]["paths"]]
        if others:
            dots = _places(others[:: -(-len(others) // _MOST_DOTS)])
            axes.scatter(*dots, s=5, color="white", linewidths=0, label="other bursts' paths")
        rings, name = _places(chosen["paths"]), f"paths of burst {number}"
        axes.scatter(*rings, s=90, facecolors="none", edgecolors="#ff5a4f", label=name)
        for found, place in zip(chosen["paths"], rings.T, strict=True):
            axes.annotate(f"{found['gain_db']:.1f} dB", place, (8, -3), **_LABEL)
        delays, dopplers = _places(others + chosen["paths"])
        axes.set_xlim(_view(delays, 1e6 * self._delays))
        axes.set_ylim(_view(dopplers, self._dopplers))
        axes.set_xlabel("delay after the strongest path (µs)")
        axes.set_ylabel("Doppler shift from the strongest path (Hz)")
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.set_facecolor(image.cmap(0.0))
        axes.legend(loc="upper right", facecolor="0.25", labelcolor="white", fontsize=8)
        with whole_file(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)


def _centred_axis(axis: np.ndarray) -> np.ndarray:
    """Either way from 0 as far as `axis` reaches, since any path may be a burst's strongest."""
    reach = np.abs(axis).max()
    return np.linspace(-reach, reach, min(2 * _FINER * len(axis), 800) + 1)


def _places(paths: Sequence[SensedPath]) -> np.ndarray:
    return np.array([(1e6 * path["delay"], path["doppler"]) for path in paths]).T


def _view(values: np.ndarray, axis: np.ndarray) -> tuple[float, float]:
    margin = max(0.25 * np.ptp(values), 0.05 * np.ptp(axis))
    return values.min() - margin, values.max() + margin
