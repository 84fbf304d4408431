"""The frame-level simulator against closed forms and the paper's definitions."""

import math

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study.scenario import Scenario, Simulator
from gnuradio.zakotfs._study.tally import clopper_pearson
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from support.command import refusal, report, run

WAVEFORMS = ("zak", "ofdm")
STILL = {"delay_spread": 0, "max_doppler": 0, "receiver": "paper"}


def symbol_snr(result):
    """Zak-OTFS's data share 1 / (1 + PDR) of all 672 cells' energy. CP-OFDM's grid is even."""
    link = zakotfs.Link(result["link"])
    share = 672 / link.data_symbols / (1 + 10 ** (link.pdr / 10)) if link.waveform == "zak" else 1
    return share * 10 ** (result["snr"] / 10)


def simulator(**options):
    link = zakotfs.Link(**options)
    return Simulator(Scenario(link, zakotfs.Channel(link, channel="veh-a", snr=12, seed=5)))


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr", [2, 7])
def test_uncoded_qpsk_over_awgn_follows_the_closed_form(waveform, snr):
    result = zakotfs.simulate(
        channel="awgn", waveform=waveform, pulse="sinc", snr=snr, frames=300, mcs=0, **STILL
    )
    expected = stats.norm.sf(math.sqrt(symbol_snr(result)))
    assert result["bounds"]["true_channel"]["uncoded_ber"] == pytest.approx(expected, rel=0.05)
    assert result["uncoded_ber"] > expected


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_flat_rayleigh_fading_follows_the_closed_forms(waveform):
    result = zakotfs.simulate(waveform=waveform, pulse="sinc", snr=10, frames=4000, **STILL)
    half = symbol_snr(result) / 2
    bounds = result["bounds"]
    assert bounds["true_channel"]["uncoded_ber"] == pytest.approx(
        (1 - math.sqrt(half / (1 + half))) / 2, rel=0.08
    )
    assert bounds["outage"]["capacity"] == pytest.approx(math.log2(1 - 10 * math.log(0.9)), rel=0.1)
    assert bounds["outage"]["bler"] < bounds["true_channel"]["bler"] < result["bler"]


def test_capacity_is_the_mean_over_the_frame_of_the_papers_equation_8():
    link = zakotfs.Link()
    channel = zakotfs.Channel(link, channel="veh-a", snr=12, seed=5)
    time, frequency = np.linspace(0, 1e-3, 101)[:, None], np.linspace(-336e3, 336e3, 101)
    expected = []
    for draw in range(20):
        response = sum(
            gain * np.exp(2j * np.pi * (doppler * (time - delay) - frequency * delay))
            for gain, delay, doppler in channel.paths(draw)
        )
        expected.append(np.log2(1 + 10**1.2 * np.abs(response) ** 2).mean())
    assert simulator().capacities(np.arange(20)) == pytest.approx(expected, rel=0.02)


def test_both_waveforms_cross_the_same_draws():
    zak, ofdm = (
        simulator(waveform=w, receiver="paper", max_doppler=400).information(np.arange(200))
        for w in WAVEFORMS
    )
    assert np.corrcoef(zak, ofdm)[0, 1] > 0.9


@pytest.mark.parametrize("receiver", ["paper", "best"])
@pytest.mark.parametrize("waveform", WAVEFORMS)
@settings(max_examples=5)
@given(frames=st.lists(st.integers(0, 2**50), min_size=4, max_size=12), mcs=st.integers(0, 28))
def test_a_frame_depends_on_its_index_alone(waveform, receiver, frames, mcs):
    used, fresh = (simulator(waveform=waveform, receiver=receiver) for _ in range(2))
    used.failures(np.arange(3), 28 - mcs)
    forward = used.outcomes(np.array(frames), mcs)
    assert forward.tolist() == fresh.outcomes(np.array(frames[::-1]), mcs)[::-1].tolist()


@pytest.mark.parametrize(
    ("options", "coded_bits", "resource"),
    [
        ({"waveform": "zak"}, 2 * 45 * 12, 672e3 * (1e-3 + 4.7e-6)),
        ({"waveform": "ofdm"}, 2 * (14 * 48 - 4 * 16), 720),
    ],
)
def test_se_is_the_papers(options, coded_bits, resource):
    result = zakotfs.simulate(snr=13, max_doppler=400, frames=300, receiver="paper", **options)
    bits = coded_bits * 526 // 1024
    assert 0 < result["bler"] == result["errors"] / 300 <= 0.1
    assert result["se"] == pytest.approx((1 - result["bler"]) * bits / resource)
    assert 0.8 * result["se"] < result["se_on_air"] < 1.02 * result["se"]


def test_se_is_zero_where_the_target_is_missed():
    result = zakotfs.simulate(snr=6, frames=100, receiver="paper", no_bounds=True)
    assert result["se"] == result["se_on_air"] == 0 < result["throughput"]
    assert "true_channel" not in result["bounds"]


