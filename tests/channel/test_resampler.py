import math
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.zakotfs._native import native
from hypothesis import given
from hypothesis import strategies as st

from support.tones import Tones, error_db, streamed


def resampling_error(ratio, occupancy, count=24):
    """Against the tones themselves, away from the stream's ends. The lower rate is 1."""
    input_rate, output_rate = max(1, 1 / ratio), max(1, ratio)
    tones = Tones(occupancy, count)
    samples = tones(np.arange(round(200 * input_rate)) / input_rate)
    out = streamed(native.Resampler(input_rate, output_rate, occupancy), samples)
    times = np.arange(len(out)) / output_rate
    inner = (times > 60) & (times < 140)
    return error_db(out[inner], tones(times[inner]))


@pytest.mark.parametrize("occupancy", [0.1, 0.5, 0.75, 0.95])
@pytest.mark.parametrize("ratio", [1e-3, 0.0371, 750 / 1344, 0.99995, 1.00005, 1.792, 29.3, 1e3])
def test_both_band_edges_are_within_55_db(ratio, occupancy):
    assert resampling_error(ratio, occupancy, count=2) < -55


@given(st.floats(-1.5, 1.5), st.floats(0.01, 0.95))
def test_any_ratio_and_band_is_within_55_db(exponent, occupancy):
    assert resampling_error(10**exponent, occupancy) < -55


def test_every_instruction_set_is_within_55_db(instruction_set):
    assert resampling_error(0.7, 0.9) < -55


@pytest.mark.parametrize("frequency", [0.71e6, -0.9e6, 1.3e6, 4.9e6])
def test_what_would_alias_into_the_band_is_removed(frequency):
    tone = np.exp(2j * np.pi * frequency / 10e6 * np.arange(5000))
    out = streamed(native.Resampler(10e6, 1e6, 0.6e6), tone)
    assert abs(out[50:-50]).max() < 10 ** (-55 / 20)


@given(
    st.sampled_from([(1344, 750), (750, 1344), (100, 1), (3, 10), (100000, 100005)]),
    st.integers(0, 12000),
    st.lists(st.integers(0, 12000), max_size=30),
)
def test_cuts_change_nothing_and_the_length_follows_the_ratio(rates, length, cuts):
    samples = np.random.default_rng(length).normal(size=2 * length).view(complex)
    resampler = native.Resampler(*rates, 0.8 * min(rates))
    whole = streamed(resampler, samples)
    assert len(whole) == math.ceil(Fraction(length * rates[1], rates[0]))
    np.testing.assert_array_equal(streamed(resampler, samples, cuts), whole)


def test_equal_rates_change_nothing_and_reset_forgets():
    samples = Tones(1)(np.arange(100)).astype(np.complex64)
    resampler = native.Resampler(1, 1, 0.5)
    resampler.process(np.full(50, np.nan))
    resampler.reset()
    np.testing.assert_array_equal(streamed(resampler, samples, range(100)), samples)


@pytest.mark.parametrize(
    "arguments", [(0, 1, 1), (1, 2000, 1), (2000, 1, 1), (1, 1, 0), (np.nan, 1, 1), (np.inf, 1, 1)]
)
def test_impossible_rates_are_refused(arguments):
    with pytest.raises(ValueError, match="resampler"):
        native.Resampler(*arguments)
