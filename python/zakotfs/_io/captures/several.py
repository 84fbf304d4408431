"""One capture from several, each of which holds one antenna."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ..._errors import InputError
from .capture import Capture, side_by_side


def joined(parts: Sequence[Capture], labels: Sequence[str]) -> Capture:
    """They must agree in all that they state."""
    names = " and ".join(labels)
    for what, unit, values in (
        ("are of unequal length", "samples", [part.samples for part in parts]),
        ("differ in their rates", "S/s", [part.sample_rate for part in parts]),
    ):
        if len(stated := [value for value in values if value]) and min(stated) < max(stated):
            listed = " and ".join(f"{value:,.0f}" for value in stated)
            raise InputError(
                f"the channels {names} {what}, {listed} {unit}; antennas must be sampled together"
            )
    first = parts[0]
    if any(part.gaps != first.gaps or part._retunes != first._retunes for part in parts):
        raise InputError(f"the channels {names} differ in their gaps or segments")
    return dataclasses.replace(
        first,
        name=",".join(dict.fromkeys(part.name for part in parts)),
        antennas=len(parts),
        sample_rate=next(filter(None, (part.sample_rate for part in parts)), None),
        _read=side_by_side([part._read for part in parts], names),
        _files=tuple(file for part in parts for file in part._files),
    )
