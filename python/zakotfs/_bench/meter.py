"""CPU time of a function, and of a flowgraph in its steady state."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Key = TypeVar("Key")

_SETTLING_SHARE = 0.25
TURNS = 3


@dataclass(frozen=True)
class Usage:
    """What a flowgraph did, and used, between two instants."""

    progress: dict[str, int]
    wall: float
    cpu: float
    thread_cpu: dict[str, float]  # by the threads' names, which GNU Radio takes from the blocks'
    resident_bytes: int


def cpu_seconds(functions: Mapping[Key, Callable[[], object]], seconds: float) -> dict[Key, float]:
    """The least CPU time of a call to each. They alternate, since a machine's speed drifts."""
    least = dict.fromkeys(functions, math.inf)
    until = time.process_time() + seconds
    for turn in itertools.count():
        if turn >= TURNS and time.process_time() > until:
            break
        for key, function in functions.items():
            start = time.process_time()
            function()
            least[key] = min(least[key], time.process_time() - start)
    return least


def median_turn(measure: Callable[[], dict[str, Any]], key: str) -> dict[str, Any]:
    """Measures several times, and returns the result with the median `key`."""
    return sorted((measure() for _ in range(TURNS)), key=lambda turn: turn[key])[TURNS // 2]


def steady_state(
    graph: Any,
    progress: Callable[[], Mapping[str, int]],
    seconds: float,
    wait: Callable[[float], None] = time.sleep,
) -> Usage:
    """Runs an endless flowgraph, and measures it from when every count in `progress` has moved."""

    def snapshot() -> tuple[Counter[str], float, float, Counter[str]]:
        return Counter(progress()), time.perf_counter(), time.process_time(), _thread_nanoseconds()

    def wait_for_progress(since: Mapping[str, int]) -> None:
        for _ in range(400):
            if all(count > since.get(name, 0) for name, count in progress().items()):
                return
            wait(0.05)
        raise RuntimeError("a flowgraph under measurement delivered nothing in 20 s")

    graph.start()
    try:
        wait_for_progress({})
        wait(_SETTLING_SHARE * seconds)
        before = snapshot()
        wait(seconds)
        wait_for_progress(before[0])
        after, resident = snapshot(), _resident_bytes()
    finally:
        graph.stop()
        graph.wait()
    threads = {name: spent / 1e9 for name, spent in (after[3] - before[3]).items()}
    return Usage(
        dict(after[0] - before[0]), after[1] - before[1], after[2] - before[2], threads, resident
    )


def cores() -> int:
    return len(os.sched_getaffinity(0))


@contextlib.contextmanager
def limited_to_cores(count: int) -> Iterator[None]:
    """Threads that start inside share this many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _thread_nanoseconds() -> Counter[str]:
    spent: Counter[str] = Counter()
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):  # a thread may just have ended
            name = (task / "comm").read_text().strip()
            spent[name] += int((task / "schedstat").read_text().split()[0])
    return spent


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
