"""Multicarrier OTFS (Hadani et al., WCNC 2017), with an embedded pilot."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..generic._waveform import Parameter
from ..ofdm._base import CpOfdmWaveform


class McOtfs(CpOfdmWaveform):
    """Multicarrier OTFS, which is `waveform="mc-otfs"`.

    The inverse symplectic transform X[n, m] = Σ x[k, l] exp(j2π(nk/N - ml/M)) / √(MN) is sent as N
    CP-OFDM symbols of M sub-carriers. The grid has the shape (N Doppler bins, M delay bins). One
    pilot lies at its centre, in a guard of 2 l_max + 1 delay bins over all Doppler bins, where
    l_max is the delay spread in bins.

    It uses the options of `CpOfdmWaveform`, `pdr` and `otfs_guard`, which `Link` describes.

    Example:
        link = zakotfs.Link(waveform="mc-otfs")
        print(zakotfs.waveforms.McOtfs(link).data_mask.shape)  # (14, 48)
    """

    name, label, colour, _header_code = "mc-otfs", "Multicarrier OTFS", "#35978f", 3
    uses = (*CpOfdmWaveform.uses, "pdr")
    options: ClassVar[Mapping[str, Parameter]] = {
        "otfs_guard": Parameter(0, "delay bins added to each side of the guard", low=0, high=64),
    }
    search: ClassVar[Mapping[str, Sequence[Any]]] = {
        "otfs_guard": (0, 1, 2),
        "pdr": (-15.0, -12.5, -10.0, -7.5, -5.0, -2.5),
    }

    def __init__(self, link: Any) -> None:
        super().__init__(link)
        doppler_bins, delay_bins = self.shape
        reach = math.ceil(delay_bins * link.scs * link.delay_spread - 1e-6) + link.otfs_guard
        if delay_bins <= 2 * reach + 1:
            raise InputError(
                f"its pilot's guard takes {2 * reach + 1} of the {delay_bins} delay bins; use more "
                "prbs, a lower scs or a smaller otfs-guard"
            )
        is_free = abs(np.arange(delay_bins) - delay_bins // 2) > reach
        self.data_mask = np.tile(is_free, (doppler_bins, 1))
        self.pilot = np.zeros(self.shape)
        energy = 10 ** (link.pdr / 10) * self.data_mask.sum()
        self.pilot[doppler_bins // 2, delay_bins // 2] = math.sqrt(energy)

    def synthesize(self, grid: NDArray[Any]) -> NDArray[Any]:
        over_time = np.fft.ifft(grid, axis=0, norm="ortho")
        return self.cp_ofdm(np.fft.fft(over_time, axis=1, norm="ortho"))

    @classmethod
    def plans(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        """The lowest spacing at which the pilot's pulses, one a symbol, follow the Doppler."""
        spacing = link.scs
        while "scs" not in given and spacing < 5 * link.max_doppler:
            spacing *= 2
        paths = (12 * link.prbs * spacing * link.delay_spread + 2) * (
            30 * link.slots * link.max_doppler / spacing + 1
        )
        pdr = round(5 * math.log10(paths / (168 * link.prbs * link.slots)))
        return [{"scs": spacing, "pdr": pdr + 3 * more, "otfs_guard": more} for more in (0, 1)]
