"""Flags made from the option tables."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Collection, Iterable
from typing import Any

from .._errors import InputError
from .._jobs.request import LINK_FLAGS, Request, name_idle
from .._options import Need, Option, boolean, needing
from .stopping import ended_by_signal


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
                group.add_argument(option.flag, help=help_text)


def given_options(args: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    values = {option.name: getattr(args, option.name) for option in options}
    return {name: value for name, value in values.items() if value is not None}


def add_link_flags(
    parser: argparse.ArgumentParser, *needs: Need, but: Collection[str] = ()
) -> None:
    """`needs` are the command's own, and hold for all link flags `but` those named."""
    add_option_flags(parser, needing(LINK_FLAGS, *needs, but=but))


def request_from(args: argparse.Namespace) -> Request:
    return Request(args.flags, vars(args), ended_by_signal)


def source_from(args: argparse.Namespace) -> str:
    """Of a command that may leave its source out where --args names a radio."""
    if args.source is None and args.args is None:
        raise InputError("name a SOURCE, or a radio with --args; see --help")
    return args.source or "radio"


def name_idle_flags(args: argparse.Namespace, *uses: Any, **facts: Any) -> None:
    """For commands whose flags may hold sweeps, which no Request could check."""
    name_idle(args.flags, vars(args), *uses, **facts)
