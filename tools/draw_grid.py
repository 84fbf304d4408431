"""Draws the manual's picture of a Zak-OTFS frame before and after a channel.

./run python tools/draw_grid.py
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from gnuradio import zakotfs
from matplotlib.figure import Figure

# Gain, delay and Doppler shift.
PATHS = [(1, 0, 0), (0.6, 3e-6, 2e3), (0.5, 4.5e-6, -2e3)]


def main() -> None:
    link = zakotfs.Link()
    frame = zakotfs.ZakFrame(link)
    bits = np.random.default_rng(0).integers(2, size=2 * link.data_symbols)
    symbols = zakotfs.nr.map_bits(bits, 2)
    heard = zakotfs.emulate(link, frame.modulate(symbols), PATHS, snr=30)
    grids = {
        "Sent: data, and the pilot in its guard strip": frame.grid(symbols),
        "Received: the strip shows each of three paths": frame.demodulate(heard),
    }
    figure = Figure(figsize=(7.6, 4.2), layout="constrained")
    rows = figure.subplots(2, sharex=True)
    for axes, (title, grid) in zip(rows, grids.items(), strict=True):
        levels = 20 * np.log10(abs(grid.T) + 1e-9)
        image = axes.imshow(levels, origin="lower", vmin=-15, vmax=22, interpolation="nearest")
        axes.set(title=title, ylabel="Doppler bin l")
    rows[-1].set_xlabel("Delay bin k")
    figure.colorbar(image, ax=rows, label="Power (dB)", shrink=0.8)
    figure.savefig(Path(__file__).resolve().parent.parent / "docs/images/grid.png", dpi=110)


if __name__ == "__main__":
    main()
