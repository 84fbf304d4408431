"""A waveform plug-in: a single carrier, with a pilot impulse in a guard at regular intervals.

zakotfs simulate --plugin examples/python/single_carrier.py --waveform single-carrier
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gnuradio import zakotfs
from numpy.typing import NDArray


class SingleCarrier(zakotfs.Waveform):
    name, label = "single-carrier", "Single carrier"
    options = {  # noqa: RUF012
        "pilot_spacing": zakotfs.Parameter(56, "symbols from one pilot to the next", low=8),
        "pilot_gain": zakotfs.Parameter(12.0, "pilot over one data symbol", "dB", -10, 30),
    }
    search = {"pilot_spacing": (56, 112, 224), "pilot_gain": (9.0, 12.0, 15.0)}  # noqa: RUF012

    def __init__(self, link: Any) -> None:
        guard = math.ceil(link.bandwidth * link.delay_spread) + 1
        place = np.arange(round(link.bandwidth * link.frame_time)) % link.pilot_spacing
        self.data_mask = place > 2 * guard
        self.pilot = 10 ** (link.pilot_gain / 20) * (place == guard)

    def synthesize(self, grid: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return grid
