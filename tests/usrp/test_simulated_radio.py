"""The simulated USRP under gr-uhd's source and sink."""

import fcntl
import os
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd

from support.simulated_radio import (
    MODELS,
    address,
    open_ended,
    open_sink,
    open_source,
    tag,
    tags_of,
    time_tag,
    wait_until,
)

RATE = 1e6
LEAD = 1.5  # s; long enough for a loaded machine
CLEAN = "noise=-400,loss=0,delay=0"
STEP = 1 / 32767


def split(offset):
    """Makes the sink begin another send here, so that its first holds no end of burst."""
    return tag(offset, "tx_command", pmt.make_dict())


def through(samples, options, prepare=None, rx_rate=RATE, seconds=0.03):
    """What the receiver hears from the instant at which `samples` are due to be sent."""
    args = address(options)
    sink, source = open_sink(args), open_source(args, rx_rate)
    if prepare:
        prepare(sink, source)
    start = uhd.time_spec(sink.get_time_now().get_full_secs(), 0.0)
    start += round(sink.get_time_now().get_frac_secs() + LEAD, 2)
    source.set_start_time(start)
    tags = [
        tag(0, "tx_sob"),
        time_tag(0, "tx_time", start.get_full_secs(), start.get_frac_secs()),
        split(1),
        tag(len(samples) - 1, "tx_eob"),
    ]
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(samples, False, 1, tags), sink)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, round(seconds * rx_rate)), heard)
    top.run()
    return np.array(heard.data())


def tone(frequency, count=20000):
    return 0.5 * np.exp(2j * np.pi * frequency / RATE * np.arange(count))


def frequency_of(samples, rate=RATE):
    phase = np.unwrap(np.angle(samples))
    return np.polyfit(np.arange(len(samples)) / rate, phase, 1)[0] / (2 * np.pi)


class Events:
    """A sink that stays running after its samples, and what it reports."""

    def __init__(self, sink, samples, tags):
        self.sink, self.top, self.store = sink, gr.top_block(), blocks.message_debug()
        source = blocks.vector_source_c(samples, True, 1, tags)
        self.top.connect(open_ended(self.top, source, len(samples)), sink)
        self.top.msg_connect(sink, "async_msgs", self.store, "store")

    def until(self, last):
        self.gather(lambda names: last in names)
        return self.names()[: self.names().index(last) + 1]

    def gather(self, are_enough):
        self.top.start()
        try:
            wait_until(lambda: are_enough(self.names()))
        finally:
            self.top.stop()
            self.top.wait()
            # A report to a block that is gone would abort the process.
            self.top.msg_disconnect(self.sink, "async_msgs", self.store, "store")
        return self.names()

    def names(self):
        messages = [self.store.get_message(n) for n in range(self.store.num_messages())]
        key = pmt.intern("event_code")
        return [str(pmt.car(pmt.dict_ref(pmt.cdr(m), key, pmt.PMT_NIL))) for m in messages]


def test_a_timed_burst_comes_back_after_the_loop_delay_in_16_bits_that_clip():
    sent = np.random.default_rng(1).normal(scale=0.6, size=(20000, 2)) @ [1, 1j]
    heard = through(sent, "noise=-400,loss=0,delay=40e-6,start_time=1.7e9")
    clipped = np.clip(sent.real, -1, 1) + 1j * np.clip(sent.imag, -1, 1)
    assert np.abs(heard[40:20040] - clipped).max() < 2 * STEP < np.abs(sent - clipped).max()
    assert not heard[:40].any() and not heard[20040:].any()
    assert np.allclose(heard.real / STEP, np.round(heard.real / STEP), atol=0.01)


def test_gains_loss_noise_and_settling_set_the_levels():
    def prepare(sink, source):
        sink.set_gain(10)
        source.set_gain(20)

    heard = through(tone(0), "loss=36,noise=-60,delay=0,settle=2e-3", prepare)
    assert abs(heard[2000:20000].mean()) == pytest.approx(0.5 * 10 ** (-6 / 20), rel=0.01)
    assert 10 * np.log10(np.var(heard[20000:])) == pytest.approx(-40, abs=0.2)
    assert abs(heard[:2000].mean()) < 0.002


