"""The flags of the emulated channel."""

from __future__ import annotations

import argparse

from .._channel.options import CHANNEL_OPTIONS
from .._options import Need, needing
from .flags import add_option_flags


def add_channel_flags(parser: argparse.ArgumentParser, *needs: Need) -> None:
    add_option_flags(parser, needing(CHANNEL_OPTIONS, *needs))
