"""Source blocks that play arrays of samples into a flowgraph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks.held import Held
from ..._columns import columns_of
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

    def __init__(self, name: str, items: Iterator[Item], antennas: int = 1) -> None:
        gr.sync_block.__init__(self, name, None, [np.complex64] * antennas)
        # Each call of a Python block costs tens of microseconds, so make them few.
        for port in range(antennas):
            self.set_min_output_buffer(port, 2 * CHUNK_SAMPLES)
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
                self._tag(item, len(outputs))
            elif isinstance(item, Segment):
                for tag in radio_tags(item.sample_rate, item.frequency):
                    self._tag(tag, len(outputs))
            elif len(item):
                self._left = item
            else:
                return 0
        count = min(len(self._left), len(outputs[0]))
        for output, column in zip(outputs, columns_of(self._left), strict=True):
            output[:count] = column[:count]
        self._left = self._left[count:]
        return count

    def _tag(self, tag: Tag, ports: int) -> None:
        for port in range(ports):
            self.add_item_tag(port, self.nitems_written(port) + tag.delay, tag.key, tag.value)


class capture_source(ChunkSource):
    """Plays a capture of any kind that `open_capture` reads, as fast as it is taken.

    The first sample of each segment is tagged `rx_rate` and `rx_freq` where the capture states
    them, and the one after each gap `gap`, with the number lost. The attribute `capture` is the
    opened capture. There is an output for each of its antennas. With `repeat` the capture plays in
    a loop. The other arguments are those of `open_capture`.

    Example, with a capture:
        source = zakotfs.capture_source("air.sigmf-data", repeat=True)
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
        antennas: int | None = None,
        interleaved: bool = False,
    ) -> None:
        if not isinstance(capture, Capture):
            capture = open_capture(
                capture,
                format or None,
                select=select,
                channel=channel,
                idle_timeout=idle_timeout,
                antennas=antennas,
                interleaved=interleaved,
            )
        super().__init__("capture_source", _played(capture, repeat), capture.antennas)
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
