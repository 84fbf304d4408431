"""The Wiener estimator, the ICI equalizer and decoder feedback, one slot at a time."""

import numpy as np
import pytest
from gnuradio.zakotfs._native import native

from support.ofdm_reference import Slot, decibels, gaussian, qam, rayleigh


def flat(rng, delay_spread, max_doppler):
    """Twelve equal echoes: nothing like Veh-A."""
    delays = np.linspace(0, delay_spread, 12)
    gains, dopplers = gaussian(rng, 12) / 12**0.5, rng.uniform(-1, 1, 12) * max_doppler
    return list(zip(gains, delays, dopplers, strict=True))


def line_of_sight(rng, delay_spread, max_doppler):
    scattered = [(0.3 * gain, *rest) for gain, *rest in flat(rng, delay_spread, max_doppler)]
    return [(0.95, 0, 0.7 * max_doppler), *scattered]


def late_echo(rng, delay_spread, max_doppler):
    return [(0.45 * gaussian(rng), 0, -max_doppler), (0.9 * gaussian(rng), delay_spread, 0)]


def estimation_error(slot, draw_paths, snr_db, frames=40, inner=False):
    """The mean squared error of the gains and the error that the estimator claims, in dB."""
    errors, claims, noise = [], [], 10 ** (-snr_db / 10)
    for seed in range(frames):
        rng = np.random.default_rng(seed)
        paths = draw_paths(rng)
        frame = slot.observe(rng, qam(rng, slot.layout.data_symbols), paths, snr_db)
        slot.stages.begin_burst()
        taps, unexplained = slot.stages.estimate(*frame, noise)
        errors.append(slot.gains(taps - slot.stages.true_taps(paths))[2 * inner : 14 - 2 * inner])
        claims.append(unexplained)
    return decibels(np.array(errors)), 10 * np.log10(max(np.mean(claims) - noise, 1e-9))


@pytest.mark.parametrize("prbs", [4, 15])
def test_the_estimate_is_as_good_as_the_full_wiener_filter(prbs):
    """The bound is the textbook's, from the covariance of all DMRS, with no tile or eigenbasis."""
    slot = Slot(prbs=prbs, delay_spread=4e-6, max_doppler=700, dmrs_symbols=3)
    times, frequencies = np.meshgrid(slot.bodies / slot.rate, slot.frequencies, indexing="ij")
    pilots = ~slot.is_data

    def covariance(rows):
        lag = times[rows][:, None] - times[pilots]
        offset = frequencies[rows][:, None] - frequencies[pilots]
        return np.sinc(1400 * lag) * np.sinc(4e-6 * offset) * np.exp(-1j * np.pi * 4e-6 * offset)

    cross, own = covariance(np.ones_like(pilots)), covariance(pilots)
    weights = np.linalg.solve(own + 0.1 * np.eye(len(own)), cross.conj().T)
    bound = 10 * np.log10(1 - np.mean(np.sum(cross * weights.T, axis=1).real))
    error, claimed = estimation_error(slot, lambda rng: flat(rng, 4e-6, 700), 10, frames=80)
    assert error == pytest.approx(bound, abs=0.8)
    assert claimed == pytest.approx(error, abs=1)


@pytest.mark.parametrize("profile", [rayleigh, flat, line_of_sight, late_echo])
@pytest.mark.parametrize("share", [0, 0.3, 1, 1.5])
def test_best_estimates_better_than_paper_within_and_past_the_limits(profile, share):
    def error(receiver):
        slot = Slot(receiver=receiver, delay_spread=2.3e-6, max_doppler=800)
        return estimation_error(slot, lambda rng: profile(rng, share * 2.3e-6, share * 800), 15)[0]

    assert error("best") < error("paper") - 2.5


def test_priors_tighten_to_a_still_channel():
    """With the limits' priors alone, about 16 of the 64 DMRS's dimensions would pass noise."""
    error, _ = estimation_error(Slot(), lambda rng: [(1, 0, 0)], 15)
    assert error < -15 + 10 * np.log10(4 / 64)


