"""Labelled frames in a NumPy or HDF5 file."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from .. import __version__
from .._errors import InputError
from .._files import PathLike, check_outputs, require_writable
from .._io.array_files import WRITERS, write_arrays
from .._link.link_file import named_files
from .frames import FrameSet, LabelledFrame
from .runner import Progress
from .simulate import with_arguments

if TYPE_CHECKING:
    from .._keywords import ChannelValues, FramesKeywords, LinkValues, Model, Profile, Swept, Unpack

FORMAT, VERSION = "zakotfs-dataset", 1
ARRAYS = ("bits", "sent", "received", "channel", "noise", "payload")

_BYTES_AT_ONCE = 1 << 22


class DatasetResult(TypedDict):
    frames: int
    first: int
    output: str
    bytes: int
    shapes: dict[str, list[int]]
    link: LinkValues
    channel: ChannelValues  # the first, where several take turns


def dataset(
    output: PathLike,
    link: Profile | None = None,
    channel: Swept[Model] = None,
    **options: Unpack[FramesKeywords],
) -> DatasetResult:
    """Writes `frames(link, channel, **options)` to a .npz or .h5 file, atomically.

    The option `frames` must be given. The file has the arrays of LabelledFrame except `unfolded`,
    each with the frame as its first axis, and `metadata`, which is JSON with the link and channel.

    Returns:
        frames, bytes: the number of frames, and the size of the file.
        shapes: the shape of each array.

    Example:
        zakotfs.dataset("train.npz", zakotfs.Link(), "veh-a", snr="0:20:2", frames=22)
    """
    request = with_arguments(options, profile=link, channel=channel)
    return run_dataset(output, request, lambda _message, _share: None)


def run_dataset(output: PathLike, options: Mapping[str, Any], progress: Progress) -> DatasetResult:
    suffix = Path(output).suffix.lower()
    if suffix not in WRITERS:
        raise InputError(f"cannot tell the format of {output}; end its name in .npz or .h5")
    check_outputs(named_files(options), [output])
    require_writable(output)
    chosen = FrameSet(options)
    if not chosen.count:
        raise InputError("a data set needs a number of frames, such as --frames 1000")
    shapes = {name: (chosen.count, *chosen.example[name].shape) for name in ARRAYS}
    # Views of one frame, which state each whole array's shape and type and take no memory.
    models = {name: np.broadcast_to(chosen.example[name], shapes[name]) for name in ARRAYS}
    _require_room(output, [model.nbytes for model in models.values()], suffix == ".npz")
    link, channels = chosen.link.to_dict(), [channel.to_dict() for channel in chosen.channels]
    metadata = {"format": FORMAT, "version": VERSION, "release": __version__}
    metadata |= {"frames": chosen.count, "first": chosen.first}
    metadata |= {"link": link, "channel": channels[0], "channels": channels}
    write_arrays(output, models, _batches(chosen, chosen.count, progress), metadata)
    return {
        "frames": chosen.count,
        "first": chosen.first,
        "output": os.fspath(output),
        "bytes": os.path.getsize(output),
        "shapes": {name: list(shape) for name, shape in shapes.items()},
        "link": link,
        "channel": channels[0],
    }


def _batches(chosen: FrameSet, count: int, progress: Progress) -> Iterator[LabelledFrame]:
    done = 0
    for batch in chosen.batches(max(1, _BYTES_AT_ONCE // chosen.frame_bytes)):
        yield batch
        done += len(batch.noise)
        progress("", done / count)


def _require_room(output: PathLike, sizes: list[int], spooled: bool) -> None:
    if os.path.exists(output) and not os.path.isfile(output):
        raise InputError(f"cannot write a data set to {output}; name an ordinary file")
    needed = sum(sizes) + max(sizes) * spooled
    free = shutil.disk_usage(os.path.dirname(os.path.realpath(output))).free
    if needed > free:
        raise InputError(
            f"writing {output} needs {needed / 1e6:,.0f} MB, past the limit of the "
            f"{free / 1e6:,.0f} MB that its disk has free; ask for fewer frames"
        )
