"""Which rule sizes a waveform in a comparison."""

from __future__ import annotations

from ._filling import Filling
from ._spec import WaveformSpec
from .ofdm._filling import SlotFilling
from .zak._filling import GridFilling


def filling_for(spec: type[WaveformSpec]) -> type[Filling]:
    """By the options that size its frame, unless the spec has a `filling` of its own."""
    fitting = (each for each in (SlotFilling, GridFilling) if spec.takes(each.sized_by, {}))
    return getattr(spec, "filling", [*fitting, Filling][0])
