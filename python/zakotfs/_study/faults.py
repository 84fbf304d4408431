"""How a simulation treats a radio's faults."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from .._channel.channel import Channel
from .._errors import InputError
from .._options import Option, boolean
from .._units import format_quantity

# A receiver takes these out before it demodulates, so they say nothing without its synchronizer.
SYNCHRONIZED = ("cfo", "cfo_rate", "clock_ppm", "dc", "channel_gain")
_IDEAL: dict[str, Any] = dict.fromkeys((*SYNCHRONIZED, "phase_noise", "iq_gain", "iq_phase"), 0.0)
_IDEAL["backoff"] = math.inf
FAULTS = tuple(_IDEAL)

WHOLE_BURSTS = Option(
    "whole_bursts",
    "Simulation",
    boolean,
    "send each frame in a burst that the synchronizer must find (default: only with --cfo, "
    "--cfo-rate, --clock-ppm, --dc or --channel-gain)",
)

_WORDS = {
    "backoff": lambda value: f"back-off {value:g} dB",
    "amplifier": lambda value: f"{value} amplifier",
    "clock_ppm": lambda value: f"clock offset {value:g} ppm",
    "cfo": lambda value: f"carrier offset {format_quantity(value, 'Hz')}",
    "cfo_rate": lambda value: f"carrier drift {format_quantity(value, 'Hz/s')}",
    "phase_noise": lambda value: "TR 38.803's phase noise"
    if isinstance(value, str)
    else f"line width {format_quantity(value, 'Hz')}",
    "iq_gain": lambda value: f"IQ gain error {value:g} dB",
    "iq_phase": lambda value: f"IQ phase error {value:g}°",
    "dc": lambda value: f"DC {value:g}",
    "channel_gain": lambda value: f"gain {value:g} dB",
}


def needs_synchronizer(channel: Channel) -> bool:
    return any(getattr(channel, name) for name in SYNCHRONIZED)


def sweeps_synchronizer(axes: Mapping[str, Iterable[Any]]) -> bool:
    """Then every point runs whole bursts, so that a curve has no step at 0."""
    return any(any(axes.get(name, ())) for name in SYNCHRONIZED)


def with_ideal_radios(channel: Channel) -> Channel:
    return channel.replace(**_IDEAL)


def refuse_faults(channel: Channel, names: Iterable[str], job: str, way_out: str) -> None:
    for name in names:
        if getattr(channel, name) != _IDEAL[name]:
            raise InputError(f"{job} takes no {name.replace('_', '-')}; {way_out}")


def fault_words(channel: Mapping[str, Any]) -> list[str]:
    """Of a channel's dictionary, for a report."""
    ideal = _IDEAL | {"backoff": "off"}
    return [
        word(channel[key]) for key, word in _WORDS.items() if channel.get(key) != ideal.get(key)
    ]
