"""The anatomy of a CP-OFDM slot, on NumPy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._native import native
from .._spec import require_link
from ._options import OfdmLink


class OfdmFrame:
    """Where everything lies in a CP-OFDM link's slots, which have the shape (symbols, carriers).

    The sent grid is `pilot`, the DMRS, plus `data_amplitude` times the symbols, which fill
    `data_mask` row by row. Channel taps are the gain of each cell.
    """

    def __init__(self, link: OfdmLink) -> None:
        if require_link(link).waveform != "ofdm":
            raise InputError(f"an OfdmFrame needs waveform 'ofdm', not '{link.waveform}'")
        stages = native.FrameStages(link)
        empty, full = (
            stages.demodulate(stages.modulate(np.full(link.data_symbols, value)))[0]
            for value in (0, 1)
        )
        data = abs(full - empty).reshape(-1, 12 * link.prbs)
        self.link = link
        self.data_mask: NDArray[np.bool_] = data > data.max() / 2
        self.data_amplitude = float(data[self.data_mask].mean())
        self.pilot: NDArray[np.complex64] = empty.reshape(data.shape) * ~self.data_mask
