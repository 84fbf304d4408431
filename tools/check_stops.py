"""Stops every command in each way that applies, and prints how soon, with what words and files.

    ./run python tools/check_stops.py [PATTERN]

PATTERN is a regular expression that picks rows. It fails if an exit takes over 2 s, hides its
cause or leaves a broken file. The full disk is a tmpfs in a mount namespace of this tool's own.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from gnuradio import zakotfs

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, str(ROOT / "apps" / "zakotfs")]
LIMIT, PATIENCE = 2.0, 20.0
SPARE_BYTES = 64 << 20  # more than a command writes while the disk shrinks
DELAYS = {"early": 0.2, "mid": float(os.environ.get("MID_SECONDS", "2"))}
CAUSES = {name: f"SIG{name}" for name in ("INT", "TERM", "HUP")}
CAUSES |= {"pipe": "closed the pipe", "disk": r"\S: No space"}
WORDS = {
    "sim": "--args type=zakotfs_sim --freq 915M",
    "users": f"--users {ROOT / 'examples' / 'four_users.yml'}",
    "wide": "--profile 20mhz --packet-size 65535 --mcs 16",
    "huge": "--profile 20mhz --grid 1280x200 --mcs 16",
    "many": "1000000000",
}

STARTING = "INT-early TERM-early HUP-early pipe-early"
BUSY = "INT-mid TERM-mid HUP-mid pipe-mid"
STOP = f"{STARTING} {BUSY}"
ALL = f"{STOP} disk-early disk-mid"
BRIEF = f"{STARTING} disk-early"
# For a job that writes only at its end, the clock starts when it next touches the disk.
LATE = "disk-early disk-late"
# A file named out* must not be left. Any other must open.
JOBS = {
    "loopback --packets {many} --output out": ALL,
    "loopback --packets {many} {users} --output out-{{user}}": ALL,
    "loopback --packets 10000 --plot plots": LATE,
    "loopback --packets {many} {wide} --snr 8": BUSY,
    "loopback --packets {many} {wide} --snr 8 --waveform ofdm": BUSY,
    "loopback --packets {many} {huge} --packet-size 65535 --snr 10 --output out": BUSY,
    "tx /dev/zero out.sigmf-data": ALL,
    "tx /dev/zero - {wide}": f"{BUSY} disk-mid",
    "tx ../air.cf32 out.sigmf {users}": ALL,
    "rx ../air.cf32 --output out --log out.csv": ALL,
    "rx ../cell.cf32 {users} --output out-{{user}}": ALL,
    "rx ../wide.cf32 {wide}": BUSY,
    "rx ../air.cf32 {huge} --delay-spread 30us --output out": BUSY,
    "rx {feed} --output live --plot plots": ALL,
    "rx {feed} --output live --pdus tcp://127.0.0.1:*": BUSY,
    "channel ../air.cf32 out.sigmf-data --channel tdl-a --clock-ppm 20": ALL,
    "replay ../air.cf32 tcp://127.0.0.1:*": STOP,
    "record {feed} live.sigmf-data --sample-rate 1344k": ALL,
    "record usrp live.sigmf-data {sim}": ALL,
    "usrp loopback {sim} --packets {many} --output out --evidence live": ALL,
    "usrp loopback {sim} --packets {many} {wide} --snr 8": BUSY,
    "usrp tx {sim} --packets {many}": STOP,
    "usrp rx {sim} --evidence live": ALL,
    "usrp compare {sim} --packets 1000 --evidence live": ALL,
    "plan --output link.yml": BRIEF,
    "simulate --frames {many}": STOP,
    "simulate --frames {many} --workers 2": BUSY,
    "simulate --frames {many} {wide} --snr 8": BUSY,
    "simulate --frames {many} {huge} --snr 10": BUSY,
    "simulate --frames {many} {users}": STOP,
    "optimize --frames {many} --output out.yml": f"{STOP} disk-early",
    "optimize --waveform ofdm --scs 15k --frames 12000 --output out.yml": "disk-late",
    "optimize --profile 20mhz": BUSY,
    "study --quick --output study": f"{STOP} {LATE}",
    "compare --snr-only": STOP,
    "conformance": STOP,
    "dataset out.npz --frames 50000": BUSY,
    "sense ../air.cf32 --log out.jsonl --output out.csv --plot out.png": ALL,
    "sense ../wide.cf32 {wide}": BUSY,
    "sense ../air.cf32 {huge} --delay-spread 30us": BUSY,
    "bench --plot plots": f"{STOP} disk-early",
    "doctor": BRIEF,
}


def make_captures(folder: Path) -> None:
    """Each repeats a few bursts, and lasts well past the fault."""
    link, wide = zakotfs.Link(), zakotfs.Link("20mhz", mcs=16)
    users = zakotfs.Users(ROOT / "examples" / "four_users.yml")
    cell = zakotfs.transmit_users(users, {user.name: [bytes(200)] * 20 for user in users})
    captures = {
        "air": zakotfs.emulate(link, zakotfs.transmit(link, [bytes(500)] * 50), "veh-a", snr=20),
        "wide": zakotfs.emulate(wide, zakotfs.transmit(wide, [bytes(65535)] * 2), "veh-a", snr=8),
        "cell": cell,
    }
    for name, iq in captures.items():
        with (folder / f"{name}.cf32").open("wb") as file:
            while file.tell() < (2e9 if name == "air" else 600e6):
                iq.tofile(file)


@contextlib.contextmanager
def started(words: list[str], folder: Path, stdout: int) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(
        [*COMMAND, *words], cwd=folder, stdout=stdout, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def fill(disk: Path) -> None:
    if shutil.disk_usage(disk).free > SPARE_BYTES:
        size = shutil.disk_usage(disk).used + SPARE_BYTES
        subprocess.run(["mount", "-o", f"remount,size={size}", disk], check=True)
    with (disk / "filler").open("wb") as file:
        size, step = 0, shutil.disk_usage(disk).free
        while step:
            try:
                os.posix_fallocate(file.fileno(), size, step)
                size += step
            except OSError:
                step //= 2
            step = min(step, shutil.disk_usage(disk).free)


def changes(disk: Path) -> list[int]:
    with contextlib.suppress(FileNotFoundError):
        return [path.stat().st_mtime_ns for path in (disk, *disk.rglob("*"))]
    return []


def is_sound(path: Path) -> bool:
    try:
        if path.suffix.startswith(".sigmf"):
            return len(next(zakotfs.open_capture(path).chunks())) > 0
        if path.suffix == ".json":
            json.loads(path.read_bytes())
    except ValueError:
        return False
    whole = path.suffix != ".png" or path.read_bytes()[-8:-4] == b"IEND"
    return whole and not path.name.startswith((".", "out"))


def stop(words: list[str], fault: str, when: str, disk: Path) -> tuple[float, int, str]:
    """Seconds from the fault to the exit, the status, and standard error."""
    with contextlib.ExitStack() as stack:
        if fault == "disk":
            stdout = stack.enter_context((disk / "stdout").open("wb")).fileno()
        else:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
            reader = stack.enter_context(subprocess.Popen(["cat"], **pipes))  # type: ignore[call-overload]
            stdout = reader.stdin.fileno()
        spoil = {"disk": lambda: fill(disk), "pipe": lambda: reader.kill()}.get(fault)
        if spoil and when == "early":
            spoil()
        process = stack.enter_context(started(words, disk, stdout))
        began = time.monotonic()
        if not spoil or when != "early":
            time.sleep(DELAYS.get(when, DELAYS["mid"]))
            began = time.monotonic()
            spoil() if spoil else process.send_signal(signal.Signals[f"SIG{fault}"])
        before = changes(disk)
        while when == "late" and changes(disk) == before and process.poll() is None:
            began = time.monotonic()
            time.sleep(0.01)
        try:
            # Standard error stays open for as long as any worker process lives.
            errors = process.communicate(timeout=PATIENCE)[1]
        except subprocess.TimeoutExpired:
            return PATIENCE, -1, "still running"
        return time.monotonic() - began, process.returncode, errors


def check(job: str, case: str, feed: str, disk: Path) -> bool:
    fault, when = case.split("-")
    size = "4k" if case == "disk-early" else "1500m"
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "disk", disk], check=True)
    try:
        seconds, status, errors = stop(job.format(**WORDS, feed=feed).split(), fault, when, disk)
        left = [p for p in disk.rglob("*") if p.is_file() and p.name not in ("filler", "stdout")]
        names = sorted(path.name + "(BROKEN)" * (not is_sound(path)) for path in left)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
    said = [line for line in errors.splitlines() if re.search(CAUSES[fault], line)]
    if when == "early" and not errors and status == -getattr(signal, f"SIG{fault}", math.inf):
        said = ["(killed by the signal while Python started)"]
    good = seconds <= LIMIT and bool(said) and (status in (0, 1, 2) or not errors)
    good &= not re.search("Traceback|Exception ignored|BROKEN", errors + str(names))
    message = said[0] if said and good else repr(errors[-200:])
    verdict = "ok  " if good else "FAIL"
    print(f"{verdict} {seconds:5.2f} s  {case:<10} status {status}  {job} | {message} |", *names)
    return good


def main() -> int:
    if "OWN_MOUNTS" not in os.environ:
        again = ["unshare", "--map-root-user", "--mount", sys.executable, "-u", *sys.argv]
        os.execvpe("unshare", again, os.environ | {"OWN_MOUNTS": "1"})
    # Under nohup the commands would inherit an ignored SIGHUP, and rightly outlive it.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    pattern = sys.argv[1] if sys.argv[1:] else ""
    rows = [(job, case) for job, cases in JOBS.items() for case in cases.split()]
    with tempfile.TemporaryDirectory() as name:
        folder, replay = Path(name), "replay air.cf32 tcp://127.0.0.1:* --loop --paced"
        make_captures(folder)
        (folder / "disk").mkdir()
        with started([*replay.split(), "--sample-rate=1344k"], folder, subprocess.DEVNULL) as feed:
            assert feed.stderr is not None
            endpoint = feed.stderr.readline().split()[-1]
            picked = [row for row in rows if re.search(pattern, " ".join(row))]
            passed = sum(check(*row, endpoint, folder / "disk") for row in picked)
    print(f"{passed} of {len(picked)} passed")
    return passed < len(picked)


if __name__ == "__main__":
    sys.exit(main())
