"""Channels that the DMRS sample too slowly, where only the recovery decodes every slot.

At 30 dB a receiver that is told the channel loses next to nothing at these rates, so a block error
rate of 0.5 % or more is an error floor.
"""

import numpy as np
import pytest
from gnuradio import zakotfs

from support import independent_channel
from support.ofdm_reference import gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FLOOR = 0.005


def simulate(channel="veh-a", snr=30, frames=1000, seed=0, **options):
    link = zakotfs.Link(**{"waveform": "ofdm"} | options)
    return zakotfs.simulate(
        link, channel, snr=snr, frames=frames, seed=seed, no_bounds=True, workers=1
    )


@pytest.mark.parametrize(
    "options",
    [
        {"mcs": 13, "frames": 2000},
        {"mcs": 16, "seed": 1},
        {"mcs": 19, "channel": "tdl-a"},
        {"mcs": 13, "waveform": "zak-over-ofdm"},
        {"mcs": 13, "dmrs_symbols": 3, "dmrs_type": 1},
        {"mcs": 13, "scs": "30k", "delay_spread": 2.3e-6, "dmrs_symbols": 2},
        {"mcs": 16, "extended_cp": True, "dmrs_boost": 3},
        {"mcs": 19, "prbs": 11, "frames": 400},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_there_is_no_error_floor_at_2_khz(options):
    assert simulate(**options)["bler"] < FLOOR


@pytest.mark.parametrize("waveform", ["ofdm", "zak-over-ofdm"])
def test_packets_cross_a_dense_channel_at_2_khz(waveform):
    """Thirty paths, so that a learned spectrum has no few lines to settle on."""
    link, rng = zakotfs.Link(waveform=waveform, mcs=16), np.random.default_rng(0)
    payloads, captures = [rng.bytes(250) for _ in range(60)], []
    for payload in payloads:
        delays, dopplers = rng.uniform(0, 3e-6, 30), 2e3 * np.cos(rng.uniform(0, np.pi, 30))
        captures.append(
            independent_channel.apply(
                zakotfs.transmit(link, [payload]),
                link.sample_rate,
                rng,
                snr_db=30,
                bandwidth=link.signal_bandwidth,
                paths=list(zip(gaussian(rng, 30) / 30**0.5, delays, dopplers, strict=True)),
            )
        )
    assert len(zakotfs.receive(link, np.concatenate(captures))) >= 59


@pytest.mark.parametrize("prbs", [3, 6])
def test_every_instruction_set_recovers_slots(prbs, instruction_set):
    """Two DMRS symbols follow less than half of 2 kHz, and plain feedback loses most slots."""
    assert simulate(mcs=11, prbs=prbs, dmrs_symbols=2, frames=20)["errors"] <= 1


@pytest.mark.parametrize(("mcs", "bound_snr", "frames"), [(4, 3.6, 2000), (16, 15.4, 800)])
def test_best_is_within_0_7_db_of_the_true_channel(mcs, bound_snr, frames):
    """At those SNRs the bound loses a tenth of the slots. Both runs see the same slots."""
    link = zakotfs.Link(waveform="ofdm", mcs=mcs)
    told = zakotfs.simulate(link, snr=bound_snr, frames=frames, workers=1)
    best = simulate(snr=bound_snr + 0.7, frames=frames, mcs=mcs)
    assert best["errors"] <= told["bounds"]["true_channel"]["errors"]
