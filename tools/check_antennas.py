"""Compares the packet link on two antennas of unequal gain with the simulator.

    ./run python tools/check_antennas.py [PACKETS]

Prints the SNR at which 10 % of one-frame packets are lost on Veh-A. The simulator is told timing
and noise. The link finds both, through offsets of carrier and clock.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import zakotfs

TARGET, MCS, STEP_DB = 0.1, 7, 14
# How the second antenna differs: in its receiver's gain, or in its signal alone.
CASES = {"gain": (10 ** (-STEP_DB / 20), 0), "signal": (1, STEP_DB)}


def crossing(loss: Callable[[float], float], start: float) -> float:
    """Steps by 1 dB to where the loss passes the target, and interpolates its logarithm."""
    snr, here = start, loss(start)
    step = 1 if here > TARGET else -1
    while ((there := loss(snr + step)) > TARGET) == (here > TARGET):
        snr, here = snr + step, there
    return snr + step * float(np.log(here / TARGET) / np.log(here / there))


def compare(link: zakotfs.Link, gain: float, imbalance: float, packets: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    sent = zakotfs.transmit(link, [rng.bytes(link.packet_capacity()) for _ in range(packets)])

    def simulated(snr: float) -> float:
        options: Any = {"frames": packets, "errors": packets, "workers": 1, "no_bounds": True}
        return zakotfs.simulate(link, snr=snr, antenna_imbalance=imbalance, **options)["bler"]

    def received(snr: float) -> float:
        iq = zakotfs.emulate(
            link, sent, snr=snr, antenna_imbalance=imbalance, cfo=3e3, clock_ppm=10
        )
        iq[1] *= gain
        return 1 - len(zakotfs.receive(link, iq)) / packets

    expected = crossing(simulated, 4)
    return expected, crossing(received, round(expected))


def main() -> None:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for waveform in ("zak", "ofdm", "zak-over-ofdm"):
        link = zakotfs.Link(waveform=waveform, mcs=MCS, antennas=2)
        for name, (gain, imbalance) in CASES.items():
            simulator, whole = compare(link, gain, imbalance, packets)
            print(
                f"{waveform}, second antenna's {name} {STEP_DB} dB lower: simulator "
                f"{simulator:.2f} dB, link {whole:.2f} dB, {whole - simulator:+.2f} dB",
                flush=True,
            )


if __name__ == "__main__":
    main()
