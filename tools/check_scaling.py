"""Runs each job at its usual size and at ten times that, and prints the time and peak memory.

    ./run python tools/check_scaling.py [PATTERN]

PATTERN is a regular expression that picks jobs. It fails if CPU time grows over 11 times, or if
the memory of a single receiver grows by 5 %. Start-up would hide a growth, so the ratio is also
given without the time of the smallest job. That one is noisier, and is not judged.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, str(ROOT / "apps" / "zakotfs")]
MOST_TIME, MOST_MEMORY = 11, 1.05
USERS = f"--users {ROOT / 'examples' / 'four_users.yml'}"
CAPTURES = ("tx {n}.bin {n}-clean.sigmf-data", "channel {n}-clean.sigmf-data {n}.sigmf-data")

# Each job's usual size, in packets or points, and whether its memory must stay flat.
JOBS = {
    CAPTURES[0]: (1000, False),
    CAPTURES[1]: (1000, False),
    "rx {n}.sigmf-data --output copy": (1000, True),
    "rx {n}.sigmf-data --output copy --log log.csv --annotate": (1000, True),
    "rx {n}.sigmf-data --plot plots": (1000, True),
    "sense {n}.sigmf-data --log log.jsonl --output paths.csv": (20, True),
    "loopback --packets {n}": (200, True),
    # Its buffers are of fixed size, but are first filled after some 500 packets.
    f"loopback --packets {{n}} {USERS}": (50, False),
    "simulate --seed 1:{n} --frames 20 --workers 1": (50, False),
}


def measure(job: str, size: int, folder: Path) -> tuple[float, float]:
    """CPU seconds and peak resident MB."""
    words = job.replace("{n}", str(size)).split()
    with subprocess.Popen(
        [*COMMAND, *words], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        assert process.stderr is not None
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(words)}: {errors.decode()}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def prepare(job: str, size: int, folder: Path) -> None:
    """Makes the files that the job reads, unless an earlier one has."""
    with (folder / f"{size}.bin").open("wb") as message:
        message.truncate(500 * size)
    for maker in CAPTURES:
        made = maker.split()[-1]
        if maker == job or ".sigmf-data" not in job:
            return
        if not (folder / made.format(n=size)).exists():
            measure(maker, size, folder)


def check(job: str, folder: Path) -> bool:
    usual, is_flat = JOBS[job]
    figures = []
    for size in (2, usual, 10 * usual):
        prepare(job, size, folder)
        figures.append(measure(job, size, folder))
    (start, _), (seconds, memory), (long_seconds, long_memory) = figures
    net = (long_seconds - start) / (seconds - start) * (usual - 2) / (usual - 0.2)
    good = long_seconds <= MOST_TIME * seconds
    good &= not is_flat or long_memory < MOST_MEMORY * memory
    print(
        f"{'ok  ' if good else 'FAIL'} n = {usual:<5} {seconds:5.2f} to {long_seconds:5.2f} s: "
        f"{long_seconds / seconds:4.1f}x, {net:4.1f}x without start-up; "
        f"{memory:5.1f} to {long_memory:5.1f} MB  {job}",
        flush=True,
    )
    return good


def main() -> int:
    picked = [job for job in JOBS if re.search(sys.argv[1] if sys.argv[1:] else "", job)]
    with tempfile.TemporaryDirectory() as folder:
        return sum(not check(job, Path(folder)) for job in picked) > 0


if __name__ == "__main__":
    sys.exit(main())
