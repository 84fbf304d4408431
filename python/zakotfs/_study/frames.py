"""The simulator's frames with their labels, for people who train models."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError, unknown_name
from .._link.link import Link
from .._link.options import LINK_OPTIONS
from .._native import native
from .._option_help import lists_options
from .._options import Need, Option, canonical_key, integer, needing, parse_options, warn_of_idle
from ..waveforms._frame_modem import FrameModem
from ..waveforms.generic._plugins import without_plugins
from . import efficiency
from .request import name_idle_options, read_request
from .scenario import Scenario, Simulator
from .simulate import _scenario, _sized, with_arguments

if TYPE_CHECKING:
    from .._keywords import FramesKeywords, Model, Profile, Swept, Unpack

MAX_CHANNELS = 256
MAX_BATCH_BYTES = 1 << 32

FRAME_OPTIONS = (
    Option("frames", "Data set", integer(1, 10**10), "number of frames, which a file needs"),
    Option("first", "Data set", integer(0, 10**15), "index of the first frame (default: 0)"),
)
_BATCH = integer(1, 10**9)
_RECEIVED = Need(lambda _: False, "a data set", "its frames are taken before any receiver")


@dataclasses.dataclass(frozen=True, eq=False)
class LabelledFrame(Mapping[str, NDArray[np.generic]]):
    """One simulated frame with its labels. In a batch, each array has a further first axis.

    It is also a mapping, so `frame["bits"]` is `frame.bits`. With several antennas, `received`,
    `channel` and `unfolded` have an axis for them.

    Attributes:
        bits: the coded and scrambled bits, as uint8.
        sent, received: the sent and the demodulated grid, as complex64.
        channel: the true taps, in the shape that an estimator returns.
        noise: the noise variance on a received cell.
        payload: the information bits, before the CRC and the channel code.
        unfolded: what a receiver's stage is given as `frame.unfolded`.

    Example:
        frame = next(zakotfs.frames(zakotfs.Link(), "veh-a", snr=10))
        print(frame.received.shape, frame["noise"])  # (56, 12) and about 0.1
    """

    #: The coded bits, which `nr.map_bits` turns into the data symbols, and a detector estimates.
    bits: NDArray[np.uint8]
    #: The grid with its pilots and data, at the amplitude at which it is sent.
    sent: NDArray[np.complex64]
    #: The demodulated grid.
    received: NDArray[np.complex64]
    #: The true taps, in the shape that an estimator returns; for CP-OFDM each cell's gain.
    channel: NDArray[np.complex64]
    #: The noise variance on each received cell, which is 1 / SNR.
    noise: NDArray[np.float32]
    #: The information bits, before the CRC and the channel code.
    payload: NDArray[np.uint8]
    #: What a receiver's stage is given as `Frame.unfolded`.
    unfolded: NDArray[np.complex64]

    def __getitem__(self, name: str) -> NDArray[np.generic]:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


class FrameSet:
    """The frames that a request describes. Frame n crosses channel n mod `len(channels)`."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        options = without_plugins(options)
        own = {option.name for option in FRAME_OPTIONS}
        known = {"profile", *own, *(option.name for option in (*LINK_OPTIONS, *CHANNEL_OPTIONS))}
        given = {canonical_key(key): value for key, value in options.items() if value is not None}
        if unknown := given.keys() - known:
            raise unknown_name("option", min(unknown), sorted(known))
        counts = parse_options(FRAME_OPTIONS, {key: given.pop(key, None) for key in own}, "option")
        self.first: int = counts.get("first", 0)
        self.count: int | None = counts.get("frames")
        self._scenarios = _scenarios(given)
        self.link = self._scenarios[0].link
        self.channels = [scenario.channel for scenario in self._scenarios]
        self._modem: FrameModem = self.link._spec.frame()
        self._payload_bits = efficiency.payload(self.link, self.link.mcs).payload_bits
        self._simulator = functools.cache(lambda turn: _simulator(self._scenarios[turn]))
        #: The first frame, which shows every frame's shapes and types.
        self.example = self[self.first]

    def __getitem__(self, index: int) -> LabelledFrame:
        simulator = self._simulator(index % len(self._scenarios))
        made = native.labelled_frame(simulator._native, index, self.link.mcs)
        antennas = (self.link.antennas,) * (self.link.antennas > 1)
        return LabelledFrame(
            bits=made["bits"],
            sent=self._modem.grid(made["symbols"]),
            received=made["received"].reshape(*antennas, *self._modem.pilot.shape),
            channel=self._modem._shaped_taps(made["taps"].reshape(*antennas, -1)),
            noise=np.array(made["noise"], np.float32),
            payload=np.unpackbits(made["payload"], count=self._payload_bits),
            unfolded=made["unfolded"].reshape(*antennas, -1),
        )

    def __iter__(self) -> Iterator[LabelledFrame]:
        return map(self.__getitem__, self._indices())

    @property
    def frame_bytes(self) -> int:
        return sum(array.nbytes for array in self.example.values())

    def batches(self, size: int) -> Iterator[LabelledFrame]:
        """The last may be shorter."""
        indices = self._indices()
        while batch := list(itertools.islice(indices, size)):
            yield self._stacked(batch)

    def _stacked(self, indices: Sequence[int]) -> LabelledFrame:
        arrays: dict[str, Any] = {
            name: np.empty((len(indices), *array.shape), array.dtype)
            for name, array in self.example.items()
        }
        for row, index in enumerate(indices):
            for name, array in self[index].items():
                arrays[name][row] = array
        return LabelledFrame(**arrays)

    def _indices(self) -> Iterator[int]:
        return itertools.islice(itertools.count(self.first), self.count)


