"""What `simulate` says must hold for the flowgraph, and for the paper's operating points."""

import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._study import efficiency, paper

# For each tabulated cell: Zak-OTFS's allocation and PDR, CP-OFDM's DMRS symbols, and for each
# waveform the SE of an independent symbol-rate model of the paper's receivers.
OPERATING_POINTS = {
    (1.15e-6, 100.0): (5, -10, 1, 0.79, 0.97),
    (1.15e-6, 400.0): (3, -5, 2, 0.81, 0.96),
    (1.15e-6, 800.0): (4, -5, 2, 0.89, 0.95),
    (1.15e-6, 1600.0): (3, -5, 3, 0.84, 0.82),
    (4.7e-6, 100.0): (4, -10, 3, 0.92, 0.93),
    (4.7e-6, 400.0): (3, -5, 3, 0.85, 0.94),
    (4.7e-6, 800.0): (4, -5, 4, 0.96, 0.82),
    (4.7e-6, 1600.0): (4, -5, 4, 0.85, 0.47),
}
MCS_STEP = 0.14


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize("cell", OPERATING_POINTS)
def test_the_papers_operating_points(cell, waveform):
    allocation, pdr, dmrs_symbols, *modelled = OPERATING_POINTS[cell]
    published = paper.TABLES[cell][waveform]
    boost = 6 if cell[0] < 2e-6 else 2  # the paper does not state it
    options = (
        {"doppler_period": published.spacing, "allocation": allocation, "pdr": pdr}
        if waveform == "zak"
        else {"scs": published.spacing, "dmrs_symbols": dmrs_symbols, "dmrs_boost": boost}
    )
    link = zakotfs.Link(
        receiver="paper", waveform=waveform, delay_spread=cell[0], max_doppler=cell[1], **options
    )
    result = zakotfs.simulate(link, mcs="best", frames=2000, no_bounds=True)
    assert result["overhead"] == pytest.approx(published.overhead, abs=0.002)
    references = (published.se, modelled[waveform == "ofdm"])
    assert min(abs(result["se"] - reference) for reference in references) <= MCS_STEP


def flowgraph_loss(link, snr, packets):
    """The share of packets of one frame each that the whole link loses."""
    # The CRCs take six bytes.
    payload = bytes(efficiency.payload(link, link.mcs).information_bits // 8 - 6)
    graph = gr.top_block()
    transmitter, receiver = zakotfs.transmitter(link), zakotfs.receiver(link)
    channel = zakotfs.channel_emulator(link, "veh-a", snr=snr, cfo=3e3, seed=1)
    store = blocks.message_debug()
    graph.connect(transmitter, channel, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    for _ in range(packets):
        transmitter.send(payload)
    transmitter.finish()
    graph.run()
    return 1 - receiver.counts()["packets"] / packets


@pytest.mark.parametrize("receiver", ["paper", "best"])
@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_the_flowgraph_is_within_a_decibel(waveform, receiver):
    link = zakotfs.Link(waveform=waveform, receiver=receiver, max_doppler=400, mcs=7)
    sweep = zakotfs.simulate(link, snr=[8, 10], frames=1000, seed=1, no_bounds=True, workers=1)
    worse, better = (point["bler"] for point in sweep["points"])
    assert better < flowgraph_loss(link, 9, 1000) < worse
