"""What the other users put into the window of one user's simulated frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._link.link import Link
from .._native import native
from .._study.efficiency import frame_period
from .multiplexer import carrier
from .regions import usual_rate
from .users import User

# Time taken beyond each end of a window, in samples of the slower of two users, for the filters.
_MARGIN = 48
# The share of a user's own rate that resampling keeps: all of its side lobes that matter.
_KEPT = 0.8
_POOL_FRAMES, _POOL_SAMPLES = 64, 1 << 19
_QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)


@dataclass(frozen=True)
class Neighbourhood:
    """Users at their own rates, each with its power density, and the one who is listened to."""

    users: tuple[User, ...]
    levels: tuple[float, ...]
    heard: int

    def __call__(self) -> Interference:
        return Interference(self)


def frame_starts(users: tuple[User, ...], user: User, first: float, last: float) -> list[float]:
    """The times, in seconds, from `first` to `last` at which a frame of `user` starts.

    A slot lasts as long as the longest frame in it, and users with shorter ones send as many as
    fit. A user with no slot sends without pause.
    """
    period = frame_period(user.link)
    cycle, offsets = period, [0.0]
    if user.slot is not None:
        lengths = _slot_times(users)
        # A frame that overruns by a little only eats into its own guard time.
        count = int(lengths[user.slot] / period + 0.02)
        cycle = sum(lengths)
        offsets = [sum(lengths[: user.slot]) + n * period for n in range(count)]
    cycles = range(math.floor(first / cycle) - 1, math.floor(last / cycle) + 1)
    starts = (n * cycle + offset for n in cycles for offset in offsets)
    return [start for start in starts if first <= start <= last]


def _slot_times(users: tuple[User, ...]) -> list[float]:
    slots = range(1 + max(user.slot or 0 for user in users))
    return [max(frame_period(u.link) for u in users if u.slot == slot) for slot in slots]


class Interference:
    """Called with a frame's index, it gives a window on the scale where that frame has power 1.

    Each neighbour sends QPSK frames through draw n of its own channel, as frame n of the user who
    is heard crosses draw n of that user's. They are shifted and added at the band's rate.
    The windows of several antennas follow one another.
    """

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        users, levels = neighbourhood.users, neighbourhood.levels
        heard = users[neighbourhood.heard]
        layout, rate = heard.link._layout, usual_rate(users)
        own_start = 0.0 if heard.slot is None else sum(_slot_times(users)[: heard.slot])
        self._skipped = math.ceil(_MARGIN * layout.sample_rate / min(_own_rates(users)))
        self._window, self._antennas = layout.window, heard.link.antennas
        begin = own_start - (layout.lead + self._skipped) / layout.sample_rate
        self._length = math.ceil((layout.window + 2 * self._skipped) * rate / layout.sample_rate)
        self._down = _resampler(rate, layout.sample_rate)
        self._neighbours = []
        density = levels[heard.index] * heard.link.signal_bandwidth
        for user, level in zip(users, levels, strict=True):
            if user is not heard:
                gain = math.sqrt(level * user.link.signal_bandwidth / density)
                mixer = gain * carrier((user._shift - heard._shift) / rate, self._length)
                self._neighbours.append(_Neighbour(users, user, begin, rate, mixer))

    def __call__(self, frame: int) -> np.ndarray:
        return np.concatenate([self._at(antenna, frame) for antenna in range(self._antennas)])

    def _at(self, antenna: int, frame: int) -> np.ndarray:
        total = np.zeros(self._length, np.complex64)
        for neighbour in self._neighbours:
            neighbour.add(antenna, frame, total)
        samples = self._down.process(total, last=True) if self._down else total
        return samples[self._skipped : self._skipped + self._window]


class _Neighbour:
    def __init__(
        self, users: tuple[User, ...], user: User, begin: float, rate: float, mixer: np.ndarray
    ) -> None:
        link, layout = user.link, user.link._layout
        own_rate = layout.sample_rate
        # Its samples start early enough for its echoes, and on its own grid of time.
        first = math.floor((begin - user.channel.channel_delay_spread) * own_rate) - _MARGIN
        self._skipped = round((begin - first / own_rate) * rate)
        self._length = math.ceil((self._skipped + len(mixer)) * own_rate / rate) + 1
        reach = (first + layout.lead - layout.window, first + layout.lead + self._length)
        starts = frame_starts(users, user, reach[0] / own_rate, reach[1] / own_rate)
        self._windows = [round(start * own_rate) - layout.lead - first for start in starts]
        self._mixer = mixer.astype(np.complex64)
        self._seed = user.channel.seed
        self._pool = _pool(link) if starts else None
        self._draws = user.channel._native_config(1.0)
        self._paths = native.PathFilter(own_rate, link._spec.occupancy)
        self._up = _resampler(own_rate, rate)

    def add(self, antenna: int, frame: int, total: np.ndarray) -> None:
        if self._pool is None:
            return
        frames, window = self._pool.shape
        picks = np.random.default_rng([self._seed, frame]).integers(
            4 * frames, size=len(self._windows)
        )
        sent = np.zeros(self._length + 2 * window + 2, np.complex64)
        for start, pick in zip(self._windows, picks, strict=True):
            place = window + 1 + start
            sent[place : place + window] += _QUARTER_TURNS[pick % 4] * self._pool[pick // 4]
        self._paths.set_draw(self._draws, frame, antenna)
        faded = self._paths.apply(sent[window + 1 : window + 1 + self._length])
        samples = self._up.process(faded, last=True) if self._up else faded
        total += samples[self._skipped : self._skipped + len(total)] * self._mixer


def _pool(link: Link) -> np.ndarray:
    count = min(_POOL_FRAMES, max(2, _POOL_SAMPLES // link._layout.window))
    return native.random_frames(link, count)


def _own_rates(users: tuple[User, ...]) -> list[float]:
    return [user.link.native_rate for user in users]


def _resampler(input_rate: float, output_rate: float) -> Any:
    if input_rate == output_rate:
        return None
    return native.Resampler(input_rate, output_rate, _KEPT * min(input_rate, output_rate))
