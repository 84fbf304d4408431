"""Bursts built in plain NumPy from docs/air-interface.md, and captures of version 1."""

import binascii
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zakotfs
from scipy.special import erf

from support import paper
from support.command import ROOT
from support.nr_reference import constellation
from support.ofdm_reference import Slot
from support.packets import contents, payloads


def gold(c_init, length):
    first, second = [1] + [0] * 30, [c_init >> n & 1 for n in range(31)]
    for n in range(1600 + length):
        first.append(first[n + 3] ^ first[n])
        second.append(second[n + 3] ^ second[n + 2] ^ second[n + 1] ^ second[n])
    return (np.array(first) ^ second)[1600 : 1600 + length]


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def header_bits(link, length, sequence, version):
    waveform = ["zak", "ofdm", "zak-over-ofdm"].index(link.waveform)
    text = f"{version:04b}{waveform:02b}{link.mcs_table:02b}{link.mcs:05b}000"
    fields = int(f"{text}{length:016b}{sequence:016b}", 2).to_bytes(6, "big")
    u = bits_of(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")).astype(int)
    taps = [(0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6)]
    return np.stack([sum(np.roll(u, ago) for ago in row) % 2 for row in taps], 1).ravel()


def preamble_chips(b, s):
    chirp = np.exp(1j * np.pi * (np.arange(112 * s) - (112 * s - 1) / 2) ** 2 / (112 * s))
    signs = 1 - 2 * gold(0x5A414B, 2 * 576 * s)
    q = (signs[::2] + 1j * signs[1::2]) / np.sqrt(2)
    data = 1 - 2 * b[73 * np.arange(576 * s) % 192]
    return np.r_[chirp, q * (np.sqrt(0.35) + 1j * np.sqrt(0.65) * data), chirp]


def add_pulses(burst, first, spacing, heights, pulse, reach):
    impulses = np.zeros(len(burst), complex)
    impulses[first + spacing * np.arange(len(heights))] = heights
    taps = pulse(np.arange(-reach * spacing, reach * spacing + 1) / spacing)
    burst += np.convolve(impulses, taps, "same")


class ZakFrames:
    def __init__(self, link):
        self.link, (M, N) = link, link.grid
        k_max = int(np.ceil(link.bandwidth * link.delay_spread - 1e-9))
        self.pilot_rows = (2 * np.arange(link.pilots) + 1) * M // (2 * link.pilots)
        apart = abs((np.arange(M)[:, None] - self.pilot_rows + M // 2) % M - M // 2)
        self.data_rows = apart.min(axis=1) > k_max + 5 - link.allocation
        if link.pilot == "spread":
            self.pilot_rows, self.data_rows = [], np.ones(M, bool)
        self.symbols = N * self.data_rows.sum()

        gamma = link.doppler_roll_off
        r = {"sinc": 0.5, "gauss": 1, "gauss-sinc": 0.64, "rrc": (1 + gamma) / 2}[link.pulse]
        self.n = np.arange(np.ceil(-r * M * N - 1e-9), r * M * N - 1e-9).astype(int)
        self.w = w = self.time_window(self.n / (M * N))
        e = 0
        while 2 * np.sum((w[M * N + e :] * w[: -M * N - e]) ** 2) > 10**-3.5 * np.sum(w**4):
            e += 1
        self.band, self.length, self.echo = link.bandwidth, 2 * M * N, 2 * k_max
        self.step = 2 * (M * N + k_max + e)

    def time_window(self, t):
        gamma, a = self.link.doppler_roll_off, np.pi / np.sqrt(0.044)
        if self.link.pulse == "gauss":
            return (2 * np.pi / 1.584) ** 0.25 * np.exp(-(np.pi**2) * t**2 / 1.584)
        if self.link.pulse == "gauss-sinc":
            return 1.0278 * (erf(a * (t + 0.5)) - erf(a * (t - 0.5))) / 2
        if self.link.pulse == "sinc" or gamma == 0:
            return np.ones(len(t))
        return np.cos(np.pi * np.maximum(abs(t) - (1 - gamma) / 2, 0) / (2 * gamma))

    def spread_pilot(self):
        M, N = self.link.grid
        c = np.exp(2j * np.pi * self.link.spread_slope * np.arange(M * N) ** 2 / (M * N))
        v = np.zeros(M * N, complex)
        v[M // 2 :: M] = np.exp(2j * np.pi * np.arange(N) * (N // 2) / N)
        y = np.fft.ifft(np.fft.fft(v * np.fft.fft(c)) * np.fft.fft(c))
        return y / abs(y[0])

    def add(self, burst, start, symbols, turn):
        link, (M, N), rho = self.link, self.link.grid, 10 ** (self.link.pdr / 10)
        grid = np.zeros((M, N), complex)
        grid[self.pilot_rows, N // 2] = np.sqrt(M * N * rho / ((1 + rho) * link.pilots))
        grid[self.data_rows] = symbols.reshape(-1, N) * np.sqrt(M * N / (1 + rho) / self.symbols)
        tones = np.exp(2j * np.pi * np.outer(self.n // M, np.arange(N)) / N)
        heights = (grid[self.n % M] * tones).sum(axis=1) / np.sqrt(N)
        if link.pilot == "spread":
            heights += np.sqrt(rho / (1 + rho)) * self.spread_pilot()[self.n % (M * N)]
        heights *= turn * self.w
        add_pulses(
            burst, start, 2, heights, lambda x: paper.pulse(link.pulse, x, link.roll_off), 64
        )


class OfdmFrames:
    def __init__(self, link):
        self.slot = slot = Slot(**link.to_dict())
        self.band, self.echo = slot.carriers * link.scs, slot.prefixes[1]
        self.length = self.step = 15 * slot.size
        self.symbols = slot.is_data.sum()

    def add(self, burst, start, symbols, turn):
        samples = self.slot.signal(self.slot.cells(symbols))[self.slot.layout.lead :]
        burst[start : start + self.length] += turn * samples[: self.length]


def sizes(link):
    frames = ZakFrames(link) if link.waveform == "zak" else OfdmFrames(link)
    S, s = int(np.ceil(link.sample_rate / frames.band - 0.1)), 1
    while frames.length >= 1536 * s**2 * S or np.ceil(frames.echo / S) > 20 * s:
        s *= 2
    return frames, S, s


def burst_from_the_page(link, payload, sequence, version=1):
    frames, S, s = sizes(link)
    qm, rate = zakotfs.nr.mcs(link.mcs_table, link.mcs)
    bits = bits_of(payload + zlib.crc32(payload).to_bytes(4, "little"))
    F = int(np.ceil((len(bits) + (24 if len(bits) > 3824 else 16)) / (rate * qm * frames.symbols)))
    coded = zakotfs.nr.encode(bits, F * frames.symbols * qm, qm, rate)
    coded = coded ^ gold(2**16 + sequence, len(coded))
    symbols = constellation(qm)[1][coded.reshape(-1, qm) @ 2 ** np.arange(qm)[::-1]]

    P = 32 + (6 + 880 * s) * S
    burst = np.zeros(P + (F + 2) * frames.step + 4000, complex)
    chips = 2.2 * preamble_chips(header_bits(link, len(payload), sequence, version), s)
    add_pulses(burst, 32 + 6 * S, S, chips, lambda x: paper.pulse("rrc", x, 0.2), 6)
    t = gold(2**17 + sequence, 2 * F)
    for f, part in enumerate(symbols.reshape(F, -1)):
        frames.add(burst, P + f * frames.step, part, 1j ** (2 * t[2 * f] + t[2 * f + 1]))
    return burst


LINKS = [
    {},
    {"mcs": 5, "pulse": "gauss", "allocation": 2},
    {"mcs": 20, "mcs_table": 2, "pulse": "sinc", "grid": "31x37"},
    {"mcs": 9, "mcs_table": 3, "pulse": "rrc", "doppler_period": 4e3, "pilots": 3},
    {"mcs": 2, "pilot": "spread", "grid": "31x37"},
    {"profile": "5mhz"},
    {"waveform": "ofdm"},
    {"waveform": "ofdm", "mcs": 12, "scs": 30e3, "prbs": 25, "extended_cp": True},
]


@pytest.mark.parametrize("options", LINKS, ids=str)
def test_the_page_gives_our_burst(options):
    link = zakotfs.Link(**options)
    (payload,) = payloads(1, 600)
    expected = burst_from_the_page(link, payload, 0xBEEF)
    ours = zakotfs.Transmitter(link, sequence=0xBEEF).burst(payload)
    ours = np.r_[ours, np.zeros(len(expected) - len(ours))] / np.sqrt(link._signal_power)
    assert paper.error_db(ours, expected) < -48
    assert contents(zakotfs.receive(link, expected)) == [payload]


def test_the_pages_table_of_profiles():
    page = (ROOT / "docs" / "air-interface.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| `(\w+)` \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) == 8
    for profile, waveform, cells in rows:
        link = zakotfs.Link(profile, waveform=waveform)
        frames, S, s = sizes(link)
        expected = [link.sample_rate / 1e6, S, s, frames.step, frames.symbols]
        assert [float(cell) for cell in cells.split("|")] == expected
        assert (link._layout.step, link.data_symbols) == (frames.step, frames.symbols)


def test_a_later_version_is_counted_and_skipped(link):
    receiver = zakotfs.Receiver(link)
    iq = np.concatenate([burst_from_the_page(link, b"%d" % v, 0, version=v) for v in (2, 1)])
    assert contents(receiver.push(iq)) == [b"1"]
    assert receiver.counts()["foreign"] == 1


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_the_captures_of_version_1_are_read_for_ever(waveform):
    stored = Path(__file__).parents[1] / "stored"
    capture = zakotfs.open_capture(stored / f"air-v1-{waveform}.sigmf-meta")
    for link in (capture.link, zakotfs.Link(waveform=waveform)):
        packets = zakotfs.receive(link, capture.read())
        assert [(p.payload, p.meta["mcs"], p.meta["sequence"]) for p in packets] == [
            (b"Z", 0, 65535),
            (b"Air interface, version 1", 7, 0),
            (bytes(range(256)) * 2, 16, 1),
        ]
