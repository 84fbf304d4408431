"""Gains that move within a draw, against closed forms and the standard's formula for the train."""

import numpy as np
import pytest
from gnuradio.zakotfs import Channel, Link, emulate
from gnuradio.zakotfs._channel.stream import ChannelStream
from gnuradio.zakotfs._native import native
from scipy import signal, special, stats

from support.tones import Tones, error_db

LINK = Link()
RATE = LINK.sample_rate
NARROW = Link._untested("paper", waveform="ofdm", scs=125, delay_spread=0, max_doppler=1)
DOPPLER = 200
CORRELATIONS = {
    "jakes": lambda cycles: special.j0(2 * np.pi * cycles),
    "flat": lambda cycles: np.sinc(2 * cycles),
    "gauss": lambda cycles: np.exp(-2 * (np.pi * cycles / 2) ** 2),
}
RMS_SHIFTS = {"jakes": 2**-0.5, "flat": 3**-0.5, "gauss": 0.5}


def gain_of(link, seconds, model, **options):
    ones = np.ones(round(seconds * link.sample_rate), np.complex64)
    return emulate(link, ones, model, 1, snr="off", **options).astype(complex)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spectrum", CORRELATIONS)
def test_one_draw_has_the_correlation_the_distribution_and_the_crossing_rate(spectrum, seed):
    options = {"doppler_spectrum": spectrum, "channel_doppler": DOPPLER, "seed": seed}
    seconds, rate = 25, NARROW.sample_rate
    gain = gain_of(NARROW, seconds, "awgn", fading="rayleigh", **options)
    assert np.mean(abs(gain) ** 2) == pytest.approx(1, abs=0.03)

    lags = np.arange(round((7 if spectrum == "jakes" else 1) * rate / DOPPLER))
    measured = signal.correlate(gain, gain, method="fft")[len(gain) - 1 + lags] / len(gain)
    assert abs(measured - CORRELATIONS[spectrum](DOPPLER * lags / rate)).max() < 0.04

    assert stats.kstest(abs(gain[::8]), stats.rayleigh(scale=0.5**0.5).cdf).statistic < 0.02
    for level in (0.3, 1, 1.5):
        crossings = np.sum(np.diff((abs(gain) > level).astype(int)) == 1)
        rice = 2 * np.sqrt(np.pi) * RMS_SHIFTS[spectrum] * DOPPLER * level * np.exp(-(level**2))
        assert crossings / seconds == pytest.approx(rice, rel=0.08)


def test_the_taps_of_one_draw_fade_apart():
    taps = [{"delay": n / NARROW.sample_rate} for n in range(4)]
    options = {"fading": "rayleigh", "doppler_spectrum": "jakes", "channel_doppler": DOPPLER}
    comb = np.tile([1, 0, 0, 0], 100_000)
    gains = emulate(NARROW, comb, taps, 1, snr="off", **options)[: len(comb)].reshape(-1, 4)
    assert abs(4 * gains.T.conj() @ gains / len(gains) - np.eye(4)).max() < 0.1


@pytest.mark.parametrize("doppler", [0, 30, 2e3, 3e4, 6e5])
@pytest.mark.parametrize("model", ["tdlc300", "ntn-tdl-d"])
def test_the_stream_is_the_sum_of_the_listed_rays(model, doppler):
    tones, times = Tones(LINK.bandwidth), np.arange(2500) / RATE
    channel = Channel(LINK, model, snr="off", channel_doppler=doppler, seed=4)
    out = emulate(LINK, tones(times), channel, 1, draw=3)
    paths = np.array(channel.paths(3))
    wanted = 0
    for delay in np.unique(paths[:, 1].real):
        gains, _, shifts = paths[paths[:, 1] == delay].T
        turns = np.exp(2j * np.pi * np.outer(times - delay, shifts.real))
        wanted += turns @ gains * tones(times - delay)
    assert error_db(out[50:2450], wanted[50:2450]) < -60


@pytest.mark.parametrize("model", ["eva", "hst"])
def test_the_cuts_of_a_stream_change_nothing(model):
    samples = np.tile(np.r_[np.zeros(60), Tones(LINK.bandwidth)(np.arange(4000) / RATE)], 3)
    channel = Channel(LINK, model)
    stream = ChannelStream(channel, 1)
    pieces = [stream.process(piece) for piece in np.split(samples, [1, 70, 1023, 1025, 5000])]
    whole = emulate(LINK, samples, channel, 1)
    np.testing.assert_array_equal(np.concatenate([*pieces, stream.flush()]), whole)


@pytest.mark.parametrize("model", ["epa", "hst"])
def test_a_new_speed_makes_no_jump(model):
    channel = Channel(LINK, model, snr="off", speed=30, freq=3.5e9)
    emulator, ones = native.Emulator(channel._native_config(1)), np.ones(50_000, np.complex64)
    parts = [emulator.process(ones)[50:]]
    for speed in (90, 0, 10):
        emulator.configure(channel.replace(speed=speed)._native_config(1))
        parts.append(emulator.process(ones))
    assert abs(np.diff(np.concatenate(parts))).max() < 0.02
    assert np.ptp(parts[2].real) < 1e-5 and np.ptp(parts[3].real) > 0.1


@pytest.mark.parametrize(
    ("model", "options", "route"),
    [
        ("hst", {}, (300, 2, 300, 750)),
        ("hst-bs1", {}, (1000, 50, 350, 1340)),
        ("hst", {"speed": "500km/h", "freq": "3.5GHz"}, (300, 2, 500, 1621.5)),
        ("hst", {"speed": "500km/h", "channel_doppler": 870}, (300, 2, 500, 870)),
    ],
)
def test_the_trains_doppler_follows_its_formula(model, options, route):
    spacing, distance, speed, doppler = route[0], route[1], route[2] / 3.6, route[3]
    gain = gain_of(NARROW, 2.3 * spacing / speed, model, **options)
    shifts = np.angle(gain[1:] / gain[:-1]) * NARROW.sample_rate / (2 * np.pi)
    run = speed * (np.arange(len(shifts)) + 0.5) / NARROW.sample_rate % (2 * spacing)
    ahead = np.where(run <= spacing, spacing / 2 - run, run - 1.5 * spacing)
    assert abs(shifts - doppler * ahead / np.hypot(distance, ahead)).max() < 0.002 * doppler
    assert abs(abs(gain) - 1).max() < 1e-3


def test_the_train_travels_on_between_bursts_and_draws_lie_all_along_its_route():
    bursts = np.tile(np.r_[np.ones(30_000), np.zeros(2000)], 2)
    steady = gain_of(NARROW, len(bursts) / NARROW.sample_rate, "hst")
    out = emulate(NARROW, bursts, "hst", 1, snr="off", fading="none")
    assert error_db(out, steady * bursts) < -100
    shifts = np.array([Channel(LINK, "hst-bs1").paths(n)[0][2] for n in range(1, 1000)]) / 1340
    ahead = np.linspace(-500, 500, 9999)
    assert stats.ks_2samp(shifts, ahead / np.hypot(50, ahead)).statistic < 0.06
