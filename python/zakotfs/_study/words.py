"""Parameters and results in words, the same in the terminal, the figures and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._channel.models import model_label
from .._units import format_quantity
from ..waveforms import _SPECS
from ..waveforms._registry import watch
from ..waveforms._spec import WaveformSpec

NAMES: dict[str, str] = {}
RECEIVER_NAMES = {
    "paper": "The paper receivers",
    "best": "The best receivers",
    "generic": "The generic receiver",
}
GOAL_NAMES = {"se": "the article's SE", "on_air": "on the air", "equal_peak": "at equal peak power"}

_WORDS: dict[str, Callable[[Any], str]] = {
    "delay_spread": lambda value: f"{value * 1e6:.6g} µs",
    "max_doppler": lambda value: format_quantity(value, "Hz"),
}


def _learn_words(spec: type[WaveformSpec]) -> None:
    NAMES[spec.name] = spec.label
    _WORDS.update(spec.words)


watch(_learn_words)


def describe(options: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (_WORDS.get(name, str)(v) for name, v in options.items())))


def describe_choice(link: Mapping[str, Any]) -> str:
    """The parameters of a link that a search varies."""
    return describe({name: link.get(name) for name in _SPECS[link["waveform"]].searched})


def describe_link(link: Mapping[str, Any]) -> str:
    """The waveform, and those parameters if it has any."""
    return ", ".join(filter(None, (NAMES[link["waveform"]], describe_choice(link))))


def band_cells(result: Mapping[str, Any]) -> list[str]:
    """The band that holds 99 % of a result's power, and its frame period."""
    band, period = result["occupied_bandwidth"], result["frame_period"]
    return [format_quantity(band, "Hz", 3), format_quantity(period, "s", 4)]


def describe_channel(channel: Mapping[str, Any]) -> str:
    model = channel["channel"]
    if not isinstance(model, str):
        return f"{len(model)} listed paths"
    return "no fading" if model == "none" else model_label(model)
