"""What a user asks of `simulate`, `optimize` or `study`, sorted and checked."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._channel.speed import with_one_unit
from .._channel.uses import uses_of
from .._errors import InputError, unknown_name
from .._link.link import Link
from .._link.options import LINK_OPTIONS
from .._options import Option, Role, boolean, canonical_key, choice, integer, warn_of_idle
from .._stage_calls import takes
from .._stages import STAGE_OPTIONS, Stages, load_stage
from . import paper
from .faults import WHOLE_BURSTS, needs_synchronizer, sweeps_synchronizer
from .harq import HARQ
from .runner import RUNNER_OPTIONS, Runner
from .sweep import combinations, swept_values
from .targets import EBN0, TARGET

_GROUP = "Simulation"
FRAMES = Option(
    "frames",
    _GROUP,
    integer(1, 10**10),
    "most frames for each point (default: 20,000; a million with --errors; 5,000 after a "
    "search)",
)
_COMMON = (
    FRAMES,
    TARGET,
    Option(
        "equal_peak",
        _GROUP,
        boolean,
        "compare at equal peak power, which is 10 dB above the power that --snr states",
    ),
    Option(
        "no_bounds",
        _GROUP,
        boolean,
        "skip the second run, which gives the receiver the true channel",
    ),
    WHOLE_BURSTS,
)
SIMULATE_OPTIONS: tuple[Option, ...] = (
    *_COMMON,
    EBN0,
    HARQ,
    Option(
        "errors",
        _GROUP,
        integer(1, 10**10),
        "stop a point once this many frames have failed (default: 400, unless --frames is "
        "given)",
    ),
    *STAGE_OPTIONS,
)
OPTIMIZE_OPTIONS: tuple[Option, ...] = (
    *_COMMON,
    Option(
        "goal",
        _GROUP,
        choice("se", "se-on-air"),
        "spectral efficiency to maximize: se as the article defines it, or se-on-air (default: "
        "se)",
    ),
    *STAGE_OPTIONS,
)

_PROFILE = Option("profile", "Link", lambda value, _: value, "")


@dataclass(frozen=True)
class Point:
    """One value for each option that was given."""

    values: dict[str, Any]
    swept: dict[str, Any]

    @property
    def link_options(self) -> dict[str, Any]:
        """Without the MCS, where that is to be found."""
        options = self._of(LINK_OPTIONS)
        return {name: v for name, v in options.items() if (name, v) != ("mcs", "best")}

    @property
    def profile(self) -> Any:
        return self.values.get("profile", "paper")

    @cached_property
    def stages(self) -> Stages:
        return Stages.among(self.values)

    def channel(self, link: Link) -> Channel:
        options = self._of(CHANNEL_OPTIONS)
        model = options.get("channel")
        has_own_snr = isinstance(model, Channel) or model == "none"
        channel = Channel(link, **({} if has_own_snr else {"snr": paper.SNR}) | options)
        if channel.renew != 1:
            raise InputError("a simulation draws new paths for each frame; leave out renew")
        return channel

    def _of(self, options: Iterable[Option]) -> dict[str, Any]:
        return {o.name: self.values[o.name] for o in options if o.name in self.values}


def read_request(given: Mapping[str, Any], own: Iterable[Option]) -> tuple[list[Point], Runner]:
    """The points of the sweep that `given` describes, and who is to run them."""
    known = (_PROFILE, *LINK_OPTIONS, *CHANNEL_OPTIONS, *own, *RUNNER_OPTIONS)
    by_name = {option.name: option for option in known}
    fixed, axes = {}, {}
    for key, value in given.items():
        name = canonical_key(key)
        if name not in by_name:
            raise unknown_name("option", key, by_name)
        if value is None or (by_name[name] in STAGE_OPTIONS and _is_builtin(value)):
            continue
        parse = _parser(by_name[name])
        if name == "speed" and isinstance(value, str):
            value = with_one_unit(value)
        single = by_name[name] in RUNNER_OPTIONS or (name == "channel" and _is_paths(value))
        single = single or bool((is_one := by_name[name].is_one) and is_one(value))
        if by_name[name] in STAGE_OPTIONS:
            values = _swept_stages(name, value)
        else:
            values = None if single else swept_values(name.replace("_", "-"), value, parse)
        if values is None:
            fixed[name] = parse(value)
        else:
            axes[name] = values
    if sweeps_synchronizer(axes):
        fixed.setdefault("whole_bursts", True)
    runner = Runner(fixed.pop("workers", None), fixed.pop("scheduler", None))
    points = [Point(fixed | swept, swept) for swept in combinations(axes)]
    return points, _able_to_run(runner, points)


def _swept_stages(role: str, value: object) -> list[Any] | None:
    """Several stages to compare. None, or "builtin", is the receiver's own."""
    if isinstance(value, str):
        parts = [part.strip() for part in value.split(",") if part.strip()]
        # A comma may also be part of a file's name.
        is_list = all(re.fullmatch(r"(?i)builtin|.+:\s*\w+", part) for part in parts)
        value = parts if is_list and len(parts) > 1 else value
    if not isinstance(value, list | tuple):
        return None
    return swept_values(role, value, lambda v: None if _is_builtin(v) else load_stage(v, role))


def _is_builtin(stage: object) -> bool:
    return stage is None or (isinstance(stage, str) and stage.strip().lower() == "builtin")


def _able_to_run(runner: Runner, points: Iterable[Point]) -> Runner:
    """Stages that cannot be sent to workers run in this process, unless workers were asked for."""
    for stages in [point.stages for point in points if point.stages and runner.workers != 1]:
        try:
            stages.packed  # noqa: B018
        except InputError:
            if runner.workers or runner.scheduler:
                raise
            return Runner(workers=1)
    return runner


def name_idle_options(
    point: Point, links: Iterable[Link], channels: Iterable[Channel], **facts: Any
) -> None:
    """Warns of each option that none of a request's `links` and `channels` uses."""
    channels = list(channels)
    facts["whole_bursts"] = point.values.get("whole_bursts") or any(
        map(needs_synchronizer, channels)
    )
    uses = uses_of([Role.SIMULATION], links, channels, random_data=True, **facts)
    given = dict(point.values)
    if takes(point.stages, "feedback"):
        given.pop("feedback_rounds", None)
    warn_of_idle((*LINK_OPTIONS, *CHANNEL_OPTIONS), given, uses)


def _parser(option: Option) -> Callable[[object], Any]:
    def parse(value: object) -> Any:
        if option.name == "mcs" and str(value).strip().lower() == "best":
            return "best"
        return value if isinstance(value, Channel) else option.parse(value)

    return parse


def _is_paths(value: Any) -> bool:
    listed = isinstance(value, list | tuple | np.ndarray)
    return listed and not all(isinstance(item, str | os.PathLike | Channel) for item in value)
