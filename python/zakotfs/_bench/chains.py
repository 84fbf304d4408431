"""Whole transmitters and receivers, ours and GNU Radio's, as flowgraphs."""

from __future__ import annotations

import contextlib
import functools
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from numpy.typing import NDArray

from .._blocks.receiver import receiver
from .._blocks.transmitter import transmitter
from .._link.link import Link
from .._modem import Receiver
from .meter import Usage, steady_state
from .workload import SAMPLES, Workload, endless_source, noise

Figures = dict[str, Any]

# The beginnings of the blocks' thread names, which the system cuts at 15 letters.
_STAGES = {
    "source": ("file_source",),
    "synchronizer": ("burst_sync",),
    "demodulator": ("zak_dem", "ofdm_defr"),
    "estimator": ("frame_est",),
    "equalizer": ("frame_equ",),
    "demapper": ("frame_dem",),
    "decoder": ("packet_dec",),
}
_PEER_PACKET_BYTES, _PEER_PACKETS, _PEER_SNR_DB = 500, 200, 30
_LATENCY_FRAMES = 1200


def _run_receiver(link: Link, samples: NDArray[np.complex64], seconds: float, *keys: str) -> Usage:
    graph, block = gr.top_block(catch_exceptions=True), receiver(link)
    with contextlib.ExitStack() as sources:
        for port, row in enumerate(np.atleast_2d(samples)):
            graph.connect(sources.enter_context(endless_source(row)), (block, port))
        return steady_state(graph, lambda: {key: block.counts()[key] for key in keys}, seconds)


def _rates(link: Link, usage: Usage, packets: float) -> Figures:
    on_air = usage.progress["samples"] / link.sample_rate
    return {
        "bits_per_cpu_second": 8 * link.packet_size * packets / usage.cpu,
        "real_time_factor": on_air / usage.wall,
        "cores_in_real_time": usage.cpu / on_air,
    }


def time_receiver(work: Workload, seconds: float) -> Figures:
    usage = _run_receiver(work.link, work.samples, seconds, "samples", "packets")
    stages = {
        stage: sum(cpu for name, cpu in usage.thread_cpu.items() if name.startswith(prefixes))
        for stage, prefixes in _STAGES.items()
    }
    return _rates(work.link, usage, usage.progress["packets"]) | {
        "delivered": work.delivered,
        "memory_bytes": usage.resident_bytes,
        "stage_shares": {stage: cpu / usage.cpu for stage, cpu in stages.items()},
    }


def time_separate_receivers(work: Workload, count: int, seconds: float) -> float:
    """The summed real-time factor of receivers that share nothing: all that the cores can give."""

    def receive(streaming: Receiver) -> float:
        began, passes = time.perf_counter(), 0
        while passes == 0 or time.perf_counter() < began + seconds:
            streaming.push(work.samples)
            passes += 1
        return (
            passes * work.samples.shape[-1] / work.link.sample_rate / (time.perf_counter() - began)
        )

    receivers = [Receiver(work.link) for _ in range(count)]
    with ThreadPoolExecutor(count) as pool:
        return sum(pool.map(receive, receivers))


def time_search(link: Link, seconds: float) -> float:
    """The cores that a receiver takes on noise alone."""
    rows = noise(link.antennas * SAMPLES).reshape(link.antennas, -1)
    return _rates(link, _run_receiver(link, rows, seconds, "samples"), 0)["cores_in_real_time"]


def time_frames(work: Workload) -> Figures:
    """The latency from pushing a frame's samples to having all its results, packet included."""
    step = work.link._layout.step
    waits: list[float] = []
    streaming = Receiver(work.link)
    while len(waits) < _LATENCY_FRAMES:
        for start in range(0, work.samples.shape[-1], step):
            began = time.perf_counter()
            streaming.push(work.samples[..., start : start + step])
            waits.append(time.perf_counter() - began)
    return {"latency_median": np.median(waits), "latency_999": np.quantile(waits, 0.999)}


def time_transmitter(link: Link, seconds: float) -> Figures:
    graph, block = gr.top_block(), transmitter(link)
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(block, sink)
    payload, sent = np.random.default_rng(3).bytes(link.packet_size), 0

    def feed(duration: float) -> None:
        nonlocal sent
        until = time.perf_counter() + duration
        while time.perf_counter() < until:
            for _ in range(max(64, 500_000 // link.packet_size) - block.pending()):
                block.send(payload)
                sent += 1
            time.sleep(0.01)

    def progress() -> dict[str, int]:
        return {"samples": sink.nitems_read(0), "packets": sent - block.pending()}

    usage = steady_state(graph, progress, seconds, feed)
    return _rates(link, usage, usage.progress["packets"])


def _peer_transmitter(repeat: bool) -> list[Any]:
    payloads = np.random.default_rng(4).integers(0, 256, _PEER_PACKETS * _PEER_PACKET_BYTES)
    return [
        blocks.vector_source_b(payloads.tolist(), repeat),
        blocks.stream_to_tagged_stream(1, 1, _PEER_PACKET_BYTES, "packet_length"),
        digital.ofdm_tx(bps_payload=2),
    ]


def time_peer_transmitter(seconds: float) -> float:
    """Payload bits per CPU second of digital.ofdm_tx, with uncoded QPSK."""
    graph, chain = gr.top_block(), _peer_transmitter(repeat=True)
    graph.connect(*chain, blocks.null_sink(gr.sizeof_gr_complex))
    usage = steady_state(graph, lambda: {"bytes": chain[1].nitems_written(0)}, seconds)
    return 8 * usage.progress["bytes"] / usage.cpu


@functools.cache
def _peer_bursts() -> NDArray[np.complex64]:
    graph, recorded = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*_peer_transmitter(repeat=False), recorded)
    graph.run()
    clean = np.array(recorded.data(), np.complex64)
    return clean + noise(len(clean)) * np.float32(clean.std() * 10 ** (-_PEER_SNR_DB / 20) / 1.41)


def time_peer_receiver(seconds: float) -> float:
    """Payload bits per CPU second of digital.ofdm_rx, with no fading and no offset."""
    graph, sink = gr.top_block(), blocks.null_sink(1)
    with endless_source(_peer_bursts()) as source:
        graph.connect(source, digital.ofdm_rx(bps_payload=2), sink)
        usage = steady_state(graph, lambda: {"bytes": sink.nitems_read(0)}, seconds)
    return 8 * usage.progress["bytes"] / usage.cpu
