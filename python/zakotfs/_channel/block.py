"""The emulator as a GNU Radio block."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._link.link import Link
from .._native import native
from .channel import Channel

if TYPE_CHECKING:
    from .._keywords import ChannelChangeKeywords, ChannelKeywords, Model, Unpack


def _setter(option: str) -> Callable[[channel_emulator, float | Model], None]:
    def set_option(self: channel_emulator, value: Any) -> None:
        self.configure(**{option: value})

    set_option.__doc__ = f"Changes `{option}`, from any thread."
    return set_option


class channel_emulator(native.channel_emulator):
    """`Channel(link, channel, **options)` on a stream of samples at `link.sample_rate`.

    Paths are drawn again at tx_sob or burst_len tags or, in a stream without them, after runs of
    zeros. Burst tags stay right through a clock offset, so the block may feed a USRP sink.
    `signal_power` is the mean power to which the SNR refers: by default the transmitter's.
    There is an output for each of the link's `antennas`.

    Example:
        emulator = zakotfs.channel_emulator(zakotfs.Link(), "veh-a", snr=25)
        emulator.configure(snr=10, cfo="2 kHz")
    """

    def __init__(
        self,
        link: Link,
        channel: Model | None = None,
        signal_power: float | None = None,
        **options: Unpack[ChannelKeywords],
    ) -> None:
        self._channel = Channel(link, channel, **options)
        self._signal_power = signal_power
        self._lock = threading.Lock()
        super().__init__(self._channel._stream_config(signal_power))

    def channel(self) -> Channel:
        """The channel as it is now."""
        return self._channel

    def configure(self, **options: Unpack[ChannelChangeKeywords]) -> None:
        """Changes any of a Channel's options at once, from any thread. Bad ones change nothing."""
        with self._lock:
            channel = self._channel.replace(**options)
            self._set_config(channel._stream_config(self._signal_power))
            self._channel = channel

    set_channel = _setter("channel")
    set_snr = _setter("snr")
    set_seed = _setter("seed")
    set_delay_spread = _setter("channel_delay_spread")
    set_doppler = _setter("channel_doppler")
    set_rms_delay_spread = _setter("rms_delay_spread")
    set_speed = _setter("speed")
    set_freq = _setter("freq")
    set_doppler_spectrum = _setter("doppler_spectrum")
    set_fading = _setter("fading")
    set_renew = _setter("renew")
    set_correlation = _setter("correlation")
    set_antenna_imbalance = _setter("antenna_imbalance")
    set_cfo = _setter("cfo")
    set_cfo_rate = _setter("cfo_rate")
    set_clock_ppm = _setter("clock_ppm")
    set_phase_noise = _setter("phase_noise")
    set_dc = _setter("dc")
    set_iq_gain = _setter("iq_gain")
    set_iq_phase = _setter("iq_phase")
    set_amplifier = _setter("amplifier")
    set_backoff = _setter("backoff")
    set_gain = _setter("channel_gain")
