"""Checks that the required SNR's intervals cover as they claim.

    ./run python tools/check_intervals.py [SEEDS]

It finds the required SNR of two cheap links with each of 40 seeds, and counts how often the
intervals, and the paired interval of the difference, hold the values that plain Monte Carlo gives.
"""

from __future__ import annotations

import sys

import numpy as np
from gnuradio import zakotfs
from gnuradio.zakotfs._study.scenario import Scenario, Simulator
from gnuradio.zakotfs._study.targets import required_snr
from scipy import stats

SHARED = {"receiver": "paper", "delay_spread": 4.7e-6, "max_doppler": 400, "mcs": 4}
LINKS = [zakotfs.Link(SHARED, waveform="ofdm", dmrs_symbols=count) for count in (2, 4)]
# These fix the reference to about 0.02 dB, a third of one search's standard error.
PLAIN_FRAMES, PLAIN_SEED = 120_000, 1 << 32


def scenario(link: zakotfs.Link, seed: int) -> Scenario:
    return Scenario(link, zakotfs.Channel(link, "veh-a", seed=seed))


def plain_crossing(link: zakotfs.Link, near: float) -> float:
    """From the same plain frames 0.25 dB to either side."""
    snrs, blers = (near + 0.25, near - 0.25), []
    for snr in snrs:
        simulator = Simulator(scenario(link, PLAIN_SEED).at(snr))
        blers.append(simulator.failures(np.arange(PLAIN_FRAMES), link.mcs).mean())
    return float(np.polyval(np.polyfit(np.log(blers), snrs, 1), np.log(0.1)))


def main() -> int:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    found = [[required_snr(scenario(link, seed)) for seed in range(seeds)] for link in LINKS]
    truths = [
        plain_crossing(link, float(np.array([each.snr for each in own]).mean()))
        for link, own in zip(LINKS, found, strict=True)
    ]
    checks = {
        f"{link.dmrs_symbols} DMRS": (truth, [each.interval for each in own])
        for link, truth, own in zip(LINKS, truths, found, strict=True)
    }
    gaps = [first.above(second)[1] for first, second in zip(*found, strict=True)]
    checks["their difference"] = truths[0] - truths[1], gaps
    fewest, failed = stats.binom.ppf(0.003, seeds, 0.95), False
    for name, (truth, intervals) in checks.items():
        low, high = np.array(intervals).T
        held = int(np.sum((low <= truth) & (truth <= high)))
        middle, margin = (low + high) / 2, (high - low) / 2
        print(
            f"{name}: {held} of {seeds} hold {truth:.3f} dB; mean {middle.mean():.3f}, standard "
            f"deviation {middle.std(ddof=1):.3f}, widest ±{margin.max():.3f} dB"
        )
        failed |= held < fewest
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
