"""The simulated SoapySDR radios keep their drivers' habits, seen through gr-soapy's own blocks."""

import contextlib
import ctypes
import itertools
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, soapy, zakotfs

from support.simulated_radio import tags_of, wait_until

_serials = itertools.count()
QUIET = "noise=-200,dc_offset=0,leakage=0"
TX, END, HACKRF_BUFFER = 0, 2, 131_072  # SOAPY_SDR_TX and SOAPY_SDR_END_BURST


def opened(make, model, options="", rate=1e6, freq=915e6):
    address = f"driver=zakotfs_sim,model={model},serial={next(_serials)},{options}"
    block = make(address, "fc32", 1, "", "", [""], [""])
    block.set_sample_rate(0, rate)
    block.set_frequency(0, freq)
    gains = block.get_gain_range(0)
    block.set_gain(0, (gains.minimum() + gains.maximum()) / 2)
    return block


@contextlib.contextmanager
def written_to(address, samples, ends_burst, rate, freq):
    """Through SoapySDR's C interface, since gr-soapy 3.10.5 mishandles its first length tag."""
    library, null, zero = ctypes.CDLL(soapy.soapy_python.__file__), None, ctypes.c_size_t(0)
    library.SoapySDRDevice_makeStrArgs.restype = ctypes.c_void_p
    library.SoapySDRDevice_setupStream.restype = ctypes.c_void_p
    device = ctypes.c_void_p(library.SoapySDRDevice_makeStrArgs(address.encode()))
    library.SoapySDRDevice_setSampleRate(device, TX, zero, ctypes.c_double(rate))
    library.SoapySDRDevice_setFrequency(device, TX, zero, ctypes.c_double(freq), null)
    stream = ctypes.c_void_p(
        library.SoapySDRDevice_setupStream(device, TX, b"CF32", null, zero, null)
    )
    left = np.array(samples, np.complex64)
    while len(left):
        buffers, flags = (ctypes.c_void_p * 1)(left.ctypes.data), ctypes.c_int(END * ends_burst)
        sizes = ctypes.c_size_t(len(left)), ctypes.byref(flags), zero, ctypes.c_long(10**7)
        left = left[library.SoapySDRDevice_writeStream(device, stream, buffers, *sizes) :]
    yield
    library.SoapySDRDevice_closeStream(device, stream)
    library.SoapySDRDevice_unmake(device)


def heard_of(model, samples, folder, ends_burst=False, lingers=True, tx="", rx="", **tuning):
    """What a LimeSDR, whose buffer outlasts any stall, hears at 1 MS/s and 100 MHz."""
    shared = f"air={folder / 'air'},{QUIET}"
    source = opened(soapy.source, "lime", f"{shared},loss=37.5,{rx}", freq=100e6)
    top, kept = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, kept)
    top.start()
    wait_until(lambda: kept.nitems_read(0))
    tuning = {"rate": 1e6, "freq": 100e6} | tuning
    seconds = (len(samples) + 4 * HACKRF_BUFFER * (model == "hackrf")) / tuning["rate"] + 0.05
    with written_to(
        f"driver=zakotfs_sim,model={model},{shared},{tx}", samples, ends_burst, **tuning
    ):
        time.sleep(seconds * lingers)
    end = kept.nitems_read(0) + 1e6 * (0.3 if lingers else seconds)
    wait_until(lambda: kept.nitems_read(0) > end)
    top.stop()
    top.wait()
    return np.array(kept.data())


@pytest.mark.parametrize(
    ("model", "made", "refused"),
    [
        ("hackrf", [1e6, 2e6, 20e6], [1.344e6, 21e6]),
        ("pluto", [66e3, 1.344e6, 61.44e6], [60e3, 62e6]),
        ("lime", [100e3, 61.44e6], [90e3, 62e6]),
        ("rtlsdr", [250e3, 1.344e6, 3.2e6], [500e3, 3.3e6]),
    ],
)
def test_each_model_makes_only_its_drivers_rates(model, made, refused):
    source = opened(soapy.source, model)
    for rate in made:
        source.set_sample_rate(0, rate)
        assert source.get_sample_rate(0) == rate
    for rate in refused:
        with pytest.raises(ValueError, match="Unsupported sample rate"):
            source.set_sample_rate(0, rate)


