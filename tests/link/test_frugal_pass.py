"""A first pass saves work where the SINR is well above the MCS's need. No packet may pay for it."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zakotfs

from support.packets import contents, payloads, stored_packets

PROFILES = ("paper", "5mhz", "20mhz")


def first_pass(link, iq, watch_symbols=False):
    """The packets with no feedback, the LLRs of each frame, and its symbols if they are watched."""
    graph, store = gr.top_block(), blocks.message_debug()
    demodulator, acquisition = zakotfs.zak_demodulator(link), zakotfs.pilot_acquisition(link)
    equalizer, decoder = zakotfs.lsmr_equalizer(link), zakotfs.packet_decoder(link)
    graph.connect(blocks.vector_source_c(iq), zakotfs.burst_sync(link), demodulator)
    for port in range(2):
        graph.connect((demodulator, port), (acquisition, port), (equalizer, 2 + port))
        graph.connect((demodulator, port), (equalizer, port))
    graph.connect(equalizer, decoder)
    graph.msg_connect(decoder, "pdus", store, "store")
    sizes = [equalizer.output_signature().sizeof_stream_item(port) for port in range(2)]
    llr, symbols = blocks.vector_sink_f(sizes[0] // 4), blocks.vector_sink_c(sizes[1] // 8)
    graph.connect(equalizer, llr)
    if watch_symbols:
        graph.connect((equalizer, 1), symbols)
    graph.run()
    count = link._layout.data_symbols
    return (
        contents(stored_packets(store)),
        np.reshape(llr.data(), (-1, sizes[0] // 4))[:, : 2 * count],
        np.reshape(symbols.data(), (-1, sizes[1] // 8))[:, :count],
    )


def evm_db(symbols):
    nearest = (np.sign(symbols.real) + 1j * np.sign(symbols.imag)) / np.sqrt(2)
    return 10 * np.log10(np.median(np.mean(np.abs(symbols - nearest) ** 2, axis=1)))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("mcs", [0, 9, 16])
def test_two_equal_paths_at_the_limits_need_no_feedback(profile, mcs):
    link, sent = zakotfs.Link(profile, mcs=mcs), payloads(3, 200)
    paths = [(1, 0, link.max_doppler), (1j, link.delay_spread, -link.max_doppler)]
    iq = zakotfs.emulate(link, zakotfs.transmit(link, sent), paths, snr=30, seed=1)
    assert first_pass(link, iq)[0] == sent


@pytest.mark.parametrize("profile", PROFILES)
def test_llrs_own_up_to_what_was_left_out_and_watched_symbols_lose_nothing(profile):
    link = zakotfs.Link(profile, mcs=9)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, payloads(4, 500)), "veh-a", snr=40, seed=2)
    _, frugal, _ = first_pass(link, iq)
    _, full, symbols = first_pass(link, iq, watch_symbols=True)
    assert np.abs(frugal).mean() < 0.7 * np.abs(full).mean()
    # A true Gaussian LLR has a variance of twice its mean.
    right = frugal * np.sign(full)
    assert 0.4 < np.median(right.var(axis=1) / (2 * right.mean(axis=1))) < 1.3
    exact = first_pass(link.replace(feedback_rounds=0), iq, watch_symbols=True)[2]
    assert evm_db(symbols) < evm_db(exact) + 1


def test_a_links_own_pair_is_equalized_as_its_mcs_is_whatever_came_before():
    # MCS 16 may drop a tenth of the tap energy that MCS 0 may, which changes the LLRs severalfold.
    # The two links scramble differently, and that alone moves a frame's LLRs by up to a third.
    tabled = zakotfs.Link(mcs=16)
    own = tabled.replace(modulation="16qam", code_rate=tabled.code_rate)
    sizes = []
    for link in tabled, own:
        senders = tabled.replace(mcs=0), link
        sent = np.concatenate([zakotfs.transmit(each, [bytes(500)]) for each in senders])
        packets, llr, _ = first_pass(link, zakotfs.emulate(link, sent, "veh-a", snr=40, seed=2))
        assert packets == [bytes(500)] * 2
        sizes.append(np.abs(llr[-3:]).mean())
    assert sizes[1] == pytest.approx(sizes[0], rel=0.3)
