"""The rate and the LO offset that are chosen for a SoapySDR radio."""

import pytest
from gnuradio.zakotfs import InputError
from gnuradio.zakotfs._io.radios.options import RadioSettings
from gnuradio.zakotfs._io.radios.soapy.habits import HABITS
from gnuradio.zakotfs._io.radios.soapy.layout import choose_layout
from hypothesis import given
from hypothesis import strategies as st

RATES = {
    "hackrf": [(1e6 * n, 1e6 * n) for n in range(1, 21)],
    "plutosdr": [(65105, 61.44e6)],
    "rtlsdr": [(225001, 300e3), (900001, 3.2e6)],
}


def layout(driver, bandwidth, wanted, search=0.0, **settings):
    settings = RadioSettings("driver=zakotfs_sim", 915e6, **settings)
    return choose_layout(RATES[driver], HABITS[driver], settings, wanted, bandwidth, search)


@given(st.sampled_from(list(RATES)), st.floats(3.5, 7.8), st.floats(1.1, 3), st.floats(0, 6e5))
def test_the_rate_is_one_that_the_device_makes_and_holds_the_signal(driver, decades, over, search):
    bandwidth = 10**decades
    if 1.05 * bandwidth > RATES[driver][-1][1]:
        with pytest.raises(InputError, match="too slow"):
            layout(driver, bandwidth, over * bandwidth, search)
        return
    rate, offset, room = layout(driver, bandwidth, over * bandwidth, search)
    assert any(low <= rate <= high for low, high in RATES[driver])
    assert rate >= 1.05 * bandwidth and offset + room + bandwidth / 2 <= rate / 2
    assert offset == 0 or offset - room >= bandwidth / 2 - 1
    assert offset > 0 or bandwidth > 0.9e6


@pytest.mark.parametrize("driver", RATES)
@pytest.mark.parametrize(("bandwidth", "wanted"), [(672e3, 1.344e6), (720e3, 1.92e6)])
def test_the_papers_links_have_room_for_100_ppm_at_915_mhz(driver, bandwidth, wanted):
    chosen = layout(driver, bandwidth, wanted, 91.5e3)
    assert chosen.room >= 91.5e3 and chosen.rate <= HABITS[driver].steady_rate


def test_a_stated_rate_and_offset_are_kept():
    assert layout("plutosdr", 672e3, 1.344e6, rate_is_stated=True)[:2] == (1.344e6, 0)
    assert layout("plutosdr", 672e3, 1.344e6, lo_offset=0)[:2] == (1.344e6, 0)
    assert layout("hackrf", 672e3, 1.344e6, lo_offset=-2e6)[:2] == (6e6, -2e6)
    with pytest.raises(InputError, match="would cut"):
        layout("rtlsdr", 672e3, 1.344e6, lo_offset=2e6)
