"""The amplifier and the standard's phase noise, against their equations."""

import numpy as np
import pytest
from gnuradio.zakotfs import Channel, InputError, Link, emulate
from gnuradio.zakotfs._channel.faults import amplified
from gnuradio.zakotfs._channel.stream import ChannelStream
from scipy import signal

from support.tones import error_db

LINK = Link()
# R4-163314
AM_AM = [7.9726e-12, 1.2771e-9, 8.2526e-8, 2.6615e-6, 3.9727e-5, 2.7715e-5, -0.00711, -0.079183]
AM_AM += [0.82921, 27.3535]
AM_PM = [9.8591e-11, 1.3544e-8, 7.297e-7, 1.8757e-5, 1.973e-4, -7.5352e-4, -0.036477, -0.27752]
AM_PM += [-0.016672, 79.1553]


def rapp(x, saturation):
    return x / (1 + (abs(x) ** 2 / saturation) ** 2) ** 0.25


def polynomial(x, saturation):
    inputs = np.linspace(-35, 5, 4001)
    outputs = np.polyval(AM_AM, inputs)
    gain = outputs[0] + 35
    level = 10 * np.log10(abs(x) ** 2 / saturation) + outputs.max() - gain
    held = np.clip(level, -35, inputs[outputs.argmax()])
    change = np.polyval(AM_AM, held) - np.maximum(level, -35) - gain
    turn = np.radians(np.polyval(AM_PM, held) - np.polyval(AM_PM, -35))
    return x * 10 ** (change / 20) * np.exp(1j * turn)


CURVES = {"rapp": rapp, "polynomial": polynomial}


@pytest.mark.parametrize("model", CURVES)
def test_an_amplifier_follows_its_curve_and_saturates_at_the_back_off(instruction_set, model):
    x = np.geomspace(1e-4, 300, 1001) * np.exp(1j * np.arange(1001))
    out = amplified(x, 3, model, signal_power=0.5)
    np.testing.assert_allclose(out, CURVES[model](x, 0.5 * 10**0.3), rtol=1e-3)
    assert max(abs(out)) ** 2 == pytest.approx(0.5 * 10**0.3, 1e-3)


@pytest.mark.parametrize("model", CURVES)
def test_regrowth_does_not_alias(instruction_set, model):
    size = 4096
    frequencies, rng = np.fft.fftfreq(size), np.random.default_rng(0)
    x = np.fft.ifft((abs(frequencies) < 0.32) * np.exp(2j * np.pi * rng.random(size)))
    x /= x.std()
    wanted = signal.resample(CURVES[model](signal.resample(x, 16 * size), 10**0.3), size)
    out = emulate(LINK, np.tile(x, 3), "none", 1, backoff=3, amplifier=model)[size : 2 * size]

    def error_in_band(y):
        return error_db(*(np.fft.fft(each)[abs(frequencies) < 0.42] for each in (y, wanted)))

    assert error_in_band(out) < -55
    assert error_in_band(CURVES[model](x, 10**0.3)) > -35


@pytest.mark.parametrize(("profile", "carrier"), [("paper", 29.55e9), ("40mhz", 70e9)])
def test_the_standards_phase_noise_has_its_spectrum(profile, carrier):
    link = Link._untested(profile)
    out = emulate(link, np.ones(1 << 21), "none", 1, phase_noise="TR 38.803", freq=carrier)
    steps = np.angle(out[1:] * out[:-1].conj())
    f, density = signal.welch(steps, link.sample_rate, "blackmanharris", 1 << 15, detrend=False)
    f, density = f[1:], density[1:] / 2 / (2 * np.sin(np.pi * f[1:] / link.sample_rate)) ** 2
    zeros = (1 + (f / 3e3) ** 2.37) * (1 + (f / 550e3) ** 2.7) * (1 + (f / 280e6) ** 2.53)
    poles = (1 + f**3.3) * (1 + (f / 1.6e6) ** 3.3) * (1 + f / 30e6)
    ratio = density / (10**3.2 * zeros / poles * (carrier / 29.55e9) ** 2)
    for octave in np.split(ratio, 2 ** np.arange(4, 14))[1:]:
        assert abs(10 * np.log10(octave.mean())) < 0.6


def test_the_new_faults_do_not_depend_on_how_the_stream_is_cut():
    options = {"backoff": 2, "amplifier": "polynomial", "phase_noise": "tr38.803", "freq": 28e9}
    channel, rng = Channel(LINK, **options), np.random.default_rng(1)
    sent = np.tile(np.r_[np.zeros(60), rng.normal(size=4000)], 3)
    stream = ChannelStream(channel, 1)
    pieces = [
        stream.process(part) for part in np.split(sent, np.sort(rng.integers(12_000, size=60)))
    ]
    np.testing.assert_array_equal(
        np.concatenate([*pieces, stream.flush()]), emulate(LINK, sent, channel, 1)
    )
    assert Channel(LINK, **channel.to_dict()) == channel != channel.replace(freq=39e9)


@pytest.mark.parametrize(("value", "cause"), [("tr38.803", "carrier"), ("pink", "nor tr38.803")])
def test_a_phase_noise_that_cannot_be_made_is_refused(value, cause):
    with pytest.raises(InputError, match=cause):
        Channel(LINK, phase_noise=value)
