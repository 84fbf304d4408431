"""Brings a stream whose sample rate changes to the one rate at which a receiver runs."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._errors import InputError
from .._io.captures.capture import CHUNK_SAMPLES, MAX_SEGMENTS, Gap, Segment
from .._io.captures.source import Item, Tag
from .._units import format_quantity
from .resampling import Resampler

MAX_RATE_RATIO = 1000
_KEPT_SHARE = 0.96  # of the lower rate; a link fills at most 1 / 1.05 of it


class _Stretch(NamedTuple):
    """Where a run of samples at one rate begins, after and before resampling."""

    given: int
    stored: int
    step: float  # stored samples for each one given
    gaps: int  # that lie before it
    lost: int


class Timeline:
    """`steady` gives the samples at `rate`, and the rest finds their places in the stream."""

    def __init__(self, name: str, rate: float, antennas: int = 1) -> None:
        self._name, self._rate, self._antennas = name, rate, antennas
        self._stretches = [_Stretch(0, 0, 1.0, 0, 0)]
        self._resampler: Resampler | None = None
        self._given = self._stored = 0
        self.is_resampled = False

    def steady(self, items: Iterable[Item], follow: bool = True) -> Iterator[np.ndarray]:
        """Without `follow`, every sample is taken to be at `rate`, whatever the stream says."""
        for item in _with_segments(items):
            if isinstance(item, np.ndarray):
                yield from self._converted(item)
            elif isinstance(item, Gap):
                self._mark(self._stretches[-1].step, item)
            elif follow and item.sample_rate:
                yield from self._change_rate(item.sample_rate)
        yield from self._flushed()

    def stored_sample(self, sample: int) -> int:
        """The stream's own index of one that `steady` gave."""
        if not self.is_resampled:
            return sample
        stretch = self._stretch_at(sample, "given")
        return stretch.stored + round((sample - stretch.given) * stretch.step)

    def placed(self, meta: dict[str, Any]) -> dict[str, Any]:
        """A burst's metadata, with `sample` and `samples` counted in the stream's own samples."""
        if not self.is_resampled:
            return meta
        start = self.stored_sample(meta["sample"])
        length = {"samples": self.stored_sample(meta["sample"] + meta.get("samples", 0)) - start}
        place = {"sample": start, "time": meta["sample"] / self._rate}
        return meta | place | (length if "samples" in meta else {})

    def losses_before(self, sample: int) -> dict[str, int]:
        """The gaps before a sample of the stream's own count."""
        stretch = self._stretch_at(sample - 1, "stored")
        return {"gaps": stretch.gaps, "lost_samples": stretch.lost}

    def _stretch_at(self, sample: int, count: str) -> _Stretch:
        after = bisect.bisect_right(self._stretches, sample, key=lambda s: getattr(s, count))
        return self._stretches[max(0, after - 1)]

    def _mark(self, step: float, gap: Gap | None = None) -> None:
        last = self._stretches[-1]
        # A resampler holds samples back, so a gap's place is worked out rather than counted.
        given = last.given + round((self._stored - last.stored) / last.step) if gap else self._given
        gaps, lost = last.gaps + bool(gap), last.lost + (gap.lost if gap else 0)
        self._stretches.append(_Stretch(given, self._stored, step, gaps, lost))
        if len(self._stretches) > 2 * MAX_SEGMENTS:
            # Only an endless stream has so many, and its receiver has long passed the first.
            del self._stretches[:MAX_SEGMENTS]

    def _change_rate(self, rate: float) -> Iterator[np.ndarray]:
        step = rate / self._rate
        if math.isclose(step, self._stretches[-1].step):
            return
        if not 1 / MAX_RATE_RATIO <= step <= MAX_RATE_RATIO:
            rates = " and ".join(format_quantity(each, "S/s") for each in (rate, self._rate))
            raise InputError(
                f"{self._name} has segments at {rates}, past the limit of {MAX_RATE_RATIO:,} for "
                "their ratio; give --sample-rate to read them all at one"
            )
        yield from self._flushed()
        self._mark(step)
        self.is_resampled = True
        if not math.isclose(step, 1):
            band = _KEPT_SHARE * min(rate, self._rate)
            self._resampler = Resampler(rate, self._rate, band, self._antennas)

    def _converted(self, chunk: np.ndarray) -> Iterator[np.ndarray]:
        self._stored += len(chunk)
        size = max(1, int(CHUNK_SAMPLES * self._stretches[-1].step))
        parts: Iterable[np.ndarray] = [chunk]
        if self._resampler and len(chunk):
            parts = (
                self._resampler.process(chunk[n : n + size]) for n in range(0, len(chunk), size)
            )
        for part in parts:
            self._given += len(part)
            yield part

    def _flushed(self) -> Iterator[np.ndarray]:
        if self._resampler:
            rest, self._resampler = self._resampler.flush(), None
            self._given += len(rest)
            yield rest


def tag_value(item: Item, key: str) -> float | None:
    """The number in a radio's tag of this key."""
    if not isinstance(item, Tag) or not pmt.is_real(item.value) or str(item.key) != key:
        return None
    value = pmt.to_double(item.value)
    return value if abs(value) < 1e12 and (value > 0 or key != "rx_rate") else None


def _with_segments(items: Iterable[Item]) -> Iterator[np.ndarray | Gap | Segment]:
    """A socket's rx_rate tags become segments, each at the sample that it marks."""
    changes: list[tuple[int, float]] = []
    position = 0
    for item in items:
        if isinstance(item, Tag):
            if rate := tag_value(item, "rx_rate"):
                bisect.insort(changes, (position + item.delay, rate))
        elif isinstance(item, np.ndarray):
            while changes and changes[0][0] < position + len(item):
                start, rate = changes.pop(0)
                yield item[: start - position]
                item, position = item[start - position :], start
                yield Segment(start, rate, None)
            position += len(item)
            yield item
        else:
            yield item
