"""The base of the linear waveforms that are sent as 5G NR's CP-OFDM."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

from numpy.typing import NDArray

from .._spec import Change
from ..generic._waveform import Waveform
from ._modulator import SlotModulator
from ._spec import CpOfdm


class CpOfdmWaveform(Waveform):
    """The base of a waveform that is sent as CP-OFDM: its `synthesize` ends in `self.cp_ofdm`.

    It uses the options `scs`, `prbs`, `extended_cp`, `slots` and `ofdm_window`, and is sent with no
    further pulse shaping. A search also tries the sub-carrier spacings that suit the channel.

    Attributes:
        shape: (symbols, sub-carriers). `super().__init__(link)` sets this and the next.
        dmrs_symbols: the indices of the symbols in which NR would put DMRS.

    Example, which registers a waveform:
        class BlockPilots(zakotfs.waveforms.CpOfdmWaveform):
            name = "block-pilots"
            def __init__(self, link):
                super().__init__(link)
                self.data_mask = np.ones(self.shape, bool)
                self.data_mask[self.dmrs_symbols] = False
                chirp = np.exp(1j * np.pi * np.arange(self.shape[1]) ** 2 / self.shape[1])
                self.pilot = ~self.data_mask * chirp
            def synthesize(self, grid):
                return self.cp_ofdm(grid)
    """

    uses: ClassVar[Sequence[str]] = ("scs", "prbs", "extended_cp", "slots", "ofdm_window")
    _numerology = ("scs", "extended_cp")

    def __init__(self, link: Any) -> None:
        self._modulator = SlotModulator(link)
        layout = self._modulator.layout
        self.shape, self.dmrs_symbols = self._modulator.shape, self._modulator.dmrs_symbols
        self.sample_rate, self.bandwidth = layout.sample_rate, layout.bandwidth
        self.occupied_bandwidth, self.period = layout.occupied, layout.step

    def cp_ofdm(self, cells: NDArray[Any]) -> NDArray[Any]:
        """The samples of `cells`, which have the shape `shape`, from the lowest sub-carrier up."""
        return self._modulator(cells)

    @classmethod
    def search_space(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        own = super().search_space(link, given)
        return [spacing | rest for spacing in _plain(link).numerologies(given) for rest in own]

    @classmethod
    def plans(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        """CP-OFDM's own rule, for the options that this waveform uses."""
        names = [name for name in ("scs", "extended_cp", "dmrs_symbols") if name in cls.uses]
        chosen = (
            tuple(getattr(each, name) for name in names) for each in _plain(link).plans(given)
        )
        return [dict(zip(names, values, strict=True)) for values in dict.fromkeys(chosen)]

    @classmethod
    def _fit_band(cls, options: Change, profile: Change) -> None:
        filled = "prbs" not in options
        CpOfdm.fit_band(options, profile)
        if filled:
            options["prbs"] = cls.fit(profile | options).get("prbs", (profile | options)["prbs"])


def _plain(link: Any) -> CpOfdm:
    return CpOfdm(link._variant(waveform="ofdm", receiver="best"))
