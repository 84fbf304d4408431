"""The satellite profile and interleaved pilots, through the independent channel."""

import pytest
from gnuradio import zakotfs

from support.packets import ONE_PATH, contents, delivered, doubtful_link, on_air, payloads

OFFSETS = {"clock_ppm": 50, "dc": 0.7j, "gain": 200}


@pytest.mark.parametrize("sign", [1, -1])
def test_leo_delivers_at_its_limits(link, sign):
    link = zakotfs.Link("leo", waveform=link.waveform, mcs=4)
    carrier = {"cfo": sign * 50e3, "cfo_rate": sign * 600}
    assert delivered(link, payloads(60, 200), **carrier, **OFFSETS) >= 57


@pytest.mark.parametrize(("paths", "sign", "within"), [(ONE_PATH, 1, 60), (None, -1, 2e3)])
def test_leo_follows_the_carrier_through_the_longest_packet(link, paths, sign, within):
    link = zakotfs.Link("leo", waveform=link.waveform, mcs=4)
    sent = payloads(1, 65535)
    iq = zakotfs.transmit(link, sent)
    faults = {"cfo": sign * 50e3, "cfo_rate": -sign * 600, "clock_ppm": sign * 50}
    heard = zakotfs.emulate(link, iq, paths, **faults) if paths else on_air(link, iq, **faults)
    packets = zakotfs.receive(link, heard)
    assert contents(packets) == sent
    at_the_end = sign * (50e3 - 600 * len(iq) / link.sample_rate)
    assert packets[0].meta["cfo_hz"] == pytest.approx(at_the_end, abs=within)


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_two_pilots_serve_a_doppler_period_of_4_khz(receiver):
    link = zakotfs.Link(doppler_period=4e3, pilots=2, mcs=4, receiver=receiver)
    assert link.crystallized
    assert delivered(link, payloads(100, 200), cfo=-20e3, **OFFSETS) >= 95


def test_the_papers_receiver_fails_with_one_pilot_and_works_with_four():
    options = {"doppler_period": 2e3, "max_doppler": 1600, "mcs": 4, "receiver": "paper"}
    one, four = (
        delivered(doubtful_link(pilots=pilots, **options), payloads(100, 200), cfo=9e3, **OFFSETS)
        for pilots in (1, 4)
    )
    assert one < 50
    assert four >= 95
