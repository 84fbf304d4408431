"""What users cost one another, frame by frame."""

import numpy as np
import pytest
from gnuradio.zakotfs import InputError, Users, simulate, simulate_users
from gnuradio.zakotfs._native import native
from gnuradio.zakotfs._stages import Stages
from gnuradio.zakotfs._users.simulation import _scenarios

from support.command import ROOT

FOUR = Users(ROOT / "examples" / "four_users.yml")


def leakage_db(users, frames=12):
    """The power on the first user's demodulated cells, over that of its own frames."""
    scenario = _scenarios(users, Stages())[0]
    stages, others = native.FrameStages(scenario.link), scenario.others()
    powers = [np.mean(abs(stages.demodulate(others(n))[0]) ** 2) for n in range(frames)]
    return 10 * np.log10(np.mean(powers))


def test_four_adjacent_users_are_each_within_1_db_of_being_alone():
    """Each fails no more often among the others than it does alone with 1 dB less."""
    shared = simulate_users(FOUR, snr=5, frames=400, no_bounds=True, workers=1)["users"]
    for user in FOUR:
        channel = user._own_channel(user.link)
        weaker = simulate(user.link, channel, snr=4, frames=400, no_bounds=True, workers=1)
        assert 15 <= shared[user.name]["errors"] <= weaker["errors"] < 120


@pytest.mark.parametrize(("neighbour_db", "roll_off"), [(0, 0.1), (10, 0.4)])
def test_leakage_in_frequency_is_the_overlap_of_the_pulses(neighbour_db, roll_off):
    """Two raised-cosine spectra that touch overlap by an eighth of the roll-off."""
    listed = [{"snr": 10}, {"snr": 10 + neighbour_db}]
    users = Users(listed, channel="awgn", pulse="rrc", roll_off=roll_off)
    assert leakage_db(users) == pytest.approx(10 * np.log10(roll_off / 8) + neighbour_db, abs=0.5)
    assert leakage_db(users.replace(guard_band=roll_off * 672e3)) < -40 + neighbour_db


def test_leakage_in_time_is_the_overlap_of_the_windows():
    """The same on the other axis, where the other slot comes both before and after."""
    options = {"channel": "awgn", "pulse": "rrc", "doppler_roll_off": 0.2}
    users = Users([{"slot": 0}, {"slot": 1}], **options)
    assert leakage_db(users.replace(guard_time=0), 30) == pytest.approx(
        10 * np.log10(2 * 0.2 / 8), abs=0.7
    )
    assert leakage_db(users) < -33


def test_cp_ofdm_users_are_orthogonal_until_a_neighbour_moves():
    def pair(doppler):
        still, moving = {"channel": "awgn"}, {"channel": [(1, 2e-6, doppler)], "prbs": 9}
        return Users([still, moving], waveform="ofdm")

    assert leakage_db(pair(0)) < -45
    distances = np.add.outer(np.arange(48), np.arange(1, 109))
    expected = np.sum(np.sinc(distances - 0.2) ** 2) / 48
    assert leakage_db(pair(-3000), 30) == pytest.approx(10 * np.log10(expected), abs=0.5)


def test_cp_ofdm_reads_its_own_rotation_from_prefixes_that_a_neighbour_shares():
    users = Users([{"snr": 10}, {"snr": 20}], waveform="ofdm", channel=[(1, 0, -600)])
    scenario = _scenarios(users, Stages())[0]
    stages, others, rate = native.FrameStages(scenario.link), scenario.others(), 1.92e6
    rotation = 0
    for n, window in enumerate(native.random_frames(scenario.link, 10)):
        own = window * np.exp(2j * np.pi * 500 / rate * np.arange(len(window)))
        rotation += stages.probe(own + others(n))["rotation"]
    assert np.angle(rotation) / (2 * np.pi) * 15e3 == pytest.approx(500, abs=80)


def test_a_strong_neighbour_costs_what_its_leakage_says_and_a_guard_band_nothing():
    listed = [{"snr": 6}, {"snr": 26}]
    options = {"mcs": 4, "receiver": "paper", "pulse": "rrc", "frames": 200, "workers": 1}
    result = simulate_users(listed, guard_band="0,200k", **options)
    tight, apart = (point["users"]["user1"] for point in result["points"])
    assert tight["alone"] == apart["alone"]
    # Leakage of 0.1 / 8, from 20 dB above, is five times the noise: a loss near 7.8 dB.
    assert 6 < tight["loss_db"] < 10
    assert apart["loss_db"] < 0.3
    assert result["points"][0]["errors"] >= tight["errors"] > apart["errors"]


def test_each_user_gets_its_own_best_mcs():
    listed = [{"snr": 4}, {"snr": 14}]
    options = {"channel": "awgn", "guard_band": "200k", "frames": 20, "no_bounds": True}
    options |= {"waveform": "ofdm", "receiver": "paper"}
    best = simulate_users(listed, mcs="best", **options)["users"]
    assert best["user1"]["mcs"] + 5 < best["user2"]["mcs"]
    above = simulate_users(listed, mcs=best["user2"]["mcs"] + 1, **options)["users"]
    assert best["user2"]["bler"] <= 0.1 < above["user2"]["bler"]


def test_the_best_mcs_is_chosen_among_the_neighbours_and_measured_on_other_frames():
    options = {"channel": "awgn", "frames": 20, "no_bounds": True, "receiver": "paper"}
    quiet, loud = (
        simulate_users([{"snr": 14}, {"snr": snr}], mcs="best", **options)["users"]["user1"]
        for snr in (0, 30)
    )
    assert 0 < loud["mcs"] < quiet["mcs"] - 2
    assert loud["search"]["frames"] > loud["frames"] == 20


def test_a_radio_fault_is_refused_with_its_user():
    with pytest.raises(InputError, match=r"user 'user2': .* takes no cfo"):
        simulate_users([{}, {"cfo": 100}])
