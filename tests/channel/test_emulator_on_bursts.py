"""What the emulator assumes of the transmitter's own bursts."""

import numpy as np
import pytest
from gnuradio.zakotfs import Channel, Link, emulate, receive, transmit

from support.tones import error_db

LINKS = {
    "paper": {},
    "ofdm": {"waveform": "ofdm"},
    "slow": {"sample_rate": 750e3},
    "fast": {"sample_rate": 10e6},
    "long guard": {"guard_time": 350e-6},
    "sinc": {"pulse": "sinc", "delay_spread": 20e-6},
    "narrow ofdm": {"waveform": "ofdm", "prbs": 1},
    "20mhz": {"profile": "20mhz"},
    "5mhz": {"profile": "5mhz"},
}
PAYLOAD = np.random.default_rng(0).bytes(1500)


@pytest.mark.parametrize("options", LINKS.values(), ids=LINKS)
@pytest.mark.parametrize("payload", [b"x", PAYLOAD], ids=["short", "long"])
def test_each_untagged_burst_crosses_its_own_draw(options, payload):
    link = Link(**options)
    channel, sent = (
        Channel(link, "awgn", snr="off", fading="rayleigh"),
        transmit(link, [payload] * 3),
    )
    pieces = zip(
        np.array_split(sent, 3), np.array_split(emulate(link, sent, channel), 3), strict=True
    )
    for draw, (before, after) in enumerate(pieces):
        assert error_db(after, channel.paths(draw)[0][0] * before) < -100


@pytest.mark.parametrize("pulse", ["gauss-sinc", "sinc", "rrc", "gauss"])
def test_a_guard_longer_than_the_padding_does_not_split_a_burst(pulse):
    link = Link(guard_time=1e-3, pulse=pulse)
    sent = transmit(link, [PAYLOAD])
    np.testing.assert_array_equal(emulate(link, sent), emulate(link, sent, renew=0))


@pytest.mark.parametrize("name", ["paper", "ofdm"])
def test_the_receiver_measures_what_was_asked_for(name):
    link = Link(**LINKS[name])
    sent = transmit(link, [PAYLOAD * 4])
    (packet,) = receive(link, emulate(link, sent, "awgn", snr=15, cfo=3e3, clock_ppm=40))
    assert packet.meta["snr_db"] == pytest.approx(15, abs=1)
    assert packet.meta["cfo_hz"] == pytest.approx(3e3, abs=50)
    assert packet.meta["clock_ppm"] == pytest.approx(40, abs=10)
