"""`zakotfs rx` on a file, as users run it, with its start-up subtracted."""

from __future__ import annotations

import functools
import json
import re
import resource
import select
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._link.link import Link
from . import chains, interference
from .meter import limited_to_cores, median_turn
from .workload import LOADED_MCS, MCS, bursts_at, faded_bursts, faded_samples, noise

Figures = dict[str, Any]
Case = tuple[str, str, str]  # profile, waveform and receiver

_BESIDE_PEER: tuple[Case, ...] = (
    ("paper", "zak", "best"),
    ("paper", "ofdm", "best"),
    ("20mhz", "zak", "best"),
    ("20mhz", "ofdm", "best"),
    ("20mhz", "zak", "paper"),
)
_IN_REAL_TIME: tuple[Case, ...] = (("40mhz", "zak", "best"), ("20mhz", "zak", "paper"))
_LOADED: Case = ("20mhz", "zak", "best")
_CLEAN_SNR_DB = 35
_POOR_SNRS_DB = (10, 12, 14, 16)
_INTERFERENCE_AMPLITUDE = 40  # 29 dB over the noise
# Per second of `--seconds`. The limit keeps the scratch file under 1 GB.
_SAMPLES_A_SECOND, _MOST_SAMPLES = 60e6, 120e6
_POLL_SECONDS = 0.05
_MAIN = "from gnuradio.zakotfs._cli.main import main; raise SystemExit(main())"


@dataclass(frozen=True)
class Run:
    cpu: float
    wall: float
    samples: int
    packets: int
    peak_bytes: int


def _peak_bytes(pid: int) -> int:
    """Not from the child's resource usage, which starts at its parent's peak."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def run_command(*words: object) -> tuple[Figures, Run]:
    """A `zakotfs` command's report, and what its process used."""
    command = [sys.executable, "-c", _MAIN, *map(str, words), "--json"]
    cpu, began, peak = _children_cpu(), time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        try:
            while not select.select([child.stdout], [], [], _POLL_SECONDS)[0]:
                peak = max(peak, _peak_bytes(child.pid))
            wall = time.perf_counter() - began
            output = child.communicate()[0]
        finally:
            child.kill()
    if child.returncode:
        raise RuntimeError(f"zakotfs {' '.join(command[3:])} ended with status {child.returncode}")
    report = json.loads(output)
    samples, packets = report.get("samples", 0), report.get("packets", 0)
    return report, Run(_children_cpu() - cpu, wall, samples, packets, peak)


def _run_rx(path: Path, case: Case, antennas: int) -> Run:
    profile, waveform, receiver = case
    link = ("--profile", profile, "--waveform", waveform, "--receiver", receiver)
    array = ("--antennas", antennas, "--interleaved") if antennas > 1 else ()
    return run_command("rx", path, *link, *array)[1]


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Stopwatch:
    """Times the command on a file, less its time on the one clean burst that ends every file."""

    def __init__(self, case: Case, mcs: int, folder: Path, antennas: int = 1) -> None:
        profile, waveform, receiver = self._case = case
        self.link = Link._untested(
            profile, waveform=waveform, receiver=receiver, mcs=mcs, antennas=antennas
        )
        self.identity = {"profile": profile, "waveform": waveform, "receiver": receiver, "mcs": mcs}
        self._ending = faded_samples(
            self.link, [bytes(self.link.packet_size)], _CLEAN_SNR_DB
        ).T.copy()
        self._short, self._long = folder / "short.cf32", folder / "long.cf32"
        self._ending.tofile(self._short)

    def load(self, samples: NDArray[np.complex64], total: float) -> None:
        """The file repeats `samples` until it holds about `total`."""
        interleaved = np.ascontiguousarray(samples.T)
        with self._long.open("wb") as file:
            for _ in range(max(1, round(total / samples.size))):
                file.write(interleaved.data)
            file.write(self._ending.data)

    def time(self) -> Run:
        short, long = (
            _run_rx(path, self._case, self.link.antennas) for path in (self._short, self._long)
        )
        # On a file that is too short to measure, start-up's own scatter can leave nothing.
        cpu, wall = max(long.cpu - short.cpu, 1e-3), max(long.wall - short.wall, 1e-3)
        samples, packets = long.samples - short.samples, long.packets - short.packets
        return Run(cpu, wall, samples, packets, long.peak_bytes)

    def cores(self) -> float:
        """The cores that receiving the file in real time would take."""
        run = self.time()
        return run.cpu * self.link.sample_rate / run.samples


def _beside_peer(watch: Stopwatch, seconds: float) -> Figures:
    with limited_to_cores(1):
        peer, run = chains.time_peer_receiver(seconds), watch.time()
    ours = 8 * watch.link.packet_size * run.packets / run.cpu
    return {
        "bits_per_cpu_second": ours,
        "ofdm_rx_bits_per_cpu_second": peer,
        "times_ofdm_rx": ours / peer,
    }


def _in_real_time(watch: Stopwatch, _seconds: float) -> Figures:
    with limited_to_cores(2):
        run = watch.time()
    on_air = run.samples / watch.link.sample_rate
    return {"real_time_factor": on_air / run.wall, "memory_bytes": run.peak_bytes}


def _under_load(folder: Path, total: float) -> list[Figures]:
    """Each load's cost over that of a clean link, which has the highest SNR."""
    watch = Stopwatch(_LOADED, LOADED_MCS, folder)

    def cores(samples: NDArray[np.complex64], share: float = 1) -> float:
        watch.load(samples, share * total)
        with limited_to_cores(1):
            return median_turn(lambda: {"cores": watch.cores()}, "cores")["cores"]

    rng, floor = np.random.default_rng(5), noise()
    loads = {"clean": cores(bursts_at(watch.link, _CLEAN_SNR_DB))}
    for snr in _POOR_SNRS_DB:
        loads[f"{snr} dB"] = cores(bursts_at(watch.link, snr), 0.25)
    for name, make in interference.KINDS.items():
        loads[name] = cores(floor + _INTERFERENCE_AMPLITUDE * make(len(floor), rng).astype("c8"))
    return [
        watch.identity
        | {"load": name, "cores_in_real_time": cost, "times_clean": cost / loads["clean"]}
        for name, cost in loads.items()
    ]


def time_command(seconds: float) -> Figures:
    total = min(seconds * _SAMPLES_A_SECOND, _MOST_SAMPLES)
    results: Figures = {"one_core": [], "two_cores": []}
    measures = (
        ("one_core", _BESIDE_PEER, _beside_peer, "times_ofdm_rx"),
        ("two_cores", _IN_REAL_TIME, _in_real_time, "real_time_factor"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, cases, measure, key in measures:
            for case in cases:
                watch = Stopwatch(case, MCS, Path(folder))
                work = faded_bursts(watch.link)
                watch.load(work.samples, total)
                turn = median_turn(functools.partial(measure, watch, seconds), key)
                results[name].append(watch.identity | {"delivered": work.delivered} | turn)
        return results | {"loads": _under_load(Path(folder), total)}