@lists_options(FRAME_OPTIONS)
def frames(
    link: Profile | None = None,
    channel: Swept[Model] = None,
    *,
    batch: int | None = None,
    **options: Unpack[FramesKeywords],
) -> Iterator[LabelledFrame]:
    """Yields the frames that `simulate` sends with the same arguments, each as a LabelledFrame.

    `link`, `channel` and the keywords are those of `simulate`. Without `frames` the iterator never
    ends. With a list or a range in a channel option, such as `snr="0:20:2"`, successive frames take
    its values in turn.

    Args:
        batch: the number of frames to stack in each item, along a new first axis.

    Example:
        for batch in zakotfs.frames(zakotfs.Link(), "veh-a", snr=[5, 15], frames=8, batch=4):
            print(batch.received.shape, batch.channel.shape)  # (4, 56, 12) (4, 21, 17)
    """
    chosen = FrameSet(with_arguments(options, profile=link, channel=channel))
    if batch is None:
        return iter(chosen)
    size, most = _BATCH(batch, "batch"), max(1, MAX_BATCH_BYTES // chosen.frame_bytes)
    if min(size, chosen.count or size) > most:
        raise InputError(f"batch {size:,} is past the limit of 4 GiB, which is {most:,} frames")
    return chosen.batches(size)


def _scenarios(options: Mapping[str, Any]) -> list[Scenario]:
    points, _ = read_request(options, ())
    if len(points) > MAX_CHANNELS:
        raise InputError(f"a data set's sweep is past the limit of {MAX_CHANNELS} points")
    if any(point.values.get("mcs") == "best" for point in points):
        raise InputError("a data set needs a number for mcs; `simulate --mcs best` finds one")
    sized = _sized(*points)
    scenarios = [_scenario(p, Link._untested(p.profile, **sized | p.link_options)) for p in points]
    link = scenarios[0].link
    if any(scenario.link != link for scenario in scenarios):
        raise InputError("a data set has one link; sweep only the channel's options")
    efficiency.require_payload(link, link.mcs)
    name_idle_options(points[0], [link], [scenario.channel for scenario in scenarios])
    receivers = (o for o in LINK_OPTIONS if o.name in ("receiver", "feedback_rounds"))
    warn_of_idle(needing(receivers, _RECEIVED), options, [{}])
    return scenarios


def _simulator(scenario: Scenario) -> Simulator:
    # No receiver will run, so this asks for the one that is cheapest to make.
    return Simulator(dataclasses.replace(scenario.with_link(receiver="paper"), true_channel=True))
