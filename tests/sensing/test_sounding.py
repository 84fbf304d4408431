"""`sense` saves every burst's channel as a response, which then stands in for the channel."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import jobs
from gnuradio.zakotfs._receiving import traffic
from gnuradio.zakotfs._sensing.known_payloads import KnownPayloads

LINK = zakotfs.Link(max_doppler=600, delay_spread=2.6e-6, packet_size=300)
BAND = np.linspace(-0.45, 0.45, 19) * LINK.signal_bandwidth


def sensed(folder, iq, name="drive.npz", **options):
    iq.astype(np.complex64).tofile(folder / "air.cf32")
    return jobs.sense(folder / "air.cf32", profile=LINK, output=folder / name, **options)


def bursts_of(payloads):
    transmitter = zakotfs.Transmitter(LINK)
    return [transmitter.burst(payload) for payload in payloads]


def response(gains, delays):
    """[time, frequency], of gains [path, time]"""
    return gains.T @ np.exp(-2j * np.pi * np.outer(delays, BAND))


@pytest.mark.parametrize("model", ["veh-a", "tdlc300"])
def test_each_bursts_channel_is_saved_with_its_level(tmp_path, model):
    channel = zakotfs.Channel(LINK, model, snr=35, cfo=4e3, channel_gain=-20)
    bursts = bursts_of(traffic.test_payloads(3, 300, 0))
    air = [zakotfs.emulate(LINK, burst, channel, draw=n) for n, burst in enumerate(bursts)]
    sensed(tmp_path, np.concatenate([np.zeros(500), *air]))
    saved = np.load(tmp_path / "drive.npz")
    for n, (gains, delays) in enumerate(zip(saved["a"], saved["tau"], strict=True)):
        found = abs(response(gains[0, 0, 0, 0], delays[0, 0]))[4:-4]
        h, tau, nu = np.array(channel.paths(n)).T
        errors = []
        # The file does not say where in the burst it starts, nor the phase and the timing.
        for start in np.arange(1e-3, 2e-3, 1e-5):
            times = start + np.arange(4, len(found) + 4) / saved["snapshot_rate"]
            rays = h[:, None] * np.exp(2j * np.pi * nu[:, None] * (times - tau[:, None]))
            true = 0.1 * abs(response(rays, tau))
            errors.append(np.sum((found - true) ** 2) / np.sum(true**2))
        assert 10 * np.log10(min(errors)) < -28


@pytest.mark.parametrize("name", ["drive.npz", "drive.h5"])
def test_failed_test_packets_count_and_the_replay_keeps_their_level(tmp_path, name):
    levels, rng = np.array([0.05, 1, 0.05, 0.7]), np.random.default_rng(0)
    # Two paths that all but cancel, so that their powers say nothing of the level.
    paths = [(1, 0, 0), (-0.8, 0.5e-6, 0)]
    bursts = bursts_of(traffic.test_payloads(4, 300, 7))
    clean = np.concatenate([level * burst for level, burst in zip(levels, bursts, strict=True)])
    air = zakotfs.emulate(LINK, np.r_[np.zeros(500), clean], paths, snr=33)
    result = sensed(tmp_path, air, name, seed=7)
    assert [burst["decoded"] for burst in result["bursts"]] == [False, True, False, True]

    probe = np.fft.ifft(np.exp(2j * np.pi * rng.random(4000)) * (abs(np.fft.fftfreq(4000)) < 0.25))
    probes = np.tile(np.r_[probe / probe.std(), np.zeros(100)], 4)
    out = zakotfs.emulate(LINK, probes, tmp_path / name, 1, snr="off")[: len(probes)]
    powers = np.mean(abs(out.reshape(4, -1)[:, :4000]) ** 2, axis=1)
    np.testing.assert_allclose(powers, levels**2 / np.mean(levels**2), rtol=0.1)
    zakotfs.simulate(channel=tmp_path / name, waveform="ofdm", frames=4, workers=1)
    with pytest.raises(zakotfs.InputError, match="narrower link"):
        zakotfs.simulate("5mhz", tmp_path / name, frames=1, workers=1)


@pytest.mark.filterwarnings("ignore:bursts with a bad CRC")
def test_a_failed_burst_of_other_data_is_left_out(tmp_path):
    weak, strong = bursts_of([bytes(300), bytes(300)])
    air = zakotfs.emulate(LINK, np.r_[np.zeros(500), 0.1 * weak, strong], "awgn", snr=20)
    result = sensed(tmp_path, air)
    assert (result["crc_failures"], result["sensed"]) == (1, 1)


def test_the_count_of_test_packets_is_followed_past_a_wrap():
    known = KnownPayloads(5)
    known.learn(65_535, traffic.test_payload(3 * 65_536 - 1, 40, 5))
    assert known.guess(1, 40) == traffic.test_payload(3 * 65_536 + 1, 40, 5)
    known.learn(2, bytes(40))
    assert not known.guess(3, 40)
