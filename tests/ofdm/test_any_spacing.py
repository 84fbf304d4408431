"""Spacings beyond the paper's three, from HF to NR's widest."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import Link


def link_at(scs, **options):
    spreads = {"delay_spread": 0.05 / scs, "max_doppler": 0.02 * scs}
    return Link(waveform="ofdm", scs=scs, mcs=4, packet_size=60, **spreads, **options)


@pytest.mark.parametrize("scs", [8, 41.7, 1250, 20e3, 78.125e3, 120e3, 480e3, 960e3])
def test_packets_cross_a_fading_channel(scs):
    link, payloads = link_at(scs, max_cfo=scs / 2), [bytes([n]) * 60 for n in range(3)]
    iq = zakotfs.emulate(link, zakotfs.transmit(link, payloads), "ntn-tdl-d", snr=30, cfo=scs / 3)
    assert [packet.payload for packet in zakotfs.receive(link, iq)] == payloads
    assert Link(**link.to_dict()) == link


@pytest.mark.parametrize("mu", range(3, 7))
def test_a_slot_has_nrs_length_and_prefix(mu):
    link = link_at(15e3 * 2**mu)
    frame = zakotfs.OfdmFrame(link)
    slot = frame.modulate(np.ones(link.data_symbols))[frame.times > -1e-12]
    assert link._layout.step / link.native_rate == pytest.approx(1e-3 / 2**mu)
    # The last symbol: 144 / 2048 of an FFT of 128, and the body that it copies.
    np.testing.assert_allclose(slot[1920 - 137 : 1920 - 128], slot[1920 - 9 : 1920], atol=1e-6)


def test_plans_reach_millimetre_waves_and_hf():
    fast = zakotfs.plan(waveform="ofdm", delay_spread="100ns", speed="200km/h", freq="28GHz")
    assert fast.scs == 120e3
    long = zakotfs.plan(waveform="ofdm", delay_spread="2ms", max_doppler=1)
    assert long.scs < 125 and long.crystallized


@pytest.mark.parametrize(
    ("spreads", "wanted"),
    [((0, 2e3), {15e3, 30e3, 60e3}), ((5e-8, 3e4), {15e3 * 2**mu for mu in range(7)})],
)
def test_a_search_adds_wide_spacings_only_for_fast_channels(spreads, wanted):
    link = Link._untested("paper", waveform="ofdm", delay_spread=spreads[0], max_doppler=spreads[1])
    assert {change["scs"] for change in link._spec.search_space(())} == wanted
