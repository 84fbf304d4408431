"""The immutable, validated description of a channel."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from .._errors import InputError, LinkWarning
from .._link.link import Link
from .._native import native
from .._option_help import lists_options
from .._options import integer, parse_options, quantity
from .._units import format_quantity
from ..waveforms._spec import require_link
from .faults import AMPLIFIERS, STANDARD_PHASE_NOISE
from .models import NamedModel, model_of, profile_laws, train_law
from .options import CHANNEL_OPTIONS, DEFAULTS
from .paths import (
    MAX_DELAY,
    MAX_DOPPLER,
    PathLaw,
    PathList,
    Railway,
    listed_laws,
    rms_delay_spread,
    spreads_of,
    with_spectrum,
)
from .responses.response import Response
from .speed import doppler_at

if TYPE_CHECKING:
    from .._keywords import ChannelChangeKeywords, ChannelKeywords, ChannelValues, Model, Unpack


_SAME = (("rms_delay_spread", "channel_delay_spread"), ("speed", "channel_doppler"))
_PLAIN = ("none", "awgn")
_LONGEST_DELAY_SAMPLES = 1 << 20
# Zeros that separate bursts: fewer than a burst's padding, and more than any run in a frame.
_BURST_GAP = 32
# The fraction of a packet that a response may fail to cover without a warning, since one from
# `sense` ends slightly before its frames do.
_HARMLESS_SHORTFALL = 0.1


@lists_options(option for option in CHANNEL_OPTIONS if option.name != "channel")
class Channel:
    """The multipath, noise and radio impairments between a link's two ends. It is immutable.

    Each option is a keyword, and also an attribute in Hz, seconds or dB. An `snr` or `backoff`
    that is off is infinite. `rms_delay_spread`, `speed` (m/s), `freq` and `snapshot_rate` are None
    unless they are given.

    Args:
        link: the Link, which sets the sample rate, the band of the SNR and the default spreads.
        channel: a model's name, a path file, a list of paths as (gain, delay, Doppler shift) or as
            dictionaries with a path file's keys, a time-varying response as a file or as a
            dictionary of its arrays, or another Channel.

    Example:
        channel = zakotfs.Channel(zakotfs.Link(), "tdl-d", snr=15, cfo="3 kHz", seed=7)
        gain, delay, doppler = channel.paths(draw=0)[0]
    """

    link: Link
    channel: str | PathList | Response
    snr: float
    seed: int
    channel_delay_spread: float
    rms_delay_spread: float | None
    channel_doppler: float
    speed: float | None
    freq: float | None
    doppler_spectrum: str
    snapshot_rate: float | None
    fading: str
    renew: int
    correlation: float
    antenna_imbalance: float
    cfo: float
    cfo_rate: float
    clock_ppm: float
    phase_noise: float | str
    dc: float
    iq_gain: float
    iq_phase: float
    backoff: float
    amplifier: str
    channel_gain: float
    # Only what was given, so that the rest follows a new link or model.
    _stated: dict[str, Any]
    _model: NamedModel
    # The spreads that the channel fixes itself, by the link option that they replace.
    _own_spreads: dict[str, float]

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
        """Every option, fit for JSON. `Channel(link, **channel.to_dict())` is the same channel.

        An rms delay spread and a speed appear as the last delay and the Doppler that they give.
        A response that was given as arrays appears only as a label, from which it cannot be made.
        """
        hidden = ["rms_delay_spread", "freq"]
        if self.phase_noise == STANDARD_PHASE_NOISE:
            hidden.remove("freq")
        if self.amplifier == "rapp":
            hidden.append("amplifier")
        if self.link.antennas == 1:
            hidden += ["correlation", "antenna_imbalance"]
        if self.snapshot_rate is None:
            hidden.append("snapshot_rate")
        if not self._railway or self.speed is None:
            hidden.append("speed")
        if self.doppler_spectrum == "shift" and "doppler_spectrum" not in self._stated:
            hidden.append("doppler_spectrum")
        values = {name: getattr(self, name) for name in DEFAULTS if name not in hidden}
        if isinstance(self.channel, PathList):
            values["channel"] = [path._asdict() for path in self.channel.paths]
        elif isinstance(self.channel, Response):
            values["channel"] = self.channel.name
        return cast("ChannelValues", {k: "off" if v == math.inf else v for k, v in values.items()})

    def paths(self, draw: int = 0, antenna: int = 0) -> list[tuple[complex, float, float]]:
        """The complex gain, delay in s and Doppler shift in Hz of each path of one realization.

        `draw` numbers the realizations: burst n passes through number n // renew. A path with a
        Doppler spectrum is listed as its 61 rays. A path that changes over time, as in a train's
        channel or a response, is listed as it is at time 0. `antenna` counts from 0.
        """
        chosen = integer(0, self.link.antennas - 1)(antenna, "antenna")
        return self._native_config(1.0).draw(integer(0, 2**64 - 1)(draw, "draw"), chosen)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Channel is immutable; use channel.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Channel is immutable")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Channel):
            return False
        return self.link == other.link and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.link, self.snr, self.seed))

    def __repr__(self) -> str:
        values = {**vars(self), **self.to_dict()}
        stated = "".join(f", {name}={values[name]!r}" for name in self._stated)
        return f"Channel({self.link!r}{stated})"

    @staticmethod
    def _over(link: Link, base: Mapping[str, Any], options: Mapping[str, Any]) -> Channel:
        channel = object.__new__(Channel)
        channel._resolve(link, base, options)
        return channel

    def _resolve(self, link: Link, base: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        given = parse_options(CHANNEL_OPTIONS, options, "channel option")
        source = {**base, **given}.get("channel", DEFAULTS["channel"])
        model = _model_of(source, {**base, **given})
        stated = _layered(base, given, is_train=bool(model.railway))
        implied: dict[str, Any] = {"fading": model.fading, "doppler_spectrum": model.spectrum}
        if source == "none":
            implied["snr"] = math.inf
        values = vars(self)
        values.update(DEFAULTS | implied | stated, link=link, _stated=stated, _model=model)
        own_spread, own_doppler = self._own_delay_spread(), self._own_doppler()
        own = {"delay_spread": own_spread, "max_doppler": own_doppler}
        # AWGN has no spreads, but that should not set the link's to zero.
        values["_own_spreads"] = {
            name: value
            for name, value in own.items()
            if value or (value == 0 and source not in _PLAIN)
        }
        spread = link.delay_spread if own_spread is None else own_spread
        doppler = link.max_doppler if own_doppler is None else own_doppler
        values["channel_delay_spread"] = stated.get("channel_delay_spread", spread)
        values["channel_doppler"] = stated.get("channel_doppler", doppler)
        if self.phase_noise == STANDARD_PHASE_NOISE and self.freq is None:
            raise InputError(
                "TR 38.803's phase noise needs the carrier too; add freq, such as 28GHz"
            )
        self._check_against_rate()

    def _own_delay_spread(self) -> float | None:
        """The last delay, or None where the model takes the link's."""
        listed = self.channel if isinstance(self.channel, PathList) else None
        own = spreads_of(listed)[0] if listed else self._model.delay_spread
        if isinstance(self.channel, Response):
            own = self.channel.delay_spread
        if self.rms_delay_spread is None:
            return self._stated.get("channel_delay_spread", own) if own or listed else own
        profile = self._model.profile
        if own is None and profile.normalised:
            spread = self.rms_delay_spread * max(profile.delays)
        else:
            share = rms_delay_spread(self._laws_at(1.0, 0.0))
            spread = self.rms_delay_spread / share if share > 1e-9 else own or 0.0
        if spread > MAX_DELAY:
            raise InputError(
                f"rms-delay-spread {format_quantity(self.rms_delay_spread, 's')} puts the last "
                f"path at {format_quantity(spread, 's', 3)}, which is past the limit of 10 ms"
            )
        return spread

    def _own_doppler(self) -> float | None:
        """The largest shift, or None where the model takes the link's."""
        stated, own = self._stated, self._model.doppler
        if self.speed is not None and "channel_doppler" not in stated:
            doppler = doppler_at(self.speed, self.freq)
            if doppler > MAX_DOPPLER:
                raise InputError("this speed and freq give a Doppler past the limit of 1 MHz")
            return doppler if self._moves else own
        is_still = own == 0 and (self.channel in _PLAIN or isinstance(self.channel, PathList))
        if own is None or (is_still and self._has_stated_spectrum):
            return None
        return stated.get("channel_doppler", own) if self._moves else own

    def _follows_link(self, option: str) -> bool:
        """Whether the link's `delay_spread` or `max_doppler` is this channel's default."""
        own = self._own_delay_spread() if option == "delay_spread" else self._own_doppler()
        return own is None

    @property
    def _has_stated_spectrum(self) -> bool:
        return "doppler_spectrum" in self._stated and self.fading == "rayleigh"

    @property
    def _moves(self) -> bool:
        """AWGN takes a Doppler only as flat fading with a spectrum."""
        if isinstance(self.channel, Response):
            return self.channel.moves
        return self.channel not in _PLAIN or self._has_stated_spectrum

    @property
    def _railway(self) -> Railway | None:
        railway = self._model.railway
        return railway._replace(speed=self.speed) if railway and self.speed is not None else railway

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
            if not isinstance(getattr(self, name), str) and abs(getattr(self, name)) > limit:
                raise InputError(
                    f"{name.replace('_', '-')} {format_quantity(getattr(self, name), unit)} is "
                    f"past {format_quantity(limit, unit)}, the limit at a sample rate of "
                    f"{format_quantity(rate, 'Hz')}"
                )

    def _laws(self) -> list[PathLaw]:
        return self._laws_at(self.channel_delay_spread, self.channel_doppler)

    def _laws_at(self, spread: float, doppler: float) -> list[PathLaw]:
        if isinstance(self.channel, Response):
            return self.channel.laws(spread, doppler * self._moves)
        if railway := self._railway:
            return [train_law(railway, self.fading, doppler)]
        if isinstance(self.channel, PathList):
            laws = listed_laws(self.channel, self.fading, spread, doppler)
        else:
            laws = profile_laws(self._model.profile, self.fading, spread, doppler)
        if not self._moves:
            return [law._replace(doppler=0.0, jakes=False) for law in laws]
        return with_spectrum(laws, self.doppler_spectrum)

    def _replay_rate(self, response: Response) -> float:
        """Snapshots a second. Another Doppler than its own plays it faster or slower."""
        own = self._model.doppler
        return response.rate(self.snapshot_rate) * self.channel_doppler / own if own else 0.0

    @property
    def _identity(self) -> dict[str, object]:
        """`to_dict`, and what tells a response's file from an earlier one of its name."""
        stamp = self.channel.stamp if isinstance(self.channel, Response) else None
        return {**self.to_dict(), **({"file": stamp} if stamp else {})}

    def _outlasted_by(self, later_frames: int, what: str, slack: float = 0) -> str | None:
        """A message if the response ends before frame number `later_frames` does."""
        if not isinstance(self.channel, Response):
            return None
        layout, lasts = self.link._layout, self.channel.duration(self._replay_rate(self.channel))
        needed = (layout.duration + later_frames * layout.step) / self.link.native_rate
        if lasts >= (1 - slack) * needed:
            return None
        own, other = (format_quantity(time, "s", 3) for time in (lasts, needed))
        return f"{self.channel} lasts {own}, and {what} {other}"

    def _require_a_whole_frame(self, later_frames: int = 0) -> None:
        """`later_frames` lie between a block's first transmission and its last."""
        if short := self._outlasted_by(0, "a frame"):
            raise InputError(f"{short}; give more snapshots, or a shorter frame")
        if short := self._outlasted_by(later_frames, "a block's transmissions"):
            raise InputError(f"{short}; give more snapshots, or a lower harq")

    def _native_config(
        self, signal_power: float | None = None, later_frames: int = 0, **overrides: object
    ) -> Any:
        """The C++ ChannelConfig. `signal_power` is by default that of the link's transmitter.

        A draw of a response leaves room for one frame, and for `later_frames` after it.
        """
        link = self.link
        power = link._signal_power if signal_power is None else signal_power
        fields = {
            "sample_rate": link.sample_rate,
            "bandwidth": link.signal_bandwidth,
            "snr": self.snr + link._snr_gain_db,
            "occupancy": link._spec.occupancy,
            "signal_power": quantity("", 1e-30, 1e15)(power, "signal-power"),
            "burst_gap": _BURST_GAP,
            "shortest_burst": 0,
            "paths": self._laws(),
            "antennas": link.antennas,
            "only_draw": None,
            "snapshots": None,
            "amplifier": AMPLIFIERS.index(self.amplifier),
            "phase_noise_carrier": 0.0,
        }
        if self.phase_noise == STANDARD_PHASE_NOISE:
            fields |= {"phase_noise": 0.0, "phase_noise_carrier": self.freq}
        if isinstance(self.channel, Response):
            layout = link._layout
            frame = (layout.window - layout.lead + later_frames * layout.step) / link.native_rate
            spread, rate = self.channel_delay_spread, self._replay_rate(self.channel)
            fields |= self.channel.replay(link.signal_bandwidth, spread, rate, frame, link.antennas)
        return native.ChannelConfig(vars(self) | fields | overrides)

    def _stream_config(self, signal_power: float | None) -> Any:
        """The same, for a stream in which the link's bursts are to be found."""
        if isinstance(self.channel, Response) and not self.channel.is_one_run:
            frames = native.burst_format(self.link, self.link.packet_size)["frames"]
            if short := self._outlasted_by(frames - 1, "a packet", _HARMLESS_SHORTFALL):
                warnings.warn(
                    f"each draw of {short}, so the channel is frozen for the rest of each "
                    "burst; give more snapshots, or a smaller --packet-size",
                    LinkWarning,
                    stacklevel=3,
                )
        return self._native_config(signal_power, 0, **_burst_marks(self.link))


