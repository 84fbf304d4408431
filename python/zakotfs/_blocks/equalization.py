"""The two stages of a receiver that a researcher can replace."""

from __future__ import annotations

from gnuradio import gr

from .._link.link import Link
from .._native import native
from .frame_function import Equalizer, EqualizerFunction, Estimator, EstimatorFunction
from .hier import frames_signature


class pilot_acquisition(gr.hier_block2):
    """Estimates each frame's channel. In: grid, unfolded. Out: taps, noise.

    `estimator(frame)` replaces the link's C++ kernel. It returns the taps, and the variance of all
    that they leave unexplained on a cell.
    """

    def __init__(self, link: Link, estimator: Estimator | None = None) -> None:
        gr.hier_block2.__init__(
            self,
            "pilot_acquisition",
            frames_signature(link, "grid", "unfolded"),
            frames_signature(link, "taps", "noise"),
        )
        self._kernel = (
            native.frame_estimator(link)
            if estimator is None
            else EstimatorFunction(link, estimator)
        )
        for port in range(2):
            self.connect((self, port), (self._kernel, port))
            self.connect((self._kernel, port), (self, port))


class lsmr_equalizer(gr.hier_block2):
    """Equalizes each frame. In: grid, unfolded, taps, noise. Out: LLRs and, optionally, symbols.

    `equalizer(frame, taps)` replaces the link's C++ kernel. It returns unbiased symbols, and their
    noise variance: one for each symbol, or one for all.
    """

    def __init__(self, link: Link, equalizer: Equalizer | None = None) -> None:
        gr.hier_block2.__init__(
            self,
            "lsmr_equalizer",
            frames_signature(link, "grid", "unfolded", "taps", "noise"),
            frames_signature(link, "llr", "symbols"),
        )
        self._kernel = (
            native.frame_equalizer(link)
            if equalizer is None
            else EqualizerFunction(link, equalizer)
        )
        self._demapper = native.frame_demapper(link)
        for port in range(4):
            self.connect((self, port), (self._kernel, port))
        for port in range(2):
            self.connect((self._kernel, port), (self._demapper, port))
        self.connect(self._demapper, (self, 0))
        self.connect((self._kernel, 0), (self, 1))
