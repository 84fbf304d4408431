"""gr-uhd's own blocks on the simulated USRP, and the tags that go with them."""

import contextlib
import itertools
import json
import subprocess
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd, zakotfs  # noqa: F401 - zakotfs registers the device

from .command import COMMAND

SIM = "type=zakotfs_sim"
MODELS = ("b200", "n210", "x310")
# Deeper than any radio's, so that tests outlast a loaded machine's stalls.
DEEP_BUFFERS = "tx_buffer=1.5,rx_buffer=6"

_serials = itertools.count(100)


def address(options="", buffers=DEEP_BUFFERS):
    """A radio that no other test has: UHD would hand back an open one with the same serial."""
    return f"{SIM},serial=SIM{next(_serials)},{buffers},{options}"


def open_source(args, rate=1e6):
    return _tuned(uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0])), rate)


def open_sink(args, rate=1e6, stream_args="", length_tag=""):
    stream = uhd.stream_args("fc32", args=stream_args, channels=[0])
    return _tuned(uhd.usrp_sink(args, stream, length_tag), rate)


def _tuned(block, rate):
    block.set_samp_rate(rate)
    block.set_center_freq(915e6)
    return block


def tag(offset, key, value=pmt.PMT_T):
    made = gr.tag_t()
    made.offset, made.key, made.value = int(offset), pmt.intern(key), value
    return made


def time_tag(offset, key, whole, fraction):
    return tag(offset, key, pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction)))


def burst_source(bursts, repeat=False):
    """A block that plays the arrays one after another, each between tx_sob and tx_eob."""
    ends = np.cumsum([len(burst) for burst in bursts])
    tags = [tag(end - len(burst), "tx_sob") for end, burst in zip(ends, bursts, strict=True)]
    tags += [tag(end - 1, "tx_eob") for end in ends]
    return blocks.vector_source_c(np.concatenate(bursts), repeat, 1, tags)


def open_ended(top, source, count):
    """Plays `count` samples of a repeating source, and then neither sends nor ends."""
    # The mux waits for ever on its second input, which a radio that never starts feeds.
    silent = uhd.usrp_source(address(), uhd.stream_args("fc32", channels=[0]), False)
    mux = blocks.stream_mux(gr.sizeof_gr_complex, [count, 1])
    top.connect(source, mux)
    top.connect(silent, (mux, 1))
    return mux


def tags_of(sink, key):
    """(offset, value) of each tag with this key that a vector sink has."""
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.02)


def radio(options=""):
    """The flags that put a command on the simulated radio."""
    return "--args", f"{SIM},{DEEP_BUFFERS},{options}", "--freq", "915M"


@contextlib.contextmanager
def started(*words, ready="listening"):
    """A running command, once it has said `ready` on standard error."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, words)], **pipes) as process:
        try:
            assert any(ready in line for line in process.stderr)
            yield process
        finally:
            process.kill()


def finished(process):
    """The JSON object of a started command that must succeed."""
    output, errors = process.communicate(timeout=240)
    assert process.returncode == 0, errors
    return json.loads(output)