def test_carrier_clock_and_tuning_offsets_add_up_across_unequal_rates():
    def prepare(sink, source):
        sink.set_center_freq(uhd.tune_request(915.05e6, 3e6))

    heard = through(tone(200e3), f"{CLEAN},cfo=-7000,clock_ppm=100", prepare, 2e6)[2000:38000]
    assert frequency_of(heard, 2e6) == pytest.approx((200e3 + 50e3 - 7000) * 1.0001, abs=0.5)
    assert np.abs(np.abs(heard) - 0.5).max() < 2e-3


def test_an_lo_offset_moves_the_leakage_off_the_centre():
    source = open_source(address("dc_offset=0.1,noise=-400"))
    source.set_center_freq(uhd.tune_request(915e6, 100e3))
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 10000), heard)
    top.run()
    assert source.get_center_freq() == pytest.approx(915e6)
    assert frequency_of(np.array(heard.data())) == pytest.approx(100e3, abs=5)


@pytest.mark.parametrize(
    ("clock", "wanted", "given"),
    [
        ("", 1.344e6, 1.344e6),
        ("", 100e6, 61.44e6),
        ("master_clock_rate=100e6", 1.344e6, 100e6 / 74),
        ("master_clock_rate=100e6", 100e6 / 130.9, 100e6 / 130),
        ("master_clock_rate=100e6", 100e6 / 301, 100e6 / 300),
        ("master_clock_rate=184.32e6", 30e6, 30.72e6),
        ("model=n210", 30.72e6, 25e6),
        ("model=x310", 1.344e6, 200e6 / 149),
        ("model=x310", 200e6 / 2000, 200e6 / 1020),
        ("model=x310,master_clock_rate=184.32e6", 1.92e6, 1.92e6),
    ],
)
def test_rates_are_coerced_as_uhds_manual_says(clock, wanted, given):
    assert open_source(address(clock), wanted).get_samp_rate() == pytest.approx(given, rel=1e-12)


@pytest.mark.parametrize(("rate", "clock"), [(1.344e6, 43.008e6), (30.72e6, 30.72e6), (20e6, 20e6)])
def test_a_b200s_master_clock_follows_the_rate(rate, clock):
    assert open_source(address("model=b200"), rate).get_clock_rate() == clock


@pytest.mark.parametrize(
    ("model", "source", "locked"),
    [
        ("b200", "internal", []),
        ("b200", "external", ["ref_locked"]),
        ("n210", "mimo", ["mimo_locked"]),
        ("x310", "internal", ["ref_locked"]),
        ("x310,reference=0", "external", []),
    ],
)
def test_each_model_has_its_own_lock_sensors(model, source, locked):
    radio = open_source(address(f"model={model}"))
    radio.set_clock_source(source, 0)
    names = radio.get_mboard_sensor_names(0)
    assert [name for name in names if radio.get_mboard_sensor(name, 0).to_bool()] == locked


def sent_of_ten(model, gap_ticks, first_late_by=0.0):
    """How many of ten timed bursts of one packet a radio sends, with this gap between them."""
    sink = open_sink(address(f"model={model}"), stream_args="underflow_policy=next_burst")
    start = sink.get_time_now().get_real_secs() + LEAD
    period = 300 / RATE + gap_ticks / sink.get_clock_rate()
    # An eleventh comes first, and is either well out of the way or in the way of the ten.
    times = [start - 300 / RATE + (first_late_by or -0.01), *(start + period * np.arange(10))]
    tags = [split(1)]
    for n, due in enumerate(times):
        tags += [tag(300 * n, "tx_sob"), time_tag(300 * n, "tx_time", int(due), due % 1)]
        tags += [tag(300 * n + 299, "tx_eob")]
    names = Events(sink, tone(0, 3300), tags).gather(lambda names: len(names) == 11)
    return names[1:].count("burst_ack")


