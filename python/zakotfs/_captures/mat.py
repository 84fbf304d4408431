"""MATLAB's .mat files: which variable holds the samples, and which the rate."""

from __future__ import annotations

import math

from .._errors import InputError
from .capture import Capture, Wishes
from .mat_v5 import v5_variables
from .mat_variable import Variable
from .origin import Origin

_VERSIONS = {b"\0\1IM": 5, b"\1\0MI": 5, b"\0\2IM": 7, b"\2\0MI": 7}
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
_FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")


def is_mat(head: bytes) -> bool:
    return head[124:128] in _VERSIONS and head[:4].isalpha()


def open_mat(origin: Origin, wishes: Wishes) -> Capture:
    origin.require_file("a .mat file")
    if _VERSIONS[origin.head[124:128]] == 5:
        variables = v5_variables(origin)
    else:
        from .mat_v73 import v73_variables

        variables = v73_variables(origin)
    vectors = {
        variable.name: variable
        for variable in sorted(variables, key=lambda variable: -variable.count)
        if variable.is_complex and variable.count > 1 and variable.count in variable.shape
    }
    if not vectors:
        names = ", ".join(repr(variable.name[:40]) for variable in variables[:8])
        raise InputError(
            f"{origin.name} holds no complex vector outside a struct or cell"
            + (f"; its arrays are {names}" if names else "")
        )
    chosen = vectors[wishes.choice_among(list(vectors), "vector", origin.name)]
    wishes.channel_among(1, origin.name)
    capture = Capture(origin.name, "mat", chosen.format, chosen.read, chosen.count)
    capture.sample_rate = _positive_scalar(variables, _RATE_NAMES)
    capture.frequency = _positive_scalar(variables, _FREQUENCY_NAMES)
    return capture


def _positive_scalar(variables: list[Variable], names: tuple[str, ...]) -> float | None:
    for variable in variables:
        if variable.count == 1 and variable.name.lower().replace("_", "") in names:
            value = variable.scalar()
            return value if math.isfinite(value) and value > 0 else None
    return None
