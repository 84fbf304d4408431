"""One link over one channel, and the frames that cross it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import __version__
from .._channel.channel import Channel
from .._errors import InputError, stage_to_blame
from .._link.link import Link
from .._native import native
from .._stage_calls import compiled_stages, stages_on
from .._stages import Stages
from ..waveforms.generic._plugins import code_digest
from .efficiency import EQUAL_PEAK_DB, papr_db
from .faults import SYNCHRONIZED, needs_synchronizer, refuse_faults, with_ideal_radios
from .paper import TARGET_BLER

# Samples in one call of the compiled loop: few enough that Ctrl-C is felt at once.
_BATCH_SAMPLES = 200_000


@dataclass(frozen=True)
class Scenario:
    link: Link
    channel: Channel
    equal_peak: bool = False  # the peak is fixed, so a higher PAPR means less SNR
    true_channel: bool = False  # the receiver is told the channel: a bound
    # Makes a function from a frame's index to the other users' signals in its window.
    others: Callable[[], Callable[[int], np.ndarray]] | None = None
    stages: Stages = field(default_factory=Stages)
    target_bler: float = TARGET_BLER
    whole_bursts: bool = False  # also where no fault needs the synchronizer
    harq: int | None = None  # transmissions of a block at most

    @property
    def all_stages(self) -> Stages:
        """With the waveform's own."""
        return stages_on(self.link, self.stages)

    @property
    def runs_bursts(self) -> bool:
        return self.whole_bursts or needs_synchronizer(self.channel)

    @property
    def peak_penalty(self) -> float:
        return papr_db(self.link) - EQUAL_PEAK_DB if self.equal_peak else 0.0

    @property
    def snr(self) -> float:
        return self.channel.snr - self.peak_penalty

    @property
    def batch(self) -> int:
        """Frames in one call of the compiled loop."""
        return max(1, _BATCH_SAMPLES // self.link._layout.window)

    def at_mcs(self, mcs: int) -> Scenario:
        return replace(self, link=self.link._at_mcs(mcs))

    def with_link(self, **options: Any) -> Scenario:
        return replace(self, link=self.link._variant(**options))

    def bound(self) -> Scenario:
        """With ideal radios, and a receiver that is told the channel."""
        ideal = with_ideal_radios(self.channel)
        return replace(self, channel=ideal, true_channel=True, whole_bursts=False)

    def at(self, snr: float) -> Scenario:
        return replace(self, channel=self.channel.replace(snr=snr))

    def key(self, *more: object) -> str:
        """Equal for scenarios that give the same results, if `more` is equal too."""
        described: dict[str, object] = {
            "link": self.link.to_dict(),
            "channel": self.channel._identity,
        }
        if self.link._spec.is_linear:  # a plug-in may change and keep its name
            described["frame"] = self.link._tables.digest
        if self.link._spec.own_stages():
            described["code"] = code_digest(type(self.link._spec))
        facts = vars(self) | described | {"stages": self.stages.digest if self.stages else None}
        text = json.dumps([__version__, facts, more], sort_keys=True, default=repr)
        return hashlib.sha256(text.encode()).hexdigest()[:24]


class Simulator:
    """Runs any frames of a scenario, by index. What happens to one depends on no other."""

    def __init__(self, scenario: Scenario) -> None:
        link = scenario.link
        self._batch = scenario.batch
        self._scenario = scenario
        self._others = scenario.others() if scenario.others else None
        channel = Channel(link, scenario.channel)
        later_frames = native.harq_round_trip * (scenario.harq - 1) if scenario.harq else 0
        channel._require_a_whole_frame(later_frames)
        if scenario.true_channel:
            way_out = "that needs the synchronizer, and with it the true taps are not known"
            refuse_faults(channel, SYNCHRONIZED, "a labelled frame", way_out)
        try:
            self._native = native.FrameSimulator(
                link,
                channel._native_config(1.0, later_frames),
                snr=scenario.snr + link._snr_gain_db,
                true_channel=scenario.true_channel,
                whole_bursts=scenario.runs_bursts,
                transmissions=scenario.harq or 1,
                neighbours=link._spec.frames_overlap,
                own=compiled_stages(link, scenario.all_stages),
            )
        except ValueError as error:
            if isinstance(error, InputError) or stage_to_blame(error):
                raise
            raise InputError(str(error)) from None

    def set_snr(self, snr: float) -> None:
        """In place of the channel's. A frame keeps its paths, its data and its noise."""
        self._native.set_snr(snr - self._scenario.peak_penalty + self._scenario.link._snr_gain_db)

    @property
    def receiver_seconds(self) -> float:
        """CPU time that the receiver has taken so far."""
        return self._native.receiver_seconds()

    def capacities(self, frames: np.ndarray) -> np.ndarray:
        """bit/s/Hz that each frame's channel could carry."""
        return self._in_batches(self._native.capacities, frames)

    def information(self, frames: np.ndarray) -> np.ndarray:
        """Bits for each data symbol that the receiver's first pass delivers, without decoding."""
        return self._in_batches(self._native.information, frames)

    def failures(self, frames: np.ndarray, mcs: int) -> np.ndarray:
        if self._others:
            return self.outcomes(frames, mcs)["failed"].astype(bool)
        return self._in_batches(lambda part: self._native.failures(part, mcs), frames)

    def outcomes(self, frames: np.ndarray, mcs: int) -> np.ndarray:
        """A record for each frame, with the fields of the C++ FrameOutcome."""
        if others := self._others:
            return np.concatenate([self._native.outcome_amid(n, mcs, others(n)) for n in frames])
        return self._in_batches(lambda part: self._native.outcomes(part, mcs), frames)

    def _in_batches(self, run: Callable[[np.ndarray], Any], frames: np.ndarray) -> np.ndarray:
        starts = range(0, len(frames), self._batch)
        return np.concatenate([run(frames[start : start + self._batch]) for start in starts])
