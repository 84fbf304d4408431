"""Blocks that only a flowgraph holds, and flowgraphs that are locked, stopped and run again."""

import gc
import re
import subprocess
import sys
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs

from support.command import ROOT
from support.packets import contents, payloads, stored_packets
from support.sockets import wait_until

LINK = zakotfs.Link(packet_size=300)
ENDINGS = ("header_failures", "foreign", "cut", "crc_failures", "packets")

# Each block is made inside the call that connects it. The graph then runs on zeros.
UNHELD = """
import gc, sys, time
import pmt
from gnuradio import blocks, gr, zakotfs
from PyQt5 import QtWidgets

application = QtWidgets.QApplication([])
link, users = zakotfs.Link(), zakotfs.Users(sys.argv[1])
ofdm, afdm = link.replace(waveform="ofdm"), link.replace(waveform="afdm")
ARGUMENTS = {
    "capture_source": ["air.cf32"],
    "zmq_source": ["tcp://127.0.0.1:*", "pull", None, "cf32", "", True],
    "burst_pacer": [1e6, "untimed"],
    "radio_monitor": [1e6],
    "ofdm_framer": [ofdm],
    "ofdm_deframer": [ofdm],
    "linear_modulator": [afdm],
    "linear_demodulator": [afdm],
    "users_transmitter": [users],
    "user_receiver": [users, 0],
    "pilot_acquisition": [link, lambda frame: sys.exit("no frame was sent")],
}
INBOXES = {"packet_view": "bursts", "users_transmitter": "pdus"}

def connect(graph, name):
    block = getattr(zakotfs, name)(*ARGUMENTS.get(name, [link]))
    inputs, outputs = block.input_signature(), block.output_signature()
    for port in range(inputs.min_streams()):
        size = inputs.sizeof_stream_item(port)
        count = 0 if name == "pilot_acquisition" else 4
        graph.connect(blocks.null_source(size), blocks.head(size, count), (block, port))
    for port in range(outputs.min_streams()):
        graph.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    if name in INBOXES:
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [7]))
        graph.msg_connect(blocks.message_strobe(pdu, 10), "strobe", block, INBOXES[name])

graphs = {}
for name in zakotfs.__all__:
    kind = getattr(zakotfs, name)
    if hasattr(kind, "to_basic_block") or gr.hier_block2 in getattr(kind, "__mro__", ()):
        connect(graphs.setdefault(name, gr.top_block()), name)
        gc.collect()
for name, graph in graphs.items():
    print("running", name, flush=True)
    graph.start()
    time.sleep(0.03)
    graph.stop()
    graph.wait()
"""


