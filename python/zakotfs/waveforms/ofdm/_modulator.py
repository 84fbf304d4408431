"""The CP-OFDM modulator as a linear function of a whole grid, for the generic receiver."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..generic._chips import check_sizes
from ._frame import OfdmFrame
from ._options import OfdmLink


class SlotModulator:
    """Its prefixes and window are read from the core's modulator, so the two cannot differ."""

    def __init__(self, link: OfdmLink) -> None:
        check_sizes(12 * link.prbs * link.slots * (12 if link.extended_cp else 14))
        frame = OfdmFrame(link._variant(waveform="ofdm", receiver="best", dmrs_cdm_groups=1))
        self.layout, self.shape = frame.link._layout, frame.pilot.shape
        self.dmrs_symbols = np.flatnonzero(frame.pilot.any(axis=1))
        (symbols, carriers), size = self.shape, round(frame.link.native_rate / link.scs)
        self._size = size
        # The sub-carrier under the centre never holds DMRS. Its phase tells each sample's place in
        # the FFT, and its magnitude the window. Only adjacent symbols overlap.
        grids = np.zeros((3, symbols, carriers))
        grids[1, 0::2, carriers // 2 - 1] = grids[2, 1::2, carriers // 2 - 1] = 1000
        sent = frame.modulate(grids[:, frame.data_mask])[:, self.layout.lead :].astype(complex)
        tones = (sent[1:] - sent[0]) / abs(sent[1] - sent[0]).max()
        heard = abs(tones) > 1e-6
        length = np.flatnonzero(heard.any(axis=0))[-1] + 1
        tones, heard = tones[:, :length], heard[:, :length]
        begun = np.cumsum(np.diff(heard, prepend=False) & heard, axis=1)
        symbol = np.maximum(2 * (begun - 1), 0) + np.arange(2)[:, None]
        place = np.rint(-np.angle(tones) / (2 * np.pi) * size).astype(int) % size
        self._sources, self._weights = symbol * size + place, abs(tones) * heard

    def __call__(self, cells: NDArray[Any]) -> NDArray[Any]:
        """(symbols, sub-carriers) to samples. Cells of energy 1 give a power of 1."""
        half = self.shape[1] // 2
        bins = np.roll(np.pad(cells, ((0, 0), (0, self._size - 2 * half))), -half, axis=1)
        bodies = np.fft.ifft(bins, norm="forward") / np.sqrt(2 * half)
        return np.sum(bodies.ravel()[self._sources] * self._weights, axis=0)
