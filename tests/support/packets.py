"""Payloads, captures of them, and the two ways of receiving a capture."""

import os
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._link.link import _profile_values

from support import independent_channel

ONE_PATH = [(1, 0, 0)]


def doubtful_link(profile="paper", **options):
    """A link that may break crystallization or lose packets, made without the self-test."""
    return zakotfs.Link._quietly(_profile_values(profile), options)


def payloads(count, size, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def bursts(link, sent):
    return list(map(zakotfs.Transmitter(link).burst, sent))


def on_air(link, iq, seed=0, **faults):
    """`iq` after the independent channel: Veh-A at 20 dB and the link's spreads, unless told."""
    usual = {"snr_db": 20, "delay_spread": link.delay_spread, "max_doppler": link.max_doppler}
    rng = np.random.default_rng(seed)
    return independent_channel.apply(
        iq, link.sample_rate, rng, bandwidth=link.signal_bandwidth, **(usual | faults)
    )


def delivered(link, sent, seed=0, **faults):
    """How many arrive when each burst crosses a draw of its own. None may arrive wrong."""
    draws = (on_air(link, iq, [seed, n], **faults) for n, iq in enumerate(bursts(link, sent)))
    packets = zakotfs.receive(link, np.concatenate(list(draws)))
    assert all(packet.payload == sent[packet.meta["sequence"]] for packet in packets)
    return len(packets)


def by_arrays(link, iq):
    receiver = zakotfs.Receiver(link)
    return receiver.push(iq) + receiver.finish(), receiver.counts()


def by_blocks(link, iq, most_items=10_000_000):
    source = blocks.vector_source_c(np.asarray(iq, np.complex64))
    source.set_max_noutput_items(most_items)
    graph, receiver, store = gr.top_block(), zakotfs.receiver(link), blocks.message_debug()
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    return stored_packets(store), receiver.counts()


def stored_packets(store):
    pdus = (store.get_message(n) for n in range(store.num_messages()))
    return [
        zakotfs.Packet(bytes(pmt.u8vector_elements(pmt.cdr(pdu))), pmt.to_python(pmt.car(pdu)))
        for pdu in pdus
    ]


def contents(packets):
    return [packet.payload for packet in packets]


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
