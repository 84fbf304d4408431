"""The modulator and demodulator against the paper's equations."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from hypothesis import assume, given
from hypothesis import strategies as st

from support import paper

pytestmark = pytest.mark.filterwarnings("ignore:the link breaks crystallization")

PATHS = [(0.8, 0.0, 1.7), (0.5j, 0.39, -1.2), (-0.3, 1.37, 0.4), (0.1 + 0.1j, 3.16, -2.0)]


def sent_grid(frame, symbols):
    grid = frame.pilot.astype(complex)
    grid[frame.data_mask] += frame.data_amplitude * symbols
    return grid


def through_paths(grid, shape, t):
    """Equation 3 on the pulsones themselves, with no interpolation."""
    return sum(
        gain * paper.frame(grid, shape, t - tau) * np.exp(2j * np.pi * nu * (t - tau) / grid.size)
        for gain, tau, nu in PATHS
    )


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 2**32 - 1))
def test_the_zak_transform_is_its_definition_and_inverts(M, N, seed):
    samples = paper.noise(np.random.default_rng(seed), M * N, 1)
    grid = zakotfs.dzt(samples, M, N)
    np.testing.assert_allclose(
        grid, np.fft.fft(samples.reshape(N, M).T, axis=1, norm="ortho"), atol=1e-4
    )
    np.testing.assert_allclose(zakotfs.idzt(grid), samples, atol=1e-4)


def test_a_grid_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match="needs 12 samples"):
        zakotfs.dzt(np.zeros(11), 4, 3)


@pytest.mark.parametrize(
    ("options", "limit_db"),
    [
        ({}, -45),
        ({"pulse": "gauss"}, -45),
        ({"pulse": "rrc", "roll_off": 0.25, "doppler_roll_off": 0.3}, -42),
        ({"pulse": "sinc"}, -24),  # cut at 64 bins
        ({"grid": "31x7"}, -45),
        ({"grid": "96x1"}, -45),
        ({"grid": "1x96", "pilot": "none"}, -45),
    ],
)
def test_samples_are_the_sum_of_pulsones(options, limit_db):
    link = zakotfs.Link(**options)
    frame = zakotfs.ZakFrame(link)
    symbols = paper.qpsk(np.random.default_rng(1), link.data_symbols)
    expected = paper.frame(
        sent_grid(frame, symbols),
        link.pulse,
        frame.times * link.bandwidth,
        (link.roll_off, link.doppler_roll_off),
    )
    assert paper.error_db(frame.modulate(symbols), expected) < limit_db


@pytest.mark.parametrize(
    "options",
    [{}, {"pulse": "gauss"}, {"grid": "160x1"}, {"grid": "1x160", "pilot": "none"}],
)
def test_the_input_output_relation_is_the_twisted_convolution(options):
    link = zakotfs.Link(**options)
    frame = zakotfs.ZakFrame(link)
    grid = sent_grid(frame, paper.qpsk(np.random.default_rng(2), link.data_symbols))
    received = frame.demodulate(through_paths(grid, link.pulse, frame.times * link.bandwidth))
    delays, dopplers = np.arange(-14, 18), np.arange(-16, 17)
    taps = paper.effective_channel(link.pulse, PATHS, grid.size, delays, dopplers)
    assert paper.error_db(received, paper.twisted_convolution(taps, delays, dopplers, grid)) < -45


def test_true_taps_are_the_effective_channel():
    link = zakotfs.Link()
    frame = zakotfs.ZakFrame(link)
    B, T = link.bandwidth, link.frame_time
    from_window_start = [
        (gain * np.exp(2j * np.pi * nu / T * frame.times[0]), tau / B, nu / T)
        for gain, tau, nu in PATHS
    ]
    taps = native.FrameStages(link).true_taps(from_window_start)
    expected = paper.effective_channel(link.pulse, PATHS, 672, frame.delays, frame.dopplers)
    assert paper.error_db(taps, expected.ravel()) < -40


def test_every_instruction_set_gives_the_same_frame(instruction_set):
    frame = zakotfs.ZakFrame(zakotfs.Link(pulse="rrc"))
    symbols = paper.qpsk(np.random.default_rng(3), 540)
    assert (
        paper.error_db(frame.demodulate(frame.modulate(symbols)), sent_grid(frame, symbols)) < -38
    )


@given(
    st.integers(2, 90),
    st.integers(1, 16),
    st.integers(1, 5),
    st.floats(0, 9e-6),
    st.floats(-15, 15),
    st.integers(1, 3),
)
def test_pilot_guard_and_data_cells_are_disjoint(M, N, allocation, delay_spread, pdr, pilots):
    strip = 2 * (int(np.ceil(672e3 * delay_spread - 1e-9)) + 5 - allocation) + 1
    assume(pilots * strip < M)
    link = zakotfs.Link(
        grid=(M, N), allocation=allocation, delay_spread=delay_spread, pdr=pdr, pilots=pilots
    )
    frame = zakotfs.ZakFrame(link)
    assert frame.data_mask.sum() == link.data_symbols == (M - pilots * strip) * N
    rows, _ = np.nonzero(frame.pilot)
    assert len(rows) == pilots
    for row in rows:
        assert not frame.data_mask[row - strip // 2 : row + strip // 2 + 1].any()
    data_energy = frame.data_amplitude**2 * link.data_symbols
    assert 10 * np.log10(np.sum(abs(frame.pilot) ** 2) / data_energy) == pytest.approx(
        pdr, abs=1e-3
    )


@pytest.mark.parametrize("pulse", ["gauss", "gauss-sinc", "rrc"])
def test_the_default_guard_keeps_neighbours_under_35_db(pulse):
    link = zakotfs.Link(pulse=pulse, doppler_roll_off=0.2, pilot="none", delay_spread=0)
    frame, rng = zakotfs.ZakFrame(link), np.random.default_rng(4)

    def leakage_db(step):
        own, leaked = 0, 0
        for _ in range(30):
            samples = frame.modulate(paper.qpsk(rng, 672))
            own += np.sum(abs(frame.demodulate(samples)) ** 2)
            later = np.concatenate([np.zeros(step), samples])[: len(samples)]
            leaked += 2 * np.sum(abs(frame.demodulate(later)) ** 2)
        return 10 * np.log10(leaked / own)

    assert leakage_db(link._layout.step) < -34.5 < leakage_db(link._layout.step - 20)
