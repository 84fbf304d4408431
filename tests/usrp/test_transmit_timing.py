"""The burst pacer's timetable, on the simulated radios and under stalls."""

import contextlib
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd, zakotfs

from support.simulated_radio import (
    MODELS,
    address,
    burst_source,
    open_ended,
    open_sink,
    tag,
    tags_of,
    wait_until,
)

RATE = 1e6
BURST = np.full(12000, 0.5, np.complex64)
ROOMY = 1.0  # s of lead, which outlasts a stall on a loaded machine
PORT = pmt.intern("async_msgs")


def host_clock():
    return uhd.time_spec(time.monotonic())


def send_times(sink):
    return np.array([sum(value) for _, value in tags_of(sink, "tx_time")])


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def report_late(pacer):
    late, now = pacer.counts()["late"], time.monotonic()
    fields = pmt.dict_add(
        pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern("time_error"))
    )
    fields = pmt.dict_add(
        fields, pmt.intern("time_spec"), pmt.cons(pmt.from_long(int(now)), pmt.from_double(now % 1))
    )
    pacer._post(PORT, pmt.cons(pmt.intern("uhd_async_msg"), fields))
    wait_until(lambda: pacer.counts()["late"] > late)


def reports_of(model, mode, bursts, options=""):
    """The names of the radio's first reports, one for each burst."""
    sink = open_sink(address(f"model={model},{options}"), stream_args="underflow_policy=next_burst")
    pacer = zakotfs.burst_pacer(RATE, mode, sink, lead=ROOMY, padding=0)
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(open_ended(top, burst_source(bursts, True), sum(map(len, bursts))), pacer, sink)
    top.msg_connect(sink, "async_msgs", pacer, "async_msgs")
    top.msg_connect(sink, "async_msgs", store, "store")
    with running(top):
        wait_until(lambda: store.num_messages() >= len(bursts))
    top.msg_disconnect(sink, "async_msgs", store, "store")
    messages = [pmt.cdr(store.get_message(n)) for n in range(store.num_messages())]
    codes = [pmt.dict_ref(each, pmt.intern("event_code"), pmt.PMT_NIL) for each in messages]
    return [str(pmt.car(code)) for code in codes[: len(bursts)]]


@pytest.mark.parametrize("rate", [50e3, 1.344e6, 30.72e6])
def test_a_timed_burst_never_starts_on_the_sample_after_the_last_one(rate):
    pacer = zakotfs.burst_pacer(rate, clock=host_clock, padding=0)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(burst_source([BURST[:500]] * 8), pacer, sink)
    top.run()
    gaps = np.diff(send_times(sink)) - 502 / rate
    assert len(gaps) == 7 and gaps.min() > max(19e-6, 4 / rate)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_sends_each_of_many_adjoining_bursts(model):
    assert reports_of(model, "timed", [BURST[:1000]] * 30) == ["burst_ack"] * 30


@pytest.mark.parametrize("mode", ["timed", "untimed"])
def test_a_first_burst_keeps_its_end(mode):
    assert reports_of("b200", mode, [BURST[:50]], f"prefill={ROOMY}") == ["burst_ack"]


class Halting(gr.sync_block):
    """Passes samples on, but stops at `offset` until `resume` is set."""

    def __init__(self, offset):
        super().__init__("halting", [np.complex64], [np.complex64])
        self.message_port_register_out(PORT)  # by which the pacer knows a radio's sink
        self.offset, self.halted, self.resume = offset, threading.Event(), threading.Event()

    def work(self, inputs, outputs):
        count = len(outputs[0])
        if self.nitems_read(0) == self.offset:
            self.halted.set()
            self.resume.wait(120)
        elif self.nitems_read(0) < self.offset:
            count = min(count, self.offset - self.nitems_read(0))
        outputs[0][:count] = inputs[0][:count]
        return count


