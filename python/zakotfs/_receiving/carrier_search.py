"""Finds a sender whose carrier is further off than a live receiver searches."""

from __future__ import annotations

import collections
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._io.captures.capture import NOTHING, Gap
from .._link.link import Link
from .._modem import Receiver
from .tuner import Tuner

_HELD_SECONDS, _MOST_HELD_SAMPLES = 1.0, 1 << 23
_SILENT_SECONDS = 5  # without a packet, after which the sender may be another
_MOST_SCOUTS = 64  # for one link
# Scouts, the receivers that try other carrier offsets, may use this many CPU seconds per second of
# signal, and may save up this many seconds.
_CPU_SHARE, _SAVED_SECONDS = 0.4, 0.5


Item = np.ndarray | Gap


class Sought(NamedTuple):
    link: Link
    centre: float = 0.0  # Hz
    is_own: Callable[[int], bool] = lambda _sequence: True


class _Scout:
    """A receiver that searches as widely as a link can, around one trial offset."""

    def __init__(self, sought: Sought, link: Link, offset: float) -> None:
        self._is_own, self._offset = sought.is_own, offset
        self._tune = Tuner(offset=(sought.centre + offset) / link.sample_rate)
        self._receiver = Receiver(link)

    def found_in(self, samples: np.ndarray) -> float | None:
        packets = self._receiver.push(self._tune(samples).T)
        own = (packet.meta for packet in packets if self._is_own(packet.meta["sequence"]))
        return next((self._offset + meta["cfo_hz"] for meta in own), None)


def _scouts_for(sought: Sought, reach: float, widest: float = math.inf) -> list[_Scout]:
    link = sought.link
    widest = min(widest, link.signal_bandwidth / 8)
    reach = min(reach, link.sample_rate / 2, _MOST_SCOUTS * widest)
    count = math.ceil(reach / widest)
    offsets = sorted(((2 * n + 1 - count) * reach / count for n in range(count)), key=abs)
    try:
        wide = link._variant(max_cfo=min(widest, 1.05 * reach / count))
        return [_Scout(sought, wide, offset) for offset in offsets]
    except ValueError:
        # A link with a very long delay spread cannot search so many frequencies at once.
        if widest <= max(link.max_cfo, 1):
            raise
        return _scouts_for(sought, reach, widest / 2)


class CarrierSearch:
    """Stands between a radio and its receivers, and centres the signal for them.

    While `packets()` does not grow, scouts look up to `reach` Hz to each side, and the receivers
    get their samples late. When a scout decodes a packet, the samples that were held back are
    moved too, so not even that packet is lost. `on_found(offset)` is told of the new offset, and
    returns how much of it the radio has been retuned by.
    """

    def __init__(
        self,
        sought: Sequence[Sought],
        reach: float,
        packets: Callable[[], int],
        on_found: Callable[[float], float],
    ) -> None:
        self.offset = 0.0  # Hz, from the frequency that was asked for to where the receivers listen
        self._sought, self._reach, self._packets, self._on_found = sought, reach, packets, on_found
        self._rate = sought[0].link.sample_rate
        self._narrow = min(each.link.max_cfo for each in sought)
        self._by_radio, self._tune = 0.0, Tuner()
        self._scouts: list[_Scout] = []
        self._held: collections.deque[Item] = collections.deque()
        self._held_samples = 0
        self._silence, self._counted = math.inf, 0
        self._credit, self._is_resting = _SAVED_SECONDS, False

    def centred(self, items: Iterable[Item]) -> Iterator[Item]:
        """Every sample and gap, in order."""
        if self._reach <= self._narrow:
            yield from items
            return
        try:
            for item in items:
                if isinstance(item, Gap):
                    self._held.append(item)
                else:
                    yield from self._step(item)
        except KeyboardInterrupt:
            yield from self._release(0)
            raise
        yield from self._release(0)

    def _step(self, chunk: np.ndarray) -> Iterator[Item]:
        if self._counted != self._packets():
            self._silence, self._counted = 0.0, self._packets()
        self._silence += len(chunk) / self._rate
        self._held.append(chunk)
        self._held_samples += len(chunk)
        if self._silence < _SILENT_SECONDS:
            self._scouts.clear()
            yield from self._release(0)
        elif (found := self._scouted(chunk)) is None:
            yield from self._release(min(_HELD_SECONDS * self._rate, _MOST_HELD_SAMPLES))
            yield NOTHING  # lets the caller look in on its receivers
        else:
            self._silence = 0.0
            yield from self._move_to(self._by_radio + found)

    def _scouted(self, chunk: np.ndarray) -> float | None:
        """Scouts that overspend their CPU budget pause until it has refilled."""
        self._credit = min(_SAVED_SECONDS, self._credit + _CPU_SHARE * len(chunk) / self._rate)
        self._is_resting = self._credit < (_SAVED_SECONDS if self._is_resting else 0)
        if self._is_resting or not len(chunk):
            return None
        if not self._scouts:
            reach = self._reach + abs(self._by_radio)
            self._scouts = [scout for each in self._sought for scout in _scouts_for(each, reach)]
        began = time.monotonic()
        finds = (scout.found_in(chunk) for scout in self._scouts)
        found = next((offset for offset in finds if offset is not None), None)
        self._credit -= time.monotonic() - began
        return found

    def _move_to(self, offset: float) -> Iterator[Item]:
        by_radio = self._by_radio
        if abs(offset - self.offset) > self._narrow:
            self.offset, self._tune = offset, Tuner(offset=(offset - by_radio) / self._rate)
            self._by_radio = self._on_found(offset)
        yield from self._release(0)
        if self._by_radio != by_radio:
            self._tune = Tuner(offset=(offset - self._by_radio) / self._rate)

    def _release(self, kept: float) -> Iterator[Item]:
        while self._held and self._held_samples >= kept:
            item = self._held.popleft()
            self._held_samples -= 0 if isinstance(item, Gap) else len(item)
            yield item if isinstance(item, Gap) else self._tune(item)
