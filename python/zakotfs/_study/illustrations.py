"""The paper's two drawings of the waveform, made from the modulator's own output and rules."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._figures import PAGE, Record, new_figure
from .._link.link import Link
from .._native import native
from ..waveforms.zak import _rules as zak_rules
from ..waveforms.zak._options import PAPER_ALLOCATIONS, ROMAN

# Each is darker than the last, so that they differ in grey too.
_REGIONS = {"data": "#e5f5e0", "guard": "#9ecae1", "pilot region": "#e6770d", "pilot": "#400000"}
_FINER = 8


def pulsone() -> Figure:
    """One carrier of a small grid, in delay and Doppler, in time and in frequency."""
    delay_bins = doppler_bins = 8
    link = Link(bandwidth=64e3, grid=(8, 8), pilot="none", delay_spread=0, max_doppler=0)
    symbols = np.zeros(link.data_symbols, np.complex64)
    symbols[3 * doppler_bins + 2] = 1
    layout, samples = link._layout, native.FrameStages(link).modulate(symbols)
    spectrum = np.fft.fftshift(np.fft.fft(samples))
    padding = (_FINER - 1) * len(samples) // 2
    signal = np.fft.ifft(np.fft.ifftshift(np.pad(spectrum, padding)))
    signal /= np.abs(signal).max()
    rate = layout.sample_rate * len(signal) / len(samples)
    time = np.arange(len(signal)) / rate - layout.lead / layout.sample_rate

    figure = new_figure(PAGE, 2.3)
    plane, in_time, in_frequency = figure.subplots(1, 3)
    # The Zak transform (the paper's equation 18), over two periods of each axis.
    delay, doppler = np.linspace(0, 2, 24 * delay_bins), np.linspace(0, 2, 24 * doppler_bins)
    periods = np.arange(-doppler_bins, 2 * doppler_bins)
    folded = np.interp((delay + periods[:, None]) / link.doppler_period, time, signal, 0, 0)
    zak = np.exp(-2j * np.pi * doppler[:, None] * periods) @ folded
    plane.imshow(np.abs(zak), origin="lower", extent=(0, 2, 0, 2), cmap="Blues", aspect="auto")
    plane.plot((0, 1, 1), (1, 1, 0), "k--", linewidth=0.8)
    plane.set(title="Delay and Doppler", xlabel="delay / τ_p", ylabel="Doppler / ν_p")

    in_time.plot(time / link.frame_time, np.abs(signal), color="0.6", label="magnitude")
    in_time.plot(time / link.frame_time, signal.real, linewidth=0.6, label="real part")
    in_time.set(title="Time: a pulse train under a tone", xlabel="time / T", xlim=(-0.25, 1.25))
    in_time.set_ylim(-1.1, 1.45)
    in_time.legend(loc="upper center", ncol=2, handlelength=1, columnspacing=1, frameon=False)

    size = _FINER * len(samples)
    frequency = np.fft.fftshift(np.fft.fftfreq(size, link.bandwidth / layout.sample_rate))
    magnitude = np.abs(np.fft.fftshift(np.fft.fft(samples, size)))
    in_frequency.plot(frequency, magnitude / magnitude.max(), linewidth=0.8)
    in_frequency.set(title="Frequency: magnitude", xlabel="frequency / B", xlim=(-0.75, 0.75))
    in_frequency.set_xticks((-0.5, 0, 0.5))
    in_time.set_xticks((0, 0.5, 1))
    return figure


def frame_layout(link: Link) -> tuple[Figure, list[Record]]:
    """The grid around the pilot, for each allocation that fits, and its regions' delay bins."""
    delay_bins, doppler_bins = link.grid
    link = link._variant(pilot="point")
    spread, centre = zak_rules.delay_spread_bins(link), delay_bins // 2
    strips = {n: zak_rules.pilot_region(link, allocation=n) for n in PAPER_ALLOCATIONS}
    allocations = [n for n, strip in strips.items() if strip.strip_bins < delay_bins]
    figure = new_figure(PAGE, 0.95 * len(allocations) + 0.5)
    records = []
    column = figure.subplots(len(allocations), 1, sharex=True, squeeze=False)[:, 0]
    for axes, allocation in zip(column, allocations, strict=True):
        half, (earliest, latest) = (
            strips[allocation].strip_bins // 2,
            strips[allocation].read_delays,
        )
        regions = np.zeros((doppler_bins, delay_bins))
        regions[:, centre - half : centre + half + 1] = 1
        regions[:, centre + earliest : centre + latest + 1] = 2
        regions[doppler_bins // 2, centre] = 3
        shown = slice(max(0, centre - 28 - 2 * spread), min(delay_bins, centre + 28 + 2 * spread))
        axes.pcolormesh(
            np.arange(delay_bins)[shown],
            np.arange(doppler_bins),
            regions[:, shown],
            cmap=ListedColormap(list(_REGIONS.values())),
            clim=(0, 3),
            edgecolors="white",
            linewidth=0.2,
            shading="nearest",
            rasterized=True,
        )
        overhead = link._variant(allocation=allocation, waveform="zak").overhead
        axes.set_ylabel("Doppler bin")
        axes.set_title(f"Allocation {ROMAN[allocation - 1]}: overhead {overhead:.1%}")
        records.append(
            {"allocation": allocation, "overhead": overhead, "pilot": centre}
            | {"guard_first": centre - half, "guard_last": centre + half}
            | {"region_first": centre + earliest, "region_last": centre + latest}
        )
    column[-1].set_xlabel("delay bin")
    patches = [Patch(color=colour, label=name) for name, colour in _REGIONS.items()]
    column[0].legend(handles=patches, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure, records
