"""A user's function in place of the kernel of pilot_acquisition or of lsmr_equalizer."""

import gc
import subprocess
import sys
import time
import weakref

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, zakotfs

from support.command import ROOT

PAYLOADS = [bytes([n]) * 150 for n in range(3)]
both_waveforms = pytest.mark.parametrize("waveform", ["zak", "ofdm"])


def estimator_for(link, turn=1):
    """The plainest reading of the pilots, which `turn` spoils."""
    if link.waveform == "ofdm":
        pilot = zakotfs.OfdmFrame(link).pilot
        known = np.flatnonzero(pilot[2])

        def estimate(frame):
            gains = np.interp(range(48), known, frame.grid[2, known] / pilot[2, known])
            return turn * np.broadcast_to(gains, pilot.shape), 0.05

        return estimate
    zak = zakotfs.ZakFrame(link)
    ((row, column),) = np.argwhere(zak.pilot)
    read = np.outer(np.isin(zak.delays, zak.read_delays), zak.dopplers == 0)
    return lambda frame: (
        turn * read * frame.grid[row + zak.delays, column, None] / zak.pilot[row, column],
        0.05,
    )


def equalizer_for(link, turn=1):
    """For Zak-OTFS, that of the example flowgraph."""
    if link.waveform == "ofdm":
        slot = zakotfs.OfdmFrame(link)
        return lambda frame, taps: (turn * (frame.grid / taps)[slot.data_mask], 0.1)
    example = yaml.safe_load((ROOT / "examples" / "python_equalizer.grc").read_text())
    (module,) = (block for block in example["blocks"] if block["id"] == "epy_module")
    names = {}
    exec(module["parameters"]["source_code"], names)
    mmse = names["Mmse"](link)

    def equalize(frame, taps):
        symbols, variance = mmse(frame, taps)
        return turn * symbols, variance

    return equalize


def received(link, channel="awgn", snr=25, **functions):
    """The receiver's counts, and the symbols that it equalized."""
    iq = zakotfs.emulate(link, zakotfs.transmit(link, PAYLOADS), channel, snr=snr)
    graph, receiver = gr.top_block(), zakotfs.receiver(link, **functions)
    symbols = blocks.vector_sink_c(zakotfs.port_lengths(link).symbols)
    graph.connect(blocks.vector_source_c(iq), receiver)
    graph.connect((receiver, 1), symbols)
    graph.run()
    return receiver.counts(), np.array(symbols.data())


@both_waveforms
@pytest.mark.parametrize(
    ("stage", "make"), [("estimator", estimator_for), ("equalizer", equalizer_for)]
)
def test_the_function_decides_whether_packets_arrive(waveform, stage, make):
    link = zakotfs.Link(waveform=waveform)
    right, _ = received(link, **{stage: make(link)})
    wrong, _ = received(link, **{stage: make(link, turn=-1)})
    assert (right["packets"], right["crc_failures"]) == (3, 0)
    assert (wrong["packets"], wrong["crc_failures"]) == (0, 3)


@both_waveforms
def test_the_equalizer_gets_what_the_estimator_gave(waveform):
    link, given, taken = zakotfs.Link(waveform=waveform), [], []
    estimator, equalizer = estimator_for(link), equalizer_for(link)

    def estimate(frame):
        given.append(estimator(frame)[0])
        return given[-1], 0.25

    def equalize(frame, taps):
        taken.append((taps, frame.noise))
        return equalizer(frame, taps)

    assert received(link, estimator=estimate, equalizer=equalize)[0]["packets"] == 3
    np.testing.assert_allclose([taps for taps, _ in taken], given, atol=1e-6)
    assert {noise for _, noise in taken} == {0.25}


def faulty(*_):
    raise LookupError("my mistake")


def endless_graph(**stages):
    """Beside the receiver it has a branch that nothing ends."""
    link, graph = zakotfs.Link(), gr.top_block()
    source = blocks.vector_source_c(zakotfs.transmit(link, PAYLOADS), True)
    graph.connect(source, zakotfs.receiver(link, **stages))
    graph.connect(blocks.null_source(1), blocks.throttle(1, 1e5), blocks.null_sink(1))
    return graph


@pytest.mark.parametrize("stage", ["estimator", "equalizer", "detector"])
def test_a_function_that_raises_ends_an_endless_run_with_its_traceback(stage):
    with pytest.raises(LookupError, match="my mistake") as caught:
        endless_graph(**{stage: faulty}).run()
    assert caught.traceback[-1].name == "faulty"


def test_an_error_that_nobody_waits_for_is_printed_and_spares_other_flowgraphs(capfd):
    graph, errors = endless_graph(equalizer=faulty), ""
    graph.start()
    while "LookupError: my mistake" not in errors:
        time.sleep(0.05)
        errors += capfd.readouterr().err
    assert "in faulty" in errors
    assert received(zakotfs.Link())[0]["packets"] == 3
    graph.stop()
    with pytest.raises(LookupError):
        graph.wait()


def test_a_script_may_end_while_its_stage_is_running():
    script = """
import threading
from gnuradio import blocks, gr, zakotfs
link, graph, called = zakotfs.Link(), gr.top_block(), threading.Event()
def equalize(frame, taps):
    called.set()
    return [1] * link.data_symbols, 1
source = blocks.vector_source_c(zakotfs.transmit(link, [bytes(500)]), True)
graph.connect(source, zakotfs.receiver(link, equalizer=equalize))
graph.start()
called.wait()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_result_of_the_wrong_size_is_named():
    link = zakotfs.Link()
    with pytest.raises(zakotfs.InputError, match=rf"return {link.data_symbols} symbols, not \(3,"):
        received(link, equalizer=lambda frame, taps: (np.zeros(3), 1))


def test_a_detectors_symbols_are_those_that_its_llrs_imply():
    link = zakotfs.Link(mcs=4)
    llr = np.tile([np.inf, -np.inf], link.data_symbols)
    _, symbols = received(link, detector=lambda frame, taps, qm: llr)
    assert len(symbols)
    np.testing.assert_allclose(symbols, (1 - 1j) / 2**0.5, atol=1e-3)


def test_a_function_lives_as_long_as_its_flowgraph_and_no_longer():
    link, graph = zakotfs.Link(), gr.top_block()
    function = equalizer_for(link)
    alive = weakref.ref(function)
    graph.connect(blocks.null_source(8), zakotfs.receiver(link, equalizer=function))
    del function
    for is_connected in (True, False):
        gc.collect()
        zakotfs.lsmr_equalizer(link, print)
        gc.collect()
        assert (alive() is not None) == is_connected
        graph.disconnect_all()


def test_the_examples_equalizer_is_as_good_as_the_kernel_and_knows_its_error():
    link, stated = zakotfs.Link(receiver="paper", mcs=2), []
    mmse = equalizer_for(link)

    def equalize(frame, taps):
        symbols, variance = mmse(frame, taps)
        stated.append(variance)
        return symbols, variance

    def error(symbols):
        return np.mean(abs(abs(symbols.real) + 1j * abs(symbols.imag) - (1 + 1j) / 2**0.5) ** 2)

    counts, ours = received(link, "veh-a", 12, equalizer=equalize)
    assert counts["packets"] == 3
    assert error(ours) < 1.2 * error(received(link, "veh-a", 12)[1])
    assert 0.5 < error(ours) / np.mean(stated) < 2
