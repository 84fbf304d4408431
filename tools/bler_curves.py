"""Measures packet error curves of the whole link, to show that a change has not moved them.

    ./run python tools/bler_curves.py > before.json      # in a checkout without the change
    ./run python tools/bler_curves.py before.json        # in one with it

Both runs draw the same payloads, Veh-A channels and noise. A curve's shift is the area between the
two curves over their fall, in dB, and positive where the link now needs more SNR. It fails if a
shift passes 0.1 dB.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import zakotfs

STEP_DB, POINTS, LARGEST_SHIFT_DB = 1.5, 5, 0.1
# The lowest SNR in dB, the packets at each point, and the link.
CURVES: dict[str, tuple[float, int, dict[str, Any]]] = {
    "Zak-OTFS, MCS 2, 20 bytes": (-6, 1500, {"mcs": 2, "packet_size": 20}),
    "Zak-OTFS, MCS 9": (5, 500, {"mcs": 9}),
    "Zak-OTFS, MCS 9, no feedback": (6, 1000, {"mcs": 9, "feedback_rounds": 0}),
    "Zak-OTFS, MCS 9, paper": (8, 1000, {"mcs": 9, "receiver": "paper"}),
    "Zak-OTFS, MCS 22": (15, 500, {"mcs": 22}),
    "Zak-OTFS, MCS 9, 56 x 96": (6, 200, {"mcs": 9, "grid": "56x96"}),
    "Zak-OTFS, MCS 4, spread pilot": (1, 400, {"mcs": 4, "pilot": "spread", "grid": "31x37"}),
    "Zak-OTFS, MCS 16, 5mhz": (10, 150, {"profile": "5mhz", "mcs": 16, "packet_size": 1500}),
    "Zak-OTFS, MCS 9, 20mhz": (
        5,
        150,
        {"profile": "20mhz", "mcs": 9, "packet_size": 2000, "feedback_rounds": 0},
    ),
    "CP-OFDM, MCS 2, 20 bytes": (-3, 1500, {"waveform": "ofdm", "mcs": 2, "packet_size": 20}),
    "CP-OFDM, MCS 9": (8, 700, {"waveform": "ofdm", "mcs": 9}),
    "CP-OFDM, MCS 4, paper": (4, 1000, {"waveform": "ofdm", "mcs": 4, "receiver": "paper"}),
    "CP-OFDM, MCS 16, 800 Hz": (10, 700, {"waveform": "ofdm", "mcs": 16, "max_doppler": 800}),
    "CP-OFDM, MCS 9, 20mhz": (
        4,
        150,
        {"profile": "20mhz", "waveform": "ofdm", "mcs": 9, "packet_size": 2000},
    ),
    "Zak-OTFS over CP-OFDM, MCS 7": (6, 500, {"waveform": "zak-over-ofdm", "mcs": 7}),
}


def loss_rates(lowest_db: float, packets: int, options: dict[str, Any]) -> list[float]:
    link, rates = zakotfs.Link(**options), []
    for point in range(POINTS):
        rng = np.random.default_rng(point)
        payloads = [rng.bytes(link.packet_size) for _ in range(packets)]
        heard = zakotfs.emulate(
            link,
            zakotfs.transmit(link, payloads),
            "veh-a",
            snr=lowest_db + point * STEP_DB,
            seed=point,
            cfo=link.max_cfo / 2,
            clock_ppm=10,
        )
        rates.append(1 - len(list(zakotfs.receive(link, heard))) / packets)
    return rates


def main() -> int:
    if len(sys.argv) < 2:
        print(json.dumps({name: loss_rates(*curve) for name, curve in CURVES.items()}))
        return 0
    shifts = []
    for name, before in json.loads(Path(sys.argv[1]).read_text()).items():
        after = loss_rates(*CURVES[name])
        rise = np.subtract(after, before)
        area = STEP_DB * (rise.sum() - (rise[0] + rise[-1]) / 2)
        shifts.append(area / (before[0] - before[-1]))
        pairs = "  ".join(f"{old:.3f} {new:.3f}" for old, new in zip(before, after, strict=True))
        print(f"{name:<32}{shifts[-1]:+.3f} dB   {pairs}", flush=True)
    return int(max(shifts) > LARGEST_SHIFT_DB)


if __name__ == "__main__":
    sys.exit(main())
