"""Block error rate against SNR for Zak-OTFS and CP-OFDM, with intervals and the true-channel bound.

    ./run python examples/python/bler_curve.py --output bler.png

Both waveforms cross the same realizations of Veh-A at 4.7 µs and 2 kHz, at the same MCS.
"""

from __future__ import annotations

import argparse

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import zakotfs
from matplotlib.axes import Axes

WAVEFORMS = {"zak": "Zak-OTFS", "ofdm": "CP-OFDM"}
MCS = 10


def draw_curve(axes: Axes, link: zakotfs.Link, label: str, snrs: list[float], frames: int) -> None:
    """Each point stops at `frames` frames, or at 200 errors, which give it to about 14 %."""
    points = zakotfs.simulate(link, "veh-a", snr=snrs, frames=frames, errors=200)["points"]
    bler = np.array([point["bler"] for point in points])
    low, high = np.transpose([point["bler_interval"] for point in points])
    bound = np.array([point["bounds"]["true_channel"]["bler"] for point in points])

    # One MCS does not give the waveforms one data rate, so the legend states each.
    rate = points[0]["information_bits"] / points[0]["frame_period"]

    # A point with no error has no place on a logarithmic axis. Its interval still shows.
    (line,) = axes.plot(
        snrs, np.where(bler > 0, bler, np.nan), "o-", label=f"{label}, {rate / 1e3:.0f} kbit/s"
    )
    colour = line.get_color()
    axes.fill_between(snrs, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(
        snrs,
        np.where(bound > 0, bound, np.nan),
        "--",
        color=colour,
        label=f"{label}, true channel (bound)",
    )
    print(f"{label}:", *(f"{value:.3g}" for value in bler))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=5000, help="the most for each point")
    parser.add_argument("--output", default="bler_curve.png", help="the figure's file")
    args = parser.parse_args()

    snrs = [float(snr) for snr in range(2, 19, 2)]
    print("SNR in dB:", *snrs)
    figure, axes = plt.subplots(layout="constrained")
    for waveform, label in WAVEFORMS.items():
        draw_curve(axes, zakotfs.Link(waveform=waveform, mcs=MCS), label, snrs, args.frames)
    axes.set(xlabel="SNR (dB)", ylabel="Block error rate", yscale="log", ylim=(1 / args.frames, 1))
    axes.set_title(f"Veh-A, 4.7 µs, 2 kHz, MCS {MCS}; shaded: 95 % intervals")
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(args.output, dpi=150)


if __name__ == "__main__":
    main()
