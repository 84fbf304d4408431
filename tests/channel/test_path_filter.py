"""The simulator's parts: equation 3 on one window, the draws, and the noise."""

import numpy as np
import pytest
from gnuradio.zakotfs import Channel, Link
from gnuradio.zakotfs._native import native
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from support.tones import Tones, error_db

RATE = 1.344e6
LINK = Link()


def filtered(paths, samples, occupancy=0.65):
    path_filter = native.PathFilter(RATE, occupancy)
    path_filter.set_paths(paths)
    return path_filter.apply(samples)


def window_error(paths, occupancy=0.65, count=24):
    tones, times = Tones(occupancy * RATE, count), np.arange(2500) / RATE
    out = filtered(paths, tones(times), occupancy)
    return error_db(out[200:-50], tones.through(paths, times[200:-50]))


def test_veh_a_follows_equation_3(instruction_set):
    assert window_error(Channel(LINK, seed=3).paths()) < -60


@given(st.floats(0, 100), st.floats(-0.5, 0.5), st.sampled_from([0.3, 0.65, 0.8, 0.95]))
def test_any_path_is_within_50_db_at_the_band_edges(delay, doppler, occupancy):
    assert window_error([(0.6 - 0.8j, delay / RATE, doppler * RATE)], occupancy, count=2) < -50


def test_a_window_has_zeros_around_it_and_leaves_nothing_behind():
    path_filter = native.PathFilter(RATE)
    path_filter.set_paths(Channel(LINK, "tdl-c").paths())
    path_filter.apply(np.full(3000, np.nan))
    paths, samples = Channel(LINK).paths(), Tones(0.5)(np.arange(333))
    path_filter.set_paths(paths)
    padded = filtered(paths, np.r_[samples, np.zeros(100)])
    np.testing.assert_array_equal(path_filter.apply(samples), padded[:333])


@pytest.mark.parametrize("path", [(1, -1e-9, 0), (1, 1, 0), (1, 0, RATE), (np.nan, 0, 0)])
def test_impossible_paths_are_refused(path):
    with pytest.raises(ValueError, match="a path's"):
        filtered([path], [1])


def draws(channel, count=4000):
    config = channel._native_config(1)
    gains, delays, dopplers = np.array([config.draw(n) for n in range(count)]).transpose(2, 0, 1)
    return gains, delays[0].real, dopplers.real


def test_veh_a_has_rayleigh_gains_and_a_jakes_spectrum():
    gains, delays, dopplers = draws(Channel(LINK))
    powers = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
    np.testing.assert_allclose(delays, np.array([0, 0.31, 0.71, 1.09, 1.73, 2.51]) * 4.7e-6 / 2.51)
    unit = gains / np.sqrt(powers / powers.sum())
    np.testing.assert_allclose(unit.conj().T @ unit / len(unit), np.eye(6), atol=0.06)
    assert stats.kstest(abs(unit.ravel()) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(unit.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    for lag in (1e-4, 2e-4, 6e-4):
        correlation = np.mean(abs(unit) ** 2 * np.exp(2j * np.pi * dopplers * lag))
        assert correlation == pytest.approx(special.j0(2 * np.pi * 2e3 * lag), abs=0.03)


# TR 38.901 states each table for an rms spread of 1, which checks every entry together.
@pytest.mark.parametrize(
    ("name", "last"),
    [("a", 9.6586), ("b", 4.7834), ("c", 8.6523), ("d", 12.525), ("e", 20.6519)],
)
def test_tdl_profiles_have_the_standard_rms_spread(name, last):
    gains, delays, _ = draws(Channel(LINK, f"tdl-{name}", fading="phase"), 1)
    powers = abs(gains[0]) ** 2
    assert powers.sum() == pytest.approx(1)
    assert delays.max() == pytest.approx(4.7e-6)
    rms = np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
    assert rms * last / 4.7e-6 == pytest.approx(1, abs=0.007 if name == "d" else 5e-4)


@pytest.mark.parametrize(("name", "k_factor_db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_line_of_sight_is_steady(name, k_factor_db):
    gains, delays, dopplers = draws(Channel(LINK, name))
    assert delays[0] == delays[1] == 0
    assert np.ptp(abs(gains[:, 0])) < 1e-12
    np.testing.assert_allclose(dopplers[:, 0], 1400)
    powers_db = 10 * np.log10(np.mean(abs(gains) ** 2, axis=0))
    assert powers_db[0] - powers_db[1] == pytest.approx(k_factor_db, abs=0.25)


def test_a_draw_depends_on_seed_and_index_alone():
    zak, ofdm = Channel(LINK, seed=5), Channel(Link(waveform="ofdm"), seed=5, snr=3)
    assert zak.paths(7) == ofdm.paths(7)
    assert len({zak.replace(seed=s).paths(n)[0] for s in range(20) for n in range(20)}) == 400


def test_noise_is_white_circular_and_gaussian_into_its_tails():
    noise = native.gaussian_noise(4_000_000, seed=1)
    parts = noise.view(np.float32) * np.float32(np.sqrt(2))
    for level in (0.5, 1, 2, 3, 4, 4.5):
        expected = len(parts) * 2 * stats.norm.sf(level)
        assert abs(np.count_nonzero(abs(parts) > level) - expected) < 4 * np.sqrt(expected)
    head = noise[: 1 << 18].astype(complex)
    correlation = np.fft.ifft(abs(np.fft.fft(head)) ** 2) / len(head)
    assert abs(correlation[1:]).max() < 4.5 / np.sqrt(len(head))
    for other in (
        head.conj(),
        *(native.gaussian_noise(len(head), *key) for key in [(2, 0), (1, 1)]),
    ):
        assert abs(np.vdot(other, head)) < 4 * np.sqrt(len(head))


def test_noise_depends_on_its_index_alone(instruction_set):
    first = 2**32 - 21
    whole = native.gaussian_noise(100, 9, first=first)
    singly = [native.gaussian_noise(1, 9, first=first + n)[0] for n in range(100)]
    np.testing.assert_array_equal(singly, whole)
    assert whole[21] != native.gaussian_noise(1, 9)[0]
    native.force_instruction_set("scalar")
    np.testing.assert_allclose(native.gaussian_noise(100, 9, first=first), whole, atol=1e-5)
