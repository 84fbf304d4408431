"""The parts of a benchmark run, and what they add up to."""

from __future__ import annotations

import dataclasses
import os
import platform
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import __version__
from .._link.link import Link
from .._native import native
from . import antennas, chains, command, kernels, live
from .meter import TURNS, cores, limited_to_cores, median_turn
from .workload import Workload, faded_bursts

PARTS = ("receivers", "transmitters", "threads", "kernels", "growth", "rx", "live", "antennas")
# These take no link.
FIXED_PARTS = {"growth", "rx", "live", "antennas"}

# A receiver that is to keep up needs this much headroom, for fades and for the radio's driver.
_HEADROOM = 1.25

Named = tuple[str, Link]


def run_suite(
    links: Sequence[Named], parts: Iterable[str], seconds: float, progress: Callable[[str], None]
) -> dict[str, Any]:
    """Each flowgraph is measured for `seconds`. The links are by profile name."""
    results: dict[str, Any] = {"machine": _machine()}
    for part in parts:
        progress(f"measuring {part}")
        results |= _MEASURES[part](links, seconds)
    return results


def _machine() -> dict[str, Any]:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": cores(),
        "load": os.getloadavg()[0],
        "instruction_set": native.instruction_set(),
        "gnuradio": gr.version(),
        "version": __version__,
    }


def _identity(name: str, link: Link) -> dict[str, Any]:
    keys = ("waveform", "receiver", "mcs", "packet_size", "sample_rate")
    return {"profile": name, "bandwidth": link.signal_bandwidth} | {
        k: getattr(link, k) for k in keys
    }


def _beside_peer(work: Workload, seconds: float) -> dict[str, Any]:
    def turn() -> dict[str, Any]:
        peer = chains.time_peer_receiver(seconds / TURNS)
        ours = chains.time_receiver(work, seconds / TURNS)
        ratio = ours["bits_per_cpu_second"] / peer
        return ours | {"ofdm_rx_bits_per_cpu_second": peer, "times_ofdm_rx": ratio}

    return median_turn(turn, "times_ofdm_rx")


def _on_one_core(work: Workload, seconds: float) -> dict[str, Any]:
    """Two virtual cores often share a physical one, and a CPU second then does less work."""
    with limited_to_cores(1):
        turn = _beside_peer(work, seconds / 2)
    keys = ("bits_per_cpu_second", "ofdm_rx_bits_per_cpu_second", "times_ofdm_rx")
    return {"one_core": {key: turn[key] for key in keys}}


def _receivers(links: Sequence[Named], seconds: float) -> dict[str, Any]:
    rows = []
    for name, link in links:
        work = faded_bursts(link)
        rows.append(
            _identity(name, link)
            | _beside_peer(work, seconds)
            | _on_one_core(work, seconds)
            | chains.time_frames(work)
            | {"cores_searching": chains.time_search(link, seconds / 4)}
        )
    peer = statistics.median(row["ofdm_rx_bits_per_cpu_second"] for row in rows)
    return {"receivers": rows, "ofdm_rx_bits_per_cpu_second": peer, "widest": _widest(rows)}


def _widest(rows: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """For each waveform, the widest profile received in real time, and an extrapolated band."""
    widest = {}
    for waveform in dict.fromkeys(row["waveform"] for row in rows):
        own = [row for row in rows if row["waveform"] == waveform]
        own = [row for row in own if row["receiver"] == "best"] or own
        own.sort(key=lambda row: row["bandwidth"])
        holding = [row["profile"] for row in own if row["real_time_factor"] >= _HEADROOM]
        widest[waveform] = {
            "profile": holding[-1] if holding else None,
            "bandwidth": own[-1]["bandwidth"] * own[-1]["real_time_factor"] / _HEADROOM,
        }
    return widest


def _transmitters(links: Sequence[Named], seconds: float) -> dict[str, Any]:
    peer = chains.time_peer_transmitter(seconds / 2)
    distinct = {(name, link.waveform): link for name, link in links}
    rows = [
        _identity(name, link) | chains.time_transmitter(link, seconds / 2)
        for (name, _), link in distinct.items()
    ]
    for row in rows:
        del row["receiver"]
        row["times_ofdm_tx"] = row["bits_per_cpu_second"] / peer
    return {"transmitters": rows, "ofdm_tx_bits_per_cpu_second": peer}


def _threads(links: Sequence[Named], seconds: float) -> dict[str, Any]:
    name, link = max(links, key=lambda named: named[1].signal_bandwidth)
    work = faded_bursts(link)
    counts = sorted({1, min(2, cores()), min(8, cores())})
    turns = [[_on_cores(work, count, seconds / 2) for count in counts] for _ in range(TURNS)]
    rows = [
        _identity(name, link)
        | {
            "threads": count,
            "real_time_factor": statistics.median(turn[index][0] for turn in turns),
            "speed_up": statistics.median(turn[index][0] / turn[0][0] for turn in turns),
            "separate_speed_up": statistics.median(turn[index][1] / turn[0][1] for turn in turns),
        }
        for index, count in enumerate(counts)
    ]
    return {"threads": rows}


def _on_cores(work: Workload, count: int, seconds: float) -> tuple[float, float]:
    """The real-time factor of one receiver, and the sum of those of as many separate ones."""
    threaded = dataclasses.replace(work, link=work.link._variant(threads=count))
    with limited_to_cores(count):
        factor = chains.time_receiver(threaded, seconds)["real_time_factor"]
        return factor, chains.time_separate_receivers(work, count, seconds)


def _kernels(links: Sequence[Named], seconds: float) -> dict[str, Any]:
    lsmr = kernels.time_lsmr(3 * seconds)
    return {
        "lsmr_seconds": lsmr,
        "lsmr_times_scipy": lsmr["scipy"] / lsmr[native.instruction_set()],
        "ldpc_bits_per_cpu_second": kernels.time_ldpc(seconds / 2),
        "receiver_bits_per_cpu_second": kernels.time_instruction_sets(links[0][1], seconds),
    }


def _growth(_links: Sequence[Named], seconds: float) -> dict[str, Any]:
    return {"growth": kernels.time_growth(3 * seconds)}


def _rx(_links: Sequence[Named], seconds: float) -> dict[str, Any]:
    return {"rx": command.time_command(seconds)}


def _live(_links: Sequence[Named], seconds: float) -> dict[str, Any]:
    return {"live": live.time_live(seconds)}


def _antennas(_links: Sequence[Named], seconds: float) -> dict[str, Any]:
    return {"antennas": antennas.time_antennas(seconds)}


_MEASURES = dict(
    zip(
        PARTS,
        (_receivers, _transmitters, _threads, _kernels, _growth, _rx, _live, _antennas),
        strict=True,
    )
)
