"""The jobs on a radio that is no USRP: it has no clock, and reports no fault."""

import queue

import numpy as np
import pmt
import pytest
from gnuradio import gr
from gnuradio.zakotfs import jobs
from gnuradio.zakotfs._blocks.held import Held
from gnuradio.zakotfs._io.captures.source import ChunkSource
from gnuradio.zakotfs._io.radios.duties import HostDuties
from gnuradio.zakotfs._jobs.radio import run


class Antenna(Held, gr.sync_block):
    """Hands on each burst whole, so that a stall of the host cuts none."""

    def __init__(self, cable):
        gr.sync_block.__init__(self, "antenna", [np.complex64], None)
        self.cable, self.held = cable, []

    def work(self, inputs, _outputs):
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("tx_eob"))
        count = tags[0].offset + 1 - self.nitems_read(0) if tags else len(inputs[0])
        self.held.append(np.float32(0.3) * inputs[0][:count])
        if tags:
            self.cable.put(np.concatenate(self.held))
            self.held = []
        return count


class Cable:
    """Gives 20 ms of silence whenever nothing has been sent for that long."""

    def __init__(self, rate):
        self.pieces, self.silence = queue.SimpleQueue(), np.zeros(round(0.02 * rate), np.complex64)
        self.put = self.pieces.put

    def __next__(self):
        try:
            return self.pieces.get(timeout=0.02)
        except queue.Empty:
            return self.silence


class PlainRadio:
    simulated, times_bursts, faults, frequency = True, False, frozenset(), 915e6
    duties, room = HostDuties(), 0.0

    def __init__(self, settings, rate, sends, listens, bandwidth):
        self.settings, self.rate, cable = settings, 2e6, Cable(2e6)
        self.sink, self.source = Antenna(cable), ChunkSource("cable", cable)

    def to_dict(self):
        return {"sample_rate": self.rate}

    def report_faults(self, graph, pacer):
        pass


@pytest.mark.filterwarnings("ignore:on a cable")
def test_a_loopback_needs_only_the_protocol_and_calls_unseen_faults_unknown(monkeypatch):
    monkeypatch.setattr(run, "open_radio", PlainRadio)
    result = jobs.radio_loopback(args="type=zakotfs_sim", freq="915M", packets=3, packet_size=50)
    assert (result["sent"], result["received"], result["wrong"]) == (3, 3, 0)
    assert result["link"]["sample_rate"] == 2e6
    assert [result[key] for key in ("overflows", "underruns", "late", "lead")] == [None] * 4
