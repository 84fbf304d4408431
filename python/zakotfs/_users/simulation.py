"""Frame-level Monte Carlo of each user among the others, and of the same frames alone."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError
from .._results import BandSimulation
from .._stages import Stages
from .._study import efficiency, monte_carlo, paper
from .._study.faults import FAULTS, refuse_faults
from .._study.request import (
    SIMULATE_OPTIONS,
    Point,
    name_idle_options,
    read_request,
)
from .._study.runner import Progress, Runner
from .._study.scenario import Scenario
from .._study.simulate import _search, _search_job, gather, stopping_tally
from .._study.sweep_files import with_files
from .._study.tally import Result, Tally, as_bound, clopper_pearson, stage_labels, summarize
from .._study.targets import without_required
from .._text_files import errors_in
from ..waveforms.generic._plugins import without_plugins
from .interference import Neighbourhood
from .multiplexer import levels
from .users import GUARD_BAND, User, Users

if TYPE_CHECKING:
    from .._keywords import Band, SimulateUsersKeywords, Unpack

# The steps, in dB, by which a lone user's SNR falls until it fails as often as in company.
_LOSSES = (1.0, 2.0, 4.0, 8.0, 16.0)
_ERRORS_FOR_A_LOSS = 10


def simulate_users(users: Band, **options: Unpack[SimulateUsersKeywords]) -> BandSimulation:
    """`simulate` for each user of a shared band, as `zakotfs simulate --users --json` gives it.

    `users` is a Users, or what makes one. The keywords are the command's flags, and override every
    user's values; a list or a range in any is swept. Each user's result is under "users", with
    "alone" for the same frames without the others, and "loss_db" for the SNR that they cost it.

    Example:
        result = zakotfs.simulate_users([{"name": "a"}, {"name": "b"}], snr=8, frames=4)
        print(result["se"], result["users"]["a"]["bler"])
    """
    return cast(BandSimulation, run_simulate_users(users, options, lambda _text, _share: None))


def run_simulate_users(source: Any, options: Mapping[str, Any], progress: Progress) -> Result:
    return with_files({"users": source, **options}, lambda rest, _: _simulated(rest, progress))


def _simulated(given: dict[str, Any], progress: Progress) -> Result:
    source = given.pop("users", None)
    options, required = without_required(given)
    if required or "ebn0" in options:
        raise InputError("users' levels follow from their SNRs; give snr as a number")
    points, runner = read_request(without_plugins(options), (*SIMULATE_OPTIONS, GUARD_BAND))
    if any(point.values.get("equal_peak") for point in points):
        raise InputError("users' levels follow from their SNRs; leave out equal-peak")
    if "harq" in options:
        raise InputError("harq is simulated for one user alone; leave out harq or users")
    bands = [_users_at(source, point) for point in points]
    scenarios = [_scenarios(users, p.stages) for users, p in zip(bands, points, strict=True)]
    everyone = [user for users in bands for user in users]
    links, channels = [user.link for user in everyone], [user.channel for user in everyone]
    name_idle_options(points[0], links, channels, users=True)
    results: list[Result] = []
    for point, users, listed in zip(points, bands, scenarios, strict=True):
        entries: dict[str, Result] = {}
        for user, scenario in zip(users, listed, strict=True):
            done = (len(results) + len(entries) / len(users)) / len(points)
            counter = _Counter(runner, functools.partial(progress, "", done))
            with errors_in(f"user '{user.name}'"):
                entries[user.name] = _user_result(user, scenario, point, counter)
        results.append(_totals(users, entries) | stage_labels(point.stages))
    return gather(points, results)


def _users_at(source: Any, point: Point) -> Users:
    if point.values.get("whole_bursts") or point.values.get("renew", 1) != 1:
        raise InputError(
            "a simulation of several users sends single frames, each on a fresh draw; "
            "`zakotfs loopback --users` sends whole bursts"
        )
    names = ("profile", "guard_band", *(option.name for option in CHANNEL_OPTIONS))
    given = {name: point.values[name] for name in names if name in point.values}
    return Users._untested(source, **given, **point.link_options)


def _scenarios(users: Users, stages: Stages) -> list[Scenario]:
    own = []
    for user in users:
        link = user.link._variant(sample_rate=user.link.native_rate)
        has_snr = "snr" in user.channel._stated or user.channel.channel == "none"
        with errors_in(f"user '{user.name}'"):
            channel = user._own_channel(link, snr=None if has_snr else paper.SNR)
            way_out = "`zakotfs loopback --users` runs a shared band with a radio's faults"
            refuse_faults(channel, FAULTS, "a simulation of several users", way_out)
        own.append(replace(user, link=link, channel=channel))
    powers = tuple(levels(own, [user.channel.snr for user in own]))
    return [
        Scenario(
            user.link,
            user.channel,
            others=Neighbourhood(tuple(own), powers, user.index),
            stages=stages,
        )
        for user in own
    ]


@dataclass(frozen=True)
class _Counter:
    runner: Runner
    show_progress: Callable[[], None]

    def fill(self, scenario: Scenario, tally: Tally) -> Tally:
        monte_carlo.fill([(scenario, tally)], self.runner, lambda *_: self.show_progress())
        return tally

    def all_of(self, scenario: Scenario, frames: int) -> Tally:
        return self.fill(scenario, Tally(frames, frames + 1))


def _user_result(user: User, scenario: Scenario, point: Point, counter: _Counter) -> Result:
    scenario = replace(scenario, target_bler=point.values.get("target_bler", paper.TARGET_BLER))
    if point.values.get("mcs") == "best":
        job = replace(_search_job(point, scenario, None), bounds=False)
        (result,) = _search([job], counter.runner, lambda *_: counter.show_progress())
    else:
        efficiency.require_payload(scenario.link, scenario.link.mcs)
        result = summarize(scenario, counter.fill(scenario, stopping_tally(point)))
    result |= {"offset": user.offset, "slot": user.slot}
    if not point.values.get("no_bounds"):
        lone = replace(scenario.at_mcs(result["mcs"]), others=None)
        alone = counter.all_of(lone, result["frames"])
        result["alone"] = as_bound(summarize(lone, alone))
        result["loss_db"] = _loss(lone, alone.errors, result, counter)
    return result | {"channel": result["channel"] | {"seed": user.channel.seed}}


def _loss(lone: Scenario, errors_alone: int, shared: Result, counter: _Counter) -> float | None:
    """The dB of SNR that a lone user must give up to fail as often, if that can be told."""
    if not _ERRORS_FOR_A_LOSS <= shared["errors"] < shared["frames"] or lone.snr == math.inf:
        return None
    loss, errors = 0.0, errors_alone
    if errors >= shared["errors"]:
        return loss
    for step in _LOSSES:
        weaker = replace(lone, channel=lone.channel.replace(snr=max(-100, lone.snr - step)))
        more = counter.all_of(weaker, shared["frames"]).errors
        if more >= shared["errors"]:
            low, wanted, high = (
                math.log(count + 0.5) for count in (errors, shared["errors"], more)
            )
            return loss + (step - loss) * (wanted - low) / (high - low)
        loss, errors = step, more
    return None


def _totals(users: Users, entries: dict[str, Result]) -> Result:
    frames, errors = (sum(entry[key] for entry in entries.values()) for key in ("frames", "errors"))
    edges = [edge for user in users for edge in user.edges]
    span = max(edges) - min(edges)
    # Each user's share of the band's area, guard bands included.
    shares = {
        user.name: user.link.signal_bandwidth / span / (1 if user.slot is None else users.slots)
        for user in users
    }
    return {
        "frames": frames,
        "errors": errors,
        "bler": errors / frames,
        "bler_interval": clopper_pearson(errors, frames),
        **{
            key: sum(share * entries[name][key] for name, share in shares.items())
            for key in ("se", "throughput")
        },
        "span": span,
        "guard_band": users.guard_band,
        "users": entries,
    }
