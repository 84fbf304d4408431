"""DFT-s-OFDM, AFDM and multicarrier OTFS against their equations, summed term by term."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs.waveforms import Afdm
from gnuradio.zakotfs.waveforms.dft_s_ofdm._waveform import low_papr_sequence

PREFIXES = [10, 9, 9, 9, 9, 9, 9] * 2


def link_of(waveform, **options):
    return zakotfs.Link._untested("paper", waveform=waveform, **options)


def qpsk(*shape):
    return np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=shape) + 0.5))


def sent(link):
    """The grid, and the samples from the frame's start."""
    frame, symbols = zakotfs.LinearFrame(link), qpsk(link.data_symbols)
    return frame.grid(symbols), frame.modulate(symbols)[frame.times > -1e-12]


def cp_ofdm(cells):
    """TS 38.211 5.3.1 at 15 kHz, with 128 samples in a symbol."""
    k = np.arange(cells.shape[1]) - cells.shape[1] // 2
    times = (np.arange(-prefix, 128) / 128 for prefix in PREFIXES)
    return np.concatenate(
        [np.exp(2j * np.pi * np.outer(t, k)) @ row for t, row in zip(times, cells, strict=True)]
    )


def assert_alike(samples, wanted, within=1e-5):
    """But for a positive factor."""
    samples = samples[: len(wanted)]
    scaled = wanted * np.linalg.norm(samples) / np.linalg.norm(wanted)
    assert np.linalg.norm(samples - scaled) < within * np.linalg.norm(samples)


