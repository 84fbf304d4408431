"""Finds the link and MCS with the best SE at the target BLER, with few frames.

1. A screen measures the information that a candidate's first pass delivers on a few draws near
   outage. It spreads from the most promising to their neighbours, until all around fall short.
2. Decoding the most promising shows what share of that information the code turns into bits.
   That bounds the BLER, and so the SE, of every candidate at every MCS.
3. A race always gives more frames to the pair with the highest SE still within its reach, until
   the pair on top has had them all.
4. That pair is measured on fresh draws. If it misses the target there, the race goes on.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, StageError, stage_to_blame
from . import efficiency
from .draws import Draws
from .lattice import Lattice
from .monte_carlo import batches
from .scenario import Scenario, Simulator
from .tally import Result, Tally, summarize

# What is made best: the paper's SE, the SE on the air, or the paper's SE at equal peak power.
GOALS = ("se", "on_air", "equal_peak")


class _Margins(NamedTuple):
    promise: float  # a contender's least `_promise`, as a share of the best
    load: float  # how much more of its information one may decode than the leaders do
    doubt: float  # standard errors by which a BLER must miss the target to be dropped


# The margins are empirical. With feedback a receiver takes far longer to build and to fail, so its
# margins are narrower.
_MARGINS = {False: _Margins(0.82, 1.10, 3.0), True: _Margins(0.92, 1.04, 2.0)}
# A lone link that is dropped by bad luck costs a whole MCS step.
_MARGINS_ALONE = _Margins(0.0, 1.35, 4.0)
_GLANCE_FRAMES, _SCREEN_FRAMES = 12, 48
# A short LDPC code needs about a quarter more information than it carries.
_USUAL_LOAD = 0.8
_CALIBRATION_FRAMES = 128
_FIRST_RACE_FRAMES = 8
# Simulators are kept for use again until their windows add up to this.
_CACHED_SAMPLES = 200_000


@dataclass(frozen=True)
class Effort:
    frames: int = 5000  # fresh ones, for the winner
    race_frames: int = 512  # at most, for one candidate at one MCS

    @property
    def hasty(self) -> bool:
        """Whether the race is too short to tell close rivals apart, so that few need enter."""
        return self.race_frames < _CALIBRATION_FRAMES


@dataclass(eq=False)
class _Candidate:
    """A link at one SNR, with all that its frames have shown."""

    scenario: Scenario
    information: np.ndarray = field(default_factory=lambda: np.empty(0))
    failed: dict[int, np.ndarray] = field(default_factory=dict)
    confirmed: dict[int, Tally] = field(default_factory=dict)

    def bits(self, mcs: int) -> int:
        return efficiency.payload(self.scenario.link, mcs).information_bits

    def load(self, mcs: int) -> float:
        """The bits of a frame over the information that the screen found in one."""
        return self.bits(mcs) / (self.scenario.link.data_symbols * self.mean_information)

    @property
    def mean_information(self) -> float:
        return max(float(self.information.mean()), 1e-6)


class Search:
    """Over `changes` to a scenario's link, and over `schemes`. Goals share their frames."""

    def __init__(
        self,
        scenario: Scenario,
        changes: Sequence[dict[str, Any]],
        schemes: Sequence[int],
        effort: Effort,
    ) -> None:
        self._scenario = replace(scenario, equal_peak=False)
        self._lattice, self._schemes, self._effort = Lattice(changes), schemes, effort
        link, self._target = scenario.link, scenario.target_bler
        feedback = link.receiver != "paper" and link.feedback_rounds > 0 and not scenario.all_stages
        self._margins = _MARGINS[feedback] if len(changes) > 1 else _MARGINS_ALONE
        if effort.hasty and len(changes) > 1:
            self._margins = self._margins._replace(promise=(1 + self._margins.promise) / 2)
        kept = max(4, _CACHED_SAMPLES // link._layout.window)
        self._simulator = lru_cache(kept)(lambda candidate: Simulator(candidate.scenario))
        self._candidates: dict[int, _Candidate | InputError] = {}
        self._draws: dict[float, Draws] = {}
        self._bandwidths: dict[tuple[Any, ...], float] = {}
        self._at_peak: dict[_Candidate, _Candidate] = {}
        self._frames = 0

    def best(self, goal: str) -> Result:
        """The winner's result on fresh draws. Where none meets the target, its SE is zero."""
        contenders = self._screen(goal)
        finalists = self._race(contenders, goal) if len(contenders) * len(self._schemes) > 1 else ()
        frames = self._effort.frames
        for candidate, mcs in finalists:
            tally = self._confirm(candidate, mcs, math.floor(self._target * frames) + 1)
            if tally.frames == frames and tally.bler <= self._target:
                break
        else:
            candidate, mcs = contenders[0], self._usable_schemes(contenders[0])[0]
            candidate.confirmed.pop(mcs, None)
            tally = self._confirm(candidate, mcs, frames)
        scenario = replace(candidate.scenario.at_mcs(mcs), equal_peak=goal == "equal_peak")
        effort = {"candidates": len(self._lattice.changes), "frames": self._frames}
        return summarize(scenario, tally) | {"search": effort}

    def _screen(self, goal: str) -> list[_Candidate]:
        """The contenders, most promising first."""
        near = [self._under(candidate, goal) for candidate in self._explore(goal)]
        for candidate in near:
            self._look(candidate, min(_SCREEN_FRAMES, self._effort.race_frames // 2))
        promises = {candidate: self._promise(candidate, goal) for candidate in near}
        least = self._margins.promise * max(p * self._useful(c) for c, p in promises.items())
        return sorted((c for c in near if promises[c] >= least), key=lambda c: -promises[c])

    def _explore(self, goal: str) -> list[_Candidate]:
        """The candidates near the best on a few frames, by best-first search of the lattice."""
        frontier: list[tuple[float, int, _Candidate]] = []
        seen: set[int] = set()
        most = 0.0

        def visit(points: Iterable[int]) -> None:
            nonlocal most
            for point in sorted(set(points) - seen):
                seen.add(point)
                candidate = self._glance(point)
                if isinstance(candidate, _Candidate):
                    promise = self._promise(candidate, goal)
                    most = max(most, promise * self._useful(candidate))
                    heapq.heappush(frontier, (-promise, point, candidate))

        visit(self._lattice.starts())
        if not frontier:
            visit(range(len(self._lattice.changes)))
        if not frontier:
            raise InputError(str(self._candidates[0]))
        near = []
        while frontier and -frontier[0][0] >= self._margins.promise * most:
            _, point, candidate = heapq.heappop(frontier)
            near.append(candidate)
            visit(self._lattice.neighbours(point))
        return near

    def _glance(self, point: int) -> _Candidate | InputError:
        """The candidate after its first few frames, or why it cannot be built."""
        if point not in self._candidates:
            try:
                candidate = _Candidate(self._scenario.with_link(**self._lattice.changes[point]))
                efficiency.require_payload(candidate.scenario.link, self._schemes[-1])
                self._look(candidate, _GLANCE_FRAMES)
                self._candidates[point] = candidate
            except InputError as refusal:
                if isinstance(refusal, StageError) or stage_to_blame(refusal):
                    raise
                self._candidates[point] = refusal
        return self._candidates[point]

    def _race(self, contenders: list[_Candidate], goal: str) -> Iterator[tuple[_Candidate, int]]:
        """Pairs that have had all their frames and seem to meet the target, best first."""
        alone = len(self._lattice.changes) == 1
        doubt = self._margins.doubt
        last_doubt = doubt - 1 if alone else doubt - 2
        most_load = self._margins.load * self._decodable_load(contenders)
        # For a lone link, close calls are left to the fresh draws.
        limit = self._target + (2 * math.sqrt(self._target / self._effort.frames) if alone else 0)
        queue: list[tuple[float, int, int, _Candidate, int, float, float]] = []
        for candidate in contenders:
            draws, resource = self._draws_of(candidate), self._resource(candidate, goal)
            for mcs in self._usable_schemes(candidate):
                floor = draws.outage(candidate.load(mcs) / most_load)
                if floor > self._target:
                    break
                rate = candidate.bits(mcs) / resource
                queue.append((-rate * (1 - floor), 0, len(queue), candidate, mcs, rate, floor))
        heapq.heapify(queue)
        while queue:
            # Among equal SE bounds the pair with most frames goes first, so that ties end early.
            _, minus_frames, order, candidate, mcs, rate, floor = heapq.heappop(queue)
            had_all = -minus_frames == self._effort.race_frames
            frames = min(max(-2 * minus_frames, _FIRST_RACE_FRAMES), self._effort.race_frames)
            bler, error = self._bler(candidate, mcs, frames)
            last = frames == self._effort.race_frames
            if bler - (last_doubt if last else doubt) * error > limit:
                continue
            if had_all:
                yield candidate, mcs
                # The fresh draws are harder than these, so its near equals would miss there too.
                limit = max(limit - 0.03 * self._target, self._target / 2)
            else:
                hope = rate * (1 - (bler if last else max(floor, min(bler - error, limit))))
                heapq.heappush(queue, (-hope, -frames, order, candidate, mcs, rate, floor))

    def _decodable_load(self, contenders: list[_Candidate]) -> float:
        """The highest load at which a leader's BLER reaches the target.

        Feedback lifts a weak pilot more than a strong one, so the leaders differ in their pilots.
        """
        if len(self._schemes) == 1:
            return math.inf
        leaders: dict[float, _Candidate] = {}
        for candidate in contenders:
            link = candidate.scenario.link
            leaders.setdefault(getattr(link, link._spec.pilot_level), candidate)
        return max(map(self._crossing, list(leaders.values())[:3]))

    def _crossing(self, candidate: _Candidate) -> float:
        schemes = self._usable_schemes(candidate)
        frames = min(_CALIBRATION_FRAMES, self._effort.race_frames)

        def bler(index: int) -> float:
            return self._bler(candidate, schemes[index], frames)[0]

        index = int(np.argmin([abs(candidate.load(mcs) - _USUAL_LOAD) for mcs in schemes]))
        while bler(index) > self._target:
            if index == 0:
                return candidate.load(schemes[0])
            index -= 1
        while index + 1 < len(schemes) and bler(index + 1) <= self._target:
            index += 1
        if index + 1 == len(schemes):
            return math.inf
        below, above = bler(index), bler(index + 1)
        # Without fading the BLER jumps, and says nothing of where in the step it crosses.
        part = 1.0 if above - below > 0.2 else (self._target - below) / (above - below)
        return (1 - part) * candidate.load(schemes[index]) + part * candidate.load(
            schemes[index + 1]
        )

    def _look(self, candidate: _Candidate, frames: int) -> None:
        wanted = self._draws_of(candidate).for_screening[len(candidate.information) : frames]
        if len(wanted):
            more = self._simulator(candidate).information(wanted)
            candidate.information = np.append(candidate.information, more)
            self._frames += len(wanted)

    def _bler(self, candidate: _Candidate, mcs: int, frames: int) -> tuple[float, float]:
        draws = self._draws_of(candidate)
        failed = candidate.failed.get(mcs, np.empty(0, bool))
        wanted = draws.for_decoding[len(failed) : frames]
        if len(wanted):
            failed = np.append(failed, self._simulator(candidate).failures(wanted, mcs))
            candidate.failed[mcs] = failed
            self._frames += len(wanted)
        return draws.bler(failed)

    def _confirm(self, candidate: _Candidate, mcs: int, most_errors: int) -> Tally:
        if mcs not in candidate.confirmed:
            tally = candidate.confirmed[mcs] = Tally(self._effort.frames, most_errors)
            scenario = candidate.scenario.at_mcs(mcs)
            for outcomes in batches(self._simulator(candidate), scenario, 0, tally.most_frames):
                tally.add(outcomes)
                if tally.full:
                    break
            self._frames += tally.frames
        return candidate.confirmed[mcs]

    def _promise(self, candidate: _Candidate, goal: str) -> float:
        """The SE that the candidate would have if its code wasted nothing."""
        gain = _snr_gain(candidate.scenario, goal)
        information = _at_gain(candidate.mean_information, gain)
        return information * candidate.scenario.link.data_symbols / self._resource(candidate, goal)

    def _useful(self, candidate: _Candidate) -> float:
        """The share of a candidate's information that the highest MCS on offer can use."""
        return min(1.0, candidate.load(self._schemes[-1]) / _USUAL_LOAD)

    def _under(self, candidate: _Candidate, goal: str) -> _Candidate:
        """The same link at the SNR that the goal gives it."""
        if goal != "equal_peak" or candidate.scenario.equal_peak:
            return candidate
        at_peak = _Candidate(replace(candidate.scenario, equal_peak=True))
        return self._at_peak.setdefault(candidate, at_peak)

    def _resource(self, candidate: _Candidate, goal: str) -> float:
        """Hz x seconds."""
        link = candidate.scenario.link
        if goal != "on_air":
            return link._spec.paper_resource
        shape = tuple(getattr(link, name) for name in link._spec.spectrum_options)
        if shape not in self._bandwidths:
            self._bandwidths[shape] = efficiency.occupied_bandwidth(link)
        return self._bandwidths[shape] * efficiency.frame_period(link)

    def _draws_of(self, candidate: _Candidate) -> Draws:
        """Links share their draws, but rank them anew where they span another band."""
        band = candidate.scenario.link.signal_bandwidth
        if band not in self._draws:
            self._draws[band] = Draws(
                self._simulator(candidate), self._effort.race_frames, self._target
            )
        return self._draws[band]

    def _usable_schemes(self, candidate: _Candidate) -> list[int]:
        link = candidate.scenario.link
        return [mcs for mcs in self._schemes if efficiency.payload(link, mcs).payload_bits]


def _snr_gain(scenario: Scenario, goal: str) -> float:
    """Roughly, the SNR that the goal gives a link over the one that it was simulated at."""
    if goal != "equal_peak" or scenario.equal_peak:
        return 1.0
    return 10 ** ((efficiency.EQUAL_PEAK_DB - efficiency.papr_db(scenario.link, 10_000)) / 10)


def _at_gain(bits: float, gain: float) -> float:
    """What becomes of a rate of log2(1 + SNR) when the SNR is scaled."""
    return math.log2(1 + gain * (2**bits - 1))