@pytest.mark.parametrize("mode", ["timed", "untimed"])
def test_no_part_of_a_burst_leaves_until_all_of_it_has_come(mode):
    """A radio starts an untimed burst at its first sample, and would underrun."""
    pacer, halting = zakotfs.burst_pacer(RATE, mode, host_clock), Halting(len(BURST) - 1)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(burst_source([BURST]), halting, pacer, sink)
    top.start()
    wait_until(lambda: halting.halted.is_set() and pacer.nitems_read(0) == len(BURST) - 1)
    time.sleep(0.05)
    early, resumed = len(sink.data()), time.monotonic()
    halting.resume.set()
    top.wait()
    assert early == 0 and len(sink.data()) == len(BURST) + 200
    assert all(send_times(sink) > resumed)


def test_a_burst_too_long_to_gather_or_with_no_end_comes_out_whole():
    samples = np.arange(1, 50_001).astype(np.complex64) / 1e5
    pacer, top, sink = zakotfs.burst_pacer(1e4, "untimed"), gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(samples, False, 1, [tag(40_000, "mark")]), pacer, sink)
    top.run()
    assert np.array_equal(sink.data(), np.pad(samples, 1))
    assert tags_of(sink, "mark") == [(40_001, True)]
    assert tags_of(sink, "tx_eob") == [(50_001, True)]


def test_a_stalled_sink_costs_one_burst_and_the_next_waits_until_that_is_discarded():
    burst = np.tile(BURST, 5)  # longer than the lead
    pacer = zakotfs.burst_pacer(RATE, clock=host_clock, lead=0.02)
    top, halting, sink = gr.top_block(), Halting(0), blocks.vector_sink_c()
    top.connect(burst_source([burst] * 4), pacer, halting, sink)
    top.start()
    assert halting.halted.wait(120)
    time.sleep(0.5)
    resumed = time.monotonic()
    halting.resume.set()
    top.wait()
    stale, following, *_ = send_times(sink)
    assert stale < resumed < following - len(burst) / RATE


def test_the_timetable_moves_forward_after_a_late_burst():
    burst = BURST[:1000]  # 50 s, so that the next adjoins it however long this test takes
    pacer = zakotfs.burst_pacer(20, clock=host_clock, lead=0.2, padding=0)
    top, halting, sink = gr.top_block(), Halting(len(burst)), blocks.vector_sink_c()
    top.connect(burst_source([burst] * 3), halting, pacer, sink)
    top.start()
    wait_until(lambda: len(send_times(sink)) == 1 and time.monotonic() > send_times(sink)[0])
    report_late(pacer)
    report_late(pacer)  # of the same fault
    halting.resume.set()
    top.wait()
    after_fault, usual = np.diff(send_times(sink))
    assert after_fault - usual == pytest.approx(0.2, abs=0.051)


@pytest.mark.parametrize(("lead", "first", "raised"), [("auto", 0.05, 0.075), ("80ms", 0.08, 0.08)])
def test_a_late_burst_raises_an_adaptive_lead_alone(lead, first, raised):
    pacer = zakotfs.burst_pacer(RATE, clock=host_clock, lead=lead)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(open_ended(top, burst_source([BURST], True), len(BURST)), pacer, sink)
    with running(top):
        wait_until(lambda: pacer.counts()["bursts"] == 1)
        assert pacer.lead() == pytest.approx(first)
        report_late(pacer)
        assert pacer.lead() == pytest.approx(raised)


def test_a_stall_in_reading_the_clock_does_not_delay_later_bursts():
    readings = []

    def clock():
        time.sleep(0.5 * len(readings))
        readings.append(time.monotonic())
        return uhd.time_spec(readings[-1])

    pacer = zakotfs.burst_pacer(RATE, clock=clock, lead=0.1)
    top, halting, sink = gr.top_block(), Halting(len(BURST)), blocks.vector_sink_c()
    top.connect(burst_source([BURST] * 2), halting, pacer, sink)
    top.start()
    wait_until(lambda: pacer.counts()["bursts"] == 1)
    report_late(pacer)  # which makes it read the clock again
    halting.resume.set()
    top.wait()
    assert len(readings) == 2 and send_times(sink)[1] < time.monotonic() + 0.4
