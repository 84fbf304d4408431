"""What each view shows, as arrays. A C++ sink holds the frames, so none costs any Python."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._blocks.compiled import port_lengths
from .._link.link import Link
from .._native import native
from .._receiving.sequence import SequenceGaps
from ..waveforms._spec import require_link

CHANNEL_RANGE_DB = 35
CONSTELLATION_REACH = 1.7
SPECTRUM_RANGE_DB = 70
ERROR_WINDOW = 50

_MOST_POINTS = 4000
_FFT_SIZE = 512
_MOST_KEPT_VALUES = 1 << 21

Reals = NDArray[np.float64]


class _Probe:
    """Connect a stream to `sink`. With `spread`, rows are from the whole run, not the latest."""

    def __init__(self, item_length: int, items: int, capacity: int, spread: bool) -> None:
        self._length = item_length * items
        self.sink = native.row_keeper(item_length, items, capacity, spread)

    def _rows(self) -> NDArray[np.complex64]:
        rows = self.sink.rows().reshape(-1, self._length)
        return rows[np.isfinite(rows).all(axis=1)]


class ChannelProbe(_Probe):
    """The channel's power against `delays` (µs) and `dopplers` (kHz), from a stream of taps.

    The powers of several antennas are added.
    """

    def __init__(self, link: Link, spread: bool = False) -> None:
        length = port_lengths(link).taps
        capacity = 2 * min(32, max(1, _MOST_KEPT_VALUES // length // 2)) if spread else 1
        super().__init__(length, 1, capacity, spread)
        self._antennas, self._taps = link.antennas, link._layout.taps
        delays, dopplers, self._picture = link._spec.channel_picture()
        self.delays, self.dopplers, self._shape = (
            1e6 * delays,
            1e-3 * dopplers,
            link._spec.taps_shape,
        )

    def powers(self) -> Reals:
        """Of shape (frames, Dopplers, delays)."""
        rows = self._rows()[:, : self._antennas * self._taps].reshape(-1, self._taps)
        taps = rows[:, : math.prod(self._shape)].reshape(-1, *self._shape)
        powers = abs(self._picture(taps).astype(complex)) ** 2
        return powers.reshape(-1, self._antennas, *powers.shape[1:]).sum(axis=1)

    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of a picture whose cells are centred on the axes' values."""
        return (*_edges(self.delays), *_edges(self.dopplers))


class ConstellationProbe(_Probe):
    def __init__(self, link: Link, spread: bool = False) -> None:
        length, self._used = port_lengths(link).symbols, link.data_symbols
        frames = max(2, min(256, _MOST_KEPT_VALUES // length)) if spread else 2000 / self._used
        super().__init__(length, 1, 2 * math.ceil(frames / 2), spread)

    def points(self) -> NDArray[np.complex64]:
        points = self._rows()[:, : self._used].ravel()
        return points[:: max(1, math.ceil(len(points) / _MOST_POINTS))]


class SpectrumProbe(_Probe):
    """Power against `frequencies` (kHz), from a stream of samples."""

    def __init__(self, link: Link, spread: bool = False) -> None:
        super().__init__(1, _FFT_SIZE, 512 if spread else 32, spread)
        self._rate = require_link(link).sample_rate
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(_FFT_SIZE, 1e3 / self._rate))

    def density_db(self) -> Reals | None:
        """Welch's estimate, in dB of full scale in one Hz. None until there are samples."""
        rows, taper = self._rows(), np.blackman(_FFT_SIZE)
        if not len(rows):
            return None
        power = np.mean(abs(np.fft.fft(rows * taper)) ** 2, axis=0)
        density = np.fft.fftshift(power) / (self._rate * np.sum(taper**2))
        return 10 * np.log10(np.maximum(density, 1e-30))


class PacketHistory:
    """The fate of the latest packets. One that was never seen is known by a gap in the sequence."""

    def __init__(self, length: int) -> None:
        self.received = 0
        self.lost = 0
        self._gaps = SequenceGaps(lambda _: None)
        self._fates: collections.deque[tuple[bool, float]] = collections.deque(maxlen=length)

    def note(self, payload: bytes | None, meta: Mapping[str, Any]) -> None:
        """Takes each burst in order. Its payload is None if its CRC failed."""
        before = self._gaps.missing
        self._gaps.note(meta["sequence"], meta["sample"], meta["samples"])
        self.note_unseen(self._gaps.missing - before)
        self._fates.append((payload is None, meta["snr_db"]))
        self.received += payload is not None
        self.lost += payload is None

    def note_unseen(self, count: int) -> None:
        self._fates.extend(itertools.repeat((True, math.nan), count))
        self.lost += count

    def curves(self) -> tuple[NDArray[Any], Reals, Reals]:
        """Each packet's number, the error rate (%) of the window that it ends, and its SNR."""
        failed, snr_db = np.array(self._fates, float).reshape(-1, 2).T
        ends = np.arange(1, len(failed) + 1)
        starts = np.maximum(ends - ERROR_WINDOW, 0)
        errors = np.concatenate([[0], np.cumsum(failed)])
        rate = 100 * (errors[ends] - errors[starts]) / (ends - starts)
        return ends + self.received + self.lost - len(failed), rate, snr_db

    def __str__(self) -> str:
        share = 100 * self.lost / max(1, self.received + self.lost)
        return f"{self.received:,} received, {self.lost:,} lost ({share:.1f} %)"


def relative_db(power: Reals) -> Reals:
    floor = 10 ** (-CHANNEL_RANGE_DB / 10)
    return 10 * np.log10(np.maximum(power / (power.max() or 1), floor))


def _edges(centres: Reals) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half
