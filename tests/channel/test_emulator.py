import json
import pickle

import numpy as np
import pytest
from gnuradio.zakotfs import Channel, InputError, Link, emulate
from gnuradio.zakotfs._channel.stream import ChannelStream
from gnuradio.zakotfs._native import native
from hypothesis import given
from hypothesis import strategies as st

from support.tones import Tones, error_db, streamed

LINK = Link()
RATE = LINK.sample_rate
TONES = Tones(LINK.bandwidth)
TIMES = np.arange(6000) / RATE
SIGNAL = TONES(TIMES).astype(np.complex64)
EVERY_FAULT = {
    "cfo": -7e3,
    "cfo_rate": 5e4,
    "clock_ppm": 800,
    "phase_noise": 20,
    "dc": 0.3,
    "iq_gain": 1,
    "iq_phase": 4,
    "backoff": 6,
    "channel_gain": -9,
}


def through(samples, channel="none", **options):
    return emulate(LINK, samples, channel, signal_power=1, **options)


def bursts(count, gap=48):
    return np.tile(np.r_[np.zeros(gap), SIGNAL[:3000]], count)


def test_none_changes_nothing():
    np.testing.assert_array_equal(through(SIGNAL), SIGNAL)
    assert len(through([], "veh-a")) == 0


@pytest.mark.parametrize("ppm", [0, 50, -2000])
def test_paths_clock_and_carrier_follow_their_equations(instruction_set, ppm):
    channel = Channel(LINK, "tdl-d", snr="off", cfo=-17e3, cfo_rate=-9e5, clock_ppm=ppm)
    out, times = through(SIGNAL, channel), TIMES[50:5900]
    carrier = np.exp(2j * np.pi * (-17e3 * times - 4.5e5 * times**2))
    wanted = carrier * TONES.through(channel.paths(), times * (1 + ppm * 1e-6))
    assert error_db(out[50:5900], wanted) < -60
    assert len(out) == np.ceil((6000 + 7) / (1 + ppm * 1e-6))


def test_a_signal_that_nearly_fills_the_rate_is_still_accurate():
    link = Link(sample_rate=750e3)
    channel, times = Channel(link, snr="off", clock_ppm=50), np.arange(3000) / 750e3
    out = emulate(link, TONES(times), channel, signal_power=1)
    assert error_db(out[99:2900], TONES.through(channel.paths(), times[99:2900] * 1.00005)) < -50


def test_phases_are_still_right_after_millions_of_samples():
    out = through(np.ones(3_000_000, np.complex64), [(1, 0, 1234.5)], snr="off", cfo=-333.3)
    times = np.arange(2_999_000, 3_000_000) / RATE
    assert error_db(out[-1000:], np.exp(2j * np.pi * 901.2 * times)) < -100


@pytest.mark.parametrize(
    ("link", "band"),
    [(LINK, 672e3), (Link(waveform="ofdm"), 720e3), (Link(sample_rate=5e6), 672e3)],
)
def test_snr_is_the_signal_power_over_the_noise_in_its_band(link, band):
    noise = emulate(link, np.zeros(1 << 17), "awgn", signal_power=0.04, snr=7)
    in_band = abs(np.fft.fftfreq(len(noise), 1 / link.sample_rate)) < band / 2
    power = np.sum(abs(np.fft.fft(noise)[in_band]) ** 2) / len(noise) ** 2
    assert 10 * np.log10(0.04 / power) == pytest.approx(7, abs=0.1)


def test_none_adds_noise_only_when_asked():
    assert np.var(through(np.zeros(50_000), snr=10)) == pytest.approx(0.2, rel=0.03)
    assert Channel(LINK, "none").replace(channel="awgn").snr == 20


def test_iq_imbalance_has_the_closed_form_image(instruction_set):
    tone = np.exp(2j * np.pi * np.arange(1000) / 10)
    spectrum = np.fft.fft(through(tone, iq_gain=1, iq_phase=5))
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert abs(spectrum[-100] / spectrum[100]) ** 2 == pytest.approx(image, rel=1e-4)


def test_dc_is_relative_to_the_signal_and_gain_scales_all():
    out = emulate(LINK, SIGNAL, "none", signal_power=0.25, dc=2, channel_gain=-40)
    assert error_db(out, 0.01 * (SIGNAL + 1)) < -120


def test_phase_noise_has_the_stated_line_width():
    out = through(np.ones(400_000), phase_noise=2e3)
    np.testing.assert_allclose(abs(out), 1, atol=1e-5)
    for lag in (10, 100):
        correlation = np.mean(out[lag:] * out[:-lag].conj())
        assert -np.log(abs(correlation)) == pytest.approx(np.pi * 2e3 * lag / RATE, rel=0.08)


