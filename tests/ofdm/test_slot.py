"""The framer, the deframer, the probe and the paper's receiver."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from support.ofdm_reference import DMRS_SYMBOLS, Slot, decibels, gaussian, qam, rayleigh

numerologies = st.fixed_dictionaries(
    {
        "scs": st.sampled_from([15e3, 30e3, 60e3]),
        "prbs": st.integers(1, 14),
        "extended_cp": st.booleans(),
        "dmrs_symbols": st.integers(1, 4),
        "dmrs_type": st.integers(1, 2),
        "dmrs_boost": st.floats(-6, 6),
        "dmrs_cdm_groups": st.integers(1, 2),
        "slots": st.sampled_from([1, 1, 2, 3]),
        "ofdm_window": st.sampled_from([0, 0, 0.3, 1]),
    }
)


@given(numerologies)
def test_the_framer_makes_the_specified_slot(options):
    slot = Slot(**options)
    symbols = qam(np.random.default_rng(0), slot.is_data.sum(), 4)
    seconds = options["slots"] * 15 / options["scs"]
    assert slot.layout.step == slot.layout.duration == round(slot.rate * seconds)
    assert np.array_equal(slot.link._spec.frame().data_mask, slot.is_data)
    np.testing.assert_allclose(
        slot.stages.modulate(symbols), slot.signal(slot.cells(symbols)), atol=2e-5
    )


@given(numerologies, st.sampled_from(["paper", "best"]), st.booleans())
def test_a_noiseless_loopback_has_no_error(options, receiver, given_timing):
    slot = Slot(given_timing, **options, receiver=receiver, delay_spread=1e-6, max_doppler=0)
    symbols = qam(np.random.default_rng(1), slot.layout.data_symbols, 4)
    received, variances = slot.receive(slot.stages.demodulate(slot.stages.modulate(symbols)), 0)
    assert abs(received - symbols).max() < 0.3  # half of 16-QAM's least distance is 0.316
    assert np.isfinite(variances).all()


def test_dmrs_symbols_are_those_of_the_standard(shared):
    with open(shared / "nr" / "dmrs_type_a.csv") as table:
        rows = [row for row in csv.DictReader(table) if int(row["duration"]) in DMRS_SYMBOLS]
    assert len(rows) == 8
    for row in rows:
        count = int(row["additional_position"]) + 1
        slot = Slot(extended_cp=row["duration"] == "12", dmrs_symbols=count)
        grid, _ = slot.stages.demodulate(slot.stages.modulate(np.zeros(slot.layout.data_symbols)))
        used = np.flatnonzero(abs(slot.gains(grid)).max(axis=1) > 0.1)
        assert " ".join(map(str, used)) == row["symbols"]


@pytest.mark.parametrize(("symbols", "percent"), [(1, 8.8), (2, 11), (3, 13.2), (4, 15.4)])
def test_overheads_are_the_papers(symbols, percent):
    assert 100 * Slot(dmrs_symbols=symbols).link.overhead == pytest.approx(percent, abs=0.2)


@pytest.mark.parametrize("boost", [-6, 0, 6])
def test_a_slot_has_power_one_and_stays_under_its_peak(boost):
    slot, rng = Slot(dmrs_boost=boost), np.random.default_rng(2)
    windows = abs(
        np.array([slot.stages.modulate(qam(rng, slot.layout.data_symbols)) for _ in range(100)])
    )
    assert np.sum(windows**2) / (100 * slot.layout.duration) == pytest.approx(1, abs=0.01)
    assert 0.7 < windows.max() / slot.layout.peak < 1


def equation_6(slot, paths, symbol):
    """H_ofdm[m, k] of one symbol. The sum over its samples is the integral from half a sample
    before the first, so the paper's time 0 lies there."""
    period, k = 1 / slot.link.scs, slot.frequencies / slot.link.scs
    m, half_sample = k[:, None], 0.5 / slot.rate
    matrix = 0
    for gain, delay, doppler in paths:
        gain = gain * np.exp(2j * np.pi * doppler * (slot.bodies[symbol] / slot.rate - half_sample))
        shift = doppler * period + k - m
        delayed = np.exp(-2j * np.pi * delay / period * (doppler * period + k))
        matrix = matrix + gain * delayed * np.exp(1j * np.pi * shift) * np.sinc(shift)
    return matrix * np.exp(-2j * np.pi * (k - m) * half_sample / period)


