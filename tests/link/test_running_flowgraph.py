"""The hier blocks in flowgraphs that keep running, and over many runs."""

import contextlib
import gc
import queue
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs

from support.packets import contents, payloads, resident_bytes, stored_packets


class Mailbox(gr.basic_block):
    def __init__(self):
        super().__init__("mailbox", None, None)
        self.messages = queue.Queue()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        self.messages.put(message)

    def next_payload(self):
        return bytes(pmt.u8vector_elements(pmt.cdr(self.messages.get(timeout=120))))


@contextlib.contextmanager
def running(link, **faults):
    graph, mailbox = gr.top_block(), Mailbox()
    transmitter, receiver = zakotfs.transmitter(link), zakotfs.receiver(link)
    emulator = zakotfs.channel_emulator(link, "awgn", snr=20, **faults)
    graph.connect(transmitter, emulator, receiver)
    graph.msg_connect(receiver, "pdus", mailbox, "in")
    graph.start()
    try:
        yield transmitter, mailbox
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("profile", ["paper", "20mhz"])
@pytest.mark.parametrize("ppm", [-50, 50])
def test_each_packet_arrives_alone_in_a_flowgraph_that_never_ends(link, profile, ppm):
    link = zakotfs.Link(profile, waveform=link.waveform)
    with running(link, cfo=15e3, clock_ppm=ppm) as (transmitter, mailbox):
        for size in (1, 500, 1, 65535, 2):
            (payload,) = payloads(1, size, seed=size)
            transmitter.send(payload)
            assert mailbox.next_payload() == payload


def wakeups():
    """Context switches and clock ticks of all other threads, since a spinning one has no switch."""
    total = 0
    for task in Path("/proc/self/task").iterdir():
        name, stat = (task / "comm").read_text(), (task / "stat").read_text()
        if name.startswith(("packet_", "zak_", "ofdm_", "burst_", "frame_", "channel_")):
            total += sum(map(int, stat.rpartition(")")[2].split()[11:13]))
            total += int((task / "schedstat").read_text().split()[2])
    return total


def test_an_idle_link_sleeps(link):
    with running(link) as (transmitter, mailbox):
        transmitter.send(b"first")
        assert mailbox.next_payload() == b"first"
        before, start = wakeups(), time.monotonic()
        time.sleep(0.5)
        # GNU Radio itself wakes each of the ten blocks four times a second.
        assert before > 0
        assert wakeups() - before < 40 + 60 * (time.monotonic() - start)
        transmitter.send(b"second")
        assert mailbox.next_payload() == b"second"


def pdu(payload, **meta):
    return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(payload), list(payload)))


def test_bad_pdus_are_dropped_by_name_and_the_link_goes_on(link, capfd):
    graph, store = gr.top_block(), blocks.message_debug()
    encoder = zakotfs.packet_encoder(link)
    modulator = zakotfs.zak_modulator if link.waveform == "zak" else zakotfs.ofdm_framer
    receiver = zakotfs.receiver(link)
    graph.connect(encoder, modulator(link), zakotfs.burst_builder(link), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    bad = [pdu(bytes(65536)), pdu(b""), pmt.intern("text"), pdu(b"x", mcs=31)]
    for message in [*bad, pdu(b"a", mcs=16, sequence=65535), pdu(b"b")]:
        encoder.to_basic_block()._post(pmt.intern("pdus"), message)
    encoder.finish()
    graph.run()
    seen = [(p.payload, p.meta["mcs"], p.meta["sequence"]) for p in stored_packets(store)]
    assert seen == [(b"a", 16, 65535), (b"b", link.mcs, 0)]
    assert encoder.dropped() == len(bad)
    assert "65,535 bytes, not 65536" in "".join(capfd.readouterr())


@pytest.mark.parametrize("rate", [None, 2e6])
def test_the_transmitter_block_sends_the_same_samples_padded_and_tagged(link, rate):
    link = link.replace(sample_rate=rate or link.native_rate)
    sent = [b"x", *payloads(2, 3000)]
    graph, transmitter, sink = gr.top_block(), zakotfs.transmitter(link), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    for payload in sent:
        transmitter.send(payload)
    transmitter.finish()
    graph.run()
    iq = np.array(sink.data(), np.complex64)
    assert np.array_equal(iq, zakotfs.transmit(link, sent))

    starts, lengths, ends = (
        [tag for tag in sink.tags() if str(tag.key) == key]
        for key in ("tx_sob", "burst_len", "tx_eob")
    )
    position = 0
    for start, length, end in zip(starts, lengths, ends, strict=True):
        assert start.offset == length.offset == position
        position += pmt.to_long(length.value)
        assert end.offset == position - 1
        assert abs(np.r_[iq[start.offset :][:16], iq[position - 64 : position]]).max() < 1e-3
    assert position == len(iq)


def test_memory_is_flat_over_500_rounds_of_building_running_and_dropping():
    link = zakotfs.Link(receiver="paper")
    iq = zakotfs.transmit(link, [b"again"])

    def one_round():
        graph, receiver, store = gr.top_block(), zakotfs.receiver(link), blocks.message_debug()
        graph.connect(blocks.vector_source_c(iq), receiver)
        graph.msg_connect(receiver, "pdus", store, "store")
        graph.run()
        assert contents(stored_packets(store)) == [b"again"]

    def memory_after(rounds):
        for _ in range(rounds):
            one_round()
        gc.collect()
        return resident_bytes(), len(Path("/proc/self/maps").read_text().splitlines())

    (size, maps), (later_size, later_maps) = memory_after(50), memory_after(450)
    # One receiver holds megabytes, in dozens of mappings.
    assert later_size - size < 20e6
    assert later_maps - maps < 100


def test_memory_is_flat_over_ten_times_the_input(link):
    iq = zakotfs.emulate(link, zakotfs.transmit(link, payloads(20, 100)), "awgn")
    receiver = zakotfs.Receiver(link)

    def memory_after(pushes):
        assert sum(len(receiver.push(iq)) for _ in range(pushes)) == 20 * pushes
        return resident_bytes()

    before = memory_after(3)
    assert memory_after(30) - before < 2e6
