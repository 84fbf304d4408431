"""The sensor as a GNU Radio block."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pmt
from gnuradio import gr

from .._blocks.held import Held
from .._link.link import Link
from .sensor import Sensor

if TYPE_CHECKING:
    from .._keywords import SensingKeywords, Unpack

_PORT = pmt.intern("paths")


class channel_sensor(Held, gr.sync_block):
    """Samples in at `link.sample_rate`; for each burst that decodes, a dictionary out on `paths`.

    The options and the dictionary are those of `zakotfs.sense`, and `pmt.to_python` reads it.
    The stream waits while a burst is sensed, so give a live one an `interval`.

    Example:
        sensor = zakotfs.channel_sensor(zakotfs.Link(), interval=0.5)
    """

    def __init__(self, link: Link, **options: Unpack[SensingKeywords]) -> None:
        self._sensor = Sensor(link, None, **options)
        gr.sync_block.__init__(self, "channel_sensor", [np.complex64], None)
        self.message_port_register_out(_PORT)

    def work(self, input_items: list[np.ndarray], _output_items: list[np.ndarray]) -> int:
        for burst in self._sensor.push(input_items[0]):
            self.message_port_pub(_PORT, pmt.to_pmt(burst))
        return len(input_items[0])

    def counts(self) -> dict[str, int]:
        """The receiver's counts so far, and `sensed`."""
        return self._sensor.counts()
