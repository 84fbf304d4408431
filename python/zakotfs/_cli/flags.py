"""Flags made from the option tables."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterable
from typing import Any

from .._link.link import Link
from .._link.options import LINK_OPTIONS, PROFILES, idle_options
from .._options import Option, boolean
from .report import warn


def add_option_flags(parser: argparse.ArgumentParser, options: Iterable[Option]) -> None:
    """One flag for each option. Its value stays text, and is None unless given."""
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


def add_link_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile", metavar="NAME-OR-FILE", help=f"{', '.join(PROFILES)}, or a link file"
    )
    add_option_flags(parser, LINK_OPTIONS)


def link_from(args: argparse.Namespace, default: Any = "paper") -> Link:
    """The link that the flags describe, over --profile or else over `default`."""
    return Link(args.profile or default, **given_options(args, LINK_OPTIONS))


def sent_link_from(args: argparse.Namespace) -> Link:
    """The same for a command that sends one waveform. It warns of the other waveform's flags."""
    link = link_from(args)
    given = given_options(args, LINK_OPTIONS)
    idle = [option.flag for option in idle_options(link.waveform) if option.name in given]
    if idle:
        warn(f"waveform {link.waveform} makes no use of {', '.join(idle)}; see --waveform")
    return link