@pytest.mark.parametrize("dmrs_symbols", [1, 2])
def test_limits_past_what_the_dmrs_can_follow_do_not_spoil_a_still_channel(dmrs_symbols):
    def errors(receiver, rounds):
        slot = Slot(receiver=receiver, dmrs_symbols=dmrs_symbols, max_doppler=2e3, mcs=16)
        return slot.block_errors(lambda rng: rayleigh(rng, 4.7e-6, 40), 17, 100, rounds)

    assert errors("best", 4) < errors("paper", 0)


def test_earlier_slots_tighten_the_priors():
    slot, rng = Slot(given_timing=False), np.random.default_rng(0)
    paths, errors = [(1, 1.2e-6, 0)], {True: [], False: []}
    frames = [slot.observe(rng, qam(rng, 608), paths, 0) for _ in range(80)]
    for alone in errors:
        for frame in frames:
            if alone:
                slot.stages.begin_burst()
            taps, _ = slot.stages.estimate(*frame, 1.0)
            errors[alone].append(slot.gains(taps - slot.stages.true_taps(paths)))
    assert decibels(np.array(errors[False])) < decibels(np.array(errors[True])) - 0.5


@pytest.mark.parametrize("prbs", [4, 21])
def test_the_prefixes_resolve_what_the_dmrs_alias(prbs):
    """Four DMRS symbols see 2,800 Hz as -1,867 Hz, which leaves an error of -3.5 dB."""
    slot = Slot(given_timing=False, prbs=prbs)

    def lopsided(rng):
        return [(0.87, 1e-6, -900), (0.5 * np.exp(6j * rng.random()), 2e-6, 2800)]

    assert estimation_error(slot, lopsided, 20, inner=True)[0] < -3.5 - 3


@pytest.mark.parametrize("told", [0.05, 20])
def test_a_clearly_wrong_noise_level_is_overruled(told):
    slot, rng = Slot(max_doppler=300), np.random.default_rng(1)
    levels = []
    for _ in range(20):
        frame = slot.observe(rng, qam(rng, 608), rayleigh(rng, 4e-6, 300), 20)
        levels.append(slot.stages.estimate(*frame, told * 0.01)[1])
    assert 0.007 < np.median(levels) < 0.02


@pytest.mark.parametrize("options", [{}, {"prbs": 11, "dmrs_boost": 4, "dmrs_type": 1}])
@pytest.mark.parametrize("snr_db", [5, 30])
def test_variances_are_true_to_the_errors(options, snr_db):
    slot, rng = Slot(max_doppler=1200, **options), np.random.default_rng(2)
    ratios = []
    for _ in range(60):
        sent = qam(rng, slot.layout.data_symbols, 4)
        frame = slot.observe(rng, sent, flat(rng, 4e-6, 1200), snr_db)
        symbols, variances = slot.receive(frame, 10 ** (-snr_db / 10))
        ratios.append(abs(symbols - sent) ** 2 / variances)
    assert 0.7 < np.mean(ratios) < 1.4


def test_ici_is_cancelled_when_the_channel_is_known():
    paths, errors = [(0.9, 0, 1200), (0.3, 2e-6, -700)], {}
    for receiver in ("paper", "best"):
        slot, rng = Slot(receiver=receiver), np.random.default_rng(3)
        sent = qam(rng, 608, 6)
        frame, taps = slot.observe(rng, sent, paths, 45), slot.stages.true_taps(paths)
        errors[receiver] = decibels(slot.stages.equalize(*frame, taps, 10**-4.5)[0] - sent)
    ici_db = 10 * np.log10((np.pi * 1200 / 15e3) ** 2 / 3)
    assert errors["paper"] == pytest.approx(ici_db, abs=1.5)
    assert errors["best"] < ici_db - 12


