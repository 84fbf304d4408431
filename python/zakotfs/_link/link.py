"""The immutable, validated description of a link."""

from __future__ import annotations

import bisect
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from .._errors import InputError, LinkWarning, unknown_name
from .._native import native
from .._option_help import lists_options
from .._options import integer, parse_options
from .._text_files import names_a_file
from .._units import format_quantity
from ..waveforms import _SPECS
from ..waveforms.generic._plugins import packed_waveform, unpack_waveform, without_plugins
from ..waveforms.ofdm._options import OfdmLink
from ..waveforms.zak._options import ZakLink
from . import coding, self_test
from .link_file import link_file_options
from .options import LINK_OPTIONS, MAX_PACKET_BYTES, PROFILES, STORED, UNSTORED_DEFAULTS

if TYPE_CHECKING:
    from .._keywords import LinkKeywords, LinkValues, Profile, Unpack


@lists_options(LINK_OPTIONS)
class Link(ZakLink, OfdmLink):
    """The waveform, coding and receiver settings of a link. It is immutable.

    Each option is a keyword that overrides the profile, and also an attribute in Hz, seconds or dB.
    A value may be a number or text with a unit. The defaults below are those of the `paper`
    profile. An impossible link raises InputError. A new link first sends itself some packets
    without noise, and gives a LinkWarning if it loses them.

    Args:
        profile: a name (paper, 5mhz, 20mhz, 40mhz or leo), the path of a link file, a dictionary
            from `to_dict`, or another Link.

    Example:
        link = zakotfs.Link("paper", mcs=4, delay_spread="2.3us")
        print(link.grid, link.sample_rate, link.replace(waveform="ofdm").data_symbols)
    """

    _channel_filter = True
    _doubt: str | None = None

    def __init__(self, profile: Profile = "paper", **options: Unpack[LinkKeywords]) -> None:
        given = without_plugins(options)
        self._resolve(_profile_values(profile), given)
        if self._warning:
            warnings.warn(self._warning, LinkWarning, stacklevel=2)

    def replace(self, **options: Unpack[LinkKeywords]) -> Link:
        """A link like this one but for `options`. It does not repeat this one's warning."""
        link = self._variant(**without_plugins(options))
        if link._warning and link._warning != self._warning:
            warnings.warn(link._warning, LinkWarning, stacklevel=2)
        return link

    def to_dict(self) -> LinkValues:
        """Every option, fit for JSON. `Link(**link.to_dict())` is the same link.

        Options that no profile sets, such as `alpha`, appear only in a link that uses them.
        """
        plain = {k: dict(v) if isinstance(v, Mapping) else v for k, v in self._stored_items}
        return cast("LinkValues", plain)

    def packet_frames(self, size: int | None = None) -> int:
        """The frames or slots that a packet of `size` bytes takes; by default of `packet_size`."""
        return self._packet_format(size)["frames"]

    def packet_code_rate(self, size: int | None = None) -> float:
        """The true code rate of such a packet: its bits with their CRCs, over its frames' bits.

        A packet's coded bits fill whole frames, so this is at most the MCS's rate.
        """
        return self._packet_format(size)["code_rate"]

    def packet_capacity(self, frames: int = 1) -> int:
        """The most bytes that a packet of so many frames holds, or 0 if not one byte fits."""
        count, sizes = integer(1, 1 << 62)(frames, "frames"), range(1, MAX_PACKET_BYTES + 1)
        return bisect.bisect_right(sizes, count, key=self.packet_frames)

    @property
    def overhead(self) -> float:
        """The article's pilot, guard and prefix overhead, as a fraction."""
        return 1 - self.data_symbols / self._spec.paper_resource

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Link is immutable; use link.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Link is immutable")

    def __eq__(self, other: object) -> bool:
        # A plug-in that is defined anew keeps its name, but is another waveform.
        if not isinstance(other, Link) or type(self._spec) is not type(other._spec):
            return False
        return self._stored_items == other._stored_items

    def __hash__(self) -> int:
        return hash(self._stored_items)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (packed_waveform(type(self._spec)), self._stated)

    def __repr__(self) -> str:
        changed = (item for item in self._stated.items() if item not in PROFILES["paper"].items())
        shown = (f"{name}={value!r}" for name, value in changed if not name.startswith("_"))
        return f"Link({', '.join(shown)})"

    @staticmethod
    def _quietly(base: Mapping[str, Any], options: Mapping[str, Any]) -> Link:
        link = object.__new__(Link)
        link._resolve(base, options)
        return link

    @staticmethod
    def _untested(profile: object, **options: Any) -> Link:
        """`Link(...)` with no self-test, for jobs that send no packets. The rules still warn."""
        options = without_plugins(options)
        link = Link._quietly(_profile_values(profile), options)
        if misfit := link._spec.misfit():
            warnings.warn(misfit, LinkWarning, stacklevel=2)
        return link

    def _variant(self, **options: Any) -> Link:
        return Link._quietly(self._stated, options)

    def _at_mcs(self, mcs: int, table: int | None = None) -> Link:
        """The link that sends this MCS of a table, by default its own. Table 0 is this link."""
        table = self.mcs_table if table is None else table
        return self if table == coding.OWN_TABLE else self._variant(mcs=mcs, mcs_table=table)

    @property
    def _qm(self) -> int:
        return coding.MODULATIONS[self.modulation][0]

    @property
    def _mcs_text(self) -> str:
        if self.mcs_table != coding.OWN_TABLE:
            return f"MCS {self.mcs}"
        return f"{coding.MODULATIONS[self.modulation][1]} at rate {self.code_rate:.3g}"

    def _among_orthogonal_users(self) -> Link:
        """This link with no channel filter, which would spoil its neighbours' orthogonality."""
        return Link._quietly(self._stated | {"_channel_filter": False}, {})

    @property
    def _stored_items(self) -> tuple[tuple[str, Any], ...]:
        names = (name for name in STORED if self._stated.get(name, True) is not None)
        replaced = coding.TABLED_MCS if self.mcs_table == coding.OWN_TABLE else ()
        own = (o.name for o in self._spec.own_options if getattr(self, o.name) is not None)
        return tuple((name, getattr(self, name)) for name in (*names, *own) if name not in replaced)

    @cached_property
    def _signal_power(self) -> float:
        """The mean power of the transmitter's frames, which sets the SNR."""
        return native.burst_format(self, 1)["amplitude"] ** 2

    @property
    def _warning(self) -> str | None:
        """The warning from another waveform's options, this one's rules or the self-test."""
        return self._doubt or self._spec.misfit() or self_test.warning(self)

    def _packet_format(self, size: int | None) -> dict[str, Any]:
        checked = integer(1, MAX_PACKET_BYTES, "bytes")
        return native.burst_format(
            self, self.packet_size if size is None else checked(size, "size")
        )

    def _resolve(self, base: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        given = parse_options(LINK_OPTIONS, options, "link option")
        stated = {**base, **given}
        coding.merge_coding(stated, given)
        chosen = _SPECS[stated["waveform"]]
        # A waveform that builds on another may take over its options, so it merges first.
        for spec in reversed(_SPECS.values()):
            spec.merge(stated, dict(base), given, chosen)
        unstored = {k: v for k, v in UNSTORED_DEFAULTS.items() if stated.get(k) in (None, v)}
        stated |= dict.fromkeys(unstored)
        values = vars(self)
        values.update(stated | unstored, _stated=stated, _spec=chosen(self))
        values.update(coding.resolved_coding(stated))
        # The chosen waveform comes last, since it may build on what the others derive.
        for spec in _SPECS.values():
            if spec is not chosen:
                spec(self).derive()
        self._spec.derive()
        self._resolve_rates(cfo_given="max_cfo" in given)
        # One core holds a narrow link, and more threads would only wake each other.
        values.setdefault("threads", 1 if self.native_rate < 1e7 else min(4, os.cpu_count() or 1))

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

    def _native_fields(self) -> dict[str, Any]:
        """The fields of the C++ LinkConfig, which the bindings read."""
        # While a link is being derived, it has neither a rate nor threads.
        fields = {"threads": 1, **vars(self)} | {
            "waveform": self._spec.header_code,
            "receiver": int(self.receiver != "paper"),
            "capture_rate": vars(self).get("sample_rate", 0.0),
            "linear": self._tables and self._tables.compiled,
            "own_qm": self._qm if self.mcs_table == coding.OWN_TABLE else 0,
            "own_rate": self.code_rate,
            "channel_filter": self._channel_filter,
        }
        for spec in _SPECS.values():
            fields |= spec(self).native_fields()
        return fields


def _unpickled(waveform: bytes, stated: Mapping[str, Any]) -> Link:
    unpack_waveform(waveform)
    return Link._quietly(stated, {})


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
        with link_file_options(profile) as options:
            return _profile_values(options)
    raise unknown_name("profile", profile, PROFILES)
