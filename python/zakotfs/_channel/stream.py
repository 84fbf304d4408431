"""The emulator on arrays, with no flowgraph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._columns import as_rows, from_columns
from .._errors import InputError
from .._link.link import Link
from .._native import native
from .._options import integer, warn_of_idle
from .channel import Channel
from .options import CHANNEL_OPTIONS
from .uses import uses_of

if TYPE_CHECKING:
    from .._keywords import ChannelKeywords, Model, Unpack

_DRAW = integer(0, 2**63 - 1)
# Odd multipliers, which give each draw and each frame of a batch a seed of its own for the noise.
_DRAW_STEP, _FRAME_STEP = 0xD1342543DE82EF95, 0xAF251AF3B0F025B5


class ChannelStream:
    """A channel over samples that come in pieces. How they are cut makes no difference.

    With several antennas, what comes out has a column for each.
    """

    def __init__(
        self,
        channel: Channel,
        signal_power: float | None = None,
        draw: int | None = None,
        frame: int = 0,
    ) -> None:
        """With `draw` the paths stay those of that draw. It and `frame` choose the noise."""
        if draw is None:
            config = channel._stream_config(signal_power)
        else:
            seed = (channel.seed + draw * _DRAW_STEP + frame * _FRAME_STEP) % 2**64
            config = channel._native_config(signal_power, only_draw=(channel.seed, draw), seed=seed)
        self._emulators = [native.Emulator(config, n) for n in range(channel.link.antennas)]

    def process(self, samples: ArrayLike, last: bool = False) -> np.ndarray:
        """Every output that these samples complete; with `last`, also what `flush` gives."""
        array = np.asarray(samples)
        if array.ndim != 1 or array.dtype.kind not in "cfiu":
            raise InputError(
                f"samples must be numbers in one dimension, not {array.dtype} {array.shape}"
            )
        return from_columns([emulator.process(array, last) for emulator in self._emulators])

    def burst(self, samples: ArrayLike) -> np.ndarray:
        """One whole burst, on the next draw of the paths, with nothing held back."""
        for emulator in self._emulators:
            emulator.begin_burst()
        most = self.process(samples)
        return np.concatenate([most, from_columns([each.end_burst() for each in self._emulators])])

    def flush(self) -> np.ndarray:
        """The rest, to the end of the last echo. The stream then starts afresh."""
        return from_columns([emulator.flush() for emulator in self._emulators])


def emulate(
    link: Link,
    iq: ArrayLike,
    channel: Model | None = None,
    signal_power: float | None = None,
    *,
    draw: int | None = None,
    **options: Unpack[ChannelKeywords],
) -> NDArray[np.complex64]:
    """Passes samples through `Channel(link, channel, **options)`.

    Each burst crosses a new realization of the channel, and bursts are told apart by the zeros
    between them. Samples that are exactly as long as a frame's `times` and have a peak above 1 are
    taken for the output of its `modulate`, which has power 1 and the waveform's own sample rate.
    Each frame of such a batch crosses the channel as a burst does.

    Args:
        iq: complex samples at `link.sample_rate`, of shape (samples,), or a batch of frames.
        signal_power: the mean power to which the SNR refers; by default that of the sent frames.
        draw: the one realization, `Channel.paths(draw)`, that all of `iq` crosses. Each realization
            has its own noise.

    Returns:
        Samples as complex64, which start at the same instant and are longer by the last echo. With
        several antennas their shape is (antennas, samples).

    Example:
        link = zakotfs.Link()
        heard = zakotfs.emulate(link, zakotfs.transmit(link, [b"hello"]), "veh-a", snr=20)
    """
    described = Channel(link, channel, **options)
    # A seed is often given to all channels alike, and does no harm where nothing is random.
    given = {name: v for name, v in options.items() if v is not None and name != "seed"}
    warn_of_idle(CHANNEL_OPTIONS, given, uses_of(channels=[described]))
    chosen = None if draw is None else _DRAW(draw, "draw")
    samples = np.asarray(iq)
    # A stream for a radio stays within 1, which a frame of power 1 never does.
    if samples.shape[-1:] == (link._layout.window,) and (
        samples.ndim > 1 or abs(samples).max() > 1
    ):
        return _emulate_frames(described, samples, signal_power, chosen)
    return as_rows(ChannelStream(described, signal_power, chosen).process(samples, last=True))


def _emulate_frames(
    channel: Channel, frames: NDArray[Any], signal_power: float | None, draw: int | None
) -> NDArray[np.complex64]:
    link = channel.link
    if link.sample_rate != link.native_rate:
        channel = Channel(link._variant(sample_rate=link.native_rate), channel)
    power = 1.0 if signal_power is None else signal_power
    results = []
    for index, frame in enumerate(frames.reshape(-1, frames.shape[-1])):
        in_turn = index // channel.renew if channel.renew else 0
        stream = ChannelStream(channel, power, in_turn if draw is None else draw, index)
        result = stream.process(frame, last=True)
        # A fast clock shortens the frame, whose end is silent.
        silence = np.zeros((max(0, len(frame) - len(result)), *result.shape[1:]), result.dtype)
        results.append(as_rows(np.concatenate([result, silence])))
    if not results:
        return frames.astype(np.complex64)
    return np.reshape(results, (*frames.shape[:-1], *results[0].shape))