def test_feedback_does_not_repeat_a_wrong_belief():
    """A cell's own belief must not reach its output, through the estimate or otherwise."""
    slot, rng = Slot(), np.random.default_rng(4)
    pulls = []
    for _ in range(40):
        sent = qam(rng, 608)
        frame = slot.observe(rng, sent, [(0.9, 0, 1500), (0.3, 4e-6, -1500)], 12)
        cell, outputs = rng.integers(100, 500), []
        for sign in (1, -1):
            means = sent.copy()
            means[cell] *= sign
            beliefs = means, np.zeros(608)
            outputs.append(slot.stages.refine(*frame, 0.063, beliefs, beliefs)[0][cell])
        pulls.append(abs(outputs[0] - outputs[1]))
    assert np.median(pulls) < 0.02  # the cell's share in the estimate would make it about 0.06


def test_feedback_rescues_slots_at_2_khz():
    def errors(receiver, rounds):
        slot = Slot(receiver=receiver, mcs=9)
        return slot.block_errors(lambda rng: rayleigh(rng, 4.7e-6, 2e3), 20, 150, rounds)

    paper, first_pass, with_feedback = errors("paper", 0), errors("best", 0), errors("best", 4)
    assert first_pass < paper / 2
    assert with_feedback < first_pass / 2


def test_the_hardest_tabulated_cell_passes_a_spectral_efficiency_of_one():
    slot = Slot(max_doppler=1600, mcs=11, dmrs_boost=2)
    assert slot.block_errors(lambda rng: rayleigh(rng, 4.7e-6, 1600), 12, 300, 4) <= 30


@pytest.mark.parametrize(("table", "mcs", "snr_db"), [(1, 22, 28), (2, 23, 35)])
def test_64_and_256_qam_work(table, mcs, snr_db):
    limits = {"delay_spread": 2.3e-6, "max_doppler": 800}
    slot = Slot(scs=30e3, dmrs_symbols=3, mcs_table=table, mcs=mcs, **limits)
    assert slot.block_errors(lambda rng: rayleigh(rng, **limits), snr_db, 40, 4) <= 3


def all_stages(slot, frame, noise, sent):
    beliefs = 0.9 * sent, np.where(np.arange(len(sent)) < 100, 0.9, 0.01)
    return *slot.receive(frame, noise), *slot.stages.refine(*frame, noise, beliefs, beliefs)


def a_fast_slot(prbs):
    slot, rng = Slot(prbs=prbs), np.random.default_rng(5)
    sent = qam(rng, slot.layout.data_symbols)
    return slot, slot.observe(rng, sent, [(0.9, 0, 1500), (0.4, 4e-6, -900)], 25), sent


@pytest.mark.parametrize("prbs", [1, 4, 9, 23])
def test_every_instruction_set_agrees_with_the_scalar_one(prbs, instruction_set):
    slot, frame, sent = a_fast_slot(prbs)
    results = all_stages(slot, frame, 0.003, sent)
    native.force_instruction_set("scalar")
    for result, expected in zip(results, all_stages(slot, frame, 0.003, sent), strict=True):
        np.testing.assert_allclose(result, expected, rtol=0.02, atol=1e-4)


@pytest.mark.parametrize("gain", [1e-5, 1e5])
def test_results_do_not_depend_on_gain(gain):
    slot, (grid, unfolded), sent = a_fast_slot(4)
    plain = all_stages(slot, (grid, unfolded), 0.003, sent)
    scaled = all_stages(slot, (gain * grid, gain**2 * unfolded), 0.003 * gain**2, sent)
    for result, expected in zip(scaled, plain, strict=True):
        np.testing.assert_allclose(result, expected, rtol=0.02, atol=1e-4)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_a_ruined_slot_leaves_no_trace(value):
    slot, frame, sent = a_fast_slot(9)
    before = all_stages(slot, frame, 0.003, sent)
    ruined = all_stages(slot, [np.full_like(part, value) for part in frame], 0, sent)
    if value == 0:
        assert np.isfinite(ruined[0]).all()
    symbols, _ = slot.stages.equalize(*frame, *slot.stages.estimate(*frame, 0.003))
    np.testing.assert_allclose(symbols, before[0], rtol=0.01)
    for result, expected in zip(all_stages(slot, frame, 0.003, sent), before, strict=True):
        np.testing.assert_array_equal(result, expected)
