"""One search as a job that any worker can run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from .. import __version__
from .._errors import InputError
from .._link.link import Link, _profile_values
from . import efficiency
from .recommendations import SEARCHED
from .scenario import Scenario
from .search import Effort, Search
from .tally import Result, as_bound


@dataclass(frozen=True)
class SearchJob:
    scenario: Scenario
    given: tuple[str, ...] | None  # the options to leave alone; None leaves all but the MCS
    effort: Effort
    goals: tuple[str, ...] = ("se",)
    bounds: bool = False

    def __call__(self) -> dict[str, Result]:
        """The best result for each goal."""
        link = self.scenario.link
        changes = [{}] if self.given is None else link._spec.search_space(self.given)
        schemes = [link.mcs] if "mcs" in (self.given or ()) else efficiency.mcs_indices(link)
        search = Search(self.scenario, changes, schemes, self.effort)
        results = {goal: search.best(goal) for goal in self.goals}
        for result in results.values() if self.bounds else ():
            winner = link._variant(**result["link"])
            told = replace(self.scenario.bound(), link=winner)
            bound = Search(told, [{}], schemes, self.effort)
            goal = "equal_peak" if result["equal_peak"] else "se"
            result["bounds"]["true_channel"] = as_bound(bound.best(goal))
        return results

    @property
    def key(self) -> str:
        """Equal for jobs that have the same result."""
        scenario = self.scenario
        facts: list[Any] = [__version__, scenario.link.to_dict(), scenario.channel._identity]
        facts += [self.given, asdict(self.effort), self.goals, self.bounds]
        # A study's scenarios have no more than that, and its older journals stay valid.
        if scenario != Scenario(scenario.link, scenario.channel):
            facts.append(scenario.key())
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def seconds(self) -> float:
        """A rough guess at the CPU time, to tell a small job from a large one."""
        frames = self.effort.frames * (3 if self.given is None else 8) * len(self.goals)
        return 1e-7 * frames * self.scenario.link._layout.window


def searched_choices(given: Collection[str]) -> set[str]:
    """The options that a search of some waveform varies."""
    return set(SEARCHED) - set(given)


def starting_link(profile: Any, options: Mapping[str, Any]) -> Link:
    """The link that a search or a plan starts from. Its Doppler period need not be the profile's.

    It does not warn, since what it warns of may be about to change.
    """
    base = _profile_values(profile)
    try:
        return Link._quietly(base, options)
    except InputError:
        if "doppler_period" in options or "grid" in options:
            raise
    period = 1 / options.get("frame_time", base["frame_time"])
    return Link._quietly(base, {"allocation": 5, **options, "doppler_period": period})
