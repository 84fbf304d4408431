"""The flags of the emulated channel."""

from __future__ import annotations

import argparse
from typing import Any

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._link.link import Link
from .._options import Need, needing
from .flags import add_option_flags, given_options


def add_channel_flags(parser: argparse.ArgumentParser, *needs: Need) -> None:
    add_option_flags(parser, needing(CHANNEL_OPTIONS, *needs))


def channel_from(args: argparse.Namespace, link: Link, **defaults: Any) -> Channel:
    """The channel that the flags describe, over a command's own `defaults`."""
    given = given_options(args, CHANNEL_OPTIONS)
    if str(given.get("channel")).strip().lower() == "none":
        defaults.pop("snr", None)
    return Channel(link, **defaults | given)
