"""Runs jobs in this process, or on Dask where that pays. A job's result is the same either way."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from .._errors import InputError
from .._options import Option, integer

Job = TypeVar("Job", bound=Callable[[], Any])
# Is told what has just been finished, and which share of all the work is done.
Progress = Callable[[str, float], None]

# Starting Dask and its workers takes about a third of this.
_SECONDS_WORTH_A_CLUSTER = 8


def _address(value: object, name: str) -> str:
    text = str(value).strip()
    host, _, port = text.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"{name} {text!r:.60} is not an address such as tcp://127.0.0.1:8786")
    return text


RUNNER_OPTIONS = (
    Option(
        "workers",
        "Dask",
        integer(1, 1024),
        "number of local processes (default: one for each core)",
    ),
    Option(
        "scheduler",
        "Dask",
        _address,
        "a Dask scheduler whose cluster runs the job (default: local processes)",
        metavar="ADDRESS",
    ),
)


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers and self.scheduler:
            raise InputError("a scheduler brings its own workers; give only one of the two")

    def run(
        self, jobs: Iterable[Job], seconds_left: Callable[[], float]
    ) -> Generator[tuple[Job, Any], None, None]:
        """Each job with its result, as they finish.

        Jobs are taken only as they are needed, so that results may decide which follow.
        `seconds_left` estimates the CPU time of the work that is not yet done.
        """
        waiting = iter(jobs)
        workers = self.workers or _cores()
        for job in waiting:
            wanted = self.workers or seconds_left() > _SECONDS_WORTH_A_CLUSTER
            if self.scheduler or (workers > 1 and wanted):
                from .cluster import run_on_dask

                yield from run_on_dask(itertools.chain([job], waiting), workers, self.scheduler)
                return
            yield job, job()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