# The counts are those of Ettus's FPGA transmit controllers in a Verilog simulator.
@pytest.mark.parametrize(
    ("model", "gap_ticks", "sent"),
    [
        *(("b200", 0, 5), ("b200", 1, 5), ("b200", 2, 10)),
        *(("n210", 0, 5), ("n210", 3, 5), ("n210", 4, 10)),
        *(("x310", 0, 1), ("x310", 2, 1), ("x310", 3, 10)),
    ],
)
def test_timed_bursts_need_some_ticks_between_them(model, gap_ticks, sent):
    assert sent_of_ten(model, gap_ticks) == sent


@pytest.mark.parametrize(
    ("model", "gap_ticks", "sent"), [("x310", 1000, 4), ("x310", 10000, 9), ("n210", 1000, 9)]
)
def test_an_x310s_lateness_shrinks_only_by_the_gaps(model, gap_ticks, sent):
    assert sent_of_ten(model, gap_ticks, first_late_by=25e-6) == sent


@pytest.mark.parametrize(
    ("model", "policy", "reports"),
    [
        *(("b200", "next_burst", 1), ("n210", "next_burst", 1), ("x310", "next_burst", 3)),
        *(("b200", "next_packet", 3), ("n210", "next_packet", 3)),
    ],
)
def test_only_the_older_models_drop_a_whole_late_burst_at_one_report(model, policy, reports):
    args = address(f"model={model},start_time=50")
    sink = open_sink(args, stream_args=f"underflow_policy={policy},spp=100")
    tags = [tag(0, "tx_sob"), time_tag(0, "tx_time", 49, 0.0), split(100), tag(299, "tx_eob")]
    tags += [tag(300, "tx_sob"), tag(399, "tx_eob")]
    names = Events(sink, tone(0, 400), tags).until("burst_ack")
    assert names == ["time_error"] * reports + ["burst_ack"]


@pytest.mark.parametrize("model", MODELS)
def test_an_end_of_burst_in_the_sinks_first_send_is_lost_as_in_uhd(model):
    tags = [tag(0, "tx_sob"), tag(0, "tx_eob")]
    sink = open_sink(address(f"model={model}"))
    assert Events(sink, tone(0, 1), tags).gather(len) == ["underflow"]


@pytest.mark.parametrize(
    ("options", "samples"),
    [
        ("model=b200", 24576 + 16 * 2040),
        ("model=b200,num_send_frames=64", 24576 + 64 * 2040),
        ("model=n210", 1 << 18),
        ("model=x310,num_send_frames=64", 1 << 17),
    ],
)
def test_a_radio_takes_only_what_its_buffer_holds(options, samples):
    sink, top = open_sink(address(options, buffers="")), gr.top_block()
    tags = [tag(0, "tx_sob"), time_tag(0, "tx_time", 1000, 0.0)]
    top.connect(blocks.vector_source_c(np.zeros(300_000), False, 1, tags), sink)
    top.start()
    wait_until(lambda: sink.nitems_read(0) > samples - 2040)
    top.stop()
    top.wait()
    assert sink.nitems_read(0) <= samples


def test_gain_and_frequency_are_coerced_and_unknown_ports_refused():
    source = open_source(address())
    source.set_gain(200)
    source.set_center_freq(9e9)
    assert source.get_gain() == 76
    assert 6e9 <= source.get_center_freq() < 6.03e9
    with pytest.raises(RuntimeError, match="no rx antenna"):
        source.set_antenna("RX9")


def test_samples_come_no_sooner_than_the_clock_and_overflows_leave_gaps_in_time():
    source = open_source(address("overflow_every=0.05,overflow_length=0.01,rx_buffer=100"))
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 175000), heard)
    top.run()
    offsets, times = zip(*tags_of(heard, "rx_time"), strict=True)
    seconds = np.sum(times, axis=1)
    assert offsets == (0, 50000, 100000, 150000)
    assert np.diff(seconds) == pytest.approx(0.06, abs=1e-9)
    assert source.get_time_now().get_real_secs() >= seconds[-1] + 0.025


