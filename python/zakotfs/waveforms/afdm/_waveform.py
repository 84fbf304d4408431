"""AFDM (Bemani, Ksairi and Kountouris, IEEE Trans. Wireless Commun. 22(11), 2023)."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..generic._waveform import Parameter, Waveform


class Afdm(Waveform):
    """Affine frequency division multiplexing, which is `waveform="afdm"`.

    A symbol is s[n] = Σ x[m] exp(j2π(c₁n² + c₂m² + nm/N)) / √N, after a chirp-periodic prefix. A
    path of delay l and Doppler k moves cell m to m + k - 2Nc₁l, so one pilot with a guard of zeros
    on either side resolves every path. The grid has the shape (symbols, N).

    It uses the options `bandwidth`, `frame_time`, `roll_off`, `pdr`, `afdm_chirp`, `afdm_guard` and
    `afdm_symbols`, which `Link` describes.

    Example:
        afdm = zakotfs.waveforms.Afdm(zakotfs.Link(waveform="afdm"))
        samples = afdm.synthesize(afdm.pilot + afdm.data_mask)  # before pulse shaping
    """

    name, label, colour, _header_code = "afdm", "AFDM", "#e08214", 2
    uses = (*Waveform.uses, "pdr")
    options: ClassVar[Mapping[str, Parameter]] = {
        "afdm_chirp": Parameter(
            "afdm", "afdm, or ocdm for c₁ = c₂ = -1/2N", choices=("afdm", "ocdm")
        ),
        "afdm_guard": Parameter(1, "ξ, in sub-carriers, for fractional Doppler", low=0, high=64),
        "afdm_symbols": Parameter(
            None, "symbols in a frame (default: 1; for ocdm, by the Doppler)", low=1, high=1024
        ),
    }
    search: ClassVar[Mapping[str, Sequence[Any]]] = {
        "afdm_guard": (0, 1, 2, 3),
        "pdr": (-15.0, -12.5, -10.0, -7.5, -5.0, -2.5),
    }

    def __init__(self, link: Any) -> None:
        is_ocdm = link.afdm_chirp == "ocdm"
        # OCDM's chirp cannot tell delay from Doppler, so its symbols must be too short for Doppler.
        usual = max(1, math.ceil(6 * link.max_doppler * link.frame_time)) if is_ocdm else 1
        symbols = link.afdm_symbols or usual
        prefix = math.ceil(link.bandwidth * link.delay_spread - 1e-6)  # l_max
        size = round((link.bandwidth * link.frame_time + prefix) / symbols) - prefix  # N
        reach = round(link.max_doppler * size / link.bandwidth) + link.afdm_guard  # a + ξ
        slope = -1 if is_ocdm else 2 * reach + 1  # 2 N c₁
        zeros = abs(slope) * prefix + 2 * reach  # Q
        if size <= 2 * zeros + 1:
            raise InputError(
                f"its pilot and guard take {2 * zeros + 1} cells, and a symbol has {max(size, 0)}; "
                "use a longer frame-time, fewer afdm-symbols or a smaller afdm-guard"
            )
        m, self._n = np.arange(size), np.arange(-prefix, size)
        c1, c2 = slope / (2 * size), -1 / (2 * size) if is_ocdm else 1 / (math.pi * size**2)
        self._first_chirp = np.exp(2j * np.pi * c2 * m**2)
        self._second_chirp = np.exp(2j * np.pi * c1 * self._n**2)

        self.data_mask = np.tile((m > zeros) & (m < size - zeros), (symbols, 1))
        energy = 10 ** (link.pdr / 10) * (size - 2 * zeros - 1)
        self.pilot = np.tile(math.sqrt(energy) * (m == 0), (symbols, 1))
        self.period = symbols * (size + prefix)

    def synthesize(self, grid: NDArray[Any]) -> NDArray[Any]:
        # The defining sum, continued to negative n, is the prefix.
        periodic = np.fft.ifft(grid * self._first_chirp, norm="ortho")
        return (periodic[:, self._n] * self._second_chirp).ravel()

    @classmethod
    def plans(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        """The pilot's energy grows with the root of the channel's degrees of freedom."""
        cells = link.bandwidth * link.frame_time
        paths = (link.bandwidth * link.delay_spread + 2) * (
            2 * link.max_doppler * link.frame_time + 1
        )
        pdr = round(5 * math.log10(paths / cells))
        return [{"pdr": pdr + more, "afdm_guard": 1} for more in (0, 3)] + [{"afdm_guard": 0}]
