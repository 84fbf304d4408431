import warnings

import numpy as np
import pytest
from gnuradio.zakotfs import InputError, LinkWarning
from gnuradio.zakotfs._study.request import SIMULATE_OPTIONS, read_request
from hypothesis import given
from hypothesis import strategies as st


def values(name, value):
    points, _ = read_request({name: value}, SIMULATE_OPTIONS)
    return [point.values[name] for point in points]


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("snr", "0:1:0.1", [step / 10 for step in range(11)]),
        ("snr", "6:0:-3, 20 dB", [6, 3, 0, 20]),
        ("snr", np.arange(3), [0, 1, 2]),
        ("mcs", "3:5,BEST", [3, 4, 5, "best"]),
        ("delay_spread", "0:2.3us:1.15us", [0, 1.15e-6, 2.3e-6]),
        ("allocation", "II:IV", [2, 3, 4]),
        ("scs", "15k,30 kHz,", [15e3, 30e3]),
        ("grid", (56, 12), [(56, 12)]),
        ("grid", "56x12,84x8", [(56, 12), (84, 8)]),
        ("channel", "awgn,veh-a", ["awgn", "veh-a"]),
    ],
)
def test_lists_and_ranges(name, value, expected):
    assert values(name, value) == expected


@given(start=st.integers(-300, 300), count=st.integers(0, 30), step=st.integers(1, 20))
def test_a_range_holds_both_its_ends(start, count, step):
    text = f"{start / 10}:{(start + count * step) / 10}:{step / 10}"
    assert values("snr", text) == [(start + index * step) / 10 for index in range(count + 1)]


@pytest.mark.parametrize(
    ("text", "meant"), [("4:2:12", "4:12:2"), ("0:0.5:20", "0:20:0.5"), ("-10:2:10", "-10:10:2")]
)
def test_a_range_in_matlabs_order_is_pointed_out(text, meant):
    with pytest.warns(LinkWarning, match=f"you may mean {meant}$"):
        values("snr", text)


@pytest.mark.parametrize("text", ["0:10:3", "-10:2:4", "20:2:4", "5:5:10", "-9:0:2"])
def test_a_range_in_our_order_draws_no_warning(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values("snr", text)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("snr", "0:10:0", "above zero"),
        ("snr", "0:10:1e-9", "limit"),
        ("snr", "1:2:3:4", "not a range"),
        ("snr", ",", "empty"),
        ("delay_spread", "0:4us", "needs a step"),
        ("max_doppler", "2,000", "thousands"),
        ("pulse", "sinc:rrc", "no range"),
    ],
)
def test_bad_sweeps_are_named(name, value, cause):
    with pytest.raises(InputError, match=cause):
        values(name, value)
