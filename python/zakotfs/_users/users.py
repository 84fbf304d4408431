"""The immutable, validated description of a shared band."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError, LinkWarning, unknown_name
from .._link.link import Link, _profile_values
from .._link.link_file import files_behind, files_named
from .._link.options import LINK_OPTIONS, with_late_options
from .._options import Option, canonical_key, integer, parse_options, quantity
from .._text_files import errors_in
from .._units import format_quantity
from ..waveforms import _SPECS
from ..waveforms.generic._plugins import without_plugins
from . import regions
from .regions import Region
from .users_file import FORMAT, MAX_USERS, VERSION, Document, document_from, read_users_file

if TYPE_CHECKING:
    from .._keywords import Band, Unpack, UsersKeywords

GUARD_BAND = Option(
    "guard_band",
    "Users",
    quantity("Hz", 0, 1e9),
    "least frequency gap between users (default: 0 Hz)",
)
_OF_BAND = ("guard_band", "sample_rate")
_REGION_OPTIONS = (
    Option("offset", "Users", quantity("Hz", -1e10, 1e10), ""),
    Option("slot", "Users", integer(0, MAX_USERS - 1), ""),
)
SHARED_OPTIONS = (
    GUARD_BAND,
    Option("profile", "Link", lambda value, _: value, ""),
    *LINK_OPTIONS,
    *CHANNEL_OPTIONS,
)
_SYNONYMS = {"frequency_offset": "offset", "time_slot": "slot"}
_PERIODS = ("frame_time", "doppler_period")


@dataclass(frozen=True)
class User(Region):
    """`link` is at the band's sample rate. `channel` serves emulation and simulation alone."""

    index: int
    channel: Channel

    def _own_channel(self, link: Link, **options: Any) -> Channel:
        """With draws that no other user has, though all may state the same seed."""
        seed = (self.channel.seed * MAX_USERS + self.index) % 2**64
        return Channel(link, self.channel, seed=seed, **options)


