"""The burst pacer and the radio monitor."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd, zakotfs
from hypothesis import given, settings
from hypothesis import strategies as st

from support.simulated_radio import (
    address,
    burst_source,
    open_sink,
    open_source,
    tag,
    tags_of,
    time_tag,
    wait_until,
)

RATE = 1e6


def run_through(source, block, largest=100_000):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, block, sink)
    top.run(largest)
    return sink


def ramp(count):
    return (np.arange(1, count + 1) / (count + 1)).astype(np.complex64)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 3000), min_size=1, max_size=5), st.sampled_from([7, 4096]))
def test_bursts_are_padded_and_tagged_however_the_stream_is_cut(lengths, largest):
    pacer = zakotfs.burst_pacer(RATE, "untimed", padding="20us")
    sink = run_through(burst_source([ramp(n) for n in lengths]), pacer, largest)
    assert np.array_equal(sink.data(), np.concatenate([np.pad(ramp(n), 20) for n in lengths]))
    ends = np.cumsum(np.add(lengths, 40))
    assert [offset for offset, _ in tags_of(sink, "tx_sob")] == [0, *ends[:-1]]
    assert [offset for offset, _ in tags_of(sink, "tx_eob")] == list(ends - 1)
    assert tags_of(sink, "tx_time") == []
    assert pacer.counts()["bursts"] == len(lengths)


def test_send_times_lie_on_the_sample_grid_with_the_clock_at_1_7e9():
    rate = 30_720_000
    pacer = zakotfs.burst_pacer(rate, clock=lambda: uhd.time_spec(1_700_000_000, 0.75), lead=0.5)
    sink = run_through(burst_source([ramp(1001)] * 20), pacer)
    offsets, times = zip(*tags_of(sink, "tx_time"), strict=True)
    samples = [(whole - 1_700_000_000 + Fraction(part)) * rate for whole, part in times]
    assert len(samples) == 20
    assert samples[0] >= 1.25 * rate - 1
    assert max(abs(sample - round(sample)) for sample in samples) < 1e-3
    assert np.all(np.diff([round(sample) for sample in samples]) >= np.diff(offsets))


def test_a_timed_burst_leaves_the_radio_at_its_tx_time_or_not_at_all():
    args = address("start_time=1.7e9,noise=-400,loss=0,delay=0,late_every=3,rx_buffer=100")
    sink, source = open_sink(args, stream_args="underflow_policy=next_burst"), open_source(args)
    pacer = zakotfs.burst_pacer(RATE, clock=sink, lead=1.5, padding=100e-6)
    top, sent, heard = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_c()
    top.connect(burst_source([np.full(5000, 0.5)] * 4), pacer, sink)
    top.connect(pacer, sent)
    top.connect(source, heard)
    top.start()
    wait_until(lambda: pacer.counts()["bursts"] == 4 and pacer.seconds_queued() < -0.1)
    end = source.get_time_now().get_real_secs() - 1.7e9
    wait_until(lambda: heard.nitems_read(0) > end * RATE)
    top.stop()
    top.wait()
    ((_, began),) = tags_of(heard, "rx_time")
    due = [(t[0] - began[0] + t[1] - began[1]) * RATE + 100 for _, t in tags_of(sent, "tx_time")]
    rises = np.flatnonzero(np.diff(np.real(heard.data())) > 0.25) + 1
    assert rises == pytest.approx([due[0], due[1], due[3]], abs=1)


def test_continuous_mode_is_one_burst_with_zeros_while_there_is_nothing_to_send():
    silent = uhd.usrp_source(address(), uhd.stream_args("fc32", channels=[0]), False)
    pacer, top, sink = (
        zakotfs.burst_pacer(RATE, "continuous"),
        gr.top_block(),
        blocks.vector_sink_c(),
    )
    top.connect(silent, pacer, blocks.head(gr.sizeof_gr_complex, 50000), sink)
    top.start()
    wait_until(lambda: len(sink.data()) == 50000)
    top.stop()
    top.wait()
    assert not np.any(sink.data())
    assert [str(each.key) for each in sink.tags()] == ["tx_sob"]


def test_continuous_mode_keeps_bursts_whole_and_ends_with_its_input():
    pacer = zakotfs.burst_pacer(RATE, "continuous")
    sink = run_through(burst_source([ramp(30000)] * 3), pacer)
    samples = np.array(sink.data())
    starts = np.flatnonzero(samples == ramp(30000)[0])
    assert [np.array_equal(samples[n : n + 30000], ramp(30000)) for n in starts] == [True] * 3
    assert [str(each.key) for each in sink.tags()] == ["tx_sob"]


def test_the_pacer_counts_samples_that_will_clip():
    pacer = zakotfs.burst_pacer(RATE, "untimed")
    run_through(burst_source([np.array([0.9 + 0.9j, 1.2, -1.1j, 1.0])]), pacer)
    assert pacer.counts()["clipped"] == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "need a clock"), ({"mode": "burst"}, "unknown mode"), ({"lead": -1}, "lead")],
)
def test_the_pacer_refuses_what_it_cannot_do(options, cause):
    with pytest.raises(ValueError, match=cause):
        zakotfs.burst_pacer(RATE, **options)


@pytest.mark.parametrize("largest", [1, 7, 4096])
def test_gaps_are_found_to_the_sample_and_filled_up_to_the_limit(largest):
    now = 1_700_000_000
    tags = [
        time_tag(0, "rx_time", now, 0.999),
        time_tag(1000, "rx_time", now + 1, 0.0),  # a retune: no gap
        time_tag(2000, "rx_time", now + 1, 0.001001),
        time_tag(2500, "rx_time", now + 3, 0.001501),
        tag(2600, "mark"),
    ]
    monitor, samples = zakotfs.radio_monitor(RATE, fill="300us"), ramp(3000) / 2
    sink = run_through(blocks.vector_source_c(samples, False, 1, tags), monitor, largest)
    assert np.array_equal(sink.data(), np.insert(samples, [2000] + [2500] * 300, 0))
    assert tags_of(sink, "gap") == [(2001, 1), (2801, 2_000_000)]
    assert tags_of(sink, "mark") == [(2901, True)]
    assert monitor.counts() == {"samples": 3000, "overflows": 2, "lost": 2_000_001, "clipped": 0}


@pytest.mark.parametrize(
    ("level", "rate", "warning"),
    [(1.0, 1000, "clips"), (1e-3, 1000, "weak"), (0.1, 1250, "1250 S/s"), (0.1, 1000, None)],
)
def test_the_monitor_warns_of_levels_and_of_a_coerced_rate(capfd, level, rate, warning):
    tags = [time_tag(0, "rx_time", 0, 0.0), tag(0, "rx_rate", pmt.from_double(rate))]
    monitor = zakotfs.radio_monitor(1000)
    run_through(blocks.vector_source_c(np.full(4000, level), False, 1, tags), monitor)
    said = [line for line in "".join(capfd.readouterr()).splitlines() if "radio_monitor" in line]
    assert [warning in line for line in said if "warn" in line] == ([True] if warning else [])
    assert monitor.peak() == pytest.approx(level)
    assert monitor.counts()["clipped"] == (4000 if level == 1 else 0)
