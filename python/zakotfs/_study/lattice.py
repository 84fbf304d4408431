"""A search's combinations of parameters, as points that have neighbours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

# Up to this many combinations, a search starts from them all.
_FEW = 100
_USUAL = {"pulse": "gauss-sinc", "allocation": 4, "pdr": -10}


class Lattice:
    """Points are indices into `changes`."""

    def __init__(self, changes: Sequence[dict[str, Any]]) -> None:
        self.changes = changes
        self._points = {tuple(change.values()): point for point, change in enumerate(changes)}
        self._axes = [sorted(set(values)) for values in zip(*self._points, strict=True)]

    def starts(self) -> list[int]:
        """Each Doppler period, with usual values for the rest."""
        return [
            point
            for point, change in enumerate(self.changes)
            if len(self.changes) <= _FEW or all(change.get(n, v) == v for n, v in _USUAL.items())
        ]

    def neighbours(self, point: int) -> Iterator[int]:
        """One step away in a number, or with any other name."""
        values = tuple(self.changes[point].values())
        for index, (value, axis) in enumerate(zip(values, self._axes, strict=True)):
            place = axis.index(value)
            for other in axis if isinstance(value, str) else axis[max(0, place - 1) : place + 2]:
                neighbour = self._points.get((*values[:index], other, *values[index + 1 :]))
                if neighbour is not None and neighbour != point:
                    yield neighbour