class Users:
    """Users who share one band, each with a region, a link and a channel.

    `users` is a users file, a dictionary with such a file's keys, a list with a dictionary for each
    user, or another Users. Each keyword has the name of a flag, and overrides every user's value:
    `guard_band="30k"`, `waveform="ofdm"`, `snr=15`. Iterating gives the users in order, and
    `users["name"]` one; each has `name`, `link`, `channel`, `offset`, `edges` and `slot`.
    Regions that overlap raise InputError.

    Example:
        users = zakotfs.Users([{"name": "slow", "max_doppler": 100}, {"name": "fast"}], mcs=4)
        print(users["fast"].edges)  # in Hz from the centre of the band
    """

    sample_rate: float
    guard_band: float
    slots: int
    _users: tuple[User, ...]
    _document: Document
    _overrides: dict[str, Any]
    _path: Path | None

    def __init__(self, users: Band, **options: Unpack[UsersKeywords]) -> None:
        self._build(users, without_plugins(options), lambda link: link._warning)

    def replace(self, **options: Unpack[UsersKeywords]) -> Users:
        """The same users but for `options`. Those without a stated offset are placed anew."""
        return Users(self, **options)

    def to_dict(self) -> dict[str, object]:
        """Every option, fit for JSON. `Users(users.to_dict())` is the same band."""
        entries = []
        for user in self:
            link = dict(user.link.to_dict())
            del link["sample_rate"]
            link |= user.link._spec.stored_extras()
            slot = {} if user.slot is None else {"slot": user.slot}
            region = {"name": user.name, "offset": user.offset, **slot}
            entries.append(region | link | dict(user.channel.to_dict()))
        band = {"sample_rate": self.sample_rate, "guard_band": self.guard_band}
        return {"format": FORMAT, "version": VERSION, **band, "users": entries}

    def __len__(self) -> int:
        return len(self._users)

    def __iter__(self) -> Iterator[User]:
        return iter(self._users)

    def __getitem__(self, name: str | int) -> User:
        """A user by its name, or by its place from 0."""
        if isinstance(name, int):
            return self._users[name]
        for user in self:
            if user.name == canonical_key(name):
                return user
        raise unknown_name("user", name, [user.name for user in self])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Users is immutable; use users.replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Users) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(user.link for user in self))

    def __repr__(self) -> str:
        rate = format_quantity(self.sample_rate, "S/s")
        return f"<Users {', '.join(user.name for user in self)} at {rate}>"

    @staticmethod
    def _untested(users: Band, **options: Unpack[UsersKeywords]) -> Users:
        """With no self-test of the links, for jobs that send no packets. The rules still warn."""
        made = object.__new__(Users)
        made._build(users, options, lambda link: link._spec.misfit())
        return made

    def _build(
        self, users: Any, options: Mapping[str, Any], doubt: Callable[[Link], str | None]
    ) -> None:
        overrides = _parsed(SHARED_OPTIONS, options, "option")
        path = Path(users) if isinstance(users, str | os.PathLike) else None
        with errors_in(f"users file {path}") if path else contextlib.nullcontext():
            if isinstance(users, Users):
                document, path = users._document, users._path
                overrides = _layered(users._overrides, overrides)
            elif path:
                document = read_users_file(path)
                for table in (document.shared, *document.users.values()):
                    table.update(files_named(table, beside=path))
            else:
                document = document_from(users)
            vars(self).update(_document=document, _overrides=overrides, _path=path)
            self._resolve()
        known = {doubt(user.link) for user in users} if isinstance(users, Users) else set()
        for user in self:
            if (warning := doubt(user.link)) and warning not in known:
                warnings.warn(f"user '{user.name}': {warning}", LinkWarning, stacklevel=3)

    @property
    def _files(self) -> list[Path]:
        """Those that were read, and that no output may replace."""
        tables = (self._overrides, self._document.shared, *self._document.users.values())
        behind = [file for table in tables for file in files_behind(table)]
        return [*filter(None, [self._path]), *self._document.files(), *behind]

    def _resolve(self) -> None:
        shared = _parsed(SHARED_OPTIONS, self._document.shared, "key")
        band = shared | self._overrides
        stated, found = {}, []
        for name, table in self._document.users.items():
            with errors_in(f"user '{name}'"):
                own = _parsed((*_REGION_OPTIONS, *SHARED_OPTIONS), table, "key")
                if misplaced := set(own) & set(_OF_BAND):
                    raise InputError(
                        f"{min(misplaced)} applies to the whole band; write it above users"
                    )
                values = stated[name] = _layered(_layered(shared, own), self._overrides)
                found.append(Region(name, _link(values), own.get("offset", 0.0), own.get("slot")))
        if len({region.link.antennas for region in found}) > 1:
            raise InputError("antennas applies to the whole band; write it above users")
        guard_band = band.get("guard_band", 0.0)
        unplaced = [name for name, values in stated.items() if "offset" not in values]
        if len(unplaced) == len(found):
            found = regions.packed(found, guard_band)
        elif unplaced:
            raise InputError(f"user '{unplaced[0]}' has no offset; give one to all or to none")
        regions.check_regions(found, guard_band)
        rate = band.get("sample_rate") or regions.usual_rate(found)
        regions.check_rate(found, rate)
        users = []
        for index, region in enumerate(found):
            with errors_in(f"user '{region.name}'"):
                link = region.link._variant(sample_rate=rate)
                beside = (other for other in found if other is not region)
                if region._on_grid and any(o._on_grid and o.is_in(region.slot) for o in beside):
                    link = link._among_orthogonal_users()
                channel = Channel(link, **_only(CHANNEL_OPTIONS, stated[region.name]))
            users.append(User(region.name, link, region.offset, region.slot, index, channel))
        slots = 1 + max(user.slot or 0 for user in users)
        vars(self).update(_users=tuple(users), sample_rate=rate, guard_band=guard_band, slots=slots)


def require_users(users: object) -> None:
    if not isinstance(users, Users):
        raise InputError(f"the first argument must be a Users, not {users!r:.60}")


def _parsed(options: tuple[Option, ...], values: Mapping[str, Any], kind: str) -> dict[str, Any]:
    for key, name in _SYNONYMS.items():
        if key in values and name not in values:
            values = {name if given == key else given: value for given, value in values.items()}
    if options is SHARED_OPTIONS and (misplaced := {"offset", "slot", "name"} & set(values)):
        raise InputError(f"{min(misplaced)} belongs to one user; write it under that user")
    # A Channel has no text to parse.
    whole = {key: value for key, value in values.items() if isinstance(value, Channel)}
    return (
        parse_options(with_late_options(options), {**values, **dict.fromkeys(whole)}, kind) | whole
    )


def _layered(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """A grid and the periods say the same, so the upper layer's way of saying it wins."""
    hidden = _PERIODS if "grid" in over else ("grid",) if set(over) & set(_PERIODS) else ()
    return {name: value for name, value in under.items() if name not in hidden} | dict(over)


def _only(options: Iterable[Option], values: Mapping[str, Any]) -> dict[str, Any]:
    return {option.name: values[option.name] for option in options if option.name in values}


def _link(values: Mapping[str, Any]) -> Link:
    """At its own rate. A CP-OFDM user with a bandwidth and no PRBs takes those that fit in it."""
    base = dict(_profile_values(values.get("profile", "paper")))
    options = _only(LINK_OPTIONS, values)
    for table in (base, options):
        table.pop("sample_rate", None)
    _SPECS[(base | options)["waveform"]].fit_band(options, base)
    return Link._quietly(base, options)
