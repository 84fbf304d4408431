"""The whole receiver as one block."""

from __future__ import annotations

from gnuradio import gr

from .._link.link import Link
from . import compiled
from .equalization import lsmr_equalizer, pilot_acquisition
from .frame_function import Equalizer, Estimator
from .hier import expose_messages, frames_signature, samples_signature


class receiver(gr.hier_block2):
    """Samples in at `link.sample_rate`, of any gain; good packets out on `pdus`.

    `failures` carries the dictionary of each burst whose CRC failed. `estimator` and `equalizer`
    are as in `pilot_acquisition` and `lsmr_equalizer`. With either, decoder feedback is off, so
    that the result is the function's own.

    The two stream outputs, each frame's taps and symbols, are for views and may be left open.
    """

    def __init__(
        self, link: Link, estimator: Estimator | None = None, equalizer: Equalizer | None = None
    ) -> None:
        outputs = frames_signature(link, "taps", "symbols")
        gr.hier_block2.__init__(self, "receiver", samples_signature(1), outputs)
        demodulate = getattr(compiled, link._spec.blocks[1])
        self._sync = compiled.burst_sync(link)
        self._demodulator = demodulate(link)
        self._acquisition = pilot_acquisition(link, estimator)
        feedback = link.receiver == "best" and estimator is None and equalizer is None
        # With no feedback to follow, the equalizer must not cut a first pass's corners.
        self._equalizer = lsmr_equalizer(
            link if feedback else link._variant(feedback_rounds=0), equalizer
        )
        self._decoder = compiled.packet_decoder(link)

        self.connect(self, self._sync, self._demodulator)
        self.connect(self._equalizer, self._decoder)
        self.connect((self._acquisition, 0), (self, 0))
        self.connect((self._equalizer, 1), (self, 1))
        for port in range(2):
            self.connect((self._demodulator, port), (self._acquisition, port))
            self.connect((self._demodulator, port), (self._equalizer, port))
            self.connect((self._acquisition, port), (self._equalizer, 2 + port))
            if feedback:
                self.connect((self._demodulator, port), (self._decoder, 1 + port))
        for name in ("pdus", "failures"):
            expose_messages(self, self._decoder, name, output=True)

    def counts(self) -> dict[str, int]:
        """samples, detections, header_failures, foreign, cut, crc_failures and packets so far."""
        decoded = self._decoder.counts()
        return self._sync.counts() | {key: decoded[key] for key in ("crc_failures", "packets")}

    def _counts_after(self, sample: int) -> dict[str, int]:
        """The synchronizer's counts at the end of the recent burst that began at `sample`."""
        return self._sync._counts_after(sample)