def _model_of(source: str | PathList | Response, stated: Mapping[str, Any]) -> NamedModel:
    if isinstance(source, Response):
        if stated.get("fading", "none") != "none":
            raise InputError(f"{source} has its own fading; leave out fading")
        doppler = source.doppler(stated.get("snapshot_rate"))
        return NamedModel(doppler=doppler, spectrum="shift", fading="none")
    if isinstance(source, PathList):
        return NamedModel(doppler=spreads_of(source)[1], spectrum="shift", fading=source.fading)
    return model_of(source)


def _layered(base: Mapping[str, Any], given: Mapping[str, Any], is_train: bool) -> dict[str, Any]:
    """Of two options that say the same, the one that is given hides the other in `base`."""
    stated = {**base, **given}
    # The standards give a train's speed and its Doppler separately.
    for pair in _SAME[:1] if is_train else _SAME:
        if all(name in given for name in pair):
            first, second = (name.replace("_", "-") for name in pair)
            raise InputError(f"{first} and {second} set the same quantity; give only one of them")
        for name, other in (pair, pair[::-1]):
            if name in given:
                stated.pop(other, None)
    return stated


@functools.lru_cache(maxsize=16)
def _burst_marks(link: Link) -> dict[str, int]:
    """The thresholds that tell the zeros between bursts from runs of zeros within a burst."""
    layout, ratio = link._layout, link.sample_rate / link.native_rate
    gap = max(_BURST_GAP * max(1, ratio / 2), link._spec.longest_silence(_BURST_GAP) * ratio)
    burst = native.burst_format(link, 1)
    one_frame = burst["samples"] - (burst["frames"] - 1) * layout.step
    return {
        "burst_gap": math.ceil(gap),
        "shortest_burst": int((one_frame - layout.duration / 2) * ratio),
    }
