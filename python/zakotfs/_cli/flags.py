"""Flags made from the option tables."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Collection, Iterable
from typing import Any

from .._channel.uses import uses_of
from .._link.link import Link
from .._link.options import LINK_OPTIONS, PROFILES
from .._options import Need, Option, boolean, needing, warn_of_idle

_PROFILE = Option(
    "profile", "Link", lambda value, _: value, f"{', '.join(PROFILES)}, or a link file"
)
LINK_FLAGS = (_PROFILE, *LINK_OPTIONS)


def add_option_flags(parser: argparse.ArgumentParser, options: Iterable[Option]) -> None:
    """One flag for each option. Its value stays text, and is None unless given."""
    options = list(options)
    parser.set_defaults(flags=[*(parser.get_default("flags") or ()), *options])
    for title, members in itertools.groupby(options, key=lambda option: option.group):
        group = parser.add_argument_group(title)
        for option in members:
            help_text = option.help.replace("%", "%%")
            if option.parser is boolean:
                group.add_argument(option.flag, action="store_const", const=True, help=help_text)
            else:
                group.add_argument(option.flag, metavar="X", help=help_text)


def given_options(args: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    values = {option.name: getattr(args, option.name) for option in options}
    return {name: value for name, value in values.items() if value is not None}


def add_link_flags(
    parser: argparse.ArgumentParser, *needs: Need, but: Collection[str] = ()
) -> None:
    """`needs` are the command's own, and hold for all link flags `but` those named."""
    add_option_flags(parser, needing(LINK_FLAGS, *needs, but=but))


def link_from(args: argparse.Namespace, default: Any = "paper") -> Link:
    """The link that the flags describe, over --profile or else over `default`."""
    return Link(args.profile or default, **given_options(args, LINK_OPTIONS))


def name_idle_flags(args: argparse.Namespace, *uses: Any, **facts: Any) -> None:
    """Warns of each given flag that has no effect. The arguments are those of `uses_of`."""
    given = {name: value for name, value in vars(args).items() if value not in (None, False)}
    warn_of_idle(args.flags, given, uses_of(*uses, **facts))