def test_dft_s_ofdm_follows_ts_38_211():
    grid, samples = sent(link_of("dft-s-ofdm", prbs=6, dmrs_symbols=2, max_doppler=300))
    n = np.arange(72)
    cells = grid @ np.exp(-2j * np.pi * np.outer(n, n) / 72) / np.sqrt(72)
    m = np.arange(36) % 31
    cells[[2, 11]] = np.kron(10**0.15 * np.exp(-1j * np.pi * m * (m + 1) / 31), [1, 0])
    assert_alike(samples, cp_ofdm(cells))
    assert np.mean(abs(samples[:1920]) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("length", [6, 12, 18, 24, 30, 36, 150])
def test_the_dmrs_has_a_low_peak(length):
    signal = abs(np.fft.ifft(low_papr_sequence(length), 16 * length)) ** 2
    assert 10 * np.log10(signal.max() / signal.mean()) < 4.5


def test_dft_s_ofdm_takes_only_nr_s_sizes():
    assert zakotfs.Link._untested("5mhz", waveform="dft-s-ofdm").prbs == 20
    with pytest.raises(zakotfs.InputError, match="not 7; the next below is 6"):
        link_of("dft-s-ofdm", prbs=7)


def test_dft_s_ofdm_peaks_2_to_3_db_under_cp_ofdm():
    def level(frame):
        """That one sample in 1,000 passes, with QPSK."""
        power = abs(frame.modulate(qpsk(200, frame.link.data_symbols))[:, 8:1928]) ** 2
        return 10 * np.log10(np.quantile(power, 0.999) / power.mean())

    plain = level(zakotfs.OfdmFrame(link_of("ofdm")))
    assert 2 < plain - level(zakotfs.LinearFrame(link_of("dft-s-ofdm"))) < 3


def test_multicarrier_otfs_is_the_isfft_and_then_cp_ofdm():
    grid, samples = sent(link_of("mc-otfs"))
    n, m = np.arange(14), np.arange(48)
    cells = (
        np.exp(2j * np.pi * np.outer(n, n) / 14) @ grid @ np.exp(-2j * np.pi * np.outer(m, m) / 48)
    )
    assert_alike(samples, cp_ofdm(cells))
    assert np.count_nonzero(grid[:, 20:29]) == 1
    assert np.count_nonzero(grid) == 14 * (48 - 9) + 1


@pytest.mark.parametrize("options", [{"ofdm_window": 0.5}, {"slots": 2, "extended_cp": True}])
def test_a_waveform_on_cp_ofdm_has_its_window_and_slots(options):
    class Plain(zakotfs.waveforms.CpOfdmWaveform):
        name = "plain"

        def __init__(self, link):
            super().__init__(link)
            self.data_mask, self.pilot = own.data_mask, own.pilot / own.data_amplitude

        def synthesize(self, grid):
            return self.cp_ofdm(grid)

    options = {"delay_spread": 1e-6, **options}
    own = zakotfs.OfdmFrame(link_of("ofdm", **options))
    _, samples = sent(link_of("plain", **options))
    assert_alike(samples, own.modulate(qpsk(own.link.data_symbols))[8 : 8 + len(samples)], 1e-4)


def afdm(x, c1, c2, prefix):
    size = len(x)
    n, m = np.arange(size)[:, None], np.arange(size)
    body = np.exp(2j * np.pi * (c1 * n**2 + c2 * m**2 + n * m / size)) @ x / np.sqrt(size)
    n = np.arange(-prefix, 0)
    return np.r_[body[n] * np.exp(-2j * np.pi * c1 * (size**2 + 2 * size * n)), body]


@pytest.mark.parametrize("size", [672, 671])
def test_afdm_is_its_equation_through_a_root_raised_cosine(size):
    grid, samples = sent(link_of("afdm", frame_time=size / 672e3, roll_off=0.3))
    chips = afdm(grid[0], 7 / (2 * size), 1 / (np.pi * size**2), 4)
    x = np.arange(2 * len(chips))[:, None] / 2 - np.arange(len(chips)) + 1e-7
    pulse = (np.sin(0.7 * np.pi * x) + 1.2 * x * np.cos(1.3 * np.pi * x)) / x / (1 - (1.2 * x) ** 2)
    assert_alike(samples, pulse @ chips, within=0.005)
    assert np.count_nonzero(grid) == size - 2 * (5 * 7 - 1)


def test_a_path_moves_an_afdm_symbol_by_its_doppler_less_2_n_c1_delays():
    waveform = Afdm(link_of("afdm"))
    columns = np.array([waveform.synthesize(cell[None])[4:] for cell in np.eye(672)[80:120]])
    received = waveform.synthesize(np.eye(672)[None, 100])[4 - 2 : -2]
    received = received * np.exp(2j * np.pi * np.arange(672) / 672)
    assert abs(columns.conj() @ received)[100 + 1 - 7 * 2 - 80] == pytest.approx(1)


def test_ocdm_is_the_inverse_fresnel_transform():
    waveform = Afdm(link_of("afdm", afdm_chirp="ocdm", afdm_symbols=13))
    grid, n = qpsk(13, 48), np.arange(48)
    fresnel = np.exp(-1j * np.pi * (n[:, None] - n) ** 2 / 48) / np.sqrt(48)
    bodies = waveform.synthesize(grid).reshape(13, -1)[:, 4:]
    np.testing.assert_allclose(bodies, grid @ fresnel, atol=1e-9)


@pytest.mark.parametrize("waveform", ["dft-s-ofdm", "afdm", "mc-otfs"])
def test_a_rival_crosses_a_fast_channel_with_both_offsets(waveform):
    link = zakotfs.Link(waveform=waveform, mcs=4)
    payloads = [bytes([n]) * 400 for n in range(12)]
    channel = {"snr": 18, "channel_doppler": 1500, "cfo": 7e3, "clock_ppm": 20}
    packets = zakotfs.receive(
        link, zakotfs.emulate(link, zakotfs.transmit(link, payloads), "veh-a", **channel)
    )
    assert [packet.payload for packet in packets] == payloads
    assert {packet.meta["waveform"] for packet in packets} == {waveform}


@pytest.mark.parametrize("waveform", ["dft-s-ofdm", "afdm", "mc-otfs"])
def test_a_rival_s_plan_passes_its_self_test(waveform):
    link = zakotfs.plan(waveform=waveform, delay_spread="2us", max_doppler=800)
    assert link.waveform == waveform
    assert link.crystallized
    assert link._warning is None
