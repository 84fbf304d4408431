"""The users of a job. A lone link is a band of one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._channel.channel import Channel
from .._channel.spreads import Spreads
from .._errors import InputError
from .._files import PathLike
from .._link.link import Link
from .._options import Option, Role
from .._study.efficiency import frame_period
from .._users.regions import Region
from .._users.users import GUARD_BAND, SHARED_OPTIONS, Users
from .request import Request

Data = dict[str, Any]

# In a file's name, this stands for each user's.
PLACEHOLDER = "{user}"
_MEANS, _LARGEST = ("snr_db", "cfo_hz", "clock_ppm"), ("samples", "unsent")


def _names(value: Any, _name: str) -> list[str]:
    return list(value) if isinstance(value, list | tuple) else str(value).split(",")


USER_OPTIONS = (
    Option(
        "users",
        "Users",
        lambda value, _: value,
        "a users file, which shares the band among several links; flags override all of them",
        metavar="FILE",
    ),
    GUARD_BAND,
    Option(
        "user", "Users", _names, "only these users of the file (default: all)", metavar="NAME,..."
    ),
)


def has_users(given: Data) -> bool:
    for option in USER_OPTIONS[1:]:
        if given.get(option.name) is not None and given.get("users") is None:
            raise InputError(f"{option.flag} needs --users and a users file")
    return given.get("users") is not None


@dataclass(frozen=True)
class Member(Region):
    channel: Channel | None = None  # where the job emulates one
    seed: int = 0  # of its test packets


@dataclass(frozen=True)
class Band:
    """`members` take part in the job. `users` are all who share the band, if it is shared."""

    members: Sequence[Member]
    users: Users | None = None

    @staticmethod
    def lone(link: Link, channel: Channel | None = None, seed: int = 0) -> Band:
        return Band([Member(link.waveform, link, 0.0, None, channel, seed)])

    @staticmethod
    def asked(request: Request, sends: bool = True, **defaults: Any) -> Band:
        """The request's users. Only a sender's links test themselves."""
        make = Users if sends else Users._untested
        stated = defaults | request.of(SHARED_OPTIONS)
        return Band.picked(request, make(request.given["users"], **stated))

    @staticmethod
    def picked(request: Request, users: Users) -> Band:
        picked = {users[name].name for name in request.values.get("user", ())}
        members = [
            Member(u.name, u.link, u.offset, u.slot, u.channel, u._own_channel(u.link).seed)
            for u in users
            if u.name in picked or not picked
        ]
        return Band(members, users)

    @property
    def links(self) -> list[Link]:
        return [member.link for member in self.members]

    @property
    def sample_rate(self) -> float:
        return max(link.sample_rate for link in self.links)

    @property
    def antennas(self) -> int:
        return self.links[0].antennas

    @property
    def width(self) -> float:
        """Of the narrowest band around 0 Hz that holds every user."""
        return 2 * max(abs(edge) for each in self.users or self.members for edge in each.edges)

    @property
    def files(self) -> list[PathLike]:
        return [*self.users._files] if self.users else []

    def at_rate(self, rate: float, sends: bool) -> Band:
        if self.users:
            users = (Users if sends else Users._untested)(self.users, sample_rate=rate)
            return Band([replace(m, link=users[m.name].link) for m in self.members], users)
        change = Link.replace if sends else Link._variant
        return Band([replace(m, link=change(m.link, sample_rate=rate)) for m in self.members])

    def name_for(self, pattern: str, member: Member) -> str:
        return pattern.replace(PLACEHOLDER, member.name) if self.users else pattern

    def own_names(self, values: Data, keys: Sequence[str]) -> list[dict[str, str]]:
        """For each member, its own name of each of these outputs that `values` ask for."""
        asked = {key: values[key] for key in keys if key in values}
        for key, name in asked.items():
            if len(self.members) > 1 and PLACEHOLDER not in name:
                raise InputError(
                    f"--{key} {name} would mix several users; put {PLACEHOLDER} in its "
                    "name, or pick one with --user"
                )
        return [{k: self.name_for(v, member) for k, v in asked.items()} for member in self.members]

    def about(self, member: Member, message: str) -> str:
        return f"user '{member.name}': {message}" if self.users else message

    def name_idle(self, request: Request, roles: list[Role], **facts: Any) -> None:
        everyone: list[Any] = list(self.users or self.members)
        links, channels = [each.link for each in everyone], [each.channel for each in everyone]
        request.name_idle(roles, links, channels, **facts | ({"users": True} if self.users else {}))

    def combined(self, counts: Sequence[Data], facts: Sequence[Data]) -> Data:
        """A lone link's counts and facts, or the totals with each user's own under `users`."""
        each = {
            member.name: counted | band_data(member.link) | stated
            for member, counted, stated in zip(self.members, counts, facts, strict=True)
        }
        if not self.users:
            return each[self.members[0].name]
        for member, entry in zip(self.members, each.values(), strict=True):
            width = member.link.signal_bandwidth
            entry |= {"offset": member.offset, "bandwidth": width, "slot": member.slot}
        totals = {key: _total(key, counts) for key in counts[0] if key != "antenna_snr_db"}
        return totals | {"users": each}


def _total(key: str, counts: Sequence[Data]) -> Any:
    if counts[0][key] is None:
        return None
    if key not in _MEANS:
        values = [each[key] for each in counts]
        return max(values) if key in _LARGEST else sum(values)
    weighted = sum(each[key] * each["packets"] for each in counts if each["packets"])
    return weighted / (_total("packets", counts) or math.nan)


class Outcome(NamedTuple):
    """A job's result, and what else a report of it needs."""

    data: Data
    band: Band = Band(())
    remarks: Sequence[tuple[str, str]] = ()  # a label and words for what `data` does not hold
    largest: int | None = None  # of the packets that were sent, in bytes


def band_data(link: Link) -> Data:
    return {"signal_bandwidth": link.signal_bandwidth, "frame_period": frame_period(link)}


def coding_data(link: Link, size: int | None = None) -> Data:
    """Of a packet of `size` bytes, which is by default the link's."""
    return {"packet_frames": link.packet_frames(size), "code_rate": link.packet_code_rate(size)}


def link_data(member: Member) -> Data:
    channel = member.channel
    data = {"link": member.link.to_dict(), "channel": channel and channel.to_dict()}
    return data | (Spreads.of(channel)._asdict() if channel else {})
