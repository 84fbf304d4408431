"""The Zak transform, and the anatomy of a Zak-OTFS frame, on NumPy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._errors import InputError
from ..._native import native
from .._frame_modem import FrameModem
from .._spec import require_link
from ._options import ZakLink


def dzt(samples: ArrayLike, M: int, N: int) -> NDArray[np.complex64]:
    """The unitary discrete Zak transform of M N samples, of shape (M, N).

    grid[k, l] = Σ_q samples[k + q M] exp(-j 2π q l / N) / √N

    Example:
        grid = zakotfs.dzt(np.arange(32), 8, 4)
    """
    values = np.asarray(samples)
    if M < 1 or N < 1 or values.shape != (M * N,):
        raise InputError(f"a {M} x {N} grid needs {M * N} samples in a row, not {values.shape}")
    return native.zak_transform(values, M, N, False).reshape(M, N)


def idzt(grid: ArrayLike) -> NDArray[np.complex64]:
    """The M N samples whose Zak transform is `grid`, of shape (M, N).

    Example:
        pulsones = zakotfs.idzt(np.eye(8, 4))
    """
    values = np.asarray(grid)
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"a grid has the shape (M, N), not {values.shape}")
    return native.zak_transform(values, *values.shape, True)


class ZakFrame(FrameModem):
    """The layout of a Zak-OTFS link's frames, with their modulator and demodulator.

    Attributes:
        pilot, data_mask, data_amplitude: the sent grid, of shape (M, N), is `pilot` plus
            `data_amplitude` times the symbols, which fill `data_mask` row by row.
        delays, dopplers: the bins k and l of the channel taps h_eff[k, l].
        read_delays: the delay bins that can be read from the pilot's strip.
        times: the time of each sample in seconds, from the centre of the frame.

    Example:
        link = zakotfs.Link()
        frame = zakotfs.ZakFrame(link)
        grid = frame.demodulate(frame.modulate(np.ones(link.data_symbols)))  # of shape (56, 12)
    """

    link: ZakLink

    def __init__(self, link: ZakLink) -> None:
        if require_link(link).waveform != "zak":
            raise InputError(f"a ZakFrame needs waveform 'zak', not '{link.waveform}'")
        link = link._variant(receiver="best") if link._tables else link
        geometry = native.zak_geometry(link)
        super().__init__(link, origin=2 * (geometry["pilot"].size // 2))
        self.data_mask = np.zeros(link.grid, bool)
        self.data_mask[geometry["data_rows"]] = True
        self.data_amplitude = geometry["data_amplitude"]
        self.pilot = geometry["pilot"].reshape(link.grid)
        self.delays = _inclusive(*geometry["tap_delays"])
        self.dopplers = _inclusive(*geometry["tap_dopplers"])
        self.taps_shape = len(self.delays), len(self.dopplers)
        #: The delay taps that the paper's receiver reads from the strip.
        self.read_delays = _inclusive(*geometry["read_delays"])


def _inclusive(first: int, last: int) -> NDArray[np.int64]:
    return np.arange(first, last + 1)
