"""What the views show, against channels and losses that are known."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._native import native
from gnuradio.zakotfs._views import probes
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import image

from support import command

NAMES = ["channel.png", "constellation.png", "packets.png", "spectrum.png"]


def play(samples, sink, length=1, most=None):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, length), sink)
    graph.run(*[most] * bool(most))


@given(st.integers(0, 300), st.integers(1, 6), st.integers(1, 50))
def test_the_keeper_holds_the_latest_rows_or_rows_from_the_whole_stream(count, half, most):
    rows = np.arange(2 * count).reshape(-1, 2)
    latest, spread = (native.row_keeper(2, 1, 2 * half, mode) for mode in (False, True))
    for keeper in (latest, spread):
        play(rows.ravel().tolist(), keeper, 2, most)
    stride = min(2**n for n in range(10) if count <= 2 * half * 2**n)
    np.testing.assert_array_equal(latest.rows(), rows[-2 * half :].ravel())
    np.testing.assert_array_equal(spread.rows(), rows[::stride].ravel())


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_an_echo_shows_at_its_delay_and_doppler(waveform):
    link = zakotfs.Link(waveform=waveform, mcs=2)
    paths = [(0.8, 0, -500), (0.6, 4.4e-6, 500)]
    iq = zakotfs.emulate(link, zakotfs.transmit(link, [bytes(300)]), paths, snr=30)
    graph, receiver = gr.top_block(), zakotfs.receiver(link)
    channel = probes.ChannelProbe(link, spread=True)
    graph.connect(blocks.vector_source_c(iq), receiver)
    graph.connect((receiver, 0), channel.sink)
    graph.run()
    power = channel.powers().mean(axis=0)

    def centre(columns):
        part = (power * columns) ** 2
        return np.array([part.sum(0) @ channel.delays, part.sum(1) @ channel.dopplers]) / part.sum()

    is_late = channel.delays > channel.delays[power.sum(axis=0).argmax()] + 2.2
    delay, doppler = centre(is_late) - centre(~is_late)
    assert delay == pytest.approx(4.4, abs=0.6)
    assert doppler == pytest.approx(1.0, abs=0.35)


def test_the_spectrum_has_a_tones_frequency_and_power():
    link = zakotfs.Link()
    spectrum = probes.SpectrumProbe(link)
    assert spectrum.density_db() is None
    play(0.1 * np.exp(-2j * np.pi * 200e3 / link.sample_rate * np.arange(9000)), spectrum.sink)
    density = 10 ** (spectrum.density_db() / 10)
    assert spectrum.frequencies[density.argmax()] == pytest.approx(-200, abs=2)
    assert density.mean() * link.sample_rate == pytest.approx(0.01, rel=1e-3)


def test_failed_and_unseen_packets_both_count_as_lost():
    history = probes.PacketHistory(60)
    for sequence in (n for n in range(100) if n not in (70, 71)):
        meta = {"sequence": sequence, "sample": 100 * sequence, "samples": 100, "snr_db": 9}
        history.note(None if sequence in (5, 90) else b"x", meta)
    numbers, rate, snr_db = history.curves()
    assert (history.received, history.lost) == (96, 4)
    assert (numbers[0], numbers[-1], rate[-1]) == (41, 100, 6)
    assert list(numbers[np.isnan(snr_db)]) == [71, 72]


def assert_drawn(folder):
    assert sorted(path.name for path in folder.iterdir()) == NAMES
    for name in NAMES:
        # Axes and text are grey, so colour comes only from data.
        assert (np.ptp(image.imread(folder / name)[..., :3], axis=2) > 0.2).sum() > 200, name


@pytest.mark.parametrize("words", ["loopback", "usrp loopback --args type=zakotfs_sim --freq 915M"])
def test_a_loopback_draws_its_views(tmp_path, words):
    report = command.report(*words.split(), "--packets", 10, "--plot", tmp_path / "views")
    assert report["received"] >= 9
    assert_drawn(tmp_path / "views")


def test_rx_draws_its_views_even_of_noise(tmp_path):
    link = zakotfs.Link(waveform="ofdm")
    iq = zakotfs.emulate(link, zakotfs.transmit(link, [bytes(200)] * 5))
    iq.tofile(tmp_path / "air.cf32")
    command.report("rx", tmp_path / "air.cf32", "--waveform", "ofdm", "--plot", tmp_path / "a")
    assert_drawn(tmp_path / "a")
    np.random.default_rng(0).permutation(iq)[:2000].tofile(tmp_path / "noise.cf32")
    assert command.report("rx", tmp_path / "noise.cf32", "--plot", tmp_path / "b")["packets"] == 0
    assert len(list((tmp_path / "b").iterdir())) == len(NAMES)
    assert "cannot make the folder" in command.refusal("loopback", "--plot", tmp_path / "air.cf32")
