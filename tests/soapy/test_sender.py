"""The sender's wait for a receiver has an end."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.zakotfs import LinkWarning
from gnuradio.zakotfs._io.radios import sender
from gnuradio.zakotfs._io.radios.options import RadioSettings
from gnuradio.zakotfs._io.radios.radio import open_radio

from support.simulated_radio import wait_until


def test_a_receiver_that_never_catches_up_does_not_hold_the_sender_for_ever(monkeypatch):
    monkeypatch.setattr(sender, "_LONGEST_HOLD_SECONDS", 0.1)
    settings = RadioSettings("driver=zakotfs_sim,model=lime,serial=held", 915e6)
    radio, top = open_radio(settings, 2e5, sends=True, listens=False), gr.top_block()
    feeder = sender.Sender(top, radio, [np.zeros(99, np.complex64)], hold=lambda: True)
    with pytest.warns(LinkWarning, match="is still behind"):
        top.start()
        feeder.start()
        wait_until(lambda: feeder.has_finished)
    top.stop()
    feeder.stop()
    top.wait()
    assert feeder.pacer.counts()["bursts"] == 1
