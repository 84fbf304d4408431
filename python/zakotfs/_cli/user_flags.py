"""The flags of a shared band, and the users that they describe."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError
from .._link.options import LINK_OPTIONS
from .._options import Role
from .flags import name_idle_flags

if TYPE_CHECKING:
    from .._users.users import User, Users

# In a file's name, this stands for each user's.
PLACEHOLDER = "{user}"


def add_user_flags(parser: argparse.ArgumentParser, can_pick: bool = True) -> None:
    group = parser.add_argument_group("Several users")
    group.add_argument("--users", metavar="FILE", help="a users file; flags override all its users")
    group.add_argument("--guard-band", metavar="X", help="between the users' regions (0)")
    if can_pick:
        group.add_argument("--user", metavar="NAMES", help="only these users, parted by commas")


def has_users(args: argparse.Namespace, stored: bool = False) -> bool:
    if args.users is not None or stored:
        return True
    for name in ("guard_band", "user"):
        if getattr(args, name, None) is not None:
            raise InputError(f"--{name.replace('_', '-')} needs --users and a users file")
    return False


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    names = ("profile", "guard_band", *(o.name for o in (*LINK_OPTIONS, *CHANNEL_OPTIONS)))
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def users_from(args: argparse.Namespace, **defaults: Any) -> Users:
    from .._users.users import Users

    return Users(args.users, **defaults | overrides(args))


def picked(args: argparse.Namespace, users: Users) -> list[User]:
    if args.user is None:
        return list(users)
    names = {users[name].name for name in args.user.split(",")}
    return [user for user in users if user.name in names]


def name_idle_flags_of(
    args: argparse.Namespace, roles: list[Role], users: list[User], **facts: Any
) -> None:
    links, channels = [user.link for user in users], [user.channel for user in users]
    name_idle_flags(args, roles, links, channels, users=True, **facts)


def name_for(pattern: str, user: User) -> str:
    return pattern.replace(PLACEHOLDER, user.name)