def test_every_public_block_runs_when_only_its_flowgraph_holds_it(tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    (tmp_path / "air.cf32").write_bytes(bytes(80000))
    words = [sys.executable, "-c", UNHELD, ROOT / "examples" / "four_users.yml"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Error" not in done.stderr
    defined = {path.name[8:].removesuffix(".block.yml") for path in (ROOT / "grc").glob("*.yml")}
    assert set(re.findall(r"running (\w+)", done.stdout)) == defined - {"link", "users"}


def test_a_block_outlives_blocks_made_before_its_connection_and_not_its_flowgraph():
    graph, iq = gr.top_block(), zakotfs.transmit(LINK, [b"x"])
    sensors = [zakotfs.channel_sensor(LINK) for _ in range(2)]
    source, alive = blocks.vector_source_c(iq), [weakref.ref(each) for each in sensors]
    while sensors:
        graph.connect(source, sensors.pop())
        zakotfs.channel_sensor(LINK)
    gc.collect()
    graph.run()
    assert [each().counts()["packets"] for each in alive] == [1, 1]
    del graph, source
    gc.collect()
    zakotfs.channel_sensor(LINK)
    gc.collect()
    assert [each() for each in alive] == [None, None]


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


def interrupted(graph, interrupt, progress, marks):
    graph.start()
    for mark in marks:
        wait_until(lambda mark=mark: progress() >= mark)
        interrupt(graph)


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("kind", ["transmitter", "emulator", "pacer", "users"])
def test_an_interrupted_sender_gives_the_samples_of_one_that_was_left_alone(kind, interrupt):
    def run(marks):
        if kind == "users":
            chain = [zakotfs.users_transmitter(zakotfs.Users([{"packet_size": 300}]))]
        else:
            chain = [zakotfs.transmitter(LINK)]
        # More than the pacer's buffer holds, so that the sender is still at work at each mark.
        for payload in payloads(120 if kind == "pacer" else 40, 300):
            chain[0].send(*[0] * (kind == "users"), payload)
        chain[0].finish()
        chain += [zakotfs.channel_emulator(LINK, cfo=3e3)] * (kind == "emulator")
        chain += [zakotfs.burst_pacer(LINK.sample_rate, "untimed")] * (kind == "pacer")
        graph, sink = gr.top_block(), SlowSink()
        graph.connect(*chain, sink)
        interrupted(graph, interrupt, lambda: sink.count, marks)
        sink.pause = 0
        graph.wait()
        return np.concatenate(sink.parts), sink.starts

    (iq, starts), (same, same_starts) = run([]), run([1, 30_000, 30_000, 100_000, 220_000])
    assert len(iq) > 300_000
    assert np.array_equal(iq, same)
    assert starts == same_starts


class SlowSink(gr.sync_block):
    """It keeps the buffers before it full."""

    def __init__(self):
        super().__init__("slow_sink", [np.complex64], None)
        self.parts, self.starts, self.count, self.pause = [], [], 0, 0.005

    def work(self, inputs, _outputs):
        time.sleep(self.pause)
        self.parts.append(inputs[0][:3001].copy())
        taken, first = len(self.parts[-1]), self.count - self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, taken)
        self.starts += [first + tag.offset for tag in tags if str(tag.key) == "tx_sob"]
        self.count += taken
        return taken


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("source", ["transmitter", "capture"])
def test_every_packet_of_an_interrupted_link_arrives_once_or_is_counted(source, interrupt):
    graph, receiver, store = gr.top_block(), zakotfs.receiver(LINK), blocks.message_debug()
    sent, sender = payloads(300, 300), zakotfs.transmitter(LINK)
    for payload in sent:
        sender.send(payload)
    if source == "capture":
        sender = blocks.vector_source_c(zakotfs.transmit(LINK, sent), repeat=False)
    graph.connect(sender, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    interrupted(graph, interrupt, store.num_messages, [1, 20, 40])
    wait_until(lambda: sum(receiver.counts()[name] for name in ENDINGS) >= len(sent))
    graph.stop()
    graph.wait()
    counts, received = receiver.counts(), contents(stored_packets(store))
    assert counts["detections"] == counts["packets"] + counts["cut"] == len(sent)
    assert received == [payload for payload in sent if payload in received]


def test_a_transmitter_that_is_done_before_its_sink_still_ends_after_a_lock():
    link, graph, sink = zakotfs.Link(), gr.top_block(), SlowSink()
    sender = zakotfs.transmitter(link)
    sender.send(bytes(300))
    sender.finish()
    sink.pause = 0.2
    graph.connect(sender, sink)
    interrupted(graph, relock, lambda: sink.count, [1])
    graph.wait()
    assert np.array_equal(np.concatenate(sink.parts), zakotfs.transmit(link, [bytes(300)]))


def test_a_monitor_measures_a_gap_from_its_own_runs_clock():
    def stamp(offset, seconds):
        value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0))
        return gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": value})

    graph, monitor = gr.top_block(), zakotfs.radio_monitor(1000)
    source = blocks.vector_source_c(np.full(4000, 0.5), False, 1, [stamp(0, 0)])
    graph.connect(source, monitor, blocks.null_sink(8))
    graph.run()
    source.set_data(np.full(4000, 0.5), [stamp(0, 60), stamp(1900, 62)])
    graph.run()
    assert (monitor.counts()["overflows"], monitor.counts()["lost"]) == (1, 100)


def test_counts_add_up_over_several_runs():
    iq = zakotfs.transmit(LINK, payloads(3, 300))
    graph, source, receiver = gr.top_block(), blocks.vector_source_c(iq), zakotfs.receiver(LINK)
    graph.connect(source, receiver)
    for runs in (1, 2, 3):
        source.rewind()
        graph.run()
        counts = {name: count for name, count in receiver.counts().items() if count}
        assert counts == {"samples": runs * len(iq), "detections": 3 * runs, "packets": 3 * runs}


@pytest.mark.parametrize("interrupt", [relock, restart])
def test_a_link_with_a_few_packets_under_way_loses_none(interrupt):
    graph, store = gr.top_block(), blocks.message_debug()
    sent, sender, receiver = payloads(60, 300), zakotfs.transmitter(LINK), zakotfs.receiver(LINK)
    graph.connect(sender, blocks.copy(8), zakotfs.channel_emulator(LINK, "awgn"), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    for first in range(0, len(sent), 4):
        for index in range(first, first + 4):
            sender.send(sent[index], mcs=(7, 12)[index % 2])
        time.sleep(first * 5e-5)
        interrupt(graph)
        wait_until(lambda first=first: store.num_messages() >= first + 4)
    graph.stop()
    graph.wait()
    assert contents(stored_packets(store)) == sent
