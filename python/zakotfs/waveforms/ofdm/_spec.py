"""CP-OFDM's answers about a link."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._options import Use
from ..._units import format_quantity
from .._spec import (
    PICTURE_MARGIN_BINS,
    Change,
    ChannelPicture,
    Remedy,
    free_combinations,
    near,
)
from ..generic._chips import Description, Layout
from ..generic._tables import DescribedSpec, LinearFrame
from . import _options
from ._frame import OfdmFrame
from ._modulator import SlotModulator
from ._options import OfdmLink

# The Doppler shift, over the spacing, from which the next wider spacing is worth trying.
_MILD_DOPPLER = 0.04


class CpOfdm(DescribedSpec):
    name, label, colour, header_code = "ofdm", "CP-OFDM", "#b2182b", 1
    blocks = ("ofdm_framer", "ofdm_deframer")
    options, profiles = _options.OPTIONS, _options.PROFILES
    words: ClassVar[Mapping[str, Callable[[Any], str]]] = {
        "scs": lambda value: format_quantity(value, "Hz"),
        "extended_cp": lambda value: "extended prefix" if value else "",
        "dmrs_symbols": lambda value: f"{value} DMRS",
        "dmrs_boost": lambda value: f"boost {format_quantity(value, 'dB')}",
        "dmrs_cdm_groups": lambda value: f"{value} CDM groups",
        "slots": lambda value: f"{value} slots",
        "ofdm_window": lambda value: f"window {value:g}",
    }
    fit_label = "prefix fits"
    searched = ("scs", "extended_cp", "dmrs_symbols", "dmrs_boost")
    pilot_level, spectrum_options = "dmrs_boost", ("scs", "extended_cp")
    studied_at = ("prbs", "dmrs_type", "dmrs_cdm_groups", "slots", "ofdm_window")
    link: OfdmLink

    @classmethod
    def takes(cls, option: str, use: Use) -> bool:
        sets_prbs = option == "bandwidth" and use.get("users") and "prbs" not in use["given"]
        return bool(sets_prbs) or super().takes(option, use)

    @classmethod
    def fit_band(cls, options: Change, profile: Change) -> None:
        if "bandwidth" not in options or "prbs" in options:
            return
        width, block = options.pop("bandwidth"), 12 * (profile | options)["scs"]
        if width < block:
            sizes = (format_quantity(size, "Hz") for size in (width, block))
            raise InputError("bandwidth {} is less than one PRB, which is {}".format(*sizes))
        options["prbs"] = int(width / block + 1e-9)
        # They were meant for that bandwidth.
        for name in ("frame_time", "guard_time", "doppler_period"):
            options.pop(name, None)
        if not cls.takes("grid", {}):
            options.pop("grid", None)

    @property
    def _carriers(self) -> int:
        return 12 * self.link.prbs

    @property
    def _fft_size(self) -> int:
        """The least power of two, from 128, that leaves 40 % of the band for filters."""
        size = 128
        while self._carriers > 0.6 * size:
            size *= 2
        return size

    def describe(self) -> Description:
        frame, modulator = OfdmFrame(self.link._variant(receiver="best")), SlotModulator(self.link)
        return Description(
            *(self.name, frame.data_mask, frame.pilot / frame.data_amplitude),
            lambda grid: frame.data_amplitude * modulator(grid),
            *(self.native_rate, self.signal_bandwidth),
            layout=Layout.of(modulator.layout, delay_bin=0),
            start=modulator.layout.lead,
        )

    def native_fields(self) -> Change:
        return {"fft_size": self._fft_size}

    @property
    def native_rate(self) -> float:
        return self.link.scs * self._fft_size

    @property
    def signal_bandwidth(self) -> float:
        return self._carriers * self.link.scs

    @property
    def carrier_spacing(self) -> float:
        return self.link.scs

    @property
    def paper_resource(self) -> float:
        return self._carriers * 15 * self.link.slots

    @property
    def size_text(self) -> str:
        slots = f" x {self.link.slots} slots" if self.link.slots > 1 else ""
        return f"{self.link.prbs} PRBs{slots}"

    @property
    def grid_shape(self) -> tuple[int, int]:
        return self.link._layout.grid // self._carriers, self._carriers

    @property
    def taps_shape(self) -> tuple[int, int]:
        return self.tables.taps_shape if self.tables else self.grid_shape

    def frame(self) -> OfdmFrame | LinearFrame:
        return LinearFrame(self.link) if self.tables else OfdmFrame(self.link)

    @property
    def frames_overlap(self) -> bool:
        return self.link.ofdm_window > 0

    def misfit(self) -> str | None:
        # The shorter prefix of a slot (TS 38.211 5.3.1). The paper counts 4.7 µs as within 4.69 µs.
        link = self.link
        prefix = (512 if link.extended_cp else 144) / 2048 / link.scs
        left = link._layout.max_delay / self.native_rate if link.ofdm_window else prefix
        if link.delay_spread <= 1.01 * left:
            return None
        if link.delay_spread <= 1.01 * prefix:
            return (
                f"ofdm-window leaves {format_quantity(left, 's', 3)} of the cyclic prefix, which "
                f"is less than the delay spread {format_quantity(link.delay_spread, 's')}, so "
                "symbols will interfere; a low MCS stands some of that, or take a shorter window"
            )
        return (
            f"the cyclic prefix of {format_quantity(prefix, 's', 3)} is shorter than the "
            f"delay spread {format_quantity(link.delay_spread, 's')}, so symbols will interfere; "
            "a low MCS stands some of that, and extended-cp or a lower scs gives a longer prefix"
        )

    def remedies(self) -> Iterator[Remedy]:
        link = self.link
        if link.dmrs_symbols < 4:
            cause = "it has too few DMRS symbols to follow the channel through a slot"
            yield Remedy(cause, "dmrs-symbols 4", {"dmrs_symbols": 4})
        if link.dmrs_type == 2 and link.delay_spread * link.scs > 1 / 12:
            cause = "its DMRS lie too far apart in frequency for this delay spread"
            yield Remedy(cause, "dmrs-type 1", {"dmrs_type": 1})
        if link.receiver == "paper":
            cause = (
                "the paper receiver interpolates linearly, and ignores inter-carrier interference"
            )
            yield Remedy(cause, "receiver best", {"receiver": "best"})
        if link.dmrs_boost:
            cause = "its DMRS boost lets the stronger of DMRS and data leak onto the weaker"
            yield Remedy(cause, "dmrs-boost 0", {"dmrs_boost": 0})
        if link.ofdm_window:
            cause = "its window shortens the cyclic prefix"
            yield Remedy(cause, "ofdm-window 0", {"ofdm_window": 0})
        if link.prbs < 4:
            yield Remedy(
                "its band holds too few DMRS to interpolate between", "prbs 4", {"prbs": 4}
            )
        if link.max_doppler > 0.02 * link.scs:
            cause = "its Doppler shift causes too much inter-carrier interference"
            yield Remedy(cause, f"scs {format_quantity(2 * link.scs, 'Hz')}", {"scs": 2 * link.scs})

    def search_space(self, given: Collection[str]) -> list[Change]:
        pilots = free_combinations(_options.PAPER_PILOTS, given)
        return [numerology | rest for numerology in self.numerologies(given) for rest in pilots]

    def numerologies(self, given: Collection[str]) -> list[Change]:
        """The spacings whose prefix holds the delay spread, by the article's rules.

        Past the article's channels, a fast one adds NR's wider spacings, and a long one takes
        15 kHz halved as often as it needs.
        """
        link = self.link

        def fitting(extended: bool, *spacings: float) -> list[Change]:
            if "extended_cp" in given and extended != link.extended_cp:
                return []
            spacings = (link.scs,) if "scs" in given else spacings
            changes = [{"scs": scs, "extended_cp": extended} for scs in spacings]
            return [change for change in changes if link._variant(**change).crystallized]

        normal = fitting(False, 15e3, 30e3, 60e3)
        # NR's extended prefix, at 60 kHz, serves where no wide spacing has a normal one that is
        # long enough. Narrower spacings take it only where nothing else is left.
        extended = [] if len(normal) > 1 or (normal and "scs" in given) else fitting(True, 60e3)
        wide = [s for s in (120e3, 240e3, 480e3, 960e3) if link.max_doppler > _MILD_DOPPLER * s / 2]
        if wide and "scs" not in given:
            extended += fitting(False, *wide)
        narrow = [15e3 / 2**halvings for halvings in range(1, 11)]
        return (
            normal + extended
            or fitting(True, 15e3, 30e3)
            or fitting(False, *narrow)[:2] + fitting(True, *narrow)[:2]
            or [{}]
        )

    def plans(self, given: Collection[str]) -> list[OfdmLink]:
        """Rules that give the spacings and the DMRS of the article's tables."""

        def drawbacks(change: Change) -> tuple[bool, bool, float]:
            spacing = change.get("scs", self.link.scs)
            too_fast = self.link.max_doppler > 0.15 * spacing
            is_fast = self.link.max_doppler > _MILD_DOPPLER * 60e3
            wanted = self.link.max_doppler / _MILD_DOPPLER if is_fast else 30e3
            return too_fast, bool(change.get("extended_cp")), abs(spacing - wanted)

        link = self.link._variant(**min(self.numerologies(given), key=drawbacks))
        if "dmrs_symbols" in given:
            return [link]
        in_time = sum(link.max_doppler > step * link.scs for step in (0.005, 0.04, 0.08))
        in_frequency = link.delay_spread * link.scs > 0.05
        fewest = min(4, 1 + in_time + in_frequency)
        links = [link._variant(dmrs_symbols=count) for count in range(fewest, 5)]
        return links if "dmrs_type" in given else [*links, links[-1]._variant(dmrs_type=1)]

    def channel_picture(self) -> ChannelPicture:
        """The two-dimensional Fourier transform of a slot's gains, tapered, at every half bin."""
        if self.tables:
            return self.tables.picture()
        link, (symbols, carriers) = self.link, self.grid_shape
        slot_time = 15 * link.slots / link.scs
        delays = np.arange(-2 * PICTURE_MARGIN_BINS, 2 * (carriers - PICTURE_MARGIN_BINS)) / 2
        delays = delays[near(delays, 0, math.ceil(link.delay_spread * link.signal_bandwidth))]
        dopplers = np.arange(-symbols, symbols + 1) / 2
        reach = math.ceil(1.5 * link.max_doppler * slot_time - 1e-6)
        dopplers = dopplers[near(dopplers, -reach, reach)]
        over_time, over_band = _tapered_dft(dopplers, symbols), _tapered_dft(-delays, carriers).T
        return ChannelPicture(
            delays / link.signal_bandwidth,
            dopplers / slot_time,
            lambda taps: over_time @ taps @ over_band,
        )


def _tapered_dft(bins: NDArray[np.float64], size: int) -> NDArray[np.complex128]:
    return np.kaiser(size, 4) * np.exp(-2j * np.pi * np.outer(bins, np.arange(size)) / size)