@pytest.mark.parametrize(("scs", "delay_spread"), [(15e3, 4.6e-6), (60e3, 1.15e-6)])
def test_the_noiseless_output_follows_the_papers_ici_equation(scs, delay_spread):
    slot, rng = Slot(scs=scs), np.random.default_rng(3)
    paths = rayleigh(rng, delay_spread, scs / 7.5)
    symbols = qam(rng, slot.layout.data_symbols)
    cells = slot.cells(symbols)
    matrices = np.array([equation_6(slot, paths, symbol) for symbol in range(14)])
    expected = np.einsum("lmk,lk->lm", matrices, cells)
    diagonals = np.einsum("lkk->lk", matrices)
    assert decibels(expected - diagonals * cells) - decibels(expected) > -20

    exact, _ = slot.stages.demodulate(slot.signal(cells, paths))
    assert decibels(slot.gains(exact) - expected) - decibels(expected) < -45
    # Between its samples a band-limited signal rings at each symbol's edge.
    sampled, _ = slot.observe(rng, symbols, paths)
    assert decibels(slot.gains(sampled) - expected) - decibels(expected) < -38
    np.testing.assert_allclose(slot.gains(slot.stages.true_taps(paths)), diagonals, atol=1e-5)


@pytest.mark.parametrize("snr_db", [2, 7])
def test_uncoded_qpsk_follows_the_closed_form(snr_db):
    slot, rng = Slot(receiver="paper"), np.random.default_rng(4)
    taps, noise = slot.stages.true_taps([(1, 0, 0)]), 10 ** (-snr_db / 10)
    errors = bits = 0
    for _ in range(150):
        sent = qam(rng, slot.layout.data_symbols)
        frame = slot.observe(rng, sent, [(1, 0, 0)], snr_db)
        symbols, variances = slot.stages.equalize(*frame, taps, noise)
        errors += np.sum(symbols.view(np.float32) * sent.view(np.float32) < 0)
        bits += 2 * len(sent)
    np.testing.assert_allclose(variances, noise, rtol=1e-4)
    assert stats.binomtest(errors, bits, special.erfc(np.sqrt(0.5 / noise)) / 2).pvalue > 0.001


@given(numerologies)
def test_the_papers_receiver_interpolates_linearly(options):
    slot, rng = Slot(**options, receiver="paper"), np.random.default_rng(5)
    grid = gaussian(rng, *slot.is_data.shape)
    pilots = np.ix_(slot.dmrs_symbols, slot.dmrs_carriers)
    seen = grid[pilots] / slot.cells(0)[pilots]
    rows = np.array([np.interp(range(slot.carriers), slot.dmrs_carriers, row) for row in seen])
    expected = np.array([np.interp(range(len(grid)), slot.dmrs_symbols, row) for row in rows.T]).T
    taps, noise = slot.stages.estimate(grid.ravel(), [0, 0], 0.1)
    np.testing.assert_allclose(slot.gains(taps), expected, atol=1e-5)
    symbols, variances = slot.stages.equalize(grid.ravel(), [0, 0], taps, noise)
    gains = slot.amplitude * expected[slot.is_data]
    np.testing.assert_allclose(symbols, grid[slot.is_data] / gains, rtol=2e-3)
    np.testing.assert_allclose(variances, noise / abs(gains) ** 2, rtol=2e-3)


@pytest.mark.parametrize("options", [{"dmrs_symbols": 1}, {}, {"prbs": 21, "dmrs_type": 1}])
def test_the_probe_reads_delay_and_doppler(options):
    slot, rng = Slot(**options), np.random.default_rng(6)

    def read(delay, doppler):
        sent = qam(rng, slot.layout.data_symbols)
        return slot.stages.probe(slot.window(rng, sent, [(0.5, delay / slot.rate, doppler)], 30))

    start = np.argmax(read(0, 0)["profile"])
    bin_samples = slot.size / slot.carriers
    for delay, doppler in [(1, -4000), (2, 300)]:
        reading = read(delay, doppler)
        assert (np.argmax(reading["profile"]) - start) * reading["profile_step"] == delay
        seen = np.angle(reading["rotation"]) / (2 * np.pi * reading["rotation_lag"])
        assert seen == pytest.approx(doppler, abs=100)
        assert abs(reading["rotation"]) == pytest.approx(0.25, rel=0.35)
    assert start >= 4 * bin_samples
    assert len(reading["profile"]) - start > slot.layout.max_delay + 4 * bin_samples
