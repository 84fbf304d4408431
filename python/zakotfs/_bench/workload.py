"""The captures that receivers are timed on."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._channel.stream import emulate
from .._link.link import Link
from .._modem import receive, transmit
from .._native import native

MCS, SNR_DB = 9, 20
LOADED_MCS = 20  # of the links that are timed where packets fail
SAMPLES = 2_000_000
_LEAST_PACKETS = 10


@dataclass(frozen=True)
class Workload:
    link: Link
    samples: NDArray[np.complex64]
    delivered: float  # the share of its packets that come back right


def _payloads(link: Link, samples: int = SAMPLES, least: int = _LEAST_PACKETS) -> list[bytes]:
    rng = np.random.default_rng(1)
    count = max(least, samples // native.burst_format(link, link.packet_size)["samples"])
    return [rng.bytes(link.packet_size) for _ in range(count)]


def faded_samples(link: Link, payloads: list[bytes], snr: float) -> NDArray[np.complex64]:
    """Back-to-back bursts, each over its own draw of Veh-A at the link's spreads, with offsets."""
    offsets: dict[str, Any] = {"cfo": link.max_cfo / 2, "clock_ppm": 10}
    return emulate(link, transmit(link, payloads), "veh-a", snr=snr, seed=1, **offsets)


def bursts_at(link: Link, snr: float) -> NDArray[np.complex64]:
    return faded_samples(link, _payloads(link), snr)


def faded_bursts(link: Link, samples: int = SAMPLES, least: int = _LEAST_PACKETS) -> Workload:
    payloads = _payloads(link, samples, least)
    iq = faded_samples(link, payloads, SNR_DB)
    received = {packet.payload for packet in receive(link, iq)}
    return Workload(link, iq, len(received.intersection(payloads)) / len(payloads))


def noise(count: int = SAMPLES) -> NDArray[np.complex64]:
    return np.random.default_rng(2).standard_normal(2 * count, np.float32).view(np.complex64)


@contextlib.contextmanager
def endless_source(samples: NDArray[np.complex64]) -> Iterator[Any]:
    """A stock file source that repeats the samples. Every receiver pays for it alike."""
    with tempfile.NamedTemporaryFile(suffix=".cf32") as file:
        file.write(samples.data)
        file.flush()
        yield blocks.file_source(gr.sizeof_gr_complex, file.name, True)
