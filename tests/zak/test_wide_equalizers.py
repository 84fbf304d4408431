"""On wide links both receivers approximate or iterate. They must end at the MMSE solution."""

import functools

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from scipy import sparse
from scipy.sparse.linalg import splu

from support import paper

VEH_A_DB, VEH_A_SECONDS = [0, -1, -9, -10, -15, -20], [0, 310e-9, 710e-9, 1090e-9, 1730e-9, 2510e-9]


def sinr_db(estimate, sent):
    gain = np.vdot(sent, estimate) / np.vdot(sent, sent)
    return -paper.error_db(estimate, gain * sent)


@functools.cache
def frame_and_exact_sinr(bandwidth, snr_db, antennas):
    """A frame that obeys equation 25, and the SINR of a sparse LU solve of it in frequency."""
    link, rng = zakotfs.Link("20mhz", bandwidth=bandwidth), np.random.default_rng(snr_db)
    stages, geometry = native.FrameStages(link), native.zak_geometry(link)
    (rows, columns), bins = link.grid, np.arange(np.prod(link.grid))
    delays, dopplers = (
        np.arange(geometry[name][0], geometry[name][1] + 1)
        for name in ("tap_delays", "tap_dopplers")
    )

    def spectrum(grid):
        return np.fft.fft(np.fft.ifft(grid, norm="ortho").T.ravel(), norm="ortho")

    def grid_of(values):
        return np.fft.fft(np.fft.ifft(values, norm="ortho").reshape(columns, rows).T, norm="ortho")

    sent, data = paper.qpsk(rng, link.data_symbols), np.zeros(link.grid, complex)
    data[geometry["data_rows"]] = geometry["data_amplitude"] * sent.reshape(-1, columns)
    pilot, noise = spectrum(geometry["pilot"].reshape(link.grid)), 10 ** (-snr_db / 10)
    normal, matched, heard = noise / np.mean(abs(data) ** 2) * sparse.eye(bins.size), 0, []
    for _ in range(antennas):
        gains = paper.noise(rng, 6, 0.5) * 10 ** (np.array(VEH_A_DB) / 20)
        shifts = link.max_doppler * np.cos(rng.uniform(0, np.pi, 6))
        taps = stages.true_taps(list(zip(gains, VEH_A_SECONDS, shifts, strict=True)))
        padded = np.zeros((dopplers.size, bins.size), complex)
        padded[:, delays] = taps.reshape(delays.size, -1).T
        places = np.tile(bins, dopplers.size), ((bins - dopplers[:, None]) % bins.size).ravel()
        channel = sparse.csr_matrix((np.fft.fft(padded).ravel(), places))
        received = channel @ spectrum(data) + paper.noise(rng, bins.size, noise)
        normal, matched = normal + channel.H @ channel, matched + channel.H @ received
        grid = grid_of(received + channel @ pilot)
        pulses = geometry["window_first"] + np.arange(len(geometry["window"]))
        unfolded, first = np.zeros(link._layout.unfolded, complex), -delays[0]
        unfolded[first : first + pulses.size] = (
            geometry["window"] * np.fft.ifft(grid, norm="ortho").T.ravel()[pulses % bins.size]
        )
        heard.append((grid.ravel(), unfolded, taps, [noise]))
    exact = grid_of(splu(normal.tocsc(), "NATURAL", 0).solve(matched))[geometry["data_rows"]]
    inputs = [np.concatenate(parts) for parts in zip(*heard, strict=True)]
    return link.replace(antennas=antennas), inputs, sent, sinr_db(exact.ravel(), sent)


@pytest.mark.parametrize("options", [{"receiver": "paper"}, {"feedback_rounds": 0}])
@pytest.mark.parametrize(
    ("bandwidth", "snr_db", "antennas"),
    [(15.36e6, 14, 1), (15.36e6, 28, 1), (15.36e6, 10, 2), (9.012e6, 20, 1)],
)
def test_the_sinr_is_the_exact_solutions_and_is_reported(options, bandwidth, snr_db, antennas):
    link, inputs, sent, exact_db = frame_and_exact_sinr(bandwidth, snr_db, antennas)
    symbols, variances = native.FrameStages(link.replace(**options)).equalize(*inputs)
    assert sinr_db(symbols, sent) > exact_db - 0.15
    assert -10 * np.log10(variances.mean()) == pytest.approx(
        -paper.error_db(symbols, sent), abs=0.6
    )
