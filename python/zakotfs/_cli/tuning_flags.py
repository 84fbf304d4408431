"""Flags that say where in a stream the signal lies."""

from __future__ import annotations

import argparse
from typing import Any

from .._errors import InputError
from .._io.captures.encodings import from_name
from .._options import Option, boolean, quantity
from .._receiving.diagnosis import Setting
from .._receiving.tuner import Tuner
from .._units import format_quantity
from .stream_flags import Incoming, link_for

_CAPTURE = "Capture"

TUNING_OPTIONS = (
    Option("invert_spectrum", _CAPTURE, boolean, "mirror the spectrum; also for swapped I and Q"),
    Option("frequency_offset", _CAPTURE, quantity("Hz", -1e10, 1e10), "where the signal lies"),
)


def setting_for(args: argparse.Namespace, values: dict[str, Any], incoming: Incoming) -> Setting:
    """`values` are those of TUNING_OPTIONS."""
    link, offset = link_for(args, incoming), values.get("frequency_offset", 0.0)
    if abs(offset) > link.sample_rate / 2:
        raise InputError(
            f"frequency-offset {format_quantity(offset, 'Hz')} lies outside a capture sampled "
            f"at {format_quantity(link.sample_rate, 'Hz')}; count it from the capture's "
            "centre, or give --sample-rate"
        )
    doubtful = incoming.capture._encoding if incoming.capture else from_name(incoming.format)
    return Setting(link, "invert_spectrum" in values, offset, doubtful)


def tuner_for(setting: Setting) -> Tuner:
    return Tuner(setting.invert, setting.offset / setting.link.sample_rate)
