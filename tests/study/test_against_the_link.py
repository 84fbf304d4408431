"""What `simulate` says must hold for the flowgraph, and for the paper's operating points."""

import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._study import efficiency, paper

# For each tabulated cell, the Zak-OTFS allocation and the DMRS symbols that give its overheads.
PILOTS = {
    (1.15e-6, 100.0): (5, 1),
    (1.15e-6, 400.0): (3, 2),
    (1.15e-6, 800.0): (4, 2),
    (1.15e-6, 1600.0): (3, 3),
    (4.7e-6, 100.0): (4, 3),
    (4.7e-6, 400.0): (3, 3),
    (4.7e-6, 800.0): (4, 4),
    (4.7e-6, 1600.0): (4, 4),
}
MCS_STEP = 0.14  # bit/s/Hz
# Our SE is more than a step above the paper's here. docs/results.md has the figures.
NOT_REPRODUCED = {((4.7e-6, doppler), "ofdm") for doppler in (100.0, 400.0, 800.0)}


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize("cell", PILOTS)
def test_the_papers_operating_points(cell, waveform):
    """One criterion serves every cell: our SE lies within one MCS step of the published one.

    The paper's winners have BLERs of 0.07 to 0.10 against a limit of 0.1, so other draws can move
    a cell by one step, but not by two. What the paper tabulates is fixed. The PDR or DMRS boost,
    which it does not, is searched with the MCS over the paper's own values, as the paper does.
    """
    allocation, dmrs_symbols = PILOTS[cell]
    published = paper.TABLES[cell][waveform]
    tabulated = (
        {"doppler_period": published.spacing, "allocation": allocation, "pulse": "gauss-sinc"}
        if waveform == "zak"
        else {"scs": published.spacing, "dmrs_symbols": dmrs_symbols}
    )
    result = zakotfs.optimize(
        receiver="paper",
        waveform=waveform,
        delay_spread=cell[0],
        max_doppler=cell[1],
        snr=paper.SNR,
        frames=2000,
        workers=1,
        **tabulated,
    )
    assert result["overhead"] == pytest.approx(published.overhead, abs=0.002)
    excess = result["se"] - published.se
    if (cell, waveform) in NOT_REPRODUCED:
        assert excess > MCS_STEP, "the list of cells that are not reproduced is out of date"
        pytest.xfail(f"not reproduced: our SE is {result['se']:.2f}, the paper's {published.se}")
    assert abs(excess) <= MCS_STEP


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
