"""Both Zak-OTFS receivers, one frame at a time, against dense linear algebra and closed forms."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from scipy.special import erfc

from support import paper

# Gain, delay in bins and Doppler in bins.
PATHS = [(0.75, 0.0, 1.7), (0.55j, 0.39, -1.2), (-0.3, 1.37, 0.4), (0.1 + 0.15j, 3.1, -1.9)]


class Bench:
    """One link's stages, with a channel that is exact on the frame's spectrum."""

    def __init__(self, paths=PATHS, seed=0, given_timing=True, **options):
        self.link = zakotfs.Link(**options)
        self.frame = zakotfs.ZakFrame(self.link)
        self.stages = native.FrameStages(self.link, given_timing)
        self.rng = np.random.default_rng(seed)
        self.paths = [(g, k / 672e3, l / 1e-3) for g, k, l in paths]

    def through(self, samples):
        rate = self.link.native_rate
        f, t = np.fft.fftfreq(len(samples), 1 / rate), np.arange(len(samples)) / rate
        spectrum = np.fft.fft(samples)
        return sum(
            gain
            * np.fft.ifft(spectrum * np.exp(-2j * np.pi * f * delay))
            * np.exp(2j * np.pi * doppler * (t - delay))
            for gain, delay, doppler in self.paths
        )

    def observe(self, noise):
        symbols = paper.qpsk(self.rng, self.link.data_symbols)
        received = self.through(self.frame.modulate(symbols))
        return symbols, self.stages.demodulate(
            received + paper.noise(self.rng, len(received), 2 * noise)
        )

    def receive(self, noise, new_burst=True):
        symbols, observed = self.observe(noise)
        if new_burst:
            self.stages.begin_burst()
        taps, disturbance = self.stages.estimate(*observed, noise)
        return symbols, taps, *self.stages.equalize(*observed, taps, disturbance)

    def tap_error_db(self, noise, frames=20, new_burst=True):
        taps = np.array([self.receive(noise, new_burst)[1] for _ in range(frames)])
        return paper.error_db(taps, np.tile(self.stages.true_taps(self.paths), (frames, 1)))


def test_the_read_off_is_the_effective_channel_within_the_strip():
    bench = Bench(receiver="paper", pulse="gauss", allocation=1)
    frame = bench.frame
    taps, _ = bench.stages.estimate(*bench.observe(0)[1], 0)
    assert paper.error_db(taps, bench.stages.true_taps(bench.paths)) < -40
    read = abs(taps.reshape(len(frame.delays), -1)).any(axis=1)
    assert list(frame.delays[read]) == list(frame.read_delays) == list(range(-2, 7))


def test_the_papers_equalizer_is_the_mmse_solution_with_the_guard_bins_observed():
    bench, noise = Bench(receiver="paper", grid="28x6", max_doppler=2e3), 0.05
    frame = bench.frame
    _, observed = bench.observe(noise)
    taps, disturbance = bench.stages.estimate(*observed, noise)
    symbols, _ = bench.stages.equalize(*observed, taps, disturbance)

    taps = taps.reshape(len(frame.delays), -1)
    used = np.isin(frame.delays, frame.read_delays)
    cells = np.eye(168).reshape(168, 28, 6)[frame.data_mask.ravel()]
    columns = [
        paper.twisted_convolution(taps[used], frame.delays[used], frame.dopplers, cell)
        for cell in cells
    ]
    rows = np.repeat(~np.isin(np.arange(28) - 14, frame.read_delays), 6)
    matrix = frame.data_amplitude * np.reshape(columns, (-1, 168)).T[rows]
    normal = matrix.conj().T @ matrix + disturbance * np.eye(len(cells))
    expected = np.linalg.solve(normal, matrix.conj().T @ observed[0][rows])
    unbiased = expected * np.vdot(expected, symbols) / np.vdot(expected, expected)
    assert paper.error_db(symbols, unbiased) < -25


@pytest.mark.parametrize("grid", ["28x8", "112x2", "20x19"])
def test_the_best_equalizer_is_the_mmse_solution_on_the_samples(grid, instruction_set):
    """With a pulse of no excess band, the symbol-rate samples lose nothing."""
    paths = [(0.8, 0, 1.0), (0.5j, 1, -1.0), (0.3, 3, 0.5)]
    options = {"pulse": "rrc", "roll_off": 0.3, "doppler_roll_off": 0.3, "feedback_rounds": 0}
    bench, noise = Bench(paths, grid=grid, **options), 0.03
    _, observed = bench.observe(noise)
    symbols, variances = bench.stages.equalize(
        *observed, bench.stages.true_taps(bench.paths), noise
    )

    def unfolded(data):
        return bench.stages.demodulate(bench.through(bench.frame.modulate(data)))[1]

    count = bench.link.data_symbols
    pilot = unfolded(np.zeros(count))
    matrix = np.array([unfolded(unit) - pilot for unit in np.eye(count)], complex).T
    error = noise * np.linalg.inv(matrix.conj().T @ matrix + noise * np.eye(count))
    gain = 1 - error.diagonal().real
    expected = error @ matrix.conj().T @ (observed[1] - pilot) / noise / gain
    assert paper.error_db(symbols, expected) < -27
    assert np.mean(variances) == pytest.approx(np.mean((1 - gain) / gain), rel=0.06)


@pytest.mark.parametrize("receiver", ["paper", "best"])
@pytest.mark.parametrize(
    "options",
    [{}, {"pulse": "gauss"}, {"profile": "5mhz", "delay_spread": 4.7e-6}, {"grid": "56x96"}],
)
@pytest.mark.parametrize("snr_db", [3, 12])
def test_llrs_are_calibrated(receiver, options, snr_db):
    """The errors that the LLRs predict are the errors that there are."""
    bench = Bench(receiver=receiver, **options)
    predicted = counted = 0
    for _ in range(max(3, 30_000 // bench.link.data_symbols)):
        sent, _, symbols, variances = bench.receive(10 ** (-snr_db / 10))
        llr = native.demap_frame(symbols, variances, 2)
        counted += np.sum(llr * sent.astype(np.complex64).view(np.float32) < 0)
        predicted += np.sum(1 / (1 + np.exp(np.minimum(abs(llr), 60))))
    assert 0.6 < predicted / counted < 1.6


def test_llrs_follow_noise_that_rises_after_the_preamble():
    bench = Bench([(1, 0, 0)])
    sent, observed = bench.observe(1.0)
    taps, disturbance = bench.stages.estimate(*observed, 0.02)
    symbols, variances = bench.stages.equalize(*observed, taps, disturbance)
    llr = native.demap_frame(symbols, variances, 2)
    true_variance = np.mean(abs(symbols - sent) ** 2)
    claimed = 2 * np.sqrt(2) * symbols[0].real / llr[0]
    assert variances[0] < true_variance / 8
    assert claimed > true_variance / 3


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_uncoded_qpsk_over_awgn_is_the_closed_form(receiver):
    bench, noise = Bench([(1, 0, 0)], receiver=receiver, pulse="rrc"), 0.2
    taps, errors = bench.stages.true_taps(bench.paths), 0
    for _ in range(100):
        sent, observed = bench.observe(noise)
        symbols, _ = bench.stages.equalize(*observed, taps, noise)
        errors += np.sum(symbols.real * sent.real < 0) + np.sum(symbols.imag * sent.imag < 0)
    expected = erfc(np.sqrt(bench.frame.data_amplitude**2 / noise / 2)) / 2
    assert errors / 108_000 == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("noise", [0.3, 0.003])
def test_wiener_taps_are_better_than_the_read_off(noise):
    assert Bench().tap_error_db(noise) < Bench(receiver="paper").tap_error_db(noise) - 2


def test_earlier_frames_tighten_the_prior():
    def error_db(new_burst):
        return Bench([(1, 1, 0)], given_timing=False, profile="5mhz").tap_error_db(
            0.1, 30, new_burst
        )

    assert error_db(new_burst=False) < error_db(new_burst=True) - 1


@pytest.mark.parametrize(
    "options", [{}, {"grid": "56x96"}, {"profile": "5mhz", "delay_spread": 4.7e-6}]
)
def test_feedback_of_known_data_reaches_the_matched_filter_bound(options, instruction_set):
    bench, noise = Bench(**options), 0.1
    sent, observed = bench.observe(noise)
    sure = (sent, np.full(len(sent), 1e-4))
    symbols, variances = bench.stages.refine(*observed, noise, sure, sure)
    gain = np.sum(abs(bench.stages.true_taps(bench.paths)) ** 2) * bench.frame.data_amplitude**2
    assert np.mean(abs(symbols - sent) ** 2) == pytest.approx(noise / gain, rel=0.25)
    assert np.mean(variances) == pytest.approx(noise / gain, rel=0.25)


@pytest.mark.parametrize("receiver", ["paper", "best"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 0.0, 1e30])
def test_a_ruined_frame_leaves_the_next_unharmed(receiver, bad):
    bench = Bench(receiver=receiver)
    ruined = bench.stages.demodulate(np.full(bench.link._layout.window, bad))
    symbols, variances = bench.stages.equalize(*ruined, *bench.stages.estimate(*ruined, 0.01))
    assert np.isfinite(native.demap_frame(symbols, variances, 2)).all()
    sent, _, symbols, _ = bench.receive(0.01)
    assert paper.error_db(symbols, sent) < -10
