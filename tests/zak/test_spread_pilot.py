import re

import numpy as np
import pytest
from gnuradio import zakotfs
from hypothesis import given
from hypothesis import strategies as st

from support import independent_channel, paper
from support.packets import doubtful_link

SPREAD = {"pilot": "spread", "grid": "31x37"}


def pilot_alone(link):
    return zakotfs.ZakFrame(link).modulate(np.zeros(link.data_symbols))


def test_the_pilot_is_a_point_pilot_through_the_chirp_filter():
    link = zakotfs.Link(pilot="spread", grid="7x11", spread_slope=2, delay_spread=0, max_doppler=0)
    point = np.zeros((7, 11))
    point[3, 5] = 1
    bins = np.arange(77)
    chirp = np.exp(2j * np.pi * 2 * (bins[:, None] ** 2 + bins**2) / 77)
    expected = paper.twisted_convolution(chirp, bins, bins, point)
    pilot = zakotfs.ZakFrame(link).pilot
    scale = np.linalg.norm(pilot) / np.linalg.norm(expected)
    assert paper.error_db(pilot, scale * expected) < -60


def test_it_takes_no_cells_and_lowers_the_pilots_peak_by_5_db():
    def papr_db(link):
        power = abs(pilot_alone(link)) ** 2
        return 10 * np.log10(power.max() * 2 * 31 * 37 / power.sum())

    spread = zakotfs.Link(**SPREAD)
    assert spread.data_symbols == 31 * 37
    assert papr_db(spread) < papr_db(zakotfs.Link(grid="31x37")) - 5


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_packets_cross_the_independent_channel(receiver):
    rng = np.random.default_rng(7)
    link = zakotfs.Link(mcs=4, receiver=receiver, **SPREAD)
    arrived = 0
    for sign in (1, -1) * 5:
        payloads = [rng.bytes(200) for _ in range(10)]
        iq = independent_channel.apply(
            zakotfs.transmit(link, payloads),
            link.sample_rate,
            rng,
            delay_spread=4.7e-6,
            max_doppler=2e3,
            snr_db=20,
            bandwidth=link.bandwidth,
            cfo=sign * 20e3,
            clock_ppm=-sign * 50,
            dc=1,
            gain=30,
        )
        arrived += sum(packet.payload in payloads for packet in zakotfs.receive(link, iq))
    assert arrived >= 95


def test_the_longest_packet_is_tracked():
    rng = np.random.default_rng(8)
    link, payload = zakotfs.Link(mcs=7, **SPREAD), rng.bytes(65535)
    iq = independent_channel.apply(
        zakotfs.transmit(link, [payload]),
        link.sample_rate,
        rng,
        delay_spread=4.7e-6,
        max_doppler=2e3,
        snr_db=20,
        bandwidth=link.bandwidth,
        cfo=-20e3,
        clock_ppm=50,
    )
    assert [packet.payload for packet in zakotfs.receive(link, iq)] == [payload]


def test_feedback_cancels_the_data_under_the_pilot():
    def bler(rounds):
        link = zakotfs.Link(mcs=15, feedback_rounds=rounds, **SPREAD)
        return zakotfs.simulate(link, snr=20, frames=60, no_bounds=True, workers=1)["bler"]

    assert bler(0) > 0.5
    assert bler(8) < 0.15


@given(st.integers(3, 70), st.integers(3, 50), st.integers(1, 40), st.floats(0, 1.5e-5))
def test_a_link_resolves_its_spreads_or_names_one_that_does(M, N, slope, delay_spread):
    options = {
        "pilot": "spread",
        "grid": (M, N),
        "spread_slope": slope,
        "delay_spread": delay_spread,
    }
    try:
        link = doubtful_link(**options)
    except ValueError as error:
        nearest = str(error).partition("the nearest that works is ")[2]
        if not nearest:
            assert "state smaller spreads" in str(error)
            return
        link = doubtful_link(
            **options | dict(re.findall(r"(grid|spread_slope) (\S+)", nearest.replace("-", "_")))
        )
    frame = zakotfs.ZakFrame(link)
    pilot = zakotfs.idzt(frame.pilot)
    reach = int(2 * link.max_doppler * link.frame_time) + 1
    for delay in range(1, len(frame.read_delays)):
        ambiguity = abs(np.fft.fft(np.roll(pilot, delay) * pilot.conj())) / np.sum(abs(pilot) ** 2)
        assert ambiguity[np.arange(-reach, reach + 1)].max() < 1e-2
