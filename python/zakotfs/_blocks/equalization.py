"""The stages of a receiver that a researcher can replace."""

from __future__ import annotations

from dataclasses import replace

from gnuradio import gr

from .._link.link import Link
from .._native import native
from .._stage_calls import stages_on
from .._stages import Detector, Equalizer, Estimator, Stages
from .hier import frames_signature
from .stage_failure import block_with_stages


class pilot_acquisition(gr.hier_block2):
    """Estimates each frame's channel from its pilots.

    The inputs are `grid` and `unfolded`, and the outputs are `taps` and `noise`. One item is one
    frame, of the length that `port_lengths` gives.

    `estimator(frame)` replaces the link's C++ kernel. It returns the taps, and the effective noise
    variance on a cell. If it fails, the flowgraph's `run` or `wait` raises.

    Example:
        estimator = zakotfs.pilot_acquisition(zakotfs.Link())
    """

    def __init__(self, link: Link, estimator: Estimator | None = None) -> None:
        gr.hier_block2.__init__(
            self,
            "pilot_acquisition",
            frames_signature(link, "grid", "unfolded"),
            frames_signature(link, "taps", "noise"),
        )
        stages = Stages(stages_on(link, Stages.given(estimator)).estimator)
        self._kernel = block_with_stages(native.frame_estimator, link, stages)
        for port in range(2):
            self.connect((self, port), (self._kernel, port))
            self.connect((self._kernel, port), (self, port))


class lsmr_equalizer(gr.hier_block2):
    """Equalizes and demaps each frame.

    The inputs are `grid`, `unfolded`, `taps` and `noise`. The outputs are the LLRs and, optionally,
    the symbols. One item is one frame, of the length that `port_lengths` gives.

    `equalizer(frame, taps)` replaces the link's C++ kernel. It returns unbiased symbols, and their
    noise variance: one for each symbol, or one for all. `detector(frame, taps, qm)` replaces the
    demapper too. It returns `qm` LLRs for each symbol, positive for 0, and the symbols put out are
    then the means that those imply. If either fails, the flowgraph's `run` or `wait` raises.

    Example:
        equalizer = zakotfs.lsmr_equalizer(zakotfs.Link())
    """

    def __init__(
        self, link: Link, equalizer: Equalizer | None = None, detector: Detector | None = None
    ) -> None:
        gr.hier_block2.__init__(
            self,
            "lsmr_equalizer",
            frames_signature(link, "grid", "unfolded", "taps", "noise"),
            frames_signature(link, "llr", "symbols"),
        )
        stages = replace(stages_on(link, Stages.given(None, equalizer, detector)), estimator=None)
        make = native.frame_equalizer if stages.detector is None else native.frame_detector
        self._kernel = block_with_stages(make, link, stages)
        for port in range(4):
            self.connect((self, port), (self._kernel, port))
        if stages.detector is None:
            self._demapper = native.frame_demapper(link)
            for port in range(2):
                self.connect((self._kernel, port), (self._demapper, port))
            self.connect(self._demapper, (self, 0))
            self.connect((self._kernel, 0), (self, 1))
        else:
            for port in range(2):
                self.connect((self._kernel, port), (self, port))
