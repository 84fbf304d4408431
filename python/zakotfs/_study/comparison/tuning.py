"""Finds the link of a waveform that needs the least SNR, by duels on shared channel draws.

The best link so far sets an SNR at which it just meets the target. A challenger receives the same
frames there, twice as many in each round, until its BLER is clearly lower or cannot be lower by
enough to matter. Every shape of frame challenges first. The winner then moves along each of its
parameters in turn, until a whole pass brings no gain. Last, it tries the waveform's other
receiver. None of these draws is used again.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._errors import InputError, StageError, stage_to_blame
from ..._link.coding import MODULATIONS
from ..._link.link import Link
from ...waveforms._filling import Change, Filling
from ..draws import Draws
from ..required import LOWEST_SNR, Thresholds
from ..scenario import Simulator
from ..targets import first_guess
from .entrant import Entrant, sized

DUEL_FRAMES, QUICK_DUEL_FRAMES = 768, 96

_FIRST_FRAMES, _LOCATING_FRAMES = 48, 192
_MOST_PASSES = 4
# Standard errors by which a challenger must lead to win early, and by which its hope is stretched.
_SURE, _HOPE = 2.5, 1.3
# A gain of this share of the target BLER, some 0.05 dB, is not worth more frames.
_TRIFLE = 0.025
# A duel needs failures to count, so a strict target is raised until this share of frames fail.
_LEAST_FAILING = 0.08
# A link that misses the target this far above the first guess has an error floor to tune.
_MOST_ABOVE_GUESS = 30
# The first modulation is the lowest whose code rate stays below this.
_USUAL_RATE = 0.62
# A modulation with up to this many times the winner's BLER, some 0.5 dB behind, is a near miss.
_NEAR_MISS = 1.35


@dataclass(eq=False)
class Candidate:
    filling: Filling
    shape: Change
    choice: Change  # with the shape
    link: Link
    failed: dict[float, np.ndarray] = field(default_factory=dict)  # by SNR


class Tuner:
    def __init__(self, entrant: Entrant, most_frames: int = DUEL_FRAMES) -> None:
        self._entrant, self._most_frames = entrant, most_frames
        self._target = entrant.template.target_bler
        self._simulator = functools.lru_cache(3)(lambda link: Simulator(entrant.scenario(link)))
        self._made: dict[str, Candidate | None] = {}
        self._refusals: list[str] = []
        self._beaten: set[tuple[Candidate, Candidate]] = set()
        self._snr = math.nan
        self.frames = 0

    @property
    def candidates(self) -> int:
        return sum(bool(candidate and candidate.failed) for candidate in self._made.values())

    def best_start(self, fillings: Iterable[Filling]) -> Candidate:
        """The winner among all shapes, each at its usual parameters."""
        starts = (self._start(f, shape) for f in fillings for shape in f.shapes())
        self._starts = [start for start in starts if start]
        if not self._starts:
            raise InputError(self._refusals[0])
        best = self._starts[0]
        if len(self._starts) > 1:
            self._locate(best)
        for challenger in self._starts[1:]:
            best = self._duel(best, challenger)
        return best

    def best(self, filling: Filling) -> Candidate:
        best = self.best_start([filling])
        if math.isnan(self._snr):
            self._locate(best)
        best = self._descend(best, self._entrant.modulations())
        # Another modulation wants other pilots and another frame, so a near miss is tuned too.
        for rival in list(self._near_modulations(best)):
            best = self._duel(best, self._descend(rival, [rival.choice["modulation"]]))
        # The generic receiver is the slower one, and hardly moves the best parameters.
        for receiver in self._entrant.other_receivers(best.link):
            choice = best.choice | {"receiver": receiver}
            best = self._duel(best, self._candidate(best.filling, best.shape, choice))
        return best

    def _descend(self, best: Candidate, modulations: list[str]) -> Candidate:
        for number in range(_MOST_PASSES):
            before, filling = best, best.filling
            for name, values in {"modulation": modulations, **filling.axes(best.shape)}.items():
                best = self._along(best, name, values, patience=int(number == 0))
            # A shape may have lost only because the usual parameters did not suit it.
            for start in self._starts if number < 2 else ():
                if start.shape != best.shape:
                    choice = start.choice | self._tuned_part(best, start) | start.shape
                    best = self._duel(best, self._candidate(filling, start.shape, choice))
            if best is before:
                break
        return best

    def _near_modulations(self, best: Candidate) -> Iterator[Candidate]:
        def bler(candidate: Candidate) -> float:
            return self._draws.bler(self._failed(candidate, _LOCATING_FRAMES))[0]

        for path in _paths(self._entrant.modulations(), best.link.modulation, is_ordered=True):
            for modulation in path[:1]:
                choice = best.choice | {"modulation": modulation}
                rival = self._candidate(best.filling, best.shape, choice)
                if rival and bler(rival) < _NEAR_MISS * bler(best):
                    yield rival

    @staticmethod
    def _tuned_part(best: Candidate, start: Candidate) -> Change:
        return {name: value for name, value in best.choice.items() if name in start.choice}

    def _start(self, filling: Filling, shape: Change) -> Candidate | None:
        """At the usual parameters, or else at the nearest that carry the payload."""
        try:
            usual, axes = filling.start(shape), filling.axes(shape)
        except InputError as refusal:
            self._refuse(refusal)
            return None
        others = [usual | {name: v} for name in axes for v in _by_distance(axes[name], usual[name])]
        for choice in (usual, *others):
            if candidate := self._candidate(filling, shape, choice):
                return candidate
        return None

    def _candidate(self, filling: Filling, shape: Change, choice: Change) -> Candidate | None:
        key = repr((filling.room.band, sorted(choice.items())))
        if key not in self._made:
            try:
                link = sized(filling, {n: v for n, v in choice.items() if n != "modulation"})
                modulation = choice.get("modulation") or self._usual_modulation(link)
                link = self._entrant.coded(link, modulation)
                self._simulator(link)
                self._made[key] = Candidate(
                    filling, shape, choice | {"modulation": modulation}, link
                )
            except InputError as refusal:
                self._refuse(refusal)
                self._made[key] = None
        return self._made[key]

    def _refuse(self, refusal: InputError) -> None:
        if isinstance(refusal, StageError) or stage_to_blame(refusal):
            raise refusal
        self._refusals.append(str(refusal))

    def _usual_modulation(self, link: Link) -> str:
        names, bits = self._entrant.modulations(), self._entrant.terms.payload_bits
        enough = (n for n in names if bits <= _USUAL_RATE * MODULATIONS[n][0] * link.data_symbols)
        return next(enough, names[-1])

    def _along(self, best: Candidate, name: str, values: list[Any], patience: int) -> Candidate:
        """Goes on in one direction until more than `patience` steps in a row have lost."""
        for path in _paths(values, best.choice.get(name), is_ordered=name == "modulation"):
            first, losses = best, 0
            for value in path:
                challenger = self._candidate(best.filling, best.shape, best.choice | {name: value})
                if challenger is None:
                    continue
                winner = self._duel(best, challenger)
                best, losses = winner, losses + 1 if winner is best else 0
                if losses > patience:
                    break
            if best is not first and len(path) > 1:
                break
        return best

    def _duel(self, holder: Candidate, challenger: Candidate | None) -> Candidate:
        if challenger is None or challenger.link == holder.link:
            return holder
        if (holder, challenger) in self._beaten:
            return holder
        frames = min(_FIRST_FRAMES, self._most_frames)
        while True:
            weights = self._draws.weights[:frames]
            gains = weights * (
                1.0 * self._failed(holder, frames) - self._failed(challenger, frames)
            )
            # The constant stands for a difference not yet seen.
            gain, error = gains.mean(), math.hypot(*gains, 1.5 * weights.min()) / frames
            is_last = frames >= self._most_frames
            if gain > (0.5 if is_last else _SURE) * error:
                break
            if is_last or gain + _HOPE * error < _TRIFLE * self._target:
                self._beaten.add((holder, challenger))
                return holder
            frames = min(2 * frames, self._most_frames)
        self._beaten.add((challenger, holder))
        if self._draws.bler(self._failed(challenger, frames))[0] < 0.6 * self._target:
            self._locate(challenger)
        return challenger

    def _failed(self, candidate: Candidate, frames: int) -> np.ndarray:
        failed = candidate.failed.get(self._snr, np.zeros(0, bool))
        if len(wanted := self._draws.for_decoding[len(failed) : frames]):
            simulator = self._simulator(candidate.link)
            simulator.set_snr(self._snr)
            failed = np.append(failed, simulator.failures(wanted, candidate.link.mcs))
            candidate.failed[self._snr] = failed
            self.frames += len(wanted)
        return failed[:frames]

    def _locate(self, candidate: Candidate) -> None:
        """Moves the SNR to just below where this link meets the target."""
        simulator, guess = self._simulator(candidate.link), first_guess(candidate.link)
        if math.isnan(self._snr):
            self._snr = guess
            simulator.set_snr(guess)
            self._draws = Draws(simulator, self._most_frames, self._target)
        frames = self._draws.for_decoding[:_LOCATING_FRAMES]
        thresholds = Thresholds(simulator, candidate.link.mcs, first=int(frames.min()))
        self.frames += len(frames)

        def misses(snr: float) -> bool:
            failed = thresholds.fail(frames - frames.min(), snr)
            return self._draws.bler(failed)[0] > self._target and failed.mean() > _LEAST_FAILING

        low, high, step = self._snr, self._snr, 1.0
        while low > LOWEST_SNR and not misses(low):
            low, high, step = low - step, low, 2 * step
        while high < guess + _MOST_ABOVE_GUESS and misses(high):
            low, high, step = high, high + step, 2 * step
        while high - low > 0.15:
            middle = (low + high) / 2
            low, high = (middle, high) if misses(middle) else (low, middle)
        self._snr = low


def _is_numeric(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _by_distance(values: list[Any], start: Any) -> list[Any]:
    others = [value for value in values if value != start]
    return sorted(others, key=lambda v: abs(v - start)) if _is_numeric([*values, start]) else others


def _paths(values: list[Any], start: Any, is_ordered: bool) -> Iterator[list[Any]]:
    """Upward and downward from `start`. Names have no order, so each is a path of its own."""
    if _is_numeric([*values, start]):
        values, is_ordered = sorted({*values, start}), True
    if is_ordered:
        yield values[values.index(start) + 1 :]
        yield values[: values.index(start)][::-1]
    else:
        yield from ([value] for value in values if value != start)
