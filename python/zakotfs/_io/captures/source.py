"""Source blocks that play arrays of samples into a flowgraph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks.held import Held
from ..._errors import InputError
from ..._files import PathLike
from .capture import CHUNK_SAMPLES, NOTHING, Capture, Gap, Segment
from .reader import open_capture

_WORK_DONE = -1


class Tag(NamedTuple):
    """A stream tag, `delay` samples into those that come next."""

    key: Any
    value: Any
    delay: int = 0


Item = np.ndarray | Tag | Gap | Segment


def radio_tags(sample_rate: float | None, frequency: float | None) -> list[Tag]:
    """The tags with which a USRP source opens its stream."""
    stated = (("rx_rate", sample_rate), ("rx_freq", frequency))
    return [Tag(pmt.intern(key), pmt.from_double(value)) for key, value in stated if value]


class ChunkSource(Held, gr.sync_block):
    """Plays `items` and then ends. An empty array lets the scheduler look in on a live source."""

    def __init__(self, name: str, items: Iterator[Item]) -> None:
        gr.sync_block.__init__(self, name, None, [np.complex64])
        # Each call of a Python block costs tens of microseconds, so make them few.
        self.set_min_output_buffer(0, 2 * CHUNK_SAMPLES)
        self._items = items
        self._left = NOTHING

    def work(self, _inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        while not len(self._left):
            try:
                item = next(self._items)
            except StopIteration:
                return _WORK_DONE
            except (InputError, OSError) as error:
                gr.logger(self.name()).error(str(error))
                return _WORK_DONE
            if isinstance(item, Gap):
                item = Tag(pmt.intern("gap"), pmt.from_uint64(min(item.lost, 2**64 - 1)))
            if isinstance(item, Tag):
                self.add_item_tag(0, self.nitems_written(0) + item.delay, item.key, item.value)
            elif isinstance(item, Segment):
                for tag in radio_tags(item.sample_rate, item.frequency):
                    self.add_item_tag(0, self.nitems_written(0), tag.key, tag.value)
            elif len(item):
                self._left = item
            else:
                return 0
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count


class capture_source(ChunkSource):
    """Plays a capture of any kind that `open_capture` reads, as fast as it is taken.

    The first sample of each segment is tagged `rx_rate` and `rx_freq` where the capture states
    them, and the one after each gap `gap`, with the number lost. The attribute `capture` is the
    opened capture.
    """

    def __init__(
        self,
        capture: PathLike | Capture,
        format: str | None = None,
        repeat: bool = False,
        *,
        select: str | None = None,
        channel: int | None = None,
        idle_timeout: float | None = None,
    ) -> None:
        if not isinstance(capture, Capture):
            capture = open_capture(
                capture, format or None, select=select, channel=channel, idle_timeout=idle_timeout
            )
        super().__init__("capture_source", _played(capture, repeat))
        self.capture = capture


def _played(capture: Capture, repeat: bool) -> Iterator[Item]:
    # A capture with several segments opens with the first by itself.
    if len(capture.segments) == 1:
        yield capture.segments[0]
    while True:
        played = 0
        for item in capture._with_marks():
            played += len(item) if isinstance(item, np.ndarray) else 0
            yield item
        if not repeat or not played:
            return
