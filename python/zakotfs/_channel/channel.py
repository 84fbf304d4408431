"""The immutable, validated description of a channel."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from .._delay_profiles import DELAY_PROFILES
from .._errors import InputError
from .._link.link import Link
from .._native import native
from .._options import parse_options, quantity
from .._units import format_quantity
from ..waveforms._spec import require_link
from .options import CHANNEL_OPTIONS
from .paths import PathLaw, PathList, StatedPath, listed_laws, profile_laws, spreads_of

if TYPE_CHECKING:
    from .._keywords import ChannelChangeKeywords, ChannelKeywords, ChannelValues, Model, Unpack

_DEFAULTS: dict[str, Any] = {option.name: 0.0 for option in CHANNEL_OPTIONS} | {
    "channel": "veh-a",
    "snr": 20.0,
    "seed": 0,
    "renew": 1,
    "backoff": math.inf,
}
_DIRECT = PathList((StatedPath(0.0),))
_LONGEST_DELAY_SAMPLES = 1 << 20
# Fewer than the zeros that pad a burst, and more than a frame ever holds in a row.
_BURST_GAP = 32


class Channel:
    """What lies between a link's transmitter and its receiver.

    `channel` is a name (none, awgn, veh-a, tdl-a to tdl-e), a path file, a list of paths as
    (gain, delay, doppler) or as dictionaries with a path file's keys, or another channel.
    Each keyword has the name of the flag: `snr=12`, `cfo="3kHz"`. Each is also an attribute,
    in Hz, seconds or dB; an `snr` or `backoff` that is off is infinite.
    """

    link: Link
    channel: str | PathList
    snr: float
    seed: int
    channel_delay_spread: float
    channel_doppler: float
    fading: str
    renew: int
    cfo: float
    cfo_rate: float
    clock_ppm: float
    phase_noise: float
    dc: float
    iq_gain: float
    iq_phase: float
    backoff: float
    channel_gain: float
    # Only what was given, so that the rest follows a new link or model.
    _stated: dict[str, Any]

    def __init__(
        self, link: Link, channel: Model | None = None, **options: Unpack[ChannelKeywords]
    ) -> None:
        base = channel._stated if isinstance(channel, Channel) else {}
        model = None if isinstance(channel, Channel) else channel
        self._resolve(require_link(link), base, {**options, "channel": model})

    def replace(self, **options: Unpack[ChannelChangeKeywords]) -> Channel:
        """A channel like this one but for `options`."""
        return Channel._over(self.link, self._stated, options)

    def to_dict(self) -> ChannelValues:
        """Every option, fit for JSON. `Channel(link, **channel.to_dict())` is the same channel."""
        values = {name: getattr(self, name) for name in _DEFAULTS}
        if isinstance(self.channel, PathList):
            values["channel"] = [path._asdict() for path in self.channel.paths]
        return cast("ChannelValues", {k: "off" if v == math.inf else v for k, v in values.items()})

    def paths(self, draw: int = 0) -> list[tuple[complex, float, float]]:
        """(gain, delay, doppler) of each path in one draw. Burst n crosses draw n // renew."""
        return self._native_config(1.0).draw(draw)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Channel is immutable; use channel.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Channel is immutable")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Channel):
            return False
        return self.link == other.link and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.link, self.snr, self.seed))

    def __repr__(self) -> str:
        values = dict(self.to_dict())
        stated = "".join(f", {name}={values[name]!r}" for name in self._stated)
        return f"Channel({self.link!r}{stated})"

    @staticmethod
    def _over(link: Link, base: Mapping[str, Any], options: Mapping[str, Any]) -> Channel:
        channel = object.__new__(Channel)
        channel._resolve(link, base, options)
        return channel

    def _resolve(self, link: Link, base: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        stated = {**base, **parse_options(CHANNEL_OPTIONS, options, "channel option")}
        model = stated.get("channel", _DEFAULTS["channel"])
        if model in DELAY_PROFILES:
            fading, spreads = "rayleigh", (link.delay_spread, link.max_doppler)
        else:
            listed = model if isinstance(model, PathList) else _DIRECT
            fading, spreads = listed.fading, spreads_of(listed)
        implied = {
            "fading": fading,
            "channel_delay_spread": spreads[0],
            "channel_doppler": spreads[1],
        }
        if model == "none":
            implied["snr"] = math.inf
        vars(self).update(_DEFAULTS | implied | stated, link=link, _stated=stated)
        self._check_against_rate()

    def _check_against_rate(self) -> None:
        rate = self.link.sample_rate
        limits = (
            ("cfo", "Hz", rate / 2),
            ("cfo_rate", "Hz/s", rate * rate / 2),
            ("phase_noise", "Hz", rate),
            ("channel_doppler", "Hz", rate / 2),
            ("channel_delay_spread", "s", (_LONGEST_DELAY_SAMPLES - 1) / rate),
        )
        for name, unit, limit in limits:
            if abs(getattr(self, name)) > limit:
                raise InputError(
                    f"{name.replace('_', '-')} {format_quantity(getattr(self, name), unit)} is "
                    f"past {format_quantity(limit, unit)}, the limit at a sample rate of "
                    f"{format_quantity(rate, 'Hz')}"
                )

    def _laws(self) -> list[PathLaw]:
        shape = (self.fading, self.channel_delay_spread, self.channel_doppler)
        if isinstance(self.channel, PathList):
            return listed_laws(self.channel, *shape)
        if self.channel in DELAY_PROFILES:
            return profile_laws(self.channel, *shape)
        return listed_laws(_DIRECT, self.fading, 0.0, 0.0)

    def _native_config(self, signal_power: float | None = None, **overrides: object) -> Any:
        """The C++ ChannelConfig. `signal_power` is by default that of the link's transmitter."""
        link = self.link
        power = link._signal_power if signal_power is None else signal_power
        fields = {
            "sample_rate": link.sample_rate,
            "bandwidth": link.signal_bandwidth,
            "occupancy": link._spec.occupancy,
            "signal_power": quantity("", 1e-30, 1e15)(power, "signal-power"),
            "burst_gap": _BURST_GAP,
            "shortest_burst": 0,
            "paths": self._laws(),
        }
        return native.ChannelConfig(vars(self) | fields | overrides)

    def _stream_config(self, signal_power: float | None) -> Any:
        """The same, for a stream in which the link's bursts are to be found."""
        return self._native_config(signal_power, **_burst_marks(self.link))


@functools.lru_cache(maxsize=16)
def _burst_marks(link: Link) -> dict[str, int]:
    """What tells the zeros between bursts from those after a preamble, in a strip or in a guard."""
    layout, ratio = link._layout, link.sample_rate / link.native_rate
    gap = max(_BURST_GAP * max(1, ratio / 2), link._spec.longest_silence(_BURST_GAP) * ratio)
    burst = native.burst_format(link, 1)
    one_frame = burst["samples"] - (burst["frames"] - 1) * layout.step
    return {
        "burst_gap": math.ceil(gap),
        "shortest_burst": int((one_frame - layout.duration / 2) * ratio),
    }
