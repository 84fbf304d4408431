"""Labelled frames for training a model, as a .npz or .h5 file.

Frame n is the one that `simulate` sends with the same flags (by default over Veh-A at 12 dB). The
first axis of each array is the frame: bits, sent, received, channel, noise and payload. A list
(0,4,8) or a range (0:20:2) in a channel flag gives the frames each of its values in turn.

  zakotfs dataset train.npz --frames 10000 --snr 0:20:2 --seed 1
"""

from __future__ import annotations

import argparse

from ..._channel.options import CHANNEL_OPTIONS
from ..._study.dataset import run_dataset
from ..._study.frames import FRAME_OPTIONS
from ..channel_flags import add_channel_flags
from ..flags import LINK_FLAGS, add_link_flags, add_option_flags, given_options
from ..report import Report, table
from ..simulation import shown_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUTPUT", help="a name that ends in .npz or .h5")
    add_option_flags(parser, FRAME_OPTIONS)
    add_link_flags(parser)
    add_channel_flags(parser)


def run(args: argparse.Namespace) -> Report:
    options = given_options(args, (*FRAME_OPTIONS, *LINK_FLAGS, *CHANNEL_OPTIONS))
    with shown_progress() as progress:
        result = run_dataset(args.output, options, progress)
    written = f"{result['frames']:,} in {result['output']}, {result['bytes'] / 1e6:,.1f} MB"
    shapes = [(name, " x ".join(map(str, shape))) for name, shape in result["shapes"].items()]
    return Report(dict(result), table([("frames", written), *shapes]))
