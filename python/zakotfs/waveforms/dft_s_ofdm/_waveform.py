"""DFT-s-OFDM: the transform precoding of TS 38.211 6.3.1.4, with the DMRS of 6.4.1.1."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..ofdm._base import CpOfdmWaveform

# φ(n) of sequence group 0 in Tables 5.2.2.2-1 to 5.2.2.2-4.
_PHASES = {
    6: (-3, -1, 3, 3, -1, -3),
    12: (-3, 1, -3, -3, -3, 3, -3, -1, 1, 1, 1, -3),
    18: (-1, 3, -1, -3, 3, 1, -3, -1, 3, -3, -1, -1, 1, 1, 1, -1, -1, -1),
    24: (-1, -3, 3, -1, 3, 1, 3, -1, 1, -3, -1, -3, -1, 1, 3, -3, -1, -3, 3, 3, 3, -3, -3, -3),
}


class DftSOfdm(CpOfdmWaveform):
    """NR's DFT-spread OFDM, which is `waveform="dft-s-ofdm"`.

    Each symbol's data passes through a unitary DFT of 12 x PRBs points, and is then sent as
    CP-OFDM. The grid has the shape (symbols, sub-carriers). DMRS symbols carry no data, and hold a
    low-PAPR sequence on every second sub-carrier. NR's boost of 3 dB gives all symbols equal power.

    It uses the options of `CpOfdmWaveform`, `dmrs_symbols` and `dmrs_boost`. `prbs` must be of the
    form 2^a 3^b 5^c.

    Example:
        link = zakotfs.Link(waveform="dft-s-ofdm", dmrs_symbols=4)
        print(zakotfs.waveforms.DftSOfdm(link).data_mask.shape)  # (14, 48)
    """

    name, label, colour, _header_code = "dft-s-ofdm", "DFT-s-OFDM", "#762a83", 1
    uses = (*CpOfdmWaveform.uses, "dmrs_symbols", "dmrs_boost")
    search: ClassVar[Mapping[str, Sequence[Any]]] = {
        "dmrs_symbols": (1, 2, 3, 4),
        "dmrs_boost": (-1.0, 1.0, 3.0, 5.0, 7.0),
    }

    def __init__(self, link: Any) -> None:
        if link.prbs != (allowed := _allowed_prbs(link.prbs)):
            raise InputError(
                f"NR allows 2^a 3^b 5^c PRBs, and not {link.prbs}; the next below is {allowed}"
            )
        super().__init__(link)
        self.data_mask = np.ones(self.shape, bool)
        self.data_mask[self.dmrs_symbols] = False
        self.pilot = np.zeros(self.shape, complex)
        amplitude = 10 ** (link.dmrs_boost / 20)
        self.pilot[self.dmrs_symbols, ::2] = amplitude * low_papr_sequence(6 * link.prbs)

    def synthesize(self, grid: NDArray[Any]) -> NDArray[Any]:
        return self.cp_ofdm(np.where(self.data_mask, np.fft.fft(grid, norm="ortho"), grid))

    @classmethod
    def fit(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        return {"prbs": _allowed_prbs(options["prbs"]), "dmrs_boost": options["dmrs_boost"] or 3.0}


def low_papr_sequence(length: int) -> NDArray[np.complex128]:
    """The base sequence of group 0 and number 0 (TS 38.211 5.2.2), with no cyclic shift."""
    if length in _PHASES:
        return np.exp(0.25j * np.pi * np.array(_PHASES[length]))
    n = np.arange(length)
    if length == 30:
        return np.exp(-1j * np.pi * (n + 1) * (n + 2) / 31)
    prime = next(p for p in range(length - 1, 1, -1) if all(p % d for d in range(2, p)))
    root, m = math.floor(prime / 31 + 0.5), n % prime
    return np.exp(-1j * np.pi * root * m * (m + 1) / prime)


def _allowed_prbs(most: int) -> int:
    return next(prbs for prbs in range(most, 0, -1) if 30**8 % prbs == 0)
