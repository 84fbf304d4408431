import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._io.captures.power import active_power, frame_power
from gnuradio.zakotfs._io.captures.writer import CaptureWriter

from support import command
from support.capture_files import noise

TONE = (0.3 * np.exp(0.2j * np.arange(50_000))).astype(np.complex64)
BURSTY = np.concatenate([np.zeros(100_000, np.complex64), TONE, np.zeros(30_000, np.complex64)])


def noise_power(samples):
    return np.mean(abs(samples[:90_000]) ** 2)


def test_our_metadata_sets_the_noise_and_the_link_is_kept(tmp_path):
    link, clean, noisy = zakotfs.Link(mcs=3), tmp_path / "a.sigmf-data", tmp_path / "b.sigmf-data"
    with CaptureWriter(clean, link.sample_rate, link, 915e6, signal_power=0.01) as writer:
        writer.write(BURSTY)
    data = command.report("channel", clean, noisy, "--channel", "awgn", "--snr", 10)
    capture = zakotfs.open_capture(noisy)
    assert (capture.link, capture.frequency, capture.samples) == (link, 915e6, data["samples"])
    assert noise_power(capture.read()) == pytest.approx(0.01 / 10 * 2, rel=0.03)
    assert "also the input" in command.refusal("channel", clean.with_suffix(".sigmf-meta"), clean)


@pytest.mark.parametrize(
    ("flags", "oversampling"),
    [
        (["--sample-rate", "20M", "--signal-bandwidth", "16.6M"], 20 / 16.6),
        (["--sample-rate", "48k"], 1.05),
    ],
)
def test_a_foreign_capture_is_measured_where_it_is_active(flags, oversampling, tmp_path):
    BURSTY.tofile(tmp_path / "a.cf32")
    noisy = tmp_path / "b.sigmf-data"
    command.report("channel", tmp_path / "a.cf32", noisy, "--channel", "awgn", "--snr", 10, *flags)
    capture = zakotfs.open_capture(noisy)
    assert capture.link is None
    assert noise_power(capture.read()) == pytest.approx(0.09 / 10 * oversampling, rel=0.03)


def test_a_pipe_gives_what_the_library_does():
    piped = command.run("channel", "-", "-", "--seed", 5, input=BURSTY.tobytes(), text=False)
    expected = zakotfs.emulate(zakotfs.Link(), BURSTY, seed=5, signal_power=0.09)
    np.testing.assert_allclose(np.frombuffer(piped.stdout, np.complex64), expected, atol=1e-5)


def test_active_power_leaves_out_a_noise_floor_and_nan():
    samples = BURSTY + 0.05 * noise(len(BURSTY))
    samples[5] = np.nan
    assert active_power(np.array_split(samples, 7)) == pytest.approx(0.09, rel=0.02)
    assert active_power([np.zeros(9, np.complex64)]) == 0


def test_spreads_shape_the_channel_and_leave_a_recorded_link_alone(tmp_path):
    link, clean, faded = zakotfs.Link(), tmp_path / "a.sigmf-data", tmp_path / "b.sigmf-data"
    with CaptureWriter(clean, link.sample_rate, link) as writer:
        writer.write(zakotfs.transmit(link, [b"hello"]))
    data = command.report("channel", clean, faded, "--delay-spread", "1us", "--max-doppler", 100)
    assert data["channel"]["channel_delay_spread"] == 1e-6
    assert data["channel"]["channel_doppler"] == 100
    capture = zakotfs.open_capture(faded)
    assert [packet.payload for packet in zakotfs.receive(capture.link, capture.read())] == [
        b"hello"
    ]


def test_a_raw_capture_of_the_link_gets_the_snr_that_was_asked(tmp_path):
    link = zakotfs.Link(mcs=4)
    (0.1 * zakotfs.transmit(link, [bytes(200)] * 4)).tofile(tmp_path / "a.cf32")
    command.report("channel", tmp_path / "a.cf32", tmp_path / "b.cf32", "--channel", "awgn")
    packets = zakotfs.receive(link, np.fromfile(tmp_path / "b.cf32", np.complex64))
    assert np.mean([packet.meta["snr_db"] for packet in packets]) == pytest.approx(20, abs=0.7)


@pytest.mark.parametrize("options", [{}, {"waveform": "ofdm"}, {"sample_rate": 2e6}])
def test_frame_power_is_for_clean_bursts_alone(options):
    link = zakotfs.Link(**options)
    iq = zakotfs.transmit(link, [b"hello"])
    assert frame_power(link, [3 * iq]) == pytest.approx(9 * link._signal_power, rel=1e-3)
    assert frame_power(link, [zakotfs.emulate(link, iq, "awgn", snr=8)]) == 0
    assert frame_power(link, [BURSTY]) == frame_power(link, []) == 0
