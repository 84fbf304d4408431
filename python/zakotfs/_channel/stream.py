"""The emulator on arrays, with no flowgraph."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._link.link import Link
from .._native import native
from .._options import warn_of_idle
from .channel import Channel
from .options import CHANNEL_OPTIONS
from .uses import uses_of


class ChannelStream:
    """A channel over samples that come in pieces. How they are cut makes no difference."""

    def __init__(self, channel: Channel, signal_power: float | None = None) -> None:
        self._emulator = native.Emulator(channel._stream_config(signal_power))

    def process(self, samples: ArrayLike, last: bool = False) -> np.ndarray:
        """Every output that these samples complete; with `last`, also what `flush` gives."""
        array = np.asarray(samples)
        if array.ndim != 1 or array.dtype.kind not in "cfiu":
            raise InputError(
                f"samples must be numbers in one dimension, not {array.dtype} {array.shape}"
            )
        return self._emulator.process(array, last)

    def burst(self, samples: ArrayLike) -> np.ndarray:
        """One whole burst, on the next draw of the paths, with nothing held back."""
        self._emulator.begin_burst()
        return np.concatenate([self.process(samples), self._emulator.end_burst()])

    def flush(self) -> np.ndarray:
        """The rest, to the end of the last echo. The stream then starts afresh."""
        return self._emulator.flush()


def emulate(
    link: Link,
    iq: ArrayLike,
    channel: Any = None,
    signal_power: float | None = None,
    **options: Any,
) -> np.ndarray:
    """`iq`, at `link.sample_rate`, after `Channel(link, channel, **options)`.

    The result is complex64, starts at the same instant, and is longer by the last echo. Paths are
    drawn again after each run of zeros, as lies between bursts. `signal_power` is the mean power
    to which the SNR refers: by default that of `transmit`'s frames.
    """
    described = Channel(link, channel, **options)
    # A seed is often given to all channels alike, and does no harm where nothing is random.
    given = {name: v for name, v in options.items() if v is not None and name != "seed"}
    warn_of_idle(CHANNEL_OPTIONS, given, uses_of(channels=[described]))
    return ChannelStream(described, signal_power).process(iq, last=True)
