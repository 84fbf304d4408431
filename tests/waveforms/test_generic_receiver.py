"""The generic receiver against dense algebra, and against the receivers that were built by hand."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from gnuradio.zakotfs.waveforms.generic._tracing import through, traced

QUICK = {"no_bounds": True, "workers": 1, "errors": 10**6}
PATHS = [(0.8, 0.4e-6, 900), (0.5j, 2.2e-6, -1700), (-0.3, 4.5e-6, 300)]


def noise(*shape):
    return np.random.default_rng(3).standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def assigned(grid):
    samples = np.zeros(200, complex)
    samples[3:99] = np.fft.ifft2(grid).ravel()
    return np.fft.fft(samples)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.fft.ifft(x, 20, axis=0, norm="forward").T.ravel(),
        lambda x: np.concatenate([np.fft.fft(row, 9)[::-1] for row in x] + [x[0]]),
        lambda x: np.convolve(np.fft.fftn(x, norm="ortho").ravel(), [1, 2j, 3]),
        lambda x: (scipy.linalg.hadamard(8) @ x).ravel(),
        lambda x: scipy.fft.dct(x.ravel()),
        lambda x: np.fft.ifft(np.fft.fft(x) * np.fft.fft(np.ones_like(x).cumsum(1))).ravel(),
        assigned,
    ],
)
def test_a_traced_function_and_its_adjoint_are_its_matrix(function, instruction_set):
    matrix = np.array([function(cell.reshape(8, 12)) for cell in np.eye(96, dtype=complex)])
    maps, size = [traced(function, (8, 12))], abs(matrix).max()
    np.testing.assert_allclose(through(maps, np.eye(96)), matrix, atol=1e-5 * size)
    adjoint = through(maps, np.eye(matrix.shape[1]), adjoint=True)
    np.testing.assert_allclose(adjoint, matrix.conj().T, atol=1e-5 * size)


@pytest.mark.parametrize("waveform", ["afdm", "dft-s-ofdm", "mc-otfs", "zak", "ofdm"])
def test_the_equalizer_is_the_mmse_solution_and_knows_its_error(waveform):
    link = zakotfs.Link._untested("paper", waveform=waveform, receiver="generic", feedback_rounds=0)
    stages, count, variance = native.FrameStages(link), link.data_symbols, 0.03
    paths = native.PathFilter(link.native_rate, 0.95)
    paths.set_paths(PATHS)
    empty = stages.modulate(np.zeros(count))
    pilot = paths.apply(empty)
    columns = np.array([paths.apply(stages.modulate(cell) - empty) for cell in np.eye(count)]).T
    per_sample = variance * link.native_rate / link.signal_bandwidth
    symbols = np.exp(0.5j * np.pi * (np.arange(count) ** 2 // 7 % 4 + 0.5))
    window = columns @ symbols + np.sqrt(per_sample) * noise(len(pilot))

    errors = np.linalg.inv(columns.conj().T @ columns / per_sample + np.eye(count))
    shrink = 1 - errors.diagonal().real
    best = errors @ (columns.conj().T @ window) / per_sample / shrink
    grid, chips = stages.demodulate(window + pilot)
    found, variances = stages.equalize(grid, chips, stages.true_taps(PATHS), variance)
    exact = (1 - shrink) / shrink
    assert np.mean(abs(found - best) ** 2 / exact) < 0.15
    on_this_draw = np.mean(abs(best - symbols) ** 2 / exact)
    assert np.mean(abs(found - symbols) ** 2 / variances) == pytest.approx(on_this_draw, rel=0.2)
    # They leave out the help of guard cells and of the excess band, so they err on the safe side.
    assert 0.9 < np.median(variances / exact) < 1.3


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_generic_loses_no_more_frames_than_best_half_a_db_lower(waveform):
    def lost(receiver, snr):
        options = {"waveform": waveform, "receiver": receiver, "mcs": 11, "snr": snr}
        return zakotfs.simulate(**options, frames=600, **QUICK)["bler"]

    assert 0 < lost("generic", 11) <= lost("best", 10.5)


def test_two_antennas_are_combined():
    def lost(antennas):
        options = {"waveform": "afdm", "mcs": 11, "snr": 8, "antennas": antennas}
        return zakotfs.simulate(**options, frames=100, **QUICK)["bler"]

    assert lost(2) < lost(1) / 3
