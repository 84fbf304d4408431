"""The waveforms. Each folder holds all that is particular to one of them."""

from __future__ import annotations

from ._spec import WaveformSpec
from .ofdm._spec import CpOfdm
from .zak._spec import ZakOtfs
from .zak_over_ofdm._spec import ZakOverOfdm

__all__ = ["names"]

_SPECS: dict[str, type[WaveformSpec]] = {spec.name: spec for spec in (ZakOtfs, CpOfdm, ZakOverOfdm)}


def names() -> tuple[str, ...]:
    """The values that a link's `waveform` can take."""
    return tuple(_SPECS)
