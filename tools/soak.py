"""Runs one receiver through a long, hostile stream, and prints what it lost as JSON.

    ./run python tools/soak.py --packets 1000000

Short packets cross Rayleigh Veh-A with random gaps and offsets, DC, gain steps, NaN, dropouts and
interference. It fails if a packet is wrong, if a burst is lost that was neither touched nor in a
fade, or if memory grows by 5 % after the first tenth. Ctrl-C reports on the packets so far.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import resource
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import zakotfs

BATCH = 50
SNR_DB = 20
# A burst is in a fade if a quarter of a millisecond of it is this weak.
FADE_SNR_DB, FADE_TIME = 8, 0.25e-3
LONGEST_FAULT = 3000


class Batch:
    """A stretch of the stream, and the truth about its bursts."""

    def __init__(self, soak: Soak) -> None:
        self.soak, rng = soak, soak.rng
        self.payloads = [rng.bytes(size) for size in rng.integers(1, 33, BATCH)]
        bursts = [soak.transmitter.burst(payload) for payload in self.payloads]
        gaps = rng.integers(0, 1500, BATCH) * rng.integers(0, 2, BATCH)
        self.ends = np.cumsum(gaps + [len(burst) for burst in bursts])
        self.starts = self.ends - [len(burst) for burst in bursts]
        sent = np.zeros(self.ends[-1], np.complex64)
        for start, burst in zip(self.starts, bursts, strict=True):
            sent[start : start + len(burst)] = burst
        ppm = rng.uniform(-50, 50)
        self.iq = zakotfs.emulate(
            soak.link,
            sent,
            snr="off",
            seed=int(rng.integers(2**63)),
            cfo=rng.uniform(-1, 1) * soak.link.max_cfo,
            clock_ppm=ppm,
        )
        self.faded = self._fades(sent)
        self.starts, self.ends = (np.int64(at / (1 + ppm / 1e6)) for at in (self.starts, self.ends))
        self.touched = np.zeros(BATCH, bool)
        self.iq += soak.noise(len(self.iq))
        self._add_faults()
        self._step_gain()

    def _fades(self, sent: np.ndarray) -> np.ndarray:
        size = round(FADE_TIME * self.soak.link.sample_rate)
        count = min(len(sent), len(self.iq)) // size
        before, after = (
            np.einsum("ij,ij->i", rows, rows)
            for rows in (
                x[: count * size].view(np.float32).reshape(count, -1) for x in (sent, self.iq)
            )
        )
        active = before > 0.5 * size * self.soak.power
        weak = active & (after < before * 10 ** ((FADE_SNR_DB - SNR_DB) / 10))
        return np.logical_or.reduceat(weak, self.starts // size)

    def _touch(self, start: int, end: int) -> None:
        self.touched |= (self.starts < end) & (self.ends > start)

    def _add_faults(self) -> None:
        rng = self.soak.rng
        for kind in rng.integers(0, 6, 3):
            start = int(rng.integers(len(self.iq) - LONGEST_FAULT))
            part = self.iq[start : start + int(LONGEST_FAULT ** rng.random())]
            self._touch(start, start + len(part))
            level = 10 ** rng.uniform(-0.5, 1.5)
            if kind < 3:
                part[:] = (np.nan, np.inf, 0)[kind]
            elif kind == 3:
                part += 10 * level * self.soak.noise(len(part))
            elif kind == 4:
                tone = np.exp(1j * rng.uniform(-2, 2) * np.arange(len(part)))
                part += level * np.sqrt(self.soak.power) * tone
            else:
                part += level * self.soak.foreign[: len(part)]

    def _step_gain(self) -> None:
        """Three steps of up to 40 dB between bursts, and one anywhere. The DC steps with them."""
        rng, soak = self.soak.rng, self.soak
        anywhere = int(rng.integers(len(self.iq)))
        self._touch(anywhere, anywhere + 1)
        parts = np.split(self.iq, np.sort([anywhere, *rng.choice(self.starts, 3)]))
        for step_db, part in zip([0, *rng.uniform(-40, 40, 4)], parts, strict=True):
            soak.gain_db = min(max(soak.gain_db + step_db, -80), 80)
            with np.errstate(invalid="ignore"):
                part += soak.dc
                part *= np.float32(10 ** (soak.gain_db / 20))


class Soak:
    def __init__(self, link: zakotfs.Link, seed: int) -> None:
        self.link, self.rng = link, np.random.default_rng(seed)
        self.transmitter, self.receiver = zakotfs.Transmitter(link), zakotfs.Receiver(link)
        self.power = link._signal_power
        self.dc, self.gain_db = np.complex64(np.sqrt(self.power) * (0.3 + 0.4j)), 0.0
        other = link.replace(waveform="ofdm" if link.waveform == "zak" else "zak")
        self.foreign = zakotfs.transmit(other.replace(sample_rate=link.sample_rate), [bytes(200)])
        variance = self.power * link.sample_rate / link.signal_bandwidth / 10 ** (SNR_DB / 10)
        hiss = self.rng.standard_normal(1 << 21, np.float32) * np.float32(np.sqrt(variance / 2))
        self._hiss = hiss.view(np.complex64)
        self.tally: Counter[str] = Counter(sent=0, delivered=0, wrong=0, lost_otherwise=0)
        self.memory: list[int] = []

    def noise(self, count: int) -> np.ndarray:
        start = self.rng.integers(len(self._hiss) - count)
        return self._hiss[start : start + count]

    def run_batch(self) -> None:
        batch = Batch(self)
        arrived = np.zeros(BATCH, bool)
        # A little noise follows, since a fast clock shortens the last burst's padding.
        tail = (self.noise(64) + self.dc) * 10 ** (self.gain_db / 20)
        for packet in self.receiver.push(batch.iq) + self.receiver.push(tail):
            index = (packet.meta["sequence"] - self.tally["sent"]) % 65536
            if index < BATCH and not arrived[index] and packet.payload == batch.payloads[index]:
                arrived[index] = True
            else:
                self.tally["wrong"] += 1
        untouched = ~arrived & ~batch.touched
        self.tally.update(
            sent=BATCH,
            delivered=int(arrived.sum()),
            touched=int(batch.touched.sum()),
            faded=int(batch.faded.sum()),
            lost_touched=int(np.sum(~arrived & batch.touched)),
            lost_faded=int(np.sum(untouched & batch.faded)),
            lost_otherwise=int(np.sum(untouched & ~batch.faded)),
        )
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        self.memory.append(pages * resource.getpagesize())

    def report(self) -> dict[str, Any]:
        tenth = max(1, len(self.memory) // 10)
        warm = max(self.memory[:tenth])
        return {
            **self.tally,
            "memory_mb": round(warm / 1e6, 1),
            "memory_growth": round(max(self.memory[-tenth:]) / warm - 1, 4),
            "cpu_seconds": round(time.process_time()),
        }


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--packets", type=int, default=1_000_000)
    parser.add_argument("--waveform", default="zak")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    soak = Soak(zakotfs.Link(waveform=args.waveform, mcs=4), args.seed)
    soak.run_batch()
    with contextlib.suppress(KeyboardInterrupt):
        while soak.tally["sent"] < args.packets:
            soak.run_batch()
    report = soak.report()
    print(json.dumps(report))
    return int(report["wrong"] + report["lost_otherwise"] > 0 or report["memory_growth"] >= 0.05)


if __name__ == "__main__":
    sys.exit(main())
