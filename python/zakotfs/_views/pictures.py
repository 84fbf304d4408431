"""The views of a whole run, as picture files."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._files import PathLike, make_folder, whole_file
from .._link.link import Link
from .._options import Option
from .._receiving.reception import Reception
from . import probes

PLOT = Option(
    "plot",
    "Packets",
    lambda value, _: str(value),
    "a folder for pictures of the channel, constellation, spectrum and packet errors",
    metavar="DIR",
)
_NAMES = ("channel", "constellation", "spectrum", "packets")
_SHOWN_PACKETS = 100_000


def picture_paths(folder: PathLike | None) -> list[str]:
    return [str(Path(folder, f"{name}.png")) for name in _NAMES] if folder is not None else []


class Pictures:
    """`connect` it, and `save` once the flowgraph has stopped. With no folder it does nothing."""

    def __init__(self, folder: PathLike | None) -> None:
        if folder is not None:
            make_folder(folder)
            # Now, so that a run that a signal ends has only the drawing left.
            importlib.import_module("matplotlib.backends.backend_agg")
            importlib.import_module("matplotlib.figure")
        self._history = probes.PacketHistory(_SHOWN_PACKETS)
        self._folder = folder
        self._link: Link | None = None

    def connect(
        self, graph: gr.top_block, link: Link, samples: Any, receiver: Any, reception: Reception
    ) -> None:
        """`samples` is the block that feeds `receiver`, whose packets `reception` takes."""
        if self._folder is None:
            return
        reception.consumers.append(self._history.note)
        self._link, self._colour = link, link._spec.colour
        self._channel = probes.ChannelProbe(link, spread=True)
        self._constellation = probes.ConstellationProbe(link, spread=True)
        self._spectrum = probes.SpectrumProbe(link, spread=True)
        graph.connect((receiver, 0), self._channel.sink)
        graph.connect((receiver, 1), self._constellation.sink)
        graph.connect(samples, self._spectrum.sink)

    def save(self, sent: int = 0) -> list[tuple[str, str]]:
        """Writes the files, and gives the report's rows. `sent` shows losses at the very end."""
        if self._link is None:
            return []
        from matplotlib.figure import Figure

        self._history.note_unseen(max(0, sent - self._history.received - self._history.lost))
        painters: Iterable[tuple[Callable[[Any], None], tuple[float, float]]] = (
            (self._draw_channel, (9, 3.8)),
            (self._draw_constellation, (5, 5)),
            (self._draw_spectrum, (7, 3.8)),
            (self._draw_packets, (7, 4.6)),
        )
        for path, (draw, size) in zip(picture_paths(self._folder), painters, strict=True):
            figure = Figure(figsize=size, layout="constrained")
            draw(figure)
            with whole_file(path) as stream:
                figure.savefig(stream, format="png", dpi=110)
        return [("plots", f"{self._folder}: {', '.join(_NAMES)}")]

    def _draw_channel(self, figure: Any) -> None:
        powers = self._channel.powers()
        if not len(powers):
            figure.text(0.5, 0.5, "no frame was received", ha="center")
            return
        panels = {
            "Channel in one frame": powers[len(powers) // 2],
            f"Mean of {len(powers)} frames across the run": powers.mean(axis=0),
        }
        for axes, (title, power) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            image = axes.imshow(
                probes.relative_db(power),
                extent=self._channel.extent(),
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                vmin=-probes.CHANNEL_RANGE_DB,
                vmax=0,
            )
            axes.set(title=title, xlabel="delay (µs)", ylabel="Doppler (kHz)")
        figure.colorbar(image, label="dB below the peak")

    def _draw_constellation(self, figure: Any) -> None:
        axes, points = figure.subplots(), self._constellation.points()
        reach = -probes.CONSTELLATION_REACH, probes.CONSTELLATION_REACH
        axes.plot(points.real, points.imag, ".", color=self._colour, markersize=2, alpha=0.6)
        axes.set(title=f"{len(points):,} equalized symbols across the run", aspect="equal")
        axes.set(xlabel="in-phase", ylabel="quadrature", xlim=reach, ylim=reach)

    def _draw_spectrum(self, figure: Any) -> None:
        axes, density = figure.subplots(), self._spectrum.density_db()
        axes.set(title="Spectrum at the receiver", xlabel="frequency (kHz)", ylabel="dBFS/Hz")
        axes.grid(alpha=0.25)
        if density is not None:
            axes.plot(self._spectrum.frequencies, density, color=self._colour, linewidth=1)
            axes.set_ylim(density.max() + 10 - probes.SPECTRUM_RANGE_DB, density.max() + 10)
            axes.margins(x=0)

    def _draw_packets(self, figure: Any) -> None:
        errors, levels = figure.subplots(2, sharex=True)
        numbers, rate, snr_db = self._history.curves()
        errors.plot(numbers, rate, color=self._colour)
        errors.set(title=f"Packets: {self._history}", ylim=(-3, 103))
        errors.set_ylabel(f"lost of the last {probes.ERROR_WINDOW} (%)")
        levels.plot(numbers, snr_db, ".", color=self._colour, markersize=3)
        levels.set(xlabel="packet", ylabel="measured SNR (dB)")
        for axes in (errors, levels):
            axes.grid(alpha=0.25)
