"""What the drivers share in setting a radio up and describing it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ..._errors import InputError, LinkWarning, unknown_name
from ..._units import format_quantity

SIMULATED = "zakotfs_sim"  # UHD's type and SoapySDR's driver
SIMULATED_NOTICE = "simulated radio: no hardware was used"
CLEAN_SHARE = 0.94  # of the sampled band, within which a radio's filters leave a signal whole


def among(names: list[str], name: str, kind: str) -> str:
    for known in names:
        if known.lower() == name.lower():
            return known
    if not names:
        raise InputError(f"this radio has no {kind} to choose; leave the flag out")
    raise unknown_name(kind, name, names)


def usual_gain(side: str, lowest: float, highest: float) -> float:
    return lowest if side == "tx" else (lowest + highest) / 2


def warn_of_gain(side: str, asked: float, given: float, lowest: float, highest: float) -> None:
    warnings.warn(
        f"--{side}-gain is {given:g} dB, not {asked:g}: the radio has {lowest:g} to {highest:g} dB",
        LinkWarning,
        stacklevel=3,
    )


def hertz(value: float) -> str:
    return format_quantity(value, "Hz", 4)


def described(facts: Mapping[str, Any], simulated: bool) -> str:
    """One line, from a radio's `to_dict()`."""
    sides = [side for side in ("tx", "rx") if f"{side}_gain" in facts]
    names = dict.fromkeys(facts[f"{side}_device"] for side in sides)
    rates = dict.fromkeys(facts.get(f"{side}_sample_rate", facts["sample_rate"]) for side in sides)
    parts = [
        format_quantity(facts["freq"], "Hz", 9),
        " to ".join(f"{rate / 1e6:.7g}" for rate in rates) + " MS/s",
        *(f"{side} gain {facts[f'{side}_gain']:g} dB" for side in sides),
    ]
    return f"{SIMULATED_NOTICE if simulated else ' to '.join(names)}; {', '.join(parts)}"
