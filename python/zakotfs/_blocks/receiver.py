"""The whole receiver as one block."""

from __future__ import annotations

from gnuradio import gr

from .._link.link import Link
from .._stage_calls import stages_on, takes
from .._stages import Detector, Equalizer, Estimator, Stages
from ..waveforms._registry import waveforms_among
from . import compiled
from .equalization import lsmr_equalizer, pilot_acquisition
from .hier import connect_antennas, expose_messages, frames_signature, samples_signature
from .stage_failure import block_with_stages


class receiver(gr.hier_block2):
    """Samples in at `link.sample_rate`, of any gain; good packets out on `pdus`.

    There is an input for each of the link's `antennas`, and they must be aligned in time.
    `failures` carries the dictionary of each burst whose CRC failed. `estimator`, `equalizer` and
    `detector` are as in `pilot_acquisition` and `lsmr_equalizer`. With any of them the result is
    that stage's own: there is no decoder feedback, unless one has a parameter `feedback`.

    Set `live` where the source does not wait, as a radio does not. Feedback then takes only the
    time that is left, and a failure that went without has `feedback_skipped` in its dictionary.

    The two stream outputs, each frame's taps and symbols, are for views and may be left open.

    Example:
        receiver = zakotfs.receiver(zakotfs.Link(), live=True)
        print(receiver.counts()["packets"])
    """

    def __init__(
        self,
        link: Link,
        estimator: Estimator | None = None,
        equalizer: Equalizer | None = None,
        detector: Detector | None = None,
        *,
        live: bool = False,
    ) -> None:
        outputs = frames_signature(link, "taps", "symbols")
        gr.hier_block2.__init__(self, "receiver", samples_signature(link.antennas), outputs)
        stages = stages_on(link, Stages.given(estimator, equalizer, detector))
        feedback = link.receiver != "paper" and not stages
        own_feedback = takes(stages, "feedback")
        given = stages.keywords
        self._sync = compiled.burst_sync(link)
        self._demodulator = getattr(compiled, link._spec.blocks[1])(link)
        self._acquisition = pilot_acquisition(link, given.pop("estimator", None))
        # The equalizer may stop early only if the built-in decoder feedback can follow.
        self._equalizer = lsmr_equalizer(
            link if feedback else link._variant(feedback_rounds=0), **given
        )
        self._decoder = block_with_stages(
            compiled.packet_decoder, link, stages if own_feedback else Stages()
        )

        has_deadline = live and link.feedback_rounds > 0 and (feedback or own_feedback)
        buffers = [self._decoder._live_buffer(link.sample_rate)] if has_deadline else []
        connect_antennas(self, link.antennas, self, *buffers, self._sync)
        self.connect(self._sync, self._demodulator)
        self.connect(self._equalizer, self._decoder)
        self.connect((self._acquisition, 0), (self, 0))
        self.connect((self._equalizer, 1), (self, 1))
        for port in range(2):
            self.connect((self._demodulator, port), (self._acquisition, port))
            self.connect((self._demodulator, port), (self._equalizer, port))
            self.connect((self._acquisition, port), (self._equalizer, 2 + port))
            if feedback or own_feedback:
                self.connect((self._demodulator, port), (self._decoder, 1 + port))
            if own_feedback:
                self.connect((self._acquisition, port), (self._decoder, 3 + port))
        for name in ("pdus", "failures"):
            expose_messages(self, self._decoder, name, output=True)

    def counts(self) -> dict[str, int]:
        """samples, detections, header_failures, foreign, cut, crc_failures and packets so far.

        feedback_skipped counts the CRC failures whose feedback a live receiver had no time for.
        """
        decoded = self._decoder.counts()
        keys = ("crc_failures", "packets", "feedback_skipped")
        return self._sync.counts() | {key: decoded[key] for key in keys}

    def heard(self) -> list[str]:
        """The other waveforms whose headers it has read so far, by name."""
        return waveforms_among(self._sync._foreign_waveforms())

    def _counts_after(self, sample: int) -> dict[str, int]:
        """The synchronizer's counts at the end of the recent burst that began at `sample`."""
        return self._sync._counts_after(sample)
