"""Runs the jobs that a journal lacks, and records each as it finishes."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from . import monte_carlo
from .runner import Progress, Runner
from .scenario import Scenario
from .store import Journal
from .tally import Result, Tally, summarize


class KeyedJob(Protocol):
    """Its result is fit for JSON. `seconds` is a rough guess at its CPU time."""

    @property
    def key(self) -> str: ...
    @property
    def seconds(self) -> float: ...
    def __call__(self) -> Any: ...


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For a step that is this stretch of the whole work."""
    return lambda text, done: progress(text, start + done * (end - start))


def run_jobs(
    jobs: Sequence[KeyedJob],
    runner: Runner,
    progress: Progress,
    journal: Journal,
    words: Callable[[Any, Any], str] = lambda _job, _result: "",
) -> list[Any]:
    """Their results, in order. `words` tells of a job and its result as it finishes."""
    keys = [job.key for job in jobs]
    left = {key: job for key, job in zip(keys, jobs, strict=True) if key not in journal.results}
    keys_left, total = {id(job): key for key, job in left.items()}, len(set(keys))
    _tell_of_resuming(progress, total - len(left), total, "searches")

    def seconds_left() -> float:
        """But for one job, which cannot be shared out."""
        seconds = [job.seconds for job in left.values()]
        return sum(seconds) - max(seconds, default=0)

    with contextlib.closing(runner.run(list(left.values()), seconds_left)) as finished:
        for job, result in finished:
            journal.add(keys_left[id(job)], result)
            del left[keys_left[id(job)]]
            progress(words(job, result), 1 - len(left) / total)
    return [copy.deepcopy(journal.results[key]) for key in keys]


def count_runs(
    runs: Sequence[tuple[Scenario, Tally]], runner: Runner, progress: Progress, journal: Journal
) -> list[Result]:
    """The summary of each scenario, once its tally is full."""
    keys = [scenario.key(tally.most_frames, tally.most_errors) for scenario, tally in runs]
    left = [(key, run) for key, run in zip(keys, runs, strict=True) if key not in journal.results]
    done = len(runs) - len(left)
    _tell_of_resuming(progress, done, len(runs), "points")
    monte_carlo.fill(
        [run for _, run in left],
        runner,
        part_of(progress, done / max(1, len(runs)), 1),
        lambda index: journal.add(left[index][0], summarize(*left[index][1])),
    )
    return [copy.deepcopy(journal.results[key]) for key in keys]


def _tell_of_resuming(progress: Progress, done: int, total: int, things: str) -> None:
    if done:
        progress(f"resuming: {done} of {total} {things} are done", done / total)
