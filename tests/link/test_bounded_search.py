"""Interference uses up the search's allowance of vain readings. Real bursts must still be found."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._bench.interference import KINDS

from support.packets import bursts, by_arrays, contents, payloads
from support.paper import noise

SENT = payloads(12, 100)


def amid(link, kind, level_db, under_bursts):
    """Bursts at 20 dB over the noise, with 30 preambles' worth of interference before each."""
    rng = np.random.default_rng(0)
    wait = 60_000 if link.sample_rate < 1e7 else 220_000
    sent = list(enumerate(bursts(link, SENT)))
    iq = np.concatenate([np.pad(burst, (wait + 37 * n, 0)) for n, burst in sent])
    iq /= np.sqrt(link._signal_power)
    other = 10 ** (level_db / 20) * KINDS[kind](len(iq), rng)
    if not under_bursts:
        other *= np.concatenate([np.arange(-wait - 37 * n, len(burst)) < 0 for n, burst in sent])
    return (iq + other + noise(rng, len(iq), 0.01)).astype(np.complex64)


@pytest.mark.parametrize("profile", ["paper", "20mhz"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("level_db", "under_bursts"), [(-10, True), (20, False)])
def test_every_burst_is_found_amid_interference(profile, kind, level_db, under_bursts):
    link = zakotfs.Link(profile, mcs=2)
    packets, counts = by_arrays(link, amid(link, kind, level_db, under_bursts))
    assert contents(packets) == SENT
    assert counts["detections"] == len(SENT)


def test_what_is_passed_over_does_not_depend_on_the_cuts():
    link = zakotfs.Link(mcs=0)
    iq = amid(link, "FSK bursts", 14, under_bursts=True)
    whole, counts = by_arrays(link, iq)
    receiver = zakotfs.Receiver(link)
    cuts = np.sort(np.random.default_rng(1).integers(0, len(iq), 300))
    pieces = [packet for piece in np.split(iq, cuts) for packet in receiver.push(piece)]
    assert counts["detections"] > 0
    assert (pieces + receiver.finish(), receiver.counts()) == (whole, counts)
