"""The whole transmitter as one block."""

from __future__ import annotations

import pmt
from gnuradio import gr

from .._link.link import Link
from .._modem import Payload, payload_array
from ..waveforms._spec import require_link
from . import compiled
from .hier import expose_messages, samples_signature


class transmitter(gr.hier_block2):
    """PDUs in on `pdus`; out come bursts at `link.sample_rate`, with a peak of at most 1.

    Each burst is padded with zeros and tagged tx_sob, burst_len and tx_eob. Between bursts no
    samples flow. A PDU's dictionary may set `mcs`, `mcs_table` and `sequence`.

    Example:
        transmitter = zakotfs.transmitter(zakotfs.Link())
        transmitter.send(b"hello", mcs=4)
    """

    def __init__(self, link: Link) -> None:
        gr.hier_block2.__init__(self, "transmitter", samples_signature(0), samples_signature(1))
        self._encoder = compiled.packet_encoder(require_link(link))
        modulator = getattr(compiled, link._spec.blocks[0])
        self.connect(self._encoder, modulator(link), compiled.burst_builder(link), self)
        expose_messages(self, self._encoder, "pdus", output=False)

    def send(self, payload: Payload, **meta: int) -> None:
        """Queues one packet, as a message on `pdus` would."""
        self._encoder._send(pmt.to_pmt(meta), payload_array(payload))

    def set_mcs(self, mcs: int) -> None:
        """Sets the MCS of the packets not yet begun. Receivers read it from each header."""
        self._encoder.set_mcs(mcs)

    def pending(self) -> int:
        """The number of packets that are queued and not yet begun."""
        return self._encoder.pending()

    def dropped(self) -> int:
        """The number of PDUs that were invalid, or found the queue (32 MB or 65,536 PDUs) full."""
        return self._encoder.dropped()

    def finish(self) -> None:
        """Ends the stream after the packets queued so far."""
        self._encoder.finish()
