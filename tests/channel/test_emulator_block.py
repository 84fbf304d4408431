import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.zakotfs import Channel, InputError, Link, channel_emulator, emulate

from support.tones import Tones, error_db

LINK = Link()
BURST = np.r_[np.zeros(48), Tones(0.5)(np.arange(3503)), np.zeros(48)].astype(np.complex64)
TIME = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.25))


def tag(offset, key, value=pmt.PMT_T):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def burst_tags(count, keys=("tx_sob", "tx_time", "burst_len", "tx_eob"), size=BURST.size):
    values = {"burst_len": pmt.from_long(size), "tx_time": TIME}
    return [
        tag(n * size + (size - 1) * (key == "tx_eob"), key, values.get(key, pmt.PMT_T))
        for n in range(count)
        for key in keys
    ]


def run(block, samples, tags=(), chunk=100_000, meanwhile=lambda: None):
    """The output, and each key's tags as (offset, value)."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), block, sink)
    graph.start(chunk)
    meanwhile()
    graph.wait()
    found = {}
    for item in sink.tags():
        found.setdefault(str(item.key), []).append((item.offset, pmt.to_python(item.value)))
    return np.array(sink.data(), np.complex64), found


def assert_bursts_tile(out, tags, count):
    starts, lengths = np.array(tags["burst_len"]).T
    assert len(starts) == count
    np.testing.assert_array_equal(np.r_[starts, len(out)], np.r_[0, np.cumsum(lengths)])
    assert tags["tx_sob"] == [(start, True) for start in starts]
    assert tags["tx_time"] == [(start, (1_700_000_000, 0.25)) for start in starts]
    assert tags["tx_eob"] == [(end, True) for end in starts + lengths - 1]


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_an_untagged_stream_comes_out_as_from_emulate(chunk):
    channel, sent = Channel(LINK, cfo=3e3, clock_ppm=-900), np.tile(BURST, 2)[:-48]
    out, _ = run(channel_emulator(LINK, channel, signal_power=1), sent, chunk=chunk)
    np.testing.assert_array_equal(out, emulate(LINK, sent, channel, signal_power=1))


@pytest.mark.parametrize(
    ("ppm", "chunk"), [(0, 4096), (50, 7), (-50, 4096), (9000, 501), (-9000, 1)]
)
def test_burst_tags_stay_right_through_a_clock_offset(ppm, chunk):
    count = 3 if chunk == 1 else 12
    channel, sent = Channel(LINK, clock_ppm=ppm), np.tile(BURST, count)
    out, tags = run(channel_emulator(LINK, channel, signal_power=1), sent, burst_tags(count), chunk)
    assert_bursts_tile(out, tags, count)
    assert len(out) == np.ceil(len(sent) / (1 + ppm * 1e-6))
    np.testing.assert_array_equal(out, emulate(LINK, sent, channel, signal_power=1)[: len(out)])


def test_other_tags_follow_their_samples():
    block = channel_emulator(LINK, "none", signal_power=1, clock_ppm=-5000)
    _, tags = run(block, BURST, [tag(1990, "mark"), tag(5, "burst_len", pmt.intern("odd"))])
    assert tags == {"mark": [(2000, True)], "burst_len": [(6, "odd")]}


@pytest.mark.parametrize("key", ["tx_sob", "burst_len"])
def test_tags_and_not_zeros_renew_the_paths(key):
    channel = Channel(LINK, "awgn", snr="off", fading="rayleigh")
    burst = np.r_[np.ones(50), np.zeros(100), np.ones(50)]
    block = channel_emulator(LINK, channel, signal_power=1)
    out, _ = run(block, np.tile(burst, 4), burst_tags(4, [key], 200))
    assert error_db(out, np.concatenate([channel.paths(n)[0][0] * burst for n in range(4)])) < -120


class LoneBurst(gr.sync_block):
    """Sends one burst, and ends only once `released` is set."""

    def __init__(self, tags, released):
        super().__init__("lone_burst", None, [np.complex64])
        self.tags, self.released, self.in_time = tags, released, False

    def work(self, _inputs, outputs):
        sent = self.nitems_written(0)
        if sent == len(BURST):
            self.in_time = self.released.wait(30)
            return -1
        for item in self.tags if sent == 0 else ():
            self.add_item_tag(0, item)
        piece = BURST[sent : sent + len(outputs[0])]
        outputs[0][: len(piece)] = piece
        return len(piece)


class Counter(gr.sync_block):
    def __init__(self, wanted):
        super().__init__("counter", [np.complex64], None)
        self.wanted, self.reached = wanted, threading.Event()

    def work(self, inputs, _outputs):
        if self.nitems_read(0) + len(inputs[0]) >= self.wanted:
            self.reached.set()
        return len(inputs[0])


@pytest.mark.parametrize(
    ("keys", "held"), [(["tx_sob", "tx_eob"], 0), (["burst_len"], 0), ([], 16)]
)
def test_a_lone_burst_comes_out_without_more_input(keys, held):
    graph, counter = gr.top_block(), Counter(len(BURST) - held)
    source = LoneBurst(burst_tags(1, keys), counter.reached)
    graph.connect(source, channel_emulator(LINK, signal_power=1, clock_ppm=50), counter)
    graph.run()
    assert source.in_time


def test_setters_may_race_the_stream_and_the_tags_stay_right():
    block, rng = channel_emulator(LINK, signal_power=1), np.random.default_rng(0)

    def move_sliders():
        for _ in range(20_000):
            block.set_clock_ppm(rng.uniform(-9000, 9000))
            block.set_delay_spread(rng.uniform(0, 1e-4))
            block.set_channel(str(rng.choice(["veh-a", "tdl-e", "none"])))
            if block.nitems_read(0) == 100 * len(BURST):
                break

    out, tags = run(block, np.tile(BURST, 100), burst_tags(100), 64, move_sliders)
    assert_bursts_tile(out, tags, 100)
    assert np.isfinite(out).all()


def test_each_setter_changes_its_option_and_a_bad_value_nothing():
    block = channel_emulator(LINK, "none", signal_power=1)
    plain = "snr seed renew cfo cfo_rate clock_ppm phase_noise dc iq_gain iq_phase backoff"
    values = {name: 3 + n for n, name in enumerate(plain.split())}
    values |= {"channel": "tdl-a", "fading": "phase", "channel_gain": -3}
    values |= {"channel_delay_spread": 1e-6, "channel_doppler": 40}
    for name, value in values.items():
        getattr(block, "set_" + name.removeprefix("channel_"))(value)
    with pytest.raises(InputError, match="cfo"):
        block.configure(snr=0, cfo=1e7)
    assert block.channel().to_dict() == values
    assert error_db(run(block, BURST)[0], emulate(LINK, BURST, signal_power=1, **values)) < -120
