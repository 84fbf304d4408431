"""What a second receive antenna costs `zakotfs rx`."""

from __future__ import annotations

import functools
import tempfile
from pathlib import Path

from .command import Case, Figures, Stopwatch
from .meter import limited_to_cores, median_turn
from .workload import MCS, faded_bursts

_CORES = {"5mhz": 1, "20mhz": 2}
_SAMPLES_A_SECOND, _MOST_SAMPLES = 30e6, 60e6  # of one antenna, for each second asked for


def _turn(one: Stopwatch, two: Stopwatch, cores: int) -> Figures:
    with limited_to_cores(cores):
        alone, both = one.time(), two.time()
    on_air = both.samples / two.link.sample_rate
    return {
        "cores": cores,
        "times_one_antenna": (both.cpu / both.samples) / (alone.cpu / alone.samples),
        "cores_in_real_time": both.cpu / on_air,
        "real_time_factor": on_air / both.wall,
        "memory_bytes": both.peak_bytes,
    }


def _time_case(case: Case, samples: float) -> Figures:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        watches = Stopwatch(case, MCS, Path(first)), Stopwatch(case, MCS, Path(second), antennas=2)
        for watch in watches:
            work = faded_bursts(watch.link)
            watch.load(work.samples, samples * watch.link.antennas)
        turn = functools.partial(_turn, *watches, _CORES[case[0]])
        return (
            watch.identity | {"delivered": work.delivered} | median_turn(turn, "real_time_factor")
        )


def time_antennas(seconds: float) -> list[Figures]:
    samples = min(seconds * _SAMPLES_A_SECOND, _MOST_SAMPLES)
    cases = [(profile, waveform, "best") for profile in _CORES for waveform in ("zak", "ofdm")]
    return [_time_case(case, samples) for case in cases]
