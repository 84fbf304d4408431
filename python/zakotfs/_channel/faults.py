"""The models of a radio's faults that go by name."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._native import native
from .._options import quantity

AMPLIFIERS = ("rapp", "polynomial")  # in the order of the C++ AmplifierModel
STANDARD_PHASE_NOISE = "tr38.803"
_LINE_WIDTH = quantity("Hz", 0, 1e6)


def parse_phase_noise(value: object, name: str) -> float | str:
    if _names_the_standard(value):
        return STANDARD_PHASE_NOISE
    if re.match(r"\s*[a-zA-Z]{2}", str(value)):
        raise InputError(
            f"{name} {value!r:.60} is neither a line width in Hz nor {STANDARD_PHASE_NOISE}"
        )
    return _LINE_WIDTH(value, name)


def needs_carrier(given: Mapping[str, object]) -> bool:
    """Whether these channel options, as they were typed, depend on `freq`."""
    return "speed" in given or _names_the_standard(given.get("phase_noise"))


def _names_the_standard(value: object) -> bool:
    return re.sub(r"[\s._-]", "", str(value).lower()) == "tr38803"


def amplified(
    samples: ArrayLike, backoff: float, amplifier: str = "rapp", signal_power: float = 1.0
) -> NDArray[np.complex64]:
    """The amplifier's curve on each sample of an array that is oversampled already.

    It saturates `backoff` dB above `signal_power`, and its gain for small signals is 1.
    """
    saturation = signal_power * 10 ** (backoff / 10)
    bent = native.amplify(np.ravel(samples), AMPLIFIERS.index(amplifier), saturation)
    return bent.reshape(np.shape(samples))
