"""One waveform under the terms of a comparison, and the links that meet them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._channel.channel import Channel
from ..._errors import InputError
from ..._link.coding import MODULATIONS
from ..._link.link import Link
from ..._units import format_quantity
from ...waveforms import _SPECS
from ...waveforms._filling import BAND_TOLERANCE, PERIOD_TOLERANCE, Change, Filling, Room
from ...waveforms._fillings import filling_for
from ...waveforms.generic._plugins import code_digest, packed_waveform, unpack_waveform
from .. import efficiency
from ..scenario import Scenario

# NR's highest MCS has a rate of 0.926.
HIGHEST_RATE = 0.93
_LONGEST_CRC = 24
#: Band x period up to which the generic receiver is tried. Its cost grows faster than the frame.
MOST_GENERIC_CELLS = 2048

_occupied = functools.lru_cache(maxsize=1024)(efficiency.occupied_bandwidth)


class Terms(NamedTuple):
    """What the user gives every waveform. The SNR counts the noise in `bandwidth`."""

    bandwidth: float
    period: float
    payload_bits: int


@dataclass(frozen=True)
class Entrant:
    """`template` has the channel, the stages and the target. Its link is a stand-in."""

    waveform: str
    terms: Terms
    base: Mapping[str, Any]  # the profile's options
    options: Mapping[str, Any]  # those that the user has fixed
    template: Scenario

    @property
    def label(self) -> str:
        return _SPECS[self.waveform].label

    @property
    def filling_type(self) -> type[Filling]:
        return filling_for(_SPECS[self.waveform])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (packed_waveform(_SPECS[self.waveform]), vars(self))

    def key(self, *more: object) -> str:
        code = code_digest(_SPECS[self.waveform])
        return self.template.key(self.waveform, code, self.terms, self.base, self.options, *more)

    def filling(self, band: float) -> Filling:
        spec = _SPECS[self.waveform]
        options = {**self.options, "waveform": self.waveform}
        options.pop("modulation", None)  # which `coded` sets, with its rate
        options["snr_bandwidth"] = self.terms.bandwidth
        room = Room(
            band,
            self.terms.period,
            {**self.base, **options},
            frozenset(self.options),
            lambda option: spec.takes(option, {}),
            lambda **change: Link._quietly(self.base, options | change),
            _occupied,
        )
        return self.filling_type(room)

    def scenario(self, link: Link) -> Scenario:
        return replace(self.template, link=link, channel=Channel(link, self.template.channel))

    def modulations(self) -> list[str]:
        return [self.options["modulation"]] if "modulation" in self.options else [*MODULATIONS]

    def other_receivers(self, link: Link) -> list[str]:
        """Those to try beside the link's own. A user's stages are written for that one alone."""
        is_fixed = "receiver" in self.options or link.receiver != "best" or self.template.stages
        is_large = self.terms.bandwidth * self.terms.period > MOST_GENERIC_CELLS
        return [] if is_fixed or is_large or link._spec.is_linear else ["generic"]

    def coded(self, link: Link, modulation: str) -> Link:
        """With the code rate at which a frame carries exactly the payload."""
        (qm, name), bits = MODULATIONS[modulation], self.terms.payload_bits
        most = max(0, int(HIGHEST_RATE * qm * link.data_symbols) - _LONGEST_CRC)
        if bits <= most:
            return efficiency.carrying(link, modulation, bits)
        raise InputError(
            f"{bits:,} bits do not fit its {link.data_symbols:,} data symbols, which hold {most:,} "
            f"in {name}; give fewer bits, or more band or time"
        )


def _unpickled(waveform: bytes, fields: Mapping[str, Any]) -> Entrant:
    unpack_waveform(waveform)
    return Entrant(**fields)


def sized(filling: Filling, choice: Change) -> Link:
    """The link of a choice, if it fills the band and the period."""
    link, room = filling.fill(choice), filling.room
    sizes = (
        ("frame period", efficiency.frame_period(link), room.period, "s", PERIOD_TOLERANCE),
        ("99 % band", filling.band(link), room.band, "Hz", BAND_TOLERANCE),
    )
    for name, size, common, unit, tolerance in sizes:
        if abs(size / common - 1) > tolerance:
            ours, theirs = (format_quantity(value, unit, 4) for value in (size, common))
            raise InputError(f"its {name} comes no nearer to {theirs} than {ours}")
    return link
