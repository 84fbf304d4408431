"""What a PDU says of its burst, against what the independent channel did to it."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support.packets import ONE_PATH, bursts, on_air, payloads
from support.paper import noise


def column(packets, key):
    return np.array([packet.meta[key] for packet in packets])


@pytest.mark.parametrize("snr_db", [0, 3, 10, 25, 40])
def test_snr_is_the_frames_power_over_the_noise_in_the_band(link, snr_db):
    link = link.replace(mcs=0)
    iq = zakotfs.transmit(link, payloads(40, 40))
    clean = on_air(link, iq, paths=[(1, 0.4e-6, 0)], snr_db=None, cfo=7e3, dc=0.5)
    variance = link._signal_power * link.sample_rate / link.signal_bandwidth / 10 ** (snr_db / 10)
    packets = zakotfs.receive(link, clean + noise(np.random.default_rng(2), len(clean), variance))
    assert len(packets) == 40
    assert column(packets, "snr_db").mean() == pytest.approx(snr_db, abs=0.5)
    assert column(packets, "snr_db").std() < 1.3


@pytest.mark.parametrize("cfo", [-20e3, -333, 0, 6e3, 20e3])
def test_the_carrier_offset(link, receive, cfo):
    iq = on_air(link, zakotfs.transmit(link, payloads(8, 100)), paths=ONE_PATH, cfo=cfo)
    assert column(receive(link, iq)[0], "cfo_hz") == pytest.approx([cfo] * 8, abs=75)


def test_under_fading_the_carrier_offset_is_off_by_no_more_than_the_doppler_shift(link):
    iq = zakotfs.emulate(link, zakotfs.transmit(link, payloads(100, 100)), cfo=-11e3)
    errors = column(zakotfs.receive(link, iq), "cfo_hz") + 11e3
    assert len(errors) > 90
    assert abs(errors).max() < 1.15 * link.max_doppler
    assert abs(errors.mean()) < 300


@pytest.mark.parametrize("ppm", [-50, 0, 20])
@pytest.mark.parametrize(("paths", "size"), [(ONE_PATH, 1000), (None, 6000)])
def test_the_clock_offset(link, ppm, paths, size):
    iq = on_air(link, zakotfs.transmit(link, payloads(2, size)), paths=paths, clock_ppm=ppm)
    assert column(zakotfs.receive(link, iq), "clock_ppm") == pytest.approx([ppm] * 2, abs=3)


@pytest.mark.parametrize("rate", [None, 1e6, 5e6])
def test_the_position_and_length_in_the_captures_own_samples(link, receive, rate):
    link = link.replace(sample_rate=rate or link.native_rate)
    sent = [*payloads(2, 1), *payloads(2, 300)]
    pieces = [np.r_[np.zeros(n * 1237), burst] for n, burst in enumerate(bursts(link, sent))]
    lengths = [len(burst) for burst in bursts(link, sent)]
    iq = on_air(link, np.concatenate(pieces), paths=ONE_PATH, cfo=-20e3, lead=500)
    packets, counts = receive(link, iq)
    starts = 500 + np.cumsum([len(piece) for piece in pieces]) - lengths
    assert column(packets, "sample") == pytest.approx(starts, abs=1)
    assert column(packets, "samples").tolist() == lengths
    assert column(packets, "sequence").tolist() == [0, 1, 2, 3]
    assert set(column(packets, "waveform")) == {link.waveform}
    assert counts["samples"] == len(iq)
