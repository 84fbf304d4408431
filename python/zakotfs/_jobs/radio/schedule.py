"""What `usrp compare` sends, which both ends work out from the same flags."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..._errors import InputError
from ..._receiving.sequence import MODULUS

FORMAT_VERSION = 1

_MARKER = b"zakotfs compare "


class Point(NamedTuple):
    snr: float | None  # the emulator's, in dB
    mcs: int | None  # None for each link's own modulation and code rate
    waveform: str


class Marker(NamedTuple):
    """A packet at the lowest MCS that opens or closes a run."""

    ends: bool
    agrees: bool  # the sender has this schedule


@dataclass(frozen=True)
class Schedule:
    """Rounds, each of one packet for every point, so that a changing channel favours none.

    A burst's header gives its MCS and sequence number, and those give its round and point.
    """

    waveforms: tuple[str, ...]
    mcs: tuple[int | None, ...]
    snrs: tuple[float | None, ...]
    rounds: int
    sizes: dict[str, dict[int | None, int]]  # of a packet in bytes, by waveform and MCS
    mcs_table: int

    def __post_init__(self) -> None:
        if self.rounds * len(self.snrs) > MODULUS:
            raise InputError(
                f"--packets {self.rounds:,} is past the limit of "
                f"{MODULUS // len(self.snrs):,} for each point of this sweep"
            )

    @property
    def points(self) -> list[Point]:
        """In the order of sending, in which the waveforms alternate."""
        return [Point(*each) for each in itertools.product(self.snrs, self.mcs, self.waveforms)]

    def packets(self) -> Iterator[tuple[Point, int]]:
        """Each packet's point and sequence number."""
        for number, point in itertools.product(range(self.rounds), self.points):
            yield point, number * len(self.snrs) + self.snrs.index(point.snr)

    def locate(self, waveform: str, mcs: int | None, sequence: int) -> tuple[Point, int] | None:
        """The point and round of a packet; None if there is no such packet."""
        number, place = divmod(sequence, len(self.snrs))
        if mcs not in self.mcs or number >= self.rounds:
            return None
        return Point(self.snrs[place], mcs, waveform), number

    def payload(self, point: Point, sequence: int) -> bytes:
        name = f"{point.waveform} {point.mcs} {sequence}"
        return hashlib.shake_128(name.encode()).digest(self.sizes[point.waveform][point.mcs])

    def marker(self, ends: bool) -> bytes:
        digest = hashlib.shake_128(json.dumps(vars(self), sort_keys=True).encode()).digest(8)
        return _MARKER + bytes([FORMAT_VERSION, ends]) + digest

    def read_marker(self, payload: bytes) -> Marker | None:
        if not payload.startswith(_MARKER) or len(payload) < len(_MARKER) + 2:
            return None
        version, ends = payload[len(_MARKER) : len(_MARKER) + 2]
        if version > FORMAT_VERSION:
            raise InputError(
                f"the sender uses version {version} of the comparison's schedule, and this end "
                f"knows {FORMAT_VERSION}; update gr-zakotfs here"
            )
        return Marker(bool(ends), payload == self.marker(bool(ends)))
