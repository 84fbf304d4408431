"""The `sense` command and the block, on one recorded channel."""

import json
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._channel.path_file import read_path_file
from gnuradio.zakotfs._sensing.plot import MeanMap
from gnuradio.zakotfs._sensing.summary import typical_burst
from matplotlib.text import Text

from support import independent_channel
from support.command import outcome, refusal, report, run, started
from support.sockets import free_endpoint

LINK = zakotfs.Link(sample_rate=2e6, packet_size=200)
PATHS = [(0.5j, 0, 900), (1, 2.2e-6, -100)]
ECHO = {"delay": -2.2e-6, "doppler": 1000, "gain_db": -6.02}


@pytest.fixture(scope="module")
def iq():
    rng = np.random.default_rng(0)
    sent = zakotfs.transmit(LINK, [rng.bytes(200) for _ in range(3)])
    faults = {"cfo": 5e3, "clock_ppm": -20, "gain": 0.1}
    return independent_channel.apply(
        sent, 2e6, rng, snr_db=25, bandwidth=672e3, paths=PATHS, **faults
    )


@pytest.fixture
def capture(iq, tmp_path):
    iq.tofile(tmp_path / "air.cf32")
    return tmp_path / "air.cf32"


def assert_echoes(bursts, count=3):
    assert [burst["paths"][1:] for burst in bursts] == [[pytest.approx(ECHO, rel=0.02)]] * count


def test_it_reports_draws_and_writes_a_channel_that_the_emulator_repeats(capture, tmp_path):
    paths, plot, log = (tmp_path / name for name in ("paths.csv", "map.png", "log.jsonl"))
    flags = ["--output", paths, "--plot", plot, "--log", log]
    result = report("sense", capture, "--sample-rate", "2M", *flags)
    assert_echoes(result["bursts"])
    assert list(map(json.loads, log.read_text().splitlines())) == result["bursts"]
    assert plot.read_bytes().startswith(b"\x89PNG")

    written = read_path_file(paths)
    assert written.fading == "phase"
    # The mean shift, by power, is 100 Hz.
    assert [path.doppler for path in written.paths] == pytest.approx([800, -200], abs=10)
    sent = zakotfs.transmit(LINK, [bytes(200)])
    assert_echoes(zakotfs.sense(LINK, zakotfs.emulate(LINK, sent, paths, snr=30)), 1)


def test_it_takes_a_mirrored_signal_off_centre_from_a_pipe(iq):
    moved = (iq * np.exp(2j * np.pi * 0.15 * np.arange(len(iq)))).conj().astype(np.complex64)
    flags = ["--format", "cf32", "--sample-rate", "2M", "--invert-spectrum", "--packets", 2]
    result = run(
        "sense", "-", *flags, "--frequency-offset", "300k", input=moved.tobytes(), text=False
    )
    rows = [line.split() for line in result.stdout.decode().splitlines() if "-6." in line]
    assert np.array(rows, float) == pytest.approx(np.tile([-2.2, 1000, -6], (2, 1)), rel=0.03)


def test_it_takes_a_zmq_stream_and_the_rate_in_its_tags(capture):
    endpoint = free_endpoint()
    with (
        started("sense", endpoint, "--zmq-tags", "--packets", 3, "--json") as sensing,
        started("replay", capture, endpoint, "--sample-rate", "2M", "--zmq-tags", "--loop"),
    ):
        assert_echoes(outcome(sensing)[0]["bursts"])


def test_finding_nothing_is_a_result_with_a_hint_and_no_file(capture, tmp_path):
    result = report("sense", capture, "--output", tmp_path / "paths.csv")
    assert result["bursts"] == []
    assert "--sample-rate" in result["hint"]
    assert not (tmp_path / "paths.csv").exists()


def test_bad_flags_are_refused(capture):
    assert "also the input" in refusal("sense", capture, "--output", capture)
    assert ".png" in refusal("sense", capture, "--plot", "map.txt")
    assert "0 to 2" in refusal("sense", capture, "--sample-rate", "2M", "--burst", 3)


def test_the_typical_burst_is_the_middle_one():
    def burst(size):
        return {"paths": [{"delay": x * 1e-6, "doppler": x * 100, "gain_db": 0} for x in (0, size)]}

    assert typical_burst([burst(size) for size in (9, 1, 4, 3, 2)]) == 3


@pytest.mark.parametrize("channel", ["none", PATHS], ids=["bare", "echo"])
def test_the_block_gives_what_the_function_does_up_to_the_last_burst(channel):
    samples = zakotfs.emulate(LINK, zakotfs.transmit(LINK, [b"one", b"two"]), channel)
    graph, sensor, sink = gr.top_block(), zakotfs.channel_sensor(LINK), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples), sensor)
    graph.msg_connect(sensor, "paths", sink, "store")
    graph.run()
    bursts = [pmt.to_python(sink.get_message(n)) for n in range(sink.num_messages())]
    assert bursts == zakotfs.sense(LINK, samples)
    assert sensor.counts()["sensed"] == len(bursts) == 2


def test_the_labels_of_crowded_paths_do_not_overlap():
    picture = SimpleNamespace(
        delays=np.linspace(-2e-6, 6e-6, 9), dopplers=np.linspace(-3e3, 3e3, 9)
    )
    picture.power = np.ones((9, 9))
    paths = [{"delay": 2e-8 * n, "doppler": 15.0 * n, "gain_db": -3.0 * n} for n in range(6)]
    paths.append({"delay": 4e-6, "doppler": 2e3, "gain_db": -20.0})
    mean = MeanMap()
    mean.add(picture)
    figure = mean.figure({0: {"paths": paths}}, 0, "")
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in figure.axes[0].texts]
    assert len(boxes) == len(paths)
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(paths)
