import signal
import struct
import time

import numpy as np
import pmt
import pytest
import sigmf
import zmq
from gnuradio import blocks, zakotfs, zeromq

from support import command
from support.capture_files import FORMS, noise, sigmf_pair
from support.sockets import ANY_PORT, free_endpoint, peer, running, wait_until

IQ = noise(200_000)


@pytest.fixture
def capture(tmp_path):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2e6}
    captures = [
        {"core:sample_start": 0, "core:frequency": 915e6},
        {"core:sample_start": 70_000, "core:global_index": 70_123},
    ]
    return sigmf_pair(tmp_path, IQ.tobytes(), fields, captures)


@pytest.mark.parametrize(
    ("kind", "tags", "key"),
    [("push", False, ""), ("push", True, ""), ("pub", False, ""), ("pub", True, "iq")],
)
def test_replay_feeds_the_stock_sources(kind, tags, key, capture):
    endpoint, sink = free_endpoint(), blocks.vector_sink_c()
    source = (
        zeromq.pull_source(8, 1, endpoint, 100, tags)
        if kind == "push"
        else zeromq.sub_source(8, 1, endpoint, 100, tags, -1, key)
    )
    flags = ["--zmq", kind, "--zmq-key", key, "--repeat", 2] + ["--zmq-tags"] * tags
    with running(source, sink):
        assert command.report("replay", capture, endpoint, *flags)["samples"] == 2 * len(IQ)
        wait_until(lambda: sink.nitems_read(0) == 2 * len(IQ))
    np.testing.assert_array_equal(sink.data(), np.tile(IQ, 2))
    passed = {str(tag.key): pmt.to_python(tag.value) for tag in sink.tags()}
    assert passed == ({"rx_rate": 2e6, "rx_freq": 915e6} if tags else {})


def test_replay_into_record_keeps_samples_rate_frequency_and_gaps(capture, tmp_path):
    endpoint, copy = free_endpoint(), tmp_path / "copy"
    with command.started("replay", capture, endpoint, "--zmq-tags", "--json") as replay:
        data = command.report("record", endpoint, copy, "--zmq-tags", "--duration", "100ms")
        command.outcome(replay)
    assert (data["samples"], data["lost_samples"]) == (len(IQ), 123)
    recording = zakotfs.open_capture(copy)
    assert (recording.sample_rate, recording.frequency) == (2e6, 915e6)
    assert recording.gaps == [(70_000, 123)]
    np.testing.assert_array_equal(recording.read(), IQ)


def test_a_paced_replay_never_runs_ahead_of_its_clock(tmp_path):
    path, endpoint = FORMS["sc16"][0](tmp_path, IQ[:2000], 0), free_endpoint()
    assert "--sample-rate" in command.refusal("replay", path, endpoint, "--paced")
    with command.started("replay", path, endpoint, "--paced", "--sample-rate", "4k") as replay:
        assert "waiting" in replay.stderr.readline()
        joined, samples = time.monotonic(), 0
        with peer(zmq.PULL, endpoint, bind=False) as receiver:
            while samples < 2000:
                samples += len(receiver.recv()) // 8
                assert samples / 4000 <= time.monotonic() - joined


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_recording_opens(stop, tmp_path):
    path = tmp_path / "air.sigmf-data"
    flags = ("--sample-rate", "2M", "--waveform", "ofdm", "--zmq-tags", "--json")
    with (
        peer(zmq.PUSH) as sender,
        command.started("record", sender.last_endpoint.decode(), path, *flags) as record,
    ):
        for offset in (0, 1500):
            sender.send(struct.pack("=HBQQ", 0x5FF0, 1, offset, 0) + IQ[:1000].tobytes())
        wait_until(lambda: path.exists() and path.stat().st_size == 16_000)
        record.send_signal(stop)
        data, errors = command.outcome(record)
    assert data["samples"] == 2000
    assert stop.name in errors
    assert "500 samples were lost" in errors
    sigmf.sigmffile.fromfile(str(path.with_suffix(".sigmf-meta"))).validate()
    assert zakotfs.open_capture(path).link == zakotfs.Link(waveform="ofdm", sample_rate=2e6)


def test_a_sender_whose_peer_has_stalled_stops_when_told(capture):
    with command.started("replay", capture, ANY_PORT, "--loop", "--json") as replay:
        endpoint = replay.stderr.readline().split()[-1]
        with peer(zmq.PULL, endpoint, bind=False) as receiver:
            for _ in range(2):
                receiver.recv()
            replay.terminate()
            assert command.outcome(replay)[0]["samples"] > 0


def test_a_sender_with_no_peer_stops_when_told(capture):
    with command.started("replay", capture, ANY_PORT) as replay:
        assert "tcp://127.0.0.1:" in replay.stderr.readline()
        replay.send_signal(signal.SIGINT)
        assert replay.wait(60) == 1
        assert replay.stderr.readlines()[-1] == "zakotfs: stopped by SIGINT\n"


def test_a_busy_port_gets_one_line(capture):
    with peer(zmq.PUSH) as holder:
        assert "already in use" in command.refusal("replay", capture, holder.last_endpoint.decode())


def test_a_recording_of_nothing_leaves_what_was_there(capture):
    with peer(zmq.PUSH) as silent:
        data = command.report(
            "record", silent.last_endpoint.decode(), capture, "--idle-timeout", 0.1
        )
    assert data["samples"] == 0
    assert zakotfs.open_capture(capture).samples == len(IQ)
