"""The SNR at which a link's BLER meets a target, with a 95 % interval.

1. A small stratified sample of frames finds the crossing roughly. A frame keeps its channel, data
   and noise at every SNR, so one that has passed is not received again at a higher SNR, nor one
   that has failed at a lower.
2. Two more crossings, on either side, give the slope of the BLER's log odds against the SNR.
3. The sample and the pool then grow, at the one SNR of step 1, until the BLER there is known
   closely enough. The slope turns that BLER and its variance into the SNR and its interval.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .strata import MOST_DRAWS, Count, Strata, log_odds, share_at

LOWEST_SNR, HIGHEST_SNR = -40.0, 60.0
#: dB on either side, within which an interval lies unless the frames run out.
PRECISION = 0.15
MOST_FRAMES = 200_000

# The normal 1.96, widened for a slope that is itself known to about a tenth.
_DEVIATIONS = 2.03
# The slope is taken between BLERs this far either side of the target, in log odds.
_SLOPE_SPAN = 0.5
# What the sample of steps 1 and 2 must reach: frames, and a standard error in log odds.
_SLOPE_FRAMES, _SLOPE_ERROR = 400, 0.11
_FIRST_SIZE = 8
# Growth aims a little past the goal, so that it seldom takes a further round.
_OVERSHOOT = 0.85


class Frames(Protocol):
    """What the search needs of a simulator."""

    def set_snr(self, snr: float) -> None: ...
    def capacities(self, frames: np.ndarray) -> np.ndarray: ...
    def failures(self, frames: np.ndarray, mcs: int) -> np.ndarray: ...


@dataclass(frozen=True)
class RequiredSnr:
    """`snr` is None where no SNR meets the target, and `floor` is then the least BLER seen."""

    snr: float | None
    frames: int
    floor: float | None = None
    slope: float = math.nan  # by which the BLER's log odds fall for each dB
    #: Each draw's part in the error of `snr`, in dB.
    influence: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)

    @property
    def margin(self) -> float:
        return _DEVIATIONS * float(np.linalg.norm(self.influence))

    @property
    def interval(self) -> list[float] | None:
        return None if self.snr is None else [self.snr - self.margin, self.snr + self.margin]

    def above(self, other: RequiredSnr) -> tuple[float, list[float]] | None:
        """The dB that this needs beyond `other`, with a paired interval: what the two have in
        common, by crossing the same draws, cancels."""
        if self.snr is None or other.snr is None:
            return None
        size = max(len(self.influence), len(other.influence))
        ours, theirs = (np.pad(x.influence, (0, size - len(x.influence))) for x in (self, other))
        gap, margin = self.snr - other.snr, _DEVIATIONS * float(np.linalg.norm(ours - theirs))
        return gap, [gap - margin, gap + margin]

    def keys(self) -> dict[str, Any]:
        """For a result."""
        missed = {} if self.floor is None else {"error_floor": self.floor}
        return {"required_snr": self.snr, "required_snr_interval": self.interval} | missed


class Thresholds:
    """Whether frames decode at an SNR. One is received only if its earlier outcomes do not tell."""

    def __init__(self, simulator: Frames, mcs: int, first: int = 0) -> None:
        self._simulator, self._mcs, self._first = simulator, mcs, first
        self._failed_at, self._passed_at = np.zeros(0), np.zeros(0)

    def capacities(self, frames: np.ndarray, snr: float) -> np.ndarray:
        self._simulator.set_snr(snr)
        return self._simulator.capacities(self._first + frames)

    def fail(self, frames: np.ndarray, snr: float) -> np.ndarray:
        if (more := int(frames.max()) + 1 - len(self._failed_at)) > 0:
            self._failed_at = np.append(self._failed_at, np.full(more, -np.inf))
            self._passed_at = np.append(self._passed_at, np.full(more, np.inf))
        unknown = frames[(self._failed_at[frames] < snr) & (snr < self._passed_at[frames])]
        if len(unknown):
            self._simulator.set_snr(snr)
            failed = self._simulator.failures(self._first + unknown, self._mcs).astype(bool)
            self._failed_at[unknown[failed]] = self._passed_at[unknown[~failed]] = snr
        return self._failed_at[frames] >= snr


class SnrSearch:
    """`guess` need only be within some 10 dB."""

    def __init__(
        self, thresholds: Thresholds, target: float, guess: float, most_frames: int = MOST_FRAMES
    ) -> None:
        self._thresholds, self._target, self._most_frames = thresholds, target, most_frames
        self._snr = min(max(guess, LOWEST_SNR), HIGHEST_SNR)
        self._span, self._moves_left = _SLOPE_SPAN, 8
        self._rank()

    def closely(self, precision: float = PRECISION) -> RequiredSnr:
        ranked_at, self._snr = self._snr, self._crossing(self._target, step=2.0)
        if abs(self._snr - ranked_at) > 4 and self._snr < HIGHEST_SNR:
            self._rank()
        count = self._settle()
        if self._snr >= HIGHEST_SNR:
            return RequiredSnr(None, len(count.frames), floor=count.bler)
        slope = self._slope()
        while True:
            count = self._count(self._snr)
            miss = self._miss(count)
            # A straight line holds only near the point where the BLER was measured.
            if abs(miss) > self._span / 2 and (again := self._recentred(miss / slope)):
                count, miss, slope = again, self._miss(again), self._slope()
            if self._snr >= HIGHEST_SNR:
                return RequiredSnr(None, len(count.frames), floor=count.bler)
            # BLER for each dB.
            steepness = slope * self._target * (1 - self._target)
            snr = min(max(self._snr + miss / slope, LOWEST_SNR), HIGHEST_SNR)
            found = RequiredSnr(snr, len(count.frames), None, slope, count.influence() / steepness)
            allowed = (precision / _DEVIATIONS * steepness) ** 2
            is_done = found.margin <= precision or not self._grow(count, _OVERSHOOT * allowed)
            # The slope's own error counts for little only over a short way.
            is_near = abs(miss / slope) <= 1.5 * max(precision, found.margin)
            if is_done and (is_near or not self._recentred(miss / slope)):
                return found
            if self._span < _SLOPE_SPAN:
                slope = self._slope()

    def _rank(self) -> None:
        snr = self._snr
        self._strata = Strata(lambda frames: self._thresholds.capacities(frames, snr), self._target)
        members = self._strata.members
        # Where the channel never changes, one stratum holds every draw.
        size = _FIRST_SIZE * len(members) // np.count_nonzero(members)
        self._sizes = np.full(len(members), size)

    def _count(self, snr: float) -> Count:
        return self._strata.count(self._sizes, lambda frames: self._thresholds.fail(frames, snr))

    def _miss(self, count: Count) -> float:
        """Log odds by which the BLER is above the target."""
        least = min(self._target, 1 - self._target) / 4
        return log_odds(min(max(count.bler, least), 1 - least)) - log_odds(self._target)

    def _settle(self) -> Count:
        """Grows the sample until it can give a slope, or shows that the target is out of reach."""
        allowed = (_SLOPE_ERROR * self._target * (1 - self._target)) ** 2
        while True:
            count = self._count(self._snr)
            variance = count.pool_variance + count.sample_variance
            # The largest weight of one frame: a failure not yet seen would add that much.
            step = float(np.max(count.weights / np.maximum(count.sizes, 1)))
            if self._snr >= HIGHEST_SNR and count.bler - 4 * math.sqrt(variance) > self._target:
                return count
            is_enough = len(count.frames) >= _SLOPE_FRAMES and max(variance, step**2) <= allowed
            if is_enough or not self._grow(count, allowed, least_frames=_SLOPE_FRAMES):
                return count
            self._snr = self._crossing(self._target, step=0.4)

    def _recentred(self, shift: float) -> Count | None:
        """The count at the present sample's own crossing, if that lies elsewhere."""
        self._moves_left -= 1
        if self._moves_left < 0:
            return None
        before, self._snr = self._snr, self._crossing(self._target, step=max(abs(shift), 0.02))
        return self._count(self._snr) if self._snr != before else None

    def _slope(self) -> float:
        """By which the log odds of the BLER fall for each dB."""
        for span in (_SLOPE_SPAN, _SLOPE_SPAN / 2, _SLOPE_SPAN / 4):
            ends = share_at(log_odds(self._target) + np.array([span, -span]))
            low, high = (self._crossing(float(bler), step=1.6 * span) for bler in ends)
            # An error floor just below the target bends the curve, and calls for a shorter span.
            if high - self._snr < 2.5 * max(self._snr - low, 0.2):
                break
        self._span = span
        return 2 * span / max(high - low, 0.01)

    def _crossing(self, bler: float, step: float) -> float:
        """Where the sample's BLER falls through `bler`: bracketed from the last SNR, then halved
        until the BLER changes little across the bracket."""
        near = self._snr
        at_near = self._count(near).bler
        step = step if at_near > bler else -step
        while True:
            far = min(max(near + step, LOWEST_SNR), HIGHEST_SNR)
            if far == near:
                return far
            at_far = self._count(far).bler
            if (at_far > bler) != (at_near > bler):
                break
            near, at_near, step = far, at_far, 2 * step
        while abs(far - near) > 0.02 and abs(at_far - at_near) > 0.3 * bler * (1 - bler):
            middle = (near + far) / 2
            at_middle = self._count(middle).bler
            if (at_middle > bler) == (at_near > bler):
                near, at_near = middle, at_middle
            else:
                far, at_far = middle, at_middle
        return near + (far - near) * (at_near - bler) / (at_near - at_far)

    def _grow(self, count: Count, variance: float, least_frames: int = 0) -> bool:
        """Toward this variance of the BLER, by Neyman's allocation. False if nothing can grow."""
        draws, frames = len(self._strata), len(count.frames)
        # Draws are cheap, so they get the smaller part of the variance.
        self._strata.grow(draws * min(count.pool_variance / (0.4 * variance), 8))
        left = variance - count.pool_variance * draws / len(self._strata)
        need = count.sample_variance / max(left, 0.6 * variance)
        if least_frames:
            need = max(need, 1.5, least_frames / frames)
        if need > 1:
            total = min(frames * min(max(need, 1.1), 3), max(frames, self._most_frames))
            shares = count.weights * count.deviations(self._target)
            short = np.maximum(total * shares / shares.sum() - count.sizes, 0)
            more = np.round(short * (total - frames) / max(short.sum(), 1))
            self._sizes = np.maximum(self._sizes, count.sizes + more.astype(int))
            members = self._strata.members
            lack = float(np.max(np.where(more > 0, self._sizes / np.maximum(members, 1), 0)))
            self._strata.grow(min(len(self._strata) * 1.1 * lack, MOST_DRAWS) * (lack > 1))
        grown = int(np.minimum(self._sizes, self._strata.members).sum())
        is_spent = frames >= 0.99 * self._most_frames and need > 1
        return not is_spent and (grown > frames or len(self._strata) > draws)
