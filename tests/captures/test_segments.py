"""Each segment of a recording keeps its own rate and frequency."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs

from support import command
from support.capture_files import noise, sigmf_pair

TUNINGS = ((2e6, 915e6), (2e6, 2450e6), (3e6, 433e6), (1.5e6, 915e6))
LEAD_SECONDS = 0.004


@pytest.fixture(scope="module")
def parts():
    """One packet in each segment, numbered in turn."""
    made = []
    for number, (rate, _) in enumerate(TUNINGS):
        link = zakotfs.Link(sample_rate=rate)
        sent = zakotfs.Transmitter(link, number).burst(bytes([number]) * 50)
        padded = np.pad(sent, (round(LEAD_SECONDS * rate), 2000))
        made.append(zakotfs.emulate(link, padded, "awgn", snr=30))
    return made


@pytest.fixture
def segments(parts):
    starts = np.cumsum([0, *map(len, parts[:-1])]).tolist()
    return [(start, *tuning) for start, tuning in zip(starts, TUNINGS, strict=True)]


@pytest.fixture
def recording(parts, segments, tmp_path):
    keys = ("core:sample_start", "sdrangel:sample_rate", "core:frequency")
    captures = [dict(zip(keys, segment, strict=True)) for segment in segments]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": TUNINGS[0][0]}
    return sigmf_pair(tmp_path, np.concatenate(parts).tobytes(), fields, captures)


def bursts_alone(parts, segments):
    """The first sample, the length and the time of each burst, from its segment by itself."""
    seconds = 0.0
    for part, (start, rate, _) in zip(parts, segments, strict=True):
        ((_, meta),) = zakotfs.receive(zakotfs.Link(sample_rate=rate), part)
        yield start + meta["sample"], meta["samples"], seconds + meta["sample"] / rate
        seconds += len(part) / rate


def tags_of(source):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, sink)
    graph.run()
    return sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())


def as_tags(segments):
    return [
        (start, key, value)
        for start, rate, frequency in segments
        for key, value in (("rx_freq", frequency), ("rx_rate", rate))
    ]


def test_python_and_the_source_block_give_the_segments(recording, segments):
    capture = zakotfs.open_capture(recording)
    assert capture.segments == segments
    with pytest.warns(zakotfs.LinkWarning, match="changes its sample rate"):
        capture.read()
    assert tags_of(zakotfs.capture_source(recording)) == as_tags(segments)


def test_rx_decodes_and_places_each_burst(recording, parts, segments, tmp_path):
    data = command.report("rx", recording, "--annotate", "--log", tmp_path / "log.jsonl")
    assert (data["packets"], data["missing"], len(data["segments"])) == (4, 0, 4)
    assert data["samples"] == pytest.approx(sum(map(len, parts)), abs=2)
    notes = json.loads(recording.read_text())["annotations"]
    lines = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
    expected = zip(notes, lines, bursts_alone(parts, segments), TUNINGS, strict=True)
    for note, line, (sample, samples, seconds), (_, frequency) in expected:
        assert note["core:sample_start"] == line["sample"] == pytest.approx(sample, abs=3)
        assert note["core:sample_count"] == pytest.approx(samples, abs=3)
        assert line["time"] == pytest.approx(seconds, abs=3e-6)
        assert note["core:freq_lower_edge"] == frequency - 336e3


def test_sense_places_each_burst(recording, parts, segments):
    sensed = command.report("sense", recording)["bursts"]
    for burst, (sample, _, seconds) in zip(sensed, bursts_alone(parts, segments), strict=True):
        assert burst["sample"] == pytest.approx(sample, abs=3)
        assert burst["time"] == pytest.approx(seconds, abs=3e-6)


def test_channel_keeps_the_segments_and_a_carrier_offset_in_hertz(recording, segments, tmp_path):
    out, log = tmp_path / "out.sigmf-data", tmp_path / "log.jsonl"
    said = command.run("channel", recording, out, "--channel", "none", "--cfo", "3k")
    assert "carrier offset 3 kHz" in said.stdout + said.stderr
    assert zakotfs.open_capture(out).segments == segments
    command.report("rx", out, "--log", log)
    offsets = [json.loads(line)["cfo_hz"] for line in log.read_text().splitlines()]
    assert offsets == pytest.approx([3e3] * 4, abs=30)
    raw = command.run("channel", recording, tmp_path / "out.cf32")
    assert "raw IQ cannot hold a change" in raw.stderr


def test_replay_tells_a_receiver_of_each_rate(recording):
    listening = ("tcp://127.0.0.1:*", "--zmq-bind", "--zmq-tags", "--packets", 4, "--json")
    with command.started("rx", *listening, "--idle-timeout", 30) as receiver:
        endpoint = receiver.stderr.readline().split()[-1]
        command.run("replay", recording, endpoint, "--zmq-connect", "--zmq-tags")
        assert command.outcome(receiver)[0]["packets"] == 4


def test_a_given_rate_overrides_every_segment(recording):
    assert command.report("rx", recording, "--sample-rate", "2M")["packets"] == 2


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_keeps_a_radios_tags(detached, tmp_path):
    segments = [(0, 2e6, 915e6), (700, 2e6, 433e6), (1900, 4e6, 433e6)]
    tags = [
        gr.python_to_tag((start, pmt.intern(key), pmt.from_double(value), pmt.PMT_F))
        for start, key, value in as_tags(segments)
    ]
    path, graph, iq = str(tmp_path / "x.dat"), gr.top_block(), noise(3000)
    sink = blocks.file_meta_sink(
        8, path, 32e3, 1, blocks.GR_FILE_FLOAT, True, 500, pmt.make_dict(), detached
    )
    graph.connect(blocks.vector_source_c(iq, tags=tags), sink)
    graph.run()
    sink.close()
    assert zakotfs.open_capture(path).segments == segments
    assert tags_of(zakotfs.capture_source(path)) == as_tags(segments)