def test_occupied_bandwidth_of_a_gaussian_pulse():
    # Its power spectrum exp(-2 pi^2 f^2 / (alpha B^2)) has the deviation B sqrt(alpha) / (2 pi).
    expected = 2 * stats.norm.isf(0.005) * 672e3 * math.sqrt(1.584) / (2 * math.pi)
    result = zakotfs.simulate(pulse="gauss", pdr=-20, frames=1, receiver="paper")
    assert result["occupied_bandwidth"] == pytest.approx(expected, rel=0.01)


def test_papr_and_equal_peak_power():
    options = {"frames": 1, "receiver": "paper", "equal_peak": True, "max_doppler": 100}
    pilot = zakotfs.simulate(pulse="sinc", doppler_period="2k", pdr=-5, **options)
    assert pilot["papr_db"] == pytest.approx(10 * math.log10(336 / (1 + 10**0.5)), abs=0.5)
    assert pilot["snr"] == pytest.approx(12 + 10 - pilot["papr_db"])
    gaussian = zakotfs.simulate(waveform="ofdm", **options)
    assert gaussian["papr_db"] == pytest.approx(10 * math.log10(math.log(1e4)), abs=0.6)


def test_the_estimate_error_is_the_noise_on_the_pilot():
    options = {"channel": "awgn", "pulse": "sinc", "allocation": 5, "snr": 10, "pdr": -10}
    result = zakotfs.simulate(frames=100, **options, **STILL)
    # Each of the 12 taps that are read has noise of 1 / SNR over the pilot's energy.
    expected = 10 * math.log10(12 * 0.1 / (672 / 11))
    assert result["estimate_error_db"] == pytest.approx(expected, abs=0.4)


def test_a_short_guard_lets_the_neighbours_in():
    options = {"channel": "awgn", "snr": 50, "mcs": 28, "frames": 20, "pulse": "gauss-sinc"}
    alone, crowded = (zakotfs.simulate(guard_time=g, **options, **STILL) for g in (None, 0))
    assert (alone["neighbours"], crowded["neighbours"]) == (False, True)
    assert crowded["uncoded_ber"] > alone["uncoded_ber"] + 0.003


def test_it_stops_on_the_very_frame_of_the_last_error():
    options = {"receiver": "paper", "no_bounds": True}
    stopped = zakotfs.simulate(errors=25, **options)
    counts = zakotfs.simulate(frames=[stopped["frames"] - 1, stopped["frames"]], **options)
    assert [point["errors"] for point in counts["points"]] == [24, 25]


@given(st.integers(2, 10**6).flatmap(lambda n: st.tuples(st.integers(1, n - 1), st.just(n))))
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_the_interval_is_exact(counts):
    assert clopper_pearson(*counts) == pytest.approx(stats.binomtest(*counts).proportion_ci(), 1e-4)


def test_no_error_gives_a_bound():
    result = zakotfs.simulate(channel="none", frames=100, receiver="paper")
    assert result["errors"] == 0
    assert stats.binom.pmf(0, 100, result["bler_interval"][1]) == pytest.approx(0.05)


def test_the_command_sweeps_lists_and_ranges():
    flags = ("--receiver", "paper", "--frames", 40, "--waveform", "ZAK,ofdm", "--snr", "-4:20:12")
    points = report("simulate", *flags)["points"]
    assert [(p["link"]["waveform"], p["snr"]) for p in points] == [
        (waveform, snr) for waveform in WAVEFORMS for snr in (-4, 8, 20)
    ]
    assert points[0]["errors"] == 40 > points[1]["errors"] > points[2]["errors"]
    assert len(run("simulate", *flags).stdout.splitlines()) == 7


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--renew", 2), "each frame"), (("--mcs", "best", "--errors", 5), "fixed number of frames")],
)
def test_the_command_refuses(flags, cause):
    assert cause in refusal("simulate", *flags)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frames": 0}, "outside"),
        ({"snrr": 3}, "nearest known one is 'snr'"),
        ({"pilot": "none"}, "pilot"),
        ({"grid": "14x1", "mcs": 0, "max_doppler": 0}, "no room for data"),
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "only one"),
        ({"scheduler": "nowhere"}, "not an address"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.simulate(**options)


@pytest.mark.parametrize("run", [zakotfs.simulate, zakotfs.optimize])
def test_a_path_file_sets_the_spreads_that_nothing_else_states(tmp_path, run):
    path = tmp_path / "paths.csv"
    path.write_text("delay_us,doppler_hz\n0,100\n9,-3500\n")
    fixed = {"grid": "56x12", "pulse": "sinc", "allocation": 4, "pdr": -5, "mcs": 4}

    def spreads(link=None, **options):
        options |= fixed | {"receiver": "paper", "frames": 4, "no_bounds": True}
        found = run(link, path, **options)["link"]
        return found["delay_spread"], found["max_doppler"]

    assert spreads() == (9e-6, 3500)
    assert spreads(max_doppler=800) == (9e-6, 800)
    assert spreads(channel_doppler=50) == (9e-6, 50)
    assert spreads(zakotfs.Link()) == (4.7e-6, 2000)
