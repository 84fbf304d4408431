"""tx, replay and rx over sockets."""

import signal

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zakotfs, zeromq

from support import command
from support.sockets import ANY_PORT, free_endpoint, peer, wait_until

LINK = zakotfs.Link(packet_size=300)
PAYLOADS = [np.random.default_rng(seed).bytes(300) for seed in range(10)]
CONTENT = b"".join(PAYLOADS)


@pytest.fixture(scope="module")
def iq():
    return zakotfs.transmit(LINK, PAYLOADS)


def test_tx_reaches_a_receiver_that_started_first_and_tells_it_the_rate(tmp_path):
    endpoint, output = free_endpoint(), tmp_path / "out"
    flags = ("--zmq-tags", "--packets", 6, "--output", output, "--json")
    with command.started("rx", endpoint, *flags) as rx:
        wait_until(output.exists)
        sent = command.run(
            "tx", "-", endpoint, "--zmq-tags", "--sample-rate", "2M", input=CONTENT, text=False
        )
        data, warnings = command.outcome(rx)
    assert (sent.returncode, warnings, data["sample_rate"]) == (0, "", 2e6)
    assert output.read_bytes() == CONTENT


def test_a_replay_that_started_first_loses_nothing_to_a_slower_receiver(iq, tmp_path):
    iq.tofile(tmp_path / "x.cf32")
    with command.started(
        "replay", tmp_path / "x.cf32", ANY_PORT, "--repeat", 60, "--json"
    ) as replay:
        endpoint = replay.stderr.readline().split()[-1]
        data = command.report("rx", endpoint, "--packets", 600, "--output", tmp_path / "out")
        assert command.outcome(replay)[0]["samples"] == 60 * len(iq)
    assert (data["missing"], data["restarts"]) == (0, 59)
    assert (tmp_path / "out").read_bytes() == 60 * CONTENT


def test_stock_blocks_feed_rx_and_take_its_pdus(iq):
    samples, pdus = zeromq.push_sink(8, 1, ANY_PORT, 100, True), free_endpoint()
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(iq), samples)
    graph.msg_connect(zeromq.pull_msg_source(pdus, 100, False), "out", store, "store")
    graph.start()
    result = command.run("rx", samples.last_endpoint(), "--packets", 10, "--pdus", pdus)
    assert "passes tags" in result.stderr
    wait_until(lambda: store.num_messages() == 10)
    graph.stop()
    graph.wait()
    for index, payload in enumerate(PAYLOADS):
        message = store.get_message(index)
        assert bytes(pmt.u8vector_elements(pmt.cdr(message))) == payload
        assert pmt.to_python(pmt.car(message))["sequence"] == index


def test_rx_outlives_a_sender_that_dies_in_mid_burst(iq):
    endpoint, packets, data = free_endpoint(), free_endpoint(), iq.tobytes()
    with (
        command.started("rx", endpoint, "--output", packets, "--json") as rx,
        peer(zmq.PULL, packets, bind=False) as reader,
    ):
        for length in (len(data) * 25 // 100 // 8 * 8 + 3, len(data)):
            with peer(zmq.PUSH, endpoint) as sender:
                for start in range(0, length, 10_001):
                    sender.send(data[:length][start : start + 10_001])
        assert [reader.recv() for _ in range(12)] == PAYLOADS[:2] + PAYLOADS
        rx.send_signal(signal.SIGTERM)
        report, warnings = command.outcome(rx)
    assert (report["packets"], report["missing"]) == (12, 0)
    assert "restarted" in warnings


def test_a_looped_pub_replay_feeds_a_subscriber(iq, tmp_path):
    iq.tofile(tmp_path / "x.cf32")
    flags = ("--zmq", "pub", "--loop", "--sample-rate", LINK.sample_rate)
    with command.started("replay", tmp_path / "x.cf32", ANY_PORT, *flags) as replay:
        endpoint = replay.stderr.readline().split()[-1]
        assert command.report("rx", endpoint, "--zmq", "sub", "--packets", 25)["bytes"] == 25 * 300


def test_with_no_sender_the_idle_timeout_ends_it_with_a_hint():
    with peer(zmq.PUSH) as silent:
        data = command.report("rx", silent.last_endpoint.decode(), "--idle-timeout", "200ms")
    assert (data["packets"], data["samples"]) == (0, 0)
    assert "no samples arrived" in data["hint"]
