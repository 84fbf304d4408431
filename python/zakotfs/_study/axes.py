"""A swept option as an axis of a figure, or as words in its legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..waveforms import _SPECS

# The label, the unit, and the scale from a result's units to that one.
_AXES = {
    "snr": ("SNR", "dB", 1.0),
    "ebn0": ("Eb/N0", "dB", 1.0),
    "speed": ("speed", "km/h", 3.6),
    "freq": ("carrier frequency", "GHz", 1e-9),
    "delay_spread": ("delay spread", "µs", 1e6),
    "channel_delay_spread": ("last path's delay", "µs", 1e6),
    "rms_delay_spread": ("rms delay spread", "ns", 1e9),
    "max_doppler": ("largest Doppler shift", "Hz", 1.0),
    "channel_doppler": ("channel's Doppler shift", "Hz", 1.0),
    "bandwidth": ("bandwidth", "kHz", 1e-3),
    "frame_time": ("frame time", "ms", 1e3),
    "guard_time": ("guard time", "µs", 1e6),
    "guard_band": ("guard band", "kHz", 1e-3),
    "doppler_period": ("Doppler period", "kHz", 1e-3),
    "scs": ("sub-carrier spacing", "kHz", 1e-3),
    "pdr": ("PDR", "dB", 1.0),
    "dmrs_boost": ("DMRS boost", "dB", 1.0),
    "backoff": ("back-off", "dB", 1.0),
    "cfo": ("carrier offset", "kHz", 1e-3),
    "phase_noise": ("phase noise line width", "Hz", 1.0),
    "se": ("SE", "bit/s/Hz", 1.0),
    "mcs": ("MCS", "", 1.0),
    "target_bler": ("target BLER", "", 1.0),
}


def _axis(name: str) -> tuple[str, str, float]:
    return _AXES.get(name, (name.replace("_", " "), "", 1.0))


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def axis_label(name: str) -> str:
    label, unit, _ = _axis(name)
    return f"{label} ({unit})" if unit else label


def in_axis_units(name: str, value: float) -> float:
    return value * _axis(name)[2]


def cell_words(name: str, value: Any) -> str:
    """For a column that is headed by the option's name, such as "12" or "120 km/h"."""
    _, unit, scale = _axis(name)
    if is_number(value) and scale != 1:
        return f"{value * scale:g} {unit}"
    return f"{value:g}" if isinstance(value, float) else str(value)


def value_words(name: str, value: Any) -> str:
    """Such as "CP-OFDM" or "speed 120 km/h"."""
    if name == "waveform" and value in _SPECS:
        return _SPECS[value].label
    label, unit, scale = _axis(name)
    if is_number(value):
        return f"{label} {value * scale:.4g} {unit}".strip()
    return f"{value!s:.40}" if name == "channel" else f"{label} {value!s:.40}"


def place_words(swept: Mapping[str, Any]) -> str:
    return ", ".join(value_words(name, value) for name, value in swept.items())


def horizontal_axis(swept: Sequence[Mapping[str, Any]]) -> str | None:
    """The SNR if it is swept, or else the option with the most numbers, or else any."""

    def merit(name: str) -> tuple[bool, bool, int]:
        values = {str(point[name]) for point in swept}
        return name in ("snr", "ebn0"), all(is_number(p[name]) for p in swept), len(values)

    return max(reversed(list(swept[0])), key=merit) if swept[0] else None


def set_horizontal(axes: Any, name: str | None, values: Sequence[Any]) -> list[float]:
    """Labels the axis, and gives each value's place on it."""
    if name and all(map(is_number, values)):
        axes.set_xlabel(axis_label(name))
        if all(isinstance(value, int) for value in values):
            axes.xaxis.get_major_locator().set_params(integer=True)
        return [in_axis_units(name, value) for value in values]
    texts = [_tick(name, value) for value in values]
    names = list(dict.fromkeys(texts))
    slant = {"rotation": 25, "ha": "right"} if sum(map(len, names)) > 36 else {}
    axes.set_xticks(range(len(names)), names, **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.set_xlabel(axis_label(name) if name else "")
    return [names.index(text) for text in texts]


def _tick(name: str | None, value: Any) -> str:
    if name is None:
        return ""
    if is_number(value):
        return f"{in_axis_units(name, value):.4g}"
    return value_words(name, value) if name == "waveform" else f"{value!s:.24}"
