"""The frugal search against brute force, and against what the paper says that it covers."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study.draws import Draws
from gnuradio.zakotfs._study.lattice import Lattice
from gnuradio.zakotfs._study.scenario import Scenario, Simulator
from gnuradio.zakotfs._study.search_job import starting_link

from support.command import refusal, report

CELL = {"delay_spread": 4.7e-6, "max_doppler": 800, "receiver": "paper", "no_bounds": True}


def candidates(link, given):
    return link._spec.search_space(given)


def test_every_combination_of_the_paper_is_a_candidate():
    link = zakotfs.Link(receiver="paper")
    changes = candidates(link, ())
    assert len({tuple(change.values()) for change in changes}) == 8 * 3 * 5 * 7
    assert {c["doppler_period"] / 1e3 for c in changes} == {1, 2, 4, 6, 8, 12, 14, 24}
    assert len(candidates(link, ("pulse", "grid"))) == 5 * 7
    assert len(candidates(link.replace(waveform="ofdm", delay_spread=0), ())) == 3 * 4 * 7
    finer = candidates(link.replace(receiver="best"), ())
    assert all(change in finer for change in changes)
    assert any(change["pulse"] == "rrc" and change["pdr"] == -12.5 for change in finer)


@pytest.mark.parametrize(
    ("delay_spread", "allowed"),
    [
        (0, [(15, False), (30, False), (60, False)]),
        (1.15e-6, [(15, False), (30, False), (60, False)]),
        (2.3e-6, [(15, False), (30, False)]),
        (4.13e-6, [(15, False), (60, True)]),
        (4.7e-6, [(15, False)]),
        (10e-6, [(15, True)]),
    ],
)
def test_the_papers_rules_on_spacing(delay_spread, allowed):
    link = starting_link("paper", {"waveform": "ofdm", "delay_spread": delay_spread})
    assert [(c["scs"] / 1e3, c["extended_cp"]) for c in link._spec.numerologies(())] == allowed


def test_weighted_draws_give_the_plain_bler():
    link = zakotfs.Link(receiver="paper", max_doppler=400)
    simulator = Simulator(Scenario(link, zakotfs.Channel(link, channel="veh-a", snr=12)))
    draws = Draws(simulator, 512)
    bler, error = draws.bler(simulator.failures(draws.for_decoding, 7))
    assert error < 0.01
    assert bler == pytest.approx(simulator.failures(np.arange(5000), 7).mean(), abs=0.02)


@pytest.mark.parametrize(
    ("fixed", "swept"),
    [
        ({"doppler_period": "6k", "pulse": "gauss-sinc", "pdr": -5}, {"allocation": "3:5"}),
        ({"waveform": "ofdm", "dmrs_boost": 4}, {"dmrs_symbols": "1:4"}),
    ],
)
def test_the_search_finds_what_brute_force_finds(fixed, swept):
    found = zakotfs.optimize(frames=1000, **fixed, **CELL)
    every = zakotfs.simulate(mcs="6:8", frames=1000, errors=90, workers=1, **swept, **fixed, **CELL)
    assert found["bler"] <= 0.1
    # Brute force also keeps what passes by luck, which the search is built not to.
    clear = [point["se"] for point in every["points"] if point["bler"] < 0.09]
    assert found["se"] >= 0.98 * max(clear) > 0.65


def test_the_winner_is_measured_on_the_draws_of_simulate(tmp_path):
    flags = ("--waveform", "ofdm", "--receiver", "paper", "--max-doppler", 400, "--frames", 500)
    found = report("optimize", *flags, "--seed", 3, "--output", tmp_path / "link.yml")
    again = zakotfs.simulate(tmp_path / "link.yml", frames=500, seed=3)
    assert (again["errors"], again["se"]) == (found["errors"], found["se"])
    assert found["se"] < found["bounds"]["true_channel"]["se"] < found["bounds"]["outage"]["se"]


@pytest.mark.parametrize(("channel", "snr"), [("awgn", 9), ("awgn", 17), ("veh-a", 12)])
def test_the_best_mcs_is_the_last_that_meets_the_target(channel, snr):
    options = CELL | {"channel": channel, "snr": snr, "frames": 600}
    best = zakotfs.simulate(mcs="best", **options)
    assert best["bler"] <= 0.1 < zakotfs.simulate(mcs=best["mcs"] + 1, **options)["bler"]


def test_a_given_mcs_is_kept():
    found = zakotfs.optimize(mcs=3, pulse="gauss-sinc", pdr=-5, frames=300, **CELL)
    assert found["mcs"] == 3
    assert found["se"] > zakotfs.simulate(mcs=3, frames=300, **CELL)["se"]


def test_a_hopeless_channel_gives_zero():
    found = zakotfs.optimize(waveform="ofdm", snr=-15, frames=100, **CELL)
    assert (found["se"], found["frames"]) == (0, 100)


def test_each_goal_wins_by_its_own_measure():
    options = CELL | {"pulse": "gauss-sinc", "allocation": 4, "max_doppler": 100, "frames": 500}
    plain, at_peak = zakotfs.optimize(**options), zakotfs.optimize(equal_peak=True, **options)
    assert at_peak["papr_db"] < plain["papr_db"] - 1
    held_back = zakotfs.simulate(plain["link"], mcs="best", equal_peak=True, frames=500)
    assert at_peak["se"] > held_back["se"]


def test_a_delay_spread_that_the_profiles_grid_cannot_hold():
    options = CELL | {"delay_spread": "50us", "max_doppler": 100, "pulse": "gauss-sinc", "pdr": -5}
    found = zakotfs.optimize(frames=200, **options)
    assert found["se"] > 0
    assert found["link"]["doppler_period"] <= 4e3


def test_an_output_that_cannot_be_written_is_refused_at_once(tmp_path):
    assert "cannot write" in refusal("optimize", "--output", tmp_path / "absent" / "link.yml")


def test_every_candidate_can_be_reached_from_the_starts():
    lattice = Lattice(candidates(zakotfs.Link(), ()))
    reached, edge = set(), set(lattice.starts())
    assert len(edge) == 8
    while edge:
        reached |= edge
        edge = {near for point in edge for near in lattice.neighbours(point)} - reached
    assert len(reached) == 8 * 4 * 5 * 11


def test_the_search_spreads_to_a_winner_far_from_its_starts():
    # Without fading, nothing beats the narrowest strip on the longest delay period.
    found = zakotfs.optimize(channel="awgn", frames=100, **CELL | {"max_doppler": 0})
    assert found["link"]["pulse"] == "sinc"
    assert (found["link"]["doppler_period"], found["link"]["allocation"]) == (1e3, 5)
