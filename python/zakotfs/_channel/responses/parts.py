"""Complex gains that were saved as their real and imaginary parts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .files import Array

_REAL_PART = re.compile(r"(.+)([_.])(real|re)")
_SIONNA_RT_GAINS = re.compile(r"(?i)(.*\.)?(a|h|taps|cfr|h_?freq)")
_SIONNA_RT_RANK = 6


class _Joined:
    """Each part is an array and the index of its leading axes. It reads only what is asked for."""

    dtype = np.dtype(complex)

    def __init__(self, *parts: tuple[Array, tuple[int, ...]]) -> None:
        self._parts = parts
        array, lead = parts[0]
        self.shape = tuple(array.shape[len(lead) :])

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        real, imaginary = (array[lead + index] for array, lead in self._parts)
        return real + 1j * imaginary


def with_parts_joined(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Joins `x_real` and `x_imag`, and the pair that Sionna RT returns by default."""
    joined = dict(arrays)
    for name, array in arrays.items():
        if array.dtype.kind == "c":
            continue
        if (match := _REAL_PART.fullmatch(name)) and match[1] not in arrays:
            other = match[1] + match[2] + ("imag" if match[3] == "real" else "im")
            if other in arrays and arrays[other].shape == array.shape:
                joined[match[1]] = _Joined((joined.pop(name), ()), (joined.pop(other), ()))
        elif _SIONNA_RT_GAINS.fullmatch(name) and array.shape[:-_SIONNA_RT_RANK] == (2,):
            joined[name] = _Joined((array, (0,)), (array, (1,)))
    return joined
