"""The anatomy of a CP-OFDM slot, on NumPy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._native import native
from .._frame_modem import FrameModem, Samples
from .._spec import require_link
from ._options import OfdmLink


class OfdmFrame(FrameModem):
    """Where everything lies in a CP-OFDM link's slots, and their modulator and demodulator.

    A grid has the shape (symbols, carriers). The sent one is `pilot`, the DMRS, plus
    `data_amplitude` times the symbols, which fill `data_mask` row by row; zak-over-ofdm precodes
    them first. Channel taps are the gain of each cell. `times` counts from the slot's start.

    Example:
        link = zakotfs.Link(waveform="ofdm")
        slot = zakotfs.OfdmFrame(link)
        grid = slot.demodulate(slot.modulate(np.ones(link.data_symbols)))  # of shape (14, 48)
    """

    link: OfdmLink

    def __init__(self, link: OfdmLink) -> None:
        if require_link(link)._spec.carrier_spacing is None:
            raise InputError(f"an OfdmFrame needs waveform 'ofdm', not '{link.waveform}'")
        link = link._variant(receiver="best") if link._tables else link
        super().__init__(link)
        geometry = native.ofdm_geometry(link)
        self.pilot = geometry["pilot"].reshape(-1, geometry["carriers"])
        self.data_mask = self.pilot == 0
        # The second CDM group lies beside the first: 1 sub-carrier up for type 1, 2 for type 2.
        if link.dmrs_cdm_groups == 2:
            self.data_mask &= np.roll(self.data_mask, link.dmrs_type, axis=1)
        self.data_amplitude = geometry["data_amplitude"]
        self.taps_shape = len(self.pilot), geometry["carriers"]

    def grid(self, symbols: ArrayLike) -> Samples:
        if self.link.waveform == "ofdm":
            return super().grid(symbols)
        # A precoder lies within the modulator, and the sub-carriers are orthogonal.
        return self.demodulate(self.modulate(symbols)) * self.data_mask + self.pilot
