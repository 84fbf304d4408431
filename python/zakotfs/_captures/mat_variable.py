"""A numeric array in a .mat file of either version."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from .capture import Chunks

MAX_VARIABLES = 10_000


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    is_complex: bool
    format: str
    read: Callable[[int], Chunks]
    scalar: Callable[[], float]  # the first value, at full precision

    @property
    def count(self) -> int:
        return math.prod(self.shape)
