"""What the frames of all waveforms share: a modulator and a demodulator on NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._native import native
from ._spec import BaseLink

Samples = NDArray[np.complex64]


class FrameModem:
    """One frame of a link, with no preamble or header. Leading axes of an input are a batch."""

    #: The known part of the sent grid, at its amplitude.
    pilot: Samples
    #: The cells that carry data. Symbols fill them row by row, times `data_amplitude`.
    data_mask: NDArray[np.bool_]
    data_amplitude: float
    #: The shape of one frame's channel taps.
    taps_shape: tuple[int, int]

    def __init__(self, link: BaseLink, origin: int = 0) -> None:
        # `times` is zero `origin` samples after the frame's nominal start.
        self.link = link
        layout = link._layout
        #: The time of each sample of a frame's window, in seconds.
        self.times: NDArray[np.float64] = (
            np.arange(layout.window) - layout.lead - origin
        ) / link.native_rate
        self._stages = native.FrameStages(link)

    def __reduce__(self) -> tuple[type[FrameModem], tuple[BaseLink]]:
        return type(self), (self.link,)

    def grid(self, symbols: ArrayLike) -> Samples:
        """The sent grid: (..., link.data_symbols) to (..., *pilot.shape)."""
        values = self._symbols(symbols)
        grids = np.zeros(values.shape[:-1] + self.pilot.shape, np.complex64)
        grids[..., self.data_mask] = np.float32(self.data_amplitude) * values
        return grids + self.pilot

    def modulate(self, symbols: ArrayLike) -> Samples:
        """The samples at `times`, of mean power 1: (..., link.data_symbols) to (..., samples)."""
        return _each_row(self._stages.modulate, self._symbols(symbols), self.times.shape)

    def demodulate(self, samples: ArrayLike) -> Samples:
        """The received grid: (..., samples) to (..., *pilot.shape).

        The samples start at `times[0]`. Those past `times[-1]`, which `emulate` appends for the
        last echo, are not used.
        """
        values, size = _numbers(samples, "samples"), len(self.times)
        if not size <= values.shape[-1] < 2 * size:
            raise InputError(
                f"a frame has {size} samples on the last axis, or up to {2 * size - 1} with "
                f"echoes; these have the shape {values.shape}"
            )
        return _each_row(
            lambda row: self._stages.demodulate(row)[0], values[..., :size], self.pilot.shape
        )

    def taps(self, paths: Iterable[tuple[complex, float, float]]) -> Samples:
        """The true channel for paths of (gain, delay, doppler), as `Channel.paths` lists them.

        Time counts from the frame's first sample, as it does in `emulate`.
        """
        try:
            listed = [(complex(gain), float(delay), float(shift)) for gain, delay, shift in paths]
        except (TypeError, ValueError):
            listed = []
        if not listed or not np.isfinite(listed).all():
            raise InputError("paths must be a list of finite (gain, delay, doppler), in s and Hz")
        return self._shaped_taps(self._stages.true_taps(listed))

    def _shaped_taps(self, taps: Samples) -> Samples:
        """The part of the core's taps that Python sees. Leading axes stay."""
        seen = taps[..., : self.taps_shape[0] * self.taps_shape[1]]
        return seen.reshape(*taps.shape[:-1], *self.taps_shape)

    def _symbols(self, symbols: ArrayLike) -> Samples:
        values, count = _numbers(symbols, "symbols"), self.link.data_symbols
        if values.shape[-1] == count:
            return values
        # One frame's symbols may also come in the grid's own rows, or in a column.
        if values.size == count:
            return values.ravel()
        raise InputError(
            f"symbols must hold {count} values on the last axis, not the shape {values.shape}"
        )


def _numbers(values: ArrayLike, name: str) -> Samples:
    try:
        return np.atleast_1d(np.asarray(values, np.complex64))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, not {values!r:.60}") from None


def _each_row(
    stage: Callable[[Samples], Samples], rows: Samples, shape: tuple[int, ...]
) -> Samples:
    results = np.empty(rows.shape[:-1] + shape, np.complex64)
    for index in np.ndindex(rows.shape[:-1]):
        results[index] = stage(rows[index]).reshape(shape)
    return results
