"""Ports and peers on 127.0.0.1, and flowgraphs that run beside a test."""

import contextlib
import socket
import time

import zmq
from gnuradio import gr

ANY_PORT = "tcp://127.0.0.1:*"


def free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextlib.contextmanager
def peer(kind, endpoint=ANY_PORT, bind=True):
    """A plain ZMQ socket. Leaving the block waits until what it sent has left."""
    with zmq.Context() as context, context.socket(kind) as plain:
        plain.sndtimeo = plain.rcvtimeo = plain.linger = 60_000
        (plain.bind if bind else plain.connect)(endpoint)
        yield plain


@contextlib.contextmanager
def running(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.02)
