"""The tests' own channel is checked too, since other tests rest on it."""

import numpy as np
import pytest

from support import independent_channel
from support.tones import Tones, error_db

RATE, BAND = 1.344e6, 672e3


@pytest.mark.parametrize("ppm", [0, 50, -300])
def test_paths_and_offsets_follow_their_equations(ppm):
    tones, rng = Tones(1.2 * BAND), np.random.default_rng(1)
    paths = independent_channel.veh_a(rng, 4.7e-6, 2e3)
    offsets = {"cfo": -17e3, "cfo_rate": 9e4, "clock_ppm": ppm, "gain": 3j, "lead": 0}
    sent = tones(np.arange(8000) / RATE)
    out = independent_channel.apply(
        sent, RATE, rng, snr_db=None, bandwidth=BAND, paths=paths, **offsets
    )
    times = np.arange(1000, 7000) / RATE
    carrier = 3j * np.exp(2j * np.pi * (-17e3 * times + 4.5e4 * times**2))
    assert error_db(out[1000:7000], carrier * tones.through(paths, times * (1 + ppm * 1e-6))) < -60


def test_noise_and_dc_are_relative_to_the_signal():
    rng = np.random.default_rng(2)
    out = independent_channel.apply(
        np.full(100, 0.1), RATE, rng, snr_db=10, bandwidth=BAND, dc=0.5, lead=100_000
    )
    assert out[:99_000].mean() == pytest.approx(0.05, abs=1e-3)
    assert out[:99_000].var() == pytest.approx(0.01 * 0.1 * RATE / BAND, rel=0.02)
