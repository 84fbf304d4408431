"""All that the core's generic receiver needs for a link, made once and remembered."""

from __future__ import annotations

import collections
import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._native import native
from .._frame_modem import FrameModem
from .._spec import PICTURE_MARGIN_BINS, BaseLink, ChannelPicture, WaveformSpec, near, require_link
from ._basis import Basis
from ._chips import ChipFrame, Description, check_sizes
from ._survey import Survey

# A frame does not depend on these, so links that differ in them alone share their tables.
_ELSEWHERE = frozenset(
    {"mcs", "mcs_table", "modulation", "code_rate", "packet_size", "sample_rate", "threads"}
    | {"receiver", "feedback_rounds", "max_cfo", "max_cfo_rate", "antennas", "_channel_filter"}
)
_REMEMBERED_CELLS = 50_000
_recent: collections.OrderedDict[Hashable, Tables] = collections.OrderedDict()


class Tables:
    def __init__(self, description: Description, link: BaseLink) -> None:
        check_sizes(description.pilot.size)
        self.frame = ChipFrame(description, link.delay_spread)
        self._max_doppler = link.max_doppler

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.frame, self._max_doppler)

    @cached_property
    def given(self) -> Basis:
        return Basis(self.frame, self.survey, self._max_doppler, given=True)

    @cached_property
    def acquired(self) -> Basis:
        return Basis(self.frame, self.survey, self._max_doppler, given=False)

    @property
    def probe(self) -> Any:
        return self.acquired.probe()

    @cached_property
    def compiled(self) -> Any:
        return native.LinearFrame(self)

    @property
    def digest(self) -> str:
        """Equal for waveforms that send the same."""
        sent = self.survey.pilot.tobytes() + self.survey.data[0].tobytes()
        return hashlib.sha256(sent + repr(self.frame.layout).encode()).hexdigest()

    @property
    def taps_shape(self) -> tuple[int, int]:
        return self.frame.taps, len(self.survey.knot_chips)

    def picture(self) -> ChannelPicture:
        """The Fourier transform of each tap over the frame, tapered, at every half bin."""
        frame, survey = self.frame, self.survey
        frame_time = frame.layout.duration / frame.layout.sample_rate
        rows = near(frame.tap_delays, 0, math.ceil(frame.delay_spread * frame.chip_rate))
        reach = 2 * (math.ceil(1.5 * self._max_doppler * frame_time) + PICTURE_MARGIN_BINS)
        dopplers = np.arange(-reach, reach + 1) / 2 / frame_time
        turns = np.outer(dopplers, survey.knot_chips / frame.chip_rate)
        over_time = np.kaiser(len(survey.knot_chips), 4) * np.exp(-2j * np.pi * turns)
        return ChannelPicture(
            frame.tap_delays[rows] / frame.chip_rate,
            dopplers,
            lambda taps: over_time @ taps[:, rows].transpose(0, 2, 1),
        )


def tables_for(link: BaseLink, describe: Callable[[], Description]) -> Tables:
    stated = frozenset(item for item in link._stated.items() if item[0] not in _ELSEWHERE)
    key = type(link._spec), stated
    tables = _recent[key] = _recent.get(key) or Tables(describe(), link)
    _recent.move_to_end(key)
    sizes = [len(each.frame.pilot) + 1000 for each in list(_recent.values())]
    while len(sizes) > 2 and sum(sizes) > _REMEMBERED_CELLS:
        _recent.popitem(last=False)
        del sizes[0]
    return tables


class LinearFrame(FrameModem):
    """A frame as the generic receiver sees it, and its modulator and demodulator.

    The sent grid is `pilot` plus the symbols, which fill `data_mask` in C order. Channel taps are
    the gain of each of `delays` at each of `tap_times`. All are in seconds, from the frame's start.

    Example:
        link = zakotfs.Link(waveform="afdm")
        frame = zakotfs.LinearFrame(link)
        grid = frame.demodulate(frame.modulate(np.ones(link.data_symbols)))
    """

    def __init__(self, link: BaseLink) -> None:
        if (tables := require_link(link)._tables) is None:
            raise InputError(
                f"a LinearFrame of waveform '{link.waveform}' needs receiver 'generic'"
            )
        super().__init__(link)
        frame = tables.frame
        self.pilot = frame.pilot.reshape(frame.grid_shape).astype(np.complex64)
        self.data_mask = frame.grids(np.ones((1, 1))).reshape(frame.grid_shape) != 0
        self.data_amplitude, self.taps_shape = 1.0, tables.taps_shape
        self.delays = frame.tap_delays / frame.chip_rate
        first = self.times[0] + frame.first_chip_time
        self.tap_times = first + tables.survey.knot_chips / frame.chip_rate


class DescribedSpec(WaveformSpec):
    """A waveform that can describe itself to the generic receiver."""

    @abstractmethod
    def describe(self) -> Description: ...

    def derive(self) -> None:
        if self.is_chosen and self.link.receiver == "generic":
            vars(self.link)["_tables"] = tables_for(self.link, self.describe)

    @property
    def tables(self) -> Tables | None:
        """None unless the link's receiver is the generic one."""
        return self.link._tables