@pytest.mark.parametrize(
    ("model", "ends_burst", "written", "sent"),
    [
        ("hackrf", True, 5000, 0),
        ("hackrf", False, 140_000, 131_072),
        ("pluto", False, 5000, 4096),
        ("pluto", True, 5000, 5000),
    ],
)
def test_a_buffer_that_is_not_full_is_sent_only_if_the_driver_flushes(
    model, ends_burst, written, sent, tmp_path
):
    heard = heard_of(model, [0.5] * written, tmp_path, ends_burst)
    assert np.count_nonzero(np.abs(heard) > 0.25) == sent


def test_what_waits_in_a_hackrf_is_lost_when_it_stops(tmp_path):
    written = 6 * HACKRF_BUFFER
    heard = heard_of("hackrf", np.full(written, 0.5), tmp_path, lingers=False)
    assert np.count_nonzero(np.abs(heard) > 0.25) < written


def test_a_sample_past_full_scale_wraps_in_8_bits(tmp_path):
    heard = heard_of("hackrf", [1.5] * HACKRF_BUFFER, tmp_path)
    # 1.5 x 127 is 190, which is -66 as a signed byte.
    assert np.median(heard.real[np.abs(heard) > 0.25]) == pytest.approx(-66 / 128, rel=0.1)


def test_one_crystal_moves_both_the_carrier_and_the_rate_across_unequal_bands(tmp_path):
    count = 3 * HACKRF_BUFFER
    tone = 0.5 * np.exp(2j * np.pi * 0.35 * np.arange(count))
    heard = heard_of("hackrf", tone, tmp_path, tx="ppm=500", rate=2e6, freq=99.5e6)
    loud = heard[np.abs(heard) > 0.25]
    assert len(loud) == pytest.approx(count / 2 / 1.0005, abs=6)
    frequency = np.angle(np.vdot(loud[:-1], loud[1:])) / (2 * np.pi) * 1e6
    assert frequency == pytest.approx((99.5e6 + 700e3) * 1.0005 - 100e6, abs=100)


def test_fading_has_rayleighs_share_of_deep_fades(tmp_path):
    count = 3 * HACKRF_BUFFER
    heard = heard_of("hackrf", np.full(count, 0.2), tmp_path, rx="fading=1000")
    power = np.abs(heard[np.flatnonzero(heard)[0] :][:count]) ** 2
    assert np.mean(power < 0.1 * power.mean()) == pytest.approx(1 - np.exp(-0.1), abs=0.025)


@pytest.mark.parametrize(
    ("model", "bits", "has_clock", "reports"),
    [
        ("hackrf", 8, False, True),
        ("pluto", 12, False, False),
        ("lime", 12, True, False),
        ("rtlsdr", 8, True, True),
    ],
)
def test_each_receiver_has_its_bits_its_spike_its_clock_and_its_reports(
    model, bits, has_clock, reports
):
    source, kept = opened(soapy.source, model, "overflow_every=0.05", 2e6), blocks.vector_sink_c()
    monitor, top = zakotfs.radio_monitor(2e6, timestamps=False), gr.top_block()
    top.connect(source, blocks.head(8, 300_000), kept)
    top.connect(source, monitor, blocks.head(8, 300_000), blocks.null_sink(8))
    top.run()
    samples = np.array(kept.data())
    assert np.diff(np.unique(samples.real)).min() == 2.0 ** (1 - bits)
    assert abs(samples.mean()) > samples.std()
    assert bool(tags_of(kept, "rx_time")) == has_clock
    assert (len(tags_of(kept, "rx_rate")) > 1) == reports == (monitor.counts()["overflows"] > 0)


def test_a_hackrf_hears_nothing_while_it_sends():
    address = f"driver=zakotfs_sim,model=hackrf,serial={next(_serials)},{QUIET}"
    sink, source = (
        make(address, "fc32", 1, "", "", [""], [""]) for make in (soapy.sink, soapy.source)
    )
    source.set_gain(0, 58)
    top, kept = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([0.5], True), sink)
    top.connect(source, kept)
    top.start()
    wait_until(lambda: sink.nitems_read(0) > 22 * HACKRF_BUFFER)
    top.stop()
    top.wait()
    assert not np.any(kept.data())
