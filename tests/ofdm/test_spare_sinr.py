"""A first pass leaves the ICI in where the MCS can afford it, and counts it as noise."""

import numpy as np
from gnuradio import blocks, gr, zakotfs

PATHS = [(1, 0, 1200), (0.5j, 2e-6, -1200)]


def first_frame(link, watch_symbols=False):
    """Its cells, its taps, its noise and its LLRs."""
    iq = zakotfs.emulate(link, zakotfs.transmit(link, [bytes(20)]), PATHS, snr=30, seed=1)
    graph, deframer = gr.top_block(), zakotfs.ofdm_deframer(link)
    estimator, equalizer = zakotfs.pilot_acquisition(link), zakotfs.lsmr_equalizer(link)
    graph.connect(blocks.vector_source_c(iq), zakotfs.burst_sync(link), deframer)
    for port in range(2):
        graph.connect((deframer, port), (estimator, port), (equalizer, 2 + port))
        graph.connect((deframer, port), (equalizer, port))
    outputs = [(deframer, 0, 8), (estimator, 0, 8), (estimator, 1, 4), (equalizer, 0, 4)]
    sinks = []
    for block, port, size in outputs + [(equalizer, 1, 8)] * watch_symbols:
        length = block.output_signature().sizeof_stream_item(port) // size
        sinks.append((blocks.vector_sink_c if size == 8 else blocks.vector_sink_f)(length))
        graph.connect((block, port), sinks[-1])
    graph.run()
    return [np.array(sink.data()) for sink in sinks[:4]]


def departure_from_one_tap(link, **options):
    """The LLRs' RMS distance from those of a one-tap equalizer, over their own RMS."""
    cells, taps, noise, llr = first_frame(link, **options)
    mask = zakotfs.OfdmFrame(link).data_mask
    gain, slope = taps[: 2 * mask.size].reshape(2, *mask.shape)
    by_symbol, by_carrier, _ = np.split(taps[2 * mask.size :].real, np.cumsum(mask.shape))
    level = noise[0] + by_symbol[:, None]
    variance = np.maximum(level + by_carrier, level / 2) + np.abs(slope) ** 2
    expected = (8**0.5 * gain.conj() * cells[: mask.size].reshape(mask.shape) / variance)[mask]
    found = llr[: 2 * len(expected)].view(complex)
    # The demapper may lower all of a frame's LLRs alike, if their errors are larger than stated.
    scale = np.vdot(expected, found).real / np.vdot(expected, expected).real
    return np.linalg.norm(found - scale * expected) / np.linalg.norm(found)


def test_a_robust_mcs_gets_one_tap_a_carrier(instruction_set):
    link = zakotfs.Link(waveform="ofdm", mcs=0, prbs=3)
    assert departure_from_one_tap(link) < 1e-3


def test_watched_symbols_have_their_ici_cancelled():
    link = zakotfs.Link(waveform="ofdm", mcs=0, prbs=3)
    assert departure_from_one_tap(link, watch_symbols=True) > 0.03
