import struct

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zakotfs, zeromq
from gnuradio.zakotfs._io.zmq.listener import Listener

from support.capture_files import noise, stored
from support.sockets import ANY_PORT, free_endpoint, peer, running, wait_until

IQ = noise(30_000)


def tagged(offset, samples):
    return struct.pack("=HBQQ", 0x5FF0, 1, offset, 0) + samples.tobytes()


def tags_of(sink):
    return [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]


@pytest.mark.parametrize("expected", [None, False, True])
@pytest.mark.parametrize("passed", [False, True])
def test_a_stock_push_sink_feeds_it_whatever_tags_it_expects(passed, expected):
    value = {"time": (5, 0.25), "name": "x"}
    tag = gr.python_to_tag((20_000, pmt.intern("mark"), pmt.to_pmt(value), pmt.PMT_F))
    theirs, sink = zeromq.push_sink(8, 1, ANY_PORT, 100, passed), blocks.vector_sink_c()
    ours = zakotfs.zmq_source(theirs.last_endpoint(), tags=expected)
    with running(ours, sink), running(blocks.vector_source_c(IQ, tags=[tag]), theirs):
        wait_until(lambda: sink.nitems_read(0) == len(IQ))
    np.testing.assert_array_equal(sink.data(), IQ)
    assert tags_of(sink) == [(20_000, "mark", value)] * passed


@pytest.mark.parametrize(("passed", "key"), [(False, ""), (True, ""), (True, "iq")])
def test_a_stock_pub_sink_feeds_it(passed, key):
    theirs, sink = zeromq.pub_sink(8, 1, ANY_PORT, 100, passed, -1, key), blocks.vector_sink_c()
    ours = zakotfs.zmq_source(theirs.last_endpoint(), "sub")
    looped = blocks.vector_source_c(IQ, repeat=True)
    with (
        running(ours, blocks.head(8, 5000), sink),
        running(looped, blocks.throttle(8, 1e6), theirs),
    ):
        wait_until(lambda: sink.nitems_read(0) == 5000)
    (start,) = np.flatnonzero(sink.data()[0] == IQ)
    np.testing.assert_array_equal(sink.data(), np.roll(IQ, -start)[:5000])


@pytest.mark.parametrize("shorts", [1, 2, 200])
def test_offsets_in_other_items_than_samples_are_no_gaps(shorts):
    values = stored(IQ, "<i2")
    theirs, sink = zeromq.push_sink(2, shorts, ANY_PORT, 100, True), blocks.vector_sink_c()
    ours = zakotfs.zmq_source(theirs.last_endpoint(), format="sc16")
    with (
        running(ours, sink),
        running(blocks.vector_source_s(values.tolist(), False, shorts), theirs),
    ):
        wait_until(lambda: sink.nitems_read(0) == len(IQ))
    np.testing.assert_allclose(sink.data(), IQ, atol=2**-15)
    assert tags_of(sink) == []


def test_a_late_peer_that_sends_odd_sizes_and_restarts_in_mid_sample():
    endpoint, sink, data = free_endpoint(), blocks.vector_sink_c(), IQ[:1000].tobytes()
    source = zakotfs.zmq_source(endpoint)
    with running(source, sink):
        for _ in range(2):
            with peer(zmq.PUSH, endpoint) as sender:
                for start in range(0, len(data), 333):
                    sender.send(data[start : start + 333])
                sender.send(b"")
                sender.send(b"odd")
        wait_until(lambda: sink.nitems_read(0) == 2000)
    np.testing.assert_array_equal(sink.data(), np.tile(IQ[:1000], 2))
    assert tags_of(sink) == [(1000, "gap", 0)]


def test_gaps_and_damaged_headers_are_reported_and_passed():
    sink = blocks.vector_sink_c()
    source = zakotfs.zmq_source(ANY_PORT, tags=True, bind=True)
    with running(source, sink), peer(zmq.PUSH, source.last_endpoint(), bind=False) as sender:
        sender.send(tagged(500, IQ[:100]))
        sender.send(tagged(600, IQ[100:200]))
        sender.send(struct.pack("=HBQQ", 0x5FF0, 1, 700, 2**60) + IQ[:50].tobytes())
        sender.send(tagged(750, IQ[200:300]))
        sender.send(tagged(0, IQ[300:400]))
        wait_until(lambda: sink.nitems_read(0) == 400)
    np.testing.assert_array_equal(sink.data(), IQ[:400])
    assert tags_of(sink) == [(200, "gap", 50), (300, "gap", 0)]
    counts = {"samples": 400, "gaps": 1, "lost_samples": 50, "restarts": 1, "damaged": 1}
    assert source.counts() == counts


def test_the_idle_timeout_ends_the_flowgraph():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = zakotfs.zmq_source(ANY_PORT, bind=True, idle_timeout=0.1)
    graph.connect(source, sink)
    graph.run()
    assert sink.data() == []


def test_a_peer_of_the_wrong_kind_is_named():
    notices = []
    with peer(zmq.PUB) as sender:
        listener = Listener(sender.last_endpoint.decode(), notify=notices.append)
        items = listener.items()
        wait_until(lambda: len(next(items)) or notices)
        listener.close()
    assert "--zmq sub" in notices[0]


@pytest.mark.parametrize(
    "endpoint", ["127.0.0.1:5555", "tcp://127.0.0.1", "tcp://127.0.0.1:70000", "udp://127.0.0.1:1"]
)
def test_a_bad_endpoint_is_refused(endpoint):
    with pytest.raises(zakotfs.InputError, match="not an endpoint"):
        zakotfs.zmq_source(endpoint)


def test_an_endpoint_with_no_host_stays_on_this_machine():
    assert zakotfs.zmq_source("tcp://:*", bind=True).last_endpoint().startswith("tcp://127.0.0.1:")
