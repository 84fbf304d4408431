"""The bursts that the commands send, and the level at which they reach the radio."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..._channel.channel import Channel
from ..._channel.stream import ChannelStream
from ..._io.radios.radio import Radio
from ..._link.link import Link
from ..._modem import Transmitter
from ..._users.multiplexer import Multiplexer
from .schedule import Point, Schedule

# Empirical margins: the channel's peak amplitude gain, and the noise's peak in rms values.
_FADING_PEAK, _STEADY_PEAK, _NOISE_PEAK = 3.0, 1.05, 4.0
_MARKERS = 4  # of each waveform, at each end of a comparison


def headroom(channel: Channel | None) -> float:
    """The factor that keeps a transmitter's bursts within full scale after `channel`."""
    if channel is None:
        return 1.0
    link, snr = channel.link, channel.snr + channel.link._snr_gain_db
    noise = link._signal_power * link.sample_rate / link.signal_bandwidth / 10 ** (snr / 10)
    peak = _STEADY_PEAK if channel.channel in ("none", "awgn") else _FADING_PEAK
    return 1 / (peak + _NOISE_PEAK * math.sqrt(noise))


def chosen_scale(radio: Radio, usual: float) -> float:
    asked = radio.settings.tx_scale
    return usual if asked is None else 10 ** (asked / 20)


class PaddedBursts:
    """`seconds` counts the air time of those that have been taken."""

    def __init__(self, radio: Radio, bursts: Iterable[np.ndarray]) -> None:
        self.seconds = 0.0
        self._radio, self._bursts = radio, bursts

    def __iter__(self) -> Iterator[np.ndarray]:
        for burst in self._bursts:
            padded = _padded(burst, self._radio)
            self.seconds += len(padded) / self._radio.rate
            yield padded


def cycles(multiplexer: Multiplexer, queues: Mapping[str, Iterator[bytes]]) -> Iterator[np.ndarray]:
    """A shared band's slots, with each round of them as one of the radio's bursts."""
    while slots := list(multiplexer.cycle(queues)):
        yield np.concatenate([*slots, multiplexer.flush()])


def coded(link: Link, mcs: int | None) -> Link:
    """None keeps the link's own modulation and code rate."""
    return link if mcs is None else link._variant(mcs=mcs)


def _mean_power(link: Link) -> float:
    """Over the whole frame period, for a link whose SNR counts it so."""
    layout = link._layout
    return link._signal_power * (layout.duration / layout.step if link.snr_bandwidth else 1)


class ComparisonBursts:
    """A schedule's bursts, between markers that no emulator touches.

    All of one round cross the same draw of the paths. With `equal_mean`, each waveform is
    turned down to the mean power of the weakest; without, all have the same peak.
    """

    def __init__(
        self,
        radio: Radio,
        schedule: Schedule,
        links: Mapping[str, Link],
        channels: Mapping[tuple[str, float | None], Channel],
        equal_mean: bool,
    ) -> None:
        self._radio, self._schedule, self._links, self._channels = radio, schedule, links, channels
        weakest = min(map(_mean_power, links.values()))
        scale = chosen_scale(radio, min(map(headroom, channels.values()), default=1.0))
        self._scales = {
            waveform: np.float32(scale * math.sqrt(weakest / _mean_power(link)) ** equal_mean)
            for waveform, link in links.items()
        }

    def air_time(self) -> dict[tuple[str, int | None], float]:
        """The seconds that one burst takes, by waveform and MCS."""
        seconds = {}
        for (waveform, mcs), transmitter in self._transmitters().items():
            burst = transmitter.burst(bytes(self._schedule.sizes[waveform][mcs]))
            seconds[waveform, mcs] = len(_padded(burst, self._radio)) / self._radio.rate
        return seconds

    def __iter__(self) -> Iterator[np.ndarray]:
        # Each counts its own sequence numbers, which are then those of the schedule.
        transmitters = self._transmitters()
        streams = {point: self._stream(point) for point in self._schedule.points}
        yield from self._markers(ends=False)
        for point, sequence in self._schedule.packets():
            payload = self._schedule.payload(point, sequence)
            burst = _padded(transmitters[point.waveform, point.mcs].burst(payload), self._radio)
            if stream := streams[point]:
                burst = stream.burst(burst)
            yield burst * self._scales[point.waveform]
        yield from self._markers(ends=True)

    def _transmitters(self) -> dict[tuple[str, int | None], Transmitter]:
        return {
            (waveform, mcs): Transmitter(coded(link, mcs))
            for waveform, link in self._links.items()
            for mcs in self._schedule.mcs
        }

    def _stream(self, point: Point) -> ChannelStream | None:
        channel = self._channels.get((point.waveform, point.snr))
        return ChannelStream(channel) if channel else None

    def _markers(self, ends: bool) -> Iterator[np.ndarray]:
        bursts = [
            Transmitter(link._variant(mcs=0)).burst(self._schedule.marker(ends))
            * self._scales[waveform]
            for waveform, link in self._links.items()
        ]
        for burst in bursts * _MARKERS:
            yield _padded(burst, self._radio)


def _padded(burst: np.ndarray, radio: Radio) -> np.ndarray:
    # Here rather than in the pacer, so that an emulator's noise goes on between bursts.
    return np.pad(burst, round(radio.settings.padding * radio.rate))