@pytest.mark.parametrize("renew", [0, 1, 2])
@pytest.mark.parametrize("spread", [4.7e-6, 150e-6])
def test_each_burst_and_its_echoes_cross_one_draw(renew, spread):
    channel = Channel(LINK, snr="off", renew=renew, channel_delay_spread=spread)
    sent = bursts(5)
    sent[300:700] = sent[2900:2931] = 0
    out = through(sent, channel)
    wanted, path_filter = 0, native.PathFilter(RATE)
    for burst in range(5):
        alone = np.where(np.arange(len(sent)) // 3048 == burst, sent, 0)
        path_filter.set_paths(channel.paths(burst // renew if renew else 0))
        wanted += path_filter.apply(np.r_[alone, np.zeros(len(out) - len(sent))])
    assert error_db(out, wanted) < -120


@given(st.lists(st.integers(0, 11_000), max_size=40), st.sampled_from([0, 4.7e-6, 1e-3]))
def test_cuts_change_nothing(cuts, spread):
    stream = ChannelStream(Channel(LINK, channel_delay_spread=spread, **EVERY_FAULT), 1)
    np.testing.assert_array_equal(streamed(stream, bursts(4), cuts), streamed(stream, bursts(4)))


def test_single_samples_give_the_same_and_few_are_held_back(instruction_set):
    channel, sent = Channel(LINK, **EVERY_FAULT), bursts(2)
    stream = ChannelStream(channel, 1)
    np.testing.assert_array_equal(streamed(stream, sent, range(len(sent))), through(sent, channel))
    assert len(stream.process(sent)) >= len(sent) / 1.0008 - 16 - 26  # the amplifier's


def test_a_nan_spoils_only_its_neighbours():
    sent = SIGNAL.copy()
    sent[3000] = np.nan
    spoiled = np.flatnonzero(~np.isfinite(through(sent, "veh-a", **EVERY_FAULT)))
    assert 2944 < spoiled.min() < spoiled.max() < 3056


def test_changes_under_way_keep_every_phase():
    channel = Channel(LINK, [(1, 0, 1000)], snr="off", cfo=500)
    emulator = native.Emulator(channel._native_config(1))
    before = emulator.process(np.ones(1000))
    emulator.configure(channel.replace(channel_doppler=3e3, cfo=900, clock_ppm=1)._native_config(1))
    out = np.r_[before, emulator.process(np.ones(1000))]
    steps = np.angle(out[1:] / out[:-1]) * RATE / (2 * np.pi)
    np.testing.assert_allclose(
        steps, np.where(np.arange(len(steps)) < len(before), 1500, 3900), atol=5
    )


@pytest.mark.parametrize("draw", [-1, 0.5, 2**64])
def test_a_draw_that_does_not_exist_is_refused(draw):
    with pytest.raises(InputError, match="draw"):
        Channel(LINK, "veh-a").paths(draw)


def test_a_channel_is_an_immutable_value():
    for model in ("TDL_B", "none", [(1j, 1e-6, -50), (0.5, -2e-6, 70)]):
        channel = Channel(LINK, model, cfo="3 kHz")
        copy = Channel(LINK, **json.loads(json.dumps(channel.to_dict(), allow_nan=False)))
        assert channel == copy == pickle.loads(pickle.dumps(channel)) != channel.replace(seed=1)
        assert (channel.paths(2), hash(channel)) == (copy.paths(2), hash(copy))
    with pytest.raises(AttributeError, match="replace"):
        channel.snr = 3


def test_spreads_follow_the_link_unless_given():
    channel = Channel(Link(delay_spread="1us", max_doppler=100), channel_doppler=70)
    assert (channel.channel_delay_spread, channel.channel_doppler) == (1e-6, 70)
    moved = Channel(LINK, channel)
    assert (moved.channel_delay_spread, moved.channel_doppler) == (4.7e-6, 70)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "veh-b"}, "'veh-a'"),
        ({"channel": "absent.csv"}, "absent.csv: cannot be read"),
        ({"channel": []}, "0 paths"),
        ({"channel": 3}, "must be a list"),
        ({"channel": [(1, 0)]}, "path 1"),
        ({"clock_pmm": 1}, "'clock_ppm'"),
        ({"cfo": "1 MHz"}, "672 kHz"),
        ({"snr": float("nan")}, "finite"),
        ({"signal_power": 0}, "signal-power"),
        ({"iq": np.zeros((4, 2))}, "one dimension"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        emulate(LINK, **{"iq": SIGNAL, "signal_power": 1} | options)
