import pytest
from gnuradio import zakotfs

from support import packets


@pytest.fixture(params=["zak", "ofdm"])
def link(request):
    return zakotfs.Link(waveform=request.param, mcs=4)


@pytest.fixture(params=["arrays", "blocks"])
def receive(request):
    """receive(link, iq) -> (packets, counts), without a flowgraph and with one."""
    return getattr(packets, f"by_{request.param}")
