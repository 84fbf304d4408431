"""CP-OFDM slots in plain NumPy, from docs/ofdm.md and arXiv 2601.15602."""

import warnings

import numpy as np
from gnuradio.zakotfs import nr
from gnuradio.zakotfs._native import native

from support import independent_channel
from support.packets import doubtful_link

DMRS_SYMBOLS = {
    14: {1: [2], 2: [2, 11], 3: [2, 7, 11], 4: [2, 5, 8, 11]},
    12: {1: [2], 2: [2, 9], 3: [2, 6, 9], 4: [2, 5, 8, 11]},
}


def qam(rng, count, qm=2):
    return nr.map_bits(rng.integers(0, 2, count * qm), qm)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def rayleigh(rng, delay_spread, max_doppler):
    """The paper's channel: Veh-A with Rayleigh gains."""
    paths = independent_channel.veh_a(rng, delay_spread, max_doppler)
    return [(gain * gaussian(rng), delay, doppler) for gain, delay, doppler in paths]


def decibels(values):
    return 10 * np.log10(np.mean(abs(values) ** 2))


class Slot:
    """One link's slot: its geometry, worked out afresh, beside the C++ stages under test."""

    def __init__(self, given_timing=True, waveform="ofdm", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.link = link = doubtful_link(waveform=waveform, **options)
        self.stages = native.FrameStages(link, given_timing)
        self.layout = link._layout
        self.rate = link.native_rate
        self.size = round(self.rate / link.scs)
        self.carriers = 12 * link.prbs
        self.frequencies = (np.arange(self.carriers) - self.carriers // 2) * link.scs
        if link.extended_cp:
            prefixes = np.full(12, 32)
        else:
            prefixes = np.full(14, 9)
            np.add.at(prefixes, [0, 7] if link.scs == 15e3 else [0, 0], 1)
        self.prefixes = np.tile(prefixes, link.slots) * self.size // 128
        self.overlap = int(np.ceil(link.ofdm_window * self.prefixes[1] - 1e-9))
        self.bodies = self.layout.lead + np.cumsum(self.prefixes + self.size) - self.size
        positions = DMRS_SYMBOLS[len(prefixes)][link.dmrs_symbols]
        self.dmrs_symbols = [s * len(prefixes) + at for s in range(link.slots) for at in positions]
        k = np.arange(self.carriers)
        self.dmrs_carriers = k[k % 2 == 0 if link.dmrs_type == 1 else k % 6 < 2]
        groups = k % 2 if link.dmrs_type == 1 else k % 6 // 2
        self.is_data = np.ones((len(self.prefixes), self.carriers), bool)
        self.is_data[self.dmrs_symbols] = groups >= link.dmrs_cdm_groups
        self.boost = 10 ** (link.dmrs_boost / 20)
        powers = self.is_data.mean(axis=1)
        powers[self.dmrs_symbols] += self.boost**2 * np.mean(groups == 0)
        lengths = self.prefixes + self.size
        energies = [np.sum(self.taper(np.arange(2 * size), size) ** 2) for size in lengths]
        self.amplitude = (powers @ energies / lengths.sum()) ** -0.5

    def taper(self, m, length):
        """A symbol's weight, m samples after the start of its prefix."""
        if not self.overlap:
            return (m >= 0) & (m < length)
        rise, fall = (np.clip((m + 1 - start) / (self.overlap + 1), 0, 1) for start in (0, length))
        return (np.sin(np.pi / 2 * rise) * np.cos(np.pi / 2 * fall)) ** 2

    def cells(self, symbols):
        """X[k] of each OFDM symbol."""
        cells = np.zeros(self.is_data.shape, complex)
        cells[self.is_data] = symbols
        for symbol in self.dmrs_symbols:
            bits = nr.gold_sequence(2**17 * (symbol + 1), 2 * len(self.dmrs_carriers))
            signs = 1 - 2.0 * bits
            cells[symbol, self.dmrs_carriers] = (
                self.boost * (signs[::2] + 1j * signs[1::2]) / 2**0.5
            )
        return self.amplitude * cells

    def signal(self, cells, paths=((1, 0, 0),)):
        """Equation 4 put into equation 3, at the window's sample times."""
        n = np.arange(self.layout.window)
        out = np.zeros(len(n), complex)
        for gain, delay, doppler in paths:
            for row, body, prefix in zip(cells, self.bodies, self.prefixes, strict=True):
                t = n - body - delay * self.rate
                weights = self.taper(t + prefix, prefix + self.size)
                inside = weights > 1e-9
                tones = np.exp(2j * np.pi * np.outer(t[inside] / self.rate, self.frequencies))
                turn = np.exp(2j * np.pi * doppler * (n[inside] / self.rate - delay))
                out[inside] += (
                    gain * turn * weights[inside] * (tones @ row) / np.sqrt(self.carriers)
                )
        return out

    def window(self, rng, symbols, paths, snr_db=None):
        """The framer's output after the independent channel."""
        out = independent_channel.apply(
            self.stages.modulate(symbols),
            self.rate,
            rng,
            snr_db=None,
            bandwidth=1,
            paths=paths,
            lead=0,
        )[: self.layout.window]
        if snr_db is None:
            return out
        variance = 10 ** (-snr_db / 10) * self.size / self.carriers
        return out + np.sqrt(variance) * gaussian(rng, len(out))

    def observe(self, rng, symbols, paths, snr_db=None):
        return self.stages.demodulate(self.window(rng, symbols, paths, snr_db))

    def gains(self, taps):
        return taps[: self.is_data.size].reshape(self.is_data.shape)

    def receive(self, frame, noise):
        """The first pass on a burst's first slot: symbols and their variances."""
        self.stages.begin_burst()
        return self.stages.equalize(*frame, *self.stages.estimate(*frame, noise))

    def block_errors(self, draw_paths, snr_db, frames, rounds=0):
        """Lost transport blocks of one slot each. Equal arguments give equal channels."""
        qm, rate = nr.mcs(self.link.mcs_table, self.link.mcs)
        coded_bits, noise = self.layout.data_symbols * qm, 10 ** (-snr_db / 10)
        code = (int(rate * coded_bits) - 24, qm, rate)
        errors = 0
        for seed in range(frames):
            rng = np.random.default_rng(seed)
            paths = draw_paths(rng)
            bits = rng.integers(0, 2, code[0])
            sent = nr.map_bits(nr.encode(bits, coded_bits, qm, rate), qm)
            frame = self.observe(rng, sent, paths, snr_db)
            equalized = self.receive(frame, noise)
            for left in range(rounds, -1, -1):
                llr = native.demap_frame(*equalized, qm)
                if np.array_equal(nr.decode(llr, *code)[0], bits):
                    break
                if left == 0:
                    errors += 1
                    break
                extrinsic = nr.extrinsic(llr, *code)
                beliefs = nr.soft_symbols(llr + extrinsic, qm), nr.soft_symbols(extrinsic, qm)
                equalized = self.stages.refine(*frame, noise, *beliefs)
        return errors
