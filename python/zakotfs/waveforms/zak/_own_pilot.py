"""A user's own pilot: a grid of complex numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ._numbers import numbers_of, require_energy

# It holds the widest profile's grid, and keeps a link file under its own limit.
MAX_PILOT_CELLS = 16384

_PARTS = ("real", "imag")


@dataclass(frozen=True, repr=False)
class OwnPilot(Mapping[str, Any]):
    """An M x N grid at any scale. As a mapping it is what a link file stores."""

    shape: tuple[int, int]
    _cells: bytes

    @property
    def grid(self) -> NDArray[np.complex64]:
        return np.frombuffer(self._cells, "<c8").reshape(self.shape)

    def __getitem__(self, key: str) -> Any:
        part = {"real": self.grid.real, "imag": self.grid.imag}[key]
        # By way of text, each number keeps only the digits that single precision needs.
        return part.astype(str).astype(float).tolist()

    def __iter__(self) -> Iterator[str]:
        return iter(_PARTS)

    def __len__(self) -> int:
        return len(_PARTS)

    def __str__(self) -> str:
        return "custom"

    def __repr__(self) -> str:
        return "<pilot grid of {} x {}>".format(*self.shape)


def is_one_pilot(value: object) -> bool:
    """Whether a list holds one grid's rows, and not several pilots to sweep."""
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        return False
    first = value[0]
    if isinstance(first, list | tuple | np.ndarray):
        return not len(first) or np.isscalar(first[0])
    return not isinstance(first, str | os.PathLike | Mapping)


def own_pilot(value: object) -> OwnPilot:
    """From an array, a file, or a mapping of its real and imaginary parts."""
    if isinstance(value, OwnPilot):
        return value
    grid = _joined(value) if isinstance(value, Mapping) else numbers_of(value)
    if grid.ndim != 2:
        raise InputError(f"must have the shape (delay bins, Doppler bins), not {grid.shape}")
    if grid.size > MAX_PILOT_CELLS:
        raise InputError(f"has {grid.size:,} cells, past the limit of {MAX_PILOT_CELLS:,}")
    require_energy(grid)
    # Adding 0 leaves no negative zero, so that equal grids have equal bytes.
    return OwnPilot(
        (len(grid), grid.shape[1]), (grid.astype(np.complex64) + 0).astype("<c8").tobytes()
    )


def _joined(parts: Mapping[str, Any]) -> NDArray[np.complex128]:
    if set(parts) == set(_PARTS) and not any(isinstance(parts[key], str) for key in _PARTS):
        real, imag = (numbers_of(parts[key]) for key in _PARTS)
        if real.shape == imag.shape:
            return real + 1j * imag
    raise InputError("must have the keys real and imag, each with the same rows of numbers")
