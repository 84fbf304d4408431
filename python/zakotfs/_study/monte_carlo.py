"""Plain Monte Carlo of fixed links, cut into jobs whose sum does not depend on who runs them."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .runner import Progress, Runner
from .scenario import Scenario, Simulator
from .tally import Tally

_BATCHES_IN_A_JOB = 16


@dataclass(frozen=True)
class _Frames:
    point: int
    scenario: Scenario
    start: int
    stop: int
    most_errors: int

    def __call__(self) -> np.ndarray:
        parts, errors = [], 0
        for outcomes in batches(Simulator(self.scenario), self.scenario, self.start, self.stop):
            parts.append(outcomes)
            errors += int(outcomes["failed"].sum())
            if errors >= self.most_errors:
                break
        return np.concatenate(parts)


def batches(
    simulator: Simulator, scenario: Scenario, start: int, stop: int
) -> Iterator[np.ndarray]:
    for first in range(start, stop, scenario.batch):
        frames = np.arange(first, min(first + scenario.batch, stop))
        yield simulator.outcomes(frames, scenario.link.mcs)


def fill(
    points: Sequence[tuple[Scenario, Tally]],
    runner: Runner,
    progress: Progress,
    filled: Callable[[int], None] = lambda _point: None,
) -> None:
    """Runs each scenario's frames, from 0, until its tally is full, and then tells `filled`."""
    early: dict[tuple[int, int], np.ndarray] = {}  # results that overtook an earlier one
    shares = np.zeros(len(points))
    began = time.monotonic()

    def jobs() -> Iterator[_Frames]:
        for point, (scenario, tally) in enumerate(points):
            # A Python stage may take a hundred times as long as the waveform's own.
            size = scenario.batch * (1 if scenario.all_stages else _BATCHES_IN_A_JOB)
            for start in range(0, tally.most_frames, size):
                if tally.full:
                    break
                stop = min(start + size, tally.most_frames)
                yield _Frames(point, scenario, start, stop, tally.most_errors - tally.errors)

    def seconds_left() -> float:
        done = float(shares.mean())
        return (time.monotonic() - began) * (1 - done) / done if done else 0.0

    with contextlib.closing(runner.run(jobs(), seconds_left)) as finished:
        for job, outcomes in finished:
            tally = points[job.point][1]
            early[job.point, job.start] = outcomes
            while (job.point, tally.frames) in early:
                tally.add(early.pop((job.point, tally.frames)))
            if tally.full and shares[job.point] < 1:
                filled(job.point)
            shares[job.point] = max(
                tally.frames / tally.most_frames, tally.errors / tally.most_errors
            )
            progress("", float(shares.mean()))
            if shares.min() >= 1:
                return
