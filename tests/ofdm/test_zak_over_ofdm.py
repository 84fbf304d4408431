"""The Zak precoder around CP-OFDM (arXiv 2508.03906)."""

import pickle

import numpy as np
import pytest
from gnuradio import zakotfs
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from support.ofdm_reference import Slot, gaussian, qam, rayleigh

PRECODED = {"waveform": "zak-over-ofdm"}


def precoder(slot):
    """For each OFDM symbol, the inverse Zak transform to time and then a DFT."""
    blocks = []
    for cells in slot.is_data.sum(axis=1):
        M = max(m for m in range(1, slot.link.grid[0] + 1) if cells % m == 0)
        N = cells // M
        grids = np.eye(cells).reshape(cells, M, N)
        times = np.fft.ifft(grids, norm="ortho").transpose(0, 2, 1).reshape(cells, cells)
        blocks.append(np.fft.fft(times, norm="ortho").T)
    return linalg.block_diag(*blocks)


@given(st.integers(1, 5), st.sampled_from([1, 2, 3, 4, 12]), st.integers(1, 2))
def test_the_cells_are_the_spectrum_of_a_zak_frame(prbs, doppler_bins, dmrs_type):
    slot = Slot(**PRECODED, prbs=prbs, doppler_period=15e3 * doppler_bins, dmrs_type=dmrs_type)
    assert slot.link.grid == (12 * prbs // doppler_bins, doppler_bins)
    symbols = qam(np.random.default_rng(0), slot.layout.data_symbols)
    expected = slot.signal(slot.cells(precoder(slot) @ symbols))
    np.testing.assert_allclose(slot.stages.modulate(symbols), expected, atol=2e-5)


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_one_delay_bin_is_plain_cp_ofdm(receiver):
    results = []
    for options in ({}, PRECODED | {"grid": "1x48"}):
        slot, rng = Slot(receiver=receiver, **options), np.random.default_rng(1)
        sent = qam(rng, 608)
        frame = slot.observe(rng, sent, rayleigh(rng, 4e-6, 2e3), 15)
        results.append([slot.stages.modulate(sent), *slot.receive(frame, 0.03)])
        if receiver == "best":
            beliefs = 0.8 * sent, np.full(608, 0.3)
            results[-1] += slot.stages.refine(*frame, 0.03, beliefs, beliefs)
    for plain, precoded in zip(*results, strict=True):
        np.testing.assert_array_equal(plain, precoded)


@pytest.mark.parametrize("prior_variance", [None, 0.3])
def test_the_equalizer_is_the_joint_mmse(prior_variance):
    slot, rng = Slot(**PRECODED, prbs=2, dmrs_boost=3), np.random.default_rng(2)
    count, paths, noise = slot.layout.data_symbols, rayleigh(rng, 4.5e-6, 0), 0.1
    frame, taps = slot.observe(rng, qam(rng, count), paths, 10), slot.stages.true_taps(paths)
    if prior_variance is None:
        means, variance = np.zeros(count), 1
        symbols, variances = slot.stages.equalize(*frame, taps, noise)
    else:
        means, variance = 0.5 * gaussian(rng, count), prior_variance
        beliefs = means, np.full(count, variance)
        symbols, variances = slot.stages.refine(*frame, noise, beliefs, beliefs, taps)

    channel = slot.amplitude * slot.gains(taps)[slot.is_data][:, None] * precoder(slot)
    covariance = variance * channel @ channel.conj().T + noise * np.eye(count)
    filters = np.linalg.solve(covariance, channel).conj().T
    gains = np.einsum("ij,ji->i", filters, channel).real
    surprise = slot.gains(frame[0])[slot.is_data] - channel @ means
    np.testing.assert_allclose(symbols, means + filters @ surprise / gains, atol=1e-3)
    np.testing.assert_allclose(variances, 1 / gains - variance, rtol=1e-3)


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_spreading_gains_the_channels_diversity(receiver):
    def bit_errors(**options):
        slot, errors = Slot(receiver=receiver, max_doppler=100, **options), 0
        for seed in range(60):
            rng = np.random.default_rng(seed)
            sent = qam(rng, 608)
            frame = slot.observe(rng, sent, rayleigh(rng, 4.5e-6, 100), 22)
            symbols, _ = slot.receive(frame, 10**-2.2)
            errors += np.sum(symbols.view(np.float32) * sent.view(np.float32) < 0)
        return errors

    assert bit_errors(**PRECODED) < 0.6 * bit_errors()


@pytest.mark.parametrize(
    ("options", "grid"),
    [
        ({}, (12, 4)),
        ({"profile": "20mhz"}, (255, 4)),
        ({"grid": "1x48"}, (1, 48)),
        ({"grid": "1x12"}, (1, 48)),
        ({"grid": "48x1"}, (48, 1)),
        ({"doppler_period": "240k", "scs": "30k", "delay_spread": 0}, (6, 8)),
    ],
)
def test_flags_choose_the_grid(options, grid):
    link = zakotfs.Link(**PRECODED, **options)
    assert (link.grid, link.doppler_period) == (grid, grid[1] * link.scs)
    assert zakotfs.Link(**link.to_dict()) == pickle.loads(pickle.dumps(link)) == link
    assert link.replace(scs="60k", delay_spread=0).grid == grid
    assert link.replace(waveform="zak").doppler_period == 12e3


def test_a_zak_links_own_period_does_not_reach_the_precoder():
    zak = zakotfs.Link(grid="84x8")
    assert zak.replace(**PRECODED).grid == zakotfs.Link(**zak.to_dict() | PRECODED).grid == (12, 4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grid": "56x12"}, "nearest that fits is grid 48x1"),
        ({"doppler_period": "70k"}, "nearest that fits is 60 kHz"),
        ({"doppler_period": "60k", "grid": "4x12"}, "give only one"),
    ],
)
def test_a_grid_that_does_not_fit_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        zakotfs.Link(**PRECODED, **options)
