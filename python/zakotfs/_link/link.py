"""The immutable, validated description of a link."""

from __future__ import annotations

import bisect
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

from .._errors import InputError, LinkWarning, unknown_name
from .._native import native
from .._options import integer, parse_options
from .._text_files import names_a_file
from .._units import format_quantity
from . import ofdm_rules, self_test, spread_rules, zak_rules
from .options import LINK_OPTIONS, MAX_PACKET_BYTES, PILOTS, PROFILES, PULSES, RECEIVERS, WAVEFORMS

_STORED = tuple(option.name for option in LINK_OPTIONS if option.name not in ("grid", "threads"))
# A profile works on its stated channel up to this spectral efficiency, whatever these options are.
PROVEN_BITS_PER_SYMBOL = 2.0
_HARMLESS = (
    *("waveform", "mcs", "mcs_table", "packet_size", "sample_rate", "threads"),
    *("max_cfo", "max_cfo_rate", "_channel_filter"),
)


class Link:
    """All that a transmitter and a receiver agree on.

    `profile` is a name (paper, 5mhz, 20mhz, leo), a link file, a dictionary as `to_dict` gives,
    or another link. Each keyword overrides it and has the name of the flag: `mcs=4`,
    `delay_spread="2.3us"`. Each is also an attribute, in Hz, seconds or dB.
    An impossible link raises ValueError; a doubtful one warns with LinkWarning. Unless it is a
    profile at a moderate MCS, a new link first sends itself some packets, with no noise.
    """

    waveform: str
    mcs: int
    mcs_table: int
    packet_size: int
    sample_rate: float
    delay_spread: float
    max_doppler: float
    max_cfo: float
    max_cfo_rate: float
    receiver: str
    feedback_rounds: int
    threads: int
    bandwidth: float
    frame_time: float
    doppler_period: float
    grid: tuple[int, int]
    pulse: str
    roll_off: float
    doppler_roll_off: float
    guard_time: float
    allocation: int
    pdr: float
    pilot: str
    pilots: int
    spread_slope: int
    scs: float
    prbs: int
    extended_cp: bool
    dmrs_symbols: int
    dmrs_type: int
    dmrs_boost: float
    # The options without those that merely follow from the rest, so that a change carries through.
    _stated: dict[str, Any]
    _channel_filter = True

    def __init__(
        self, profile: str | os.PathLike[str] | Mapping[str, Any] | Link = "paper", **options: Any
    ) -> None:
        self._resolve(_profile_values(profile), options)
        if self._warning:
            warnings.warn(self._warning, LinkWarning, stacklevel=2)

    def replace(self, **options: Any) -> Link:
        """A link like this one but for `options`. It does not repeat this one's warning."""
        link = self._variant(**options)
        if link._warning and link._warning != self._warning:
            warnings.warn(link._warning, LinkWarning, stacklevel=2)
        return link

    def to_dict(self) -> dict[str, Any]:
        """Every option, fit for JSON. `Link(**link.to_dict())` is the same link."""
        return {name: getattr(self, name) for name in _STORED}

    def packet_frames(self, size: int | None = None) -> int:
        """The frames or slots that a packet of `size` bytes takes; by default of `packet_size`."""
        return self._packet_format(size)["frames"]

    def code_rate(self, size: int | None = None) -> float:
        """The true code rate of such a packet: its bits with their CRCs, over its frames' bits.

        A packet's coded bits fill whole frames, so this is at most the MCS's rate.
        """
        return self._packet_format(size)["code_rate"]

    def packet_capacity(self, frames: int = 1) -> int:
        """The most bytes that a packet of so many frames holds, or 0 if not one byte fits."""
        count, sizes = integer(1, 1 << 62)(frames, "frames"), range(1, MAX_PACKET_BYTES + 1)
        return bisect.bisect_right(sizes, count, key=self.packet_frames)

    @property
    def native_rate(self) -> float:
        """The waveform's own sample rate. Any other `sample_rate` is resampled."""
        return (
            2 * self.bandwidth if self.waveform == "zak" else self.scs * ofdm_rules.fft_size(self)
        )

    @property
    def signal_bandwidth(self) -> float:
        """B, or the sub-carriers' width: the band in which SNR is defined."""
        return self.bandwidth if self.waveform == "zak" else 12 * self.prbs * self.scs

    @property
    def crystallized(self) -> bool:
        """Whether the channel's spreads fit the periods, or for CP-OFDM the prefix."""
        return self._fault is None

    @property
    def data_symbols(self) -> int:
        """QAM symbols in one frame or slot."""
        return self._layout.data_symbols

    @property
    def overhead(self) -> float:
        """The paper's pilot, guard and prefix overhead, as a fraction."""
        return 1 - self.data_symbols / self._paper_resource

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Link is immutable; use link.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Link is immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Link) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.to_dict().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Link._quietly, (self._stated, {})

    def __repr__(self) -> str:
        changed = (item for item in self._stated.items() if item not in PROFILES["paper"].items())
        shown = (f"{name}={value!r}" for name, value in changed if not name.startswith("_"))
        return f"Link({', '.join(shown)})"

    @staticmethod
    def _quietly(base: Mapping[str, Any], options: Mapping[str, Any]) -> Link:
        link = object.__new__(Link)
        link._resolve(base, options)
        return link

    def _variant(self, **options: Any) -> Link:
        """`replace` with no self-test and no warning, for links that are tried on purpose."""
        return Link._quietly(self._stated, options)

    def _without(self, name: str) -> Link:
        """This link with an option that follows from the rest set free again."""
        return Link._quietly({key: value for key, value in self._stated.items() if key != name}, {})

    def _among_orthogonal_users(self) -> Link:
        """This link with no channel filter, which would spoil its neighbours' orthogonality."""
        return Link._quietly(self._stated | {"_channel_filter": False}, {})

    @cached_property
    def _layout(self) -> Any:
        return native.frame_layout(self)

    @cached_property
    def _signal_power(self) -> float:
        """The mean power of the transmitter's frames, which sets the SNR."""
        return native.burst_format(self, 1)["amplitude"] ** 2

    @property
    def _occupancy(self) -> float:
        """The share of the sample rate that the signal fills, with its skirts."""
        rolls_off = self.waveform == "zak" and self.pulse == "rrc"
        width = self.signal_bandwidth * max(1.3, 1 + self.roll_off * rolls_off)
        return min(0.95, max(0.65, width / self.sample_rate))

    @property
    def _paper_resource(self) -> float:
        """Hz x seconds by which the paper divides a frame's bits."""
        if self.waveform == "zak":
            return self.bandwidth * (self.frame_time + self.delay_spread)
        return 12 * self.prbs * 15

    @property
    def _fault(self) -> str | None:
        if self.waveform == "zak":
            return zak_rules.crystallization_fault(self)
        return ofdm_rules.prefix_fault(self)

    @property
    def _warning(self) -> str | None:
        """Why the link will lose packets at any SNR, by its rules or by its self-test."""
        return self._fault or _self_test_fault(self)

    def _packet_format(self, size: int | None) -> dict[str, Any]:
        checked = integer(1, MAX_PACKET_BYTES, "bytes")
        return native.burst_format(
            self, self.packet_size if size is None else checked(size, "size")
        )

    def _resolve(self, base: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        given = parse_options(LINK_OPTIONS, options, "link option")
        stated = _merge(base, given)
        values = vars(self)
        values.update(stated, _stated=stated)
        values["grid"] = self._fit_grid()
        values["doppler_period"] = self.bandwidth / self.grid[0]
        values["frame_time"] = self.grid[0] * self.grid[1] / self.bandwidth
        if self.waveform == "zak":
            zak_rules.check_pilot(self)
            if self.pilot == "spread":
                spread_rules.check_spread_pilot(self)
        self._resolve_rates(cfo_given="max_cfo" in given)
        # One core holds a narrow link, and more threads would only wake each other.
        values.setdefault("threads", 1 if self.native_rate < 1e7 else min(4, os.cpu_count() or 1))
        self._resolve_guard()
        self._check_mcs()
        if self.waveform == "zak-over-ofdm":
            self._resolve_precoder()

    def _fit_grid(self) -> tuple[int, int]:
        try:
            return zak_rules.fit_grid(self.bandwidth, self.frame_time, self.doppler_period)
        except InputError as error:
            if self.waveform == "zak":
                raise
            raise InputError(f"prbs and scs set CP-OFDM's band; for Zak-OTFS, {error}") from None

    def _resolve_rates(self, cfo_given: bool) -> None:
        if self._stated.get("sample_rate", self.native_rate) == self.native_rate:
            self._stated.pop("sample_rate", None)
            vars(self)["sample_rate"] = self.native_rate
        band = self.signal_bandwidth
        lowest, highest = 1.05 * band, 1000 * self.native_rate
        if not lowest <= self.sample_rate <= highest:
            raise InputError(
                f"sample rate {format_quantity(self.sample_rate, 'Hz')} does not suit a signal "
                f"{format_quantity(band, 'Hz')} wide; it must lie between "
                f"{format_quantity(lowest, 'Hz')} and {format_quantity(highest, 'Hz')}"
            )
        if self.max_cfo > band / 8:
            if cfo_given:
                raise InputError(
                    f"max-cfo {format_quantity(self.max_cfo, 'Hz')} is more than this band can "
                    f"search; the nearest that works is {format_quantity(band / 8, 'Hz')}"
                )
            vars(self)["max_cfo"] = band / 8

    def _resolve_guard(self) -> None:
        asked = vars(self).setdefault("guard_time", 0.0) * self.bandwidth
        shortest = native.shortest_guard(self, zak_rules.delay_spread_bins(self))
        bins = math.ceil(asked - 1e-6) if "guard_time" in self._stated else shortest
        if bins > max(shortest, 4 * self.grid[0] * self.grid[1]):
            longest = format_quantity(4 * self.frame_time, "s")
            raise InputError(f"guard time is past the limit of four frames, {longest}")
        if bins == shortest:
            self._stated.pop("guard_time", None)
        vars(self)["guard_time"] = bins / self.bandwidth

    def _resolve_precoder(self) -> None:
        grid = ofdm_rules.precoder_grid(self._stated)
        vars(self).update(grid=grid, doppler_period=grid[1] * self.scs)
        self._stated.pop("grid", None)
        if grid != ofdm_rules.precoder_grid(self._stated):
            self._stated["grid"] = grid

    def _check_mcs(self) -> None:
        highest = 27 if self.mcs_table == 2 else 28
        if self.mcs > highest:
            raise InputError(
                f"mcs {self.mcs} is not in table {self.mcs_table}; the nearest is {highest}"
            )

    def _native_fields(self) -> dict[str, Any]:
        """The fields of the C++ LinkConfig, which the bindings read."""
        return vars(self) | {
            "waveform": WAVEFORMS.index(self.waveform),
            "receiver": RECEIVERS.index(self.receiver),
            "pulse": PULSES.index(self.pulse),
            "pilot": PILOTS.index(self.pilot),
            "capture_rate": self.sample_rate,
            "channel_filter": self._channel_filter,
            "delay_bins": self.grid[0],
            "doppler_bins": self.grid[1],
            "delay_roll_off": self.roll_off,
            "guard_bins": round(self.guard_time * self.bandwidth),
            "fft_size": ofdm_rules.fft_size(self),
        }


@lru_cache(maxsize=256)
def _self_test_fault(link: Link) -> str | None:
    if link.pilot == "none" or _is_proven(link):
        return None
    try:
        return self_test.fault(link, list(_remedies(link)))
    except ValueError:  # past a receiver's limit, which only a receiver need refuse
        return None


def _is_proven(link: Link) -> bool:
    """Whether it is a profile at a moderate MCS, for which the tests have run the self-test."""
    qm, rate = native.nr.mcs(link.mcs_table, link.mcs)
    if qm * rate > PROVEN_BITS_PER_SYMBOL or link.sample_rate < 1.35 * link.signal_bandwidth:
        return False
    stated = {name: value for name, value in link._stated.items() if name not in _HARMLESS}
    return any(stated.items() <= profile.items() for profile in PROFILES.values())


def _remedies(link: Link) -> Iterator[self_test.Remedy]:
    if link.sample_rate < link.native_rate:
        advice = f"sample-rate {format_quantity(link.native_rate, 'Hz')}"
        yield "its sample rate cuts the signal's edges", advice, {"sample_rate": link.native_rate}
    if link.receiver == "best" and link.feedback_rounds < 8:
        yield "it needs more decoder feedback", "feedback-rounds 8", {"feedback_rounds": 8}
    yield from (zak_rules if link.waveform == "zak" else ofdm_rules).remedies(link)


def require_link(link: object) -> Link:
    if not isinstance(link, Link):
        raise InputError(
            f"the first argument must be a zakotfs.Link, not {link!r:.60}; "
            "zakotfs.Link(profile) makes one"
        )
    return link


def _merge(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` over `base`, with the options that stand for others written out."""
    stated = {**base, **given}
    if base["waveform"] != stated["waveform"] and "grid" not in given:
        stated.pop("grid", None)
    if stated["waveform"] == "zak-over-ofdm":
        stated |= ofdm_rules.precoder_options(base, given)
    elif "grid" in stated:
        delay_bins, doppler_bins = stated.pop("grid")
        implied = {
            "doppler_period": stated["bandwidth"] / delay_bins,
            "frame_time": delay_bins * doppler_bins / stated["bandwidth"],
        }
        for name, value in implied.items():
            if not math.isclose(given.get(name, value), value, rel_tol=1e-4):
                raise InputError(
                    f"grid {delay_bins}x{doppler_bins} contradicts {name.replace('_', '-')} at "
                    f"bandwidth {format_quantity(stated['bandwidth'], 'Hz')}; give only one of them"
                )
        stated |= implied
    if "pilots" not in given and given.get("pilot", base["pilot"]) != base["pilot"]:
        stated["pilots"] = 2 if stated["pilot"] == "interleaved" else 1
    if "pilot" not in given and given.get("pilots", 1) > 1:
        stated["pilot"] = "interleaved"
    return stated


def _profile_values(profile: object) -> Mapping[str, Any]:
    if isinstance(profile, Link):
        return profile._stated
    if isinstance(profile, Mapping):
        options = dict(profile)
        base = str(options.pop("profile", "paper")).strip().lower()
        if base not in PROFILES:
            raise unknown_name("profile", base, PROFILES)
        return Link._quietly(PROFILES[base], options)._stated
    if not isinstance(profile, str | os.PathLike):
        raise InputError(f"profile must be a name, a file or a link, not {profile!r:.60}")
    name = str(profile).strip().lower()
    if name in PROFILES:
        return PROFILES[name]
    if names_a_file(profile):
        from .link_file import read_link_file

        return read_link_file(profile)._stated
    raise unknown_name("profile", profile, PROFILES)