def test_a_reader_that_stalls_gets_the_buffer_and_then_an_overflow():
    class Stalled(gr.sync_block):
        def __init__(self):
            super().__init__("stalled", [np.complex64], [np.complex64])

        def work(self, inputs, outputs):
            if self.nitems_read(0) == 0:
                time.sleep(0.3)
            outputs[0][:] = inputs[0]
            return len(outputs[0])

    top, heard, stalled = gr.top_block(), blocks.vector_sink_c(), Stalled()
    source = open_source(address("rx_buffer=0.05"))
    top.connect(source, stalled, blocks.head(gr.sizeof_gr_complex, 100000), heard)
    top.run()
    (_, began), (offset, resumed) = tags_of(heard, "rx_time")[:2]
    assert offset >= 50000
    assert sum(resumed) - sum(began) > offset / RATE


def test_a_process_that_holds_the_air_does_not_overflow_another(tmp_path):
    source = open_source(address(f"air={tmp_path / 'air'},rx_buffer=1"), 200e3)
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 400_000), heard)
    with open(tmp_path / "air") as air:
        fcntl.flock(air, fcntl.LOCK_EX)
        top.start()
        time.sleep(1.5)
    top.wait()
    assert len(tags_of(heard, "rx_time")) == 1


def test_a_late_burst_is_dropped_and_the_next_is_acknowledged():
    sink = open_sink(address("start_time=50"), stream_args="underflow_policy=next_burst")
    tags = [tag(0, "tx_sob"), time_tag(0, "tx_time", 49, 0.0), split(1), tag(19999, "tx_eob")]
    tags += [tag(20000, "tx_sob"), tag(20099, "tx_eob")]
    assert Events(sink, tone(0, 20100), tags).until("burst_ack") == ["time_error", "burst_ack"]


def test_a_burst_with_no_end_underflows():
    sink = open_sink(address())
    assert Events(sink, tone(0, 100), [tag(0, "tx_sob")]).until("underflow") == ["underflow"]


def test_a_long_burst_under_a_length_tag_is_one_burst():
    sink = open_sink(address(f"prefill={LEAD}"), length_tag="burst_len")
    tags = [tag(0, "burst_len", pmt.from_long(50000))]
    assert Events(sink, tone(0, 50000), tags).until("burst_ack") == ["burst_ack"]


def test_the_clock_is_set_at_once_or_at_the_next_pulse():
    source = open_source(address())
    source.set_time_now(uhd.time_spec(1000.0))
    assert 1000 <= source.get_time_now().get_real_secs() < 2000
    source.set_time_next_pps(uhd.time_spec(5000.0))
    wait_until(lambda: source.get_time_now().get_real_secs() >= 5000)
    assert (source.get_time_last_pps().get_real_secs() + 0.5) % 1 == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("noise=loud", "noise=loud is not"),
        ("delay=-1", "delay=-1 is not"),
        ("nosie=1", "'nosie'"),
        ("model=b300", "not one of b200, n210 and x310"),
        ("model=x310,master_clock_rate=190e6", "the nearest is 184320000"),
    ],
)
def test_a_bad_device_argument_is_named(options, cause):
    with pytest.raises(RuntimeError, match=cause):
        open_source(address(options))


def test_another_file_is_never_taken_for_the_air(tmp_path):
    (tmp_path / "notes").write_text("keep me")
    with pytest.raises(RuntimeError, match="not an air file"):
        open_source(address(f"air={tmp_path / 'notes'}"))
    assert (tmp_path / "notes").read_text() == "keep me"


@pytest.mark.parametrize("imports", ["zakotfs, uhd", "uhd, zakotfs"])
def test_importing_the_package_is_enough_and_no_socket_is_opened(imports):
    script = f"""
import os
def sockets():
    links = (os.path.realpath(f"/proc/self/fd/{{fd}}") for fd in os.listdir("/proc/self/fd"))
    return {{link for link in links if "socket:" in link}}
inherited = sockets()
from gnuradio import {imports}
source = uhd.usrp_source("type=zakotfs_sim", uhd.stream_args("fc32", channels=[0]))
print(len(source.finite_acquisition(100)), len(sockets() - inherited))
"""
    bare = {name: value for name, value in os.environ.items() if name != "UHD_MODULE_PATH"}
    result = subprocess.run(
        [sys.executable, "-c", script], env=bare, capture_output=True, text=True, check=False
    )
    assert result.stdout.split() == ["100", "0"], result.stderr
