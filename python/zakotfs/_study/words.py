"""Parameters and results in words, the same in the terminal, the figures and the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._units import format_quantity
from .candidates import SEARCHED

NAMES = {"zak": "Zak-OTFS", "ofdm": "CP-OFDM", "zak-over-ofdm": "Zak-OTFS over CP-OFDM"}
RECEIVER_NAMES = {"paper": "The paper's receivers", "best": "The best receivers"}
GOAL_NAMES = {"se": "the paper's SE", "on_air": "on the air", "equal_peak": "at equal peak power"}
ROMAN = ("I", "II", "III", "IV", "V")

_QUANTITIES = {
    "max_doppler": ("", "Hz"),
    "doppler_period": ("ν_p ", "Hz"),
    "pdr": ("PDR ", "dB"),
    "scs": ("", "Hz"),
    "dmrs_boost": ("boost ", "dB"),
}


def describe(options: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (_describe(name, value) for name, value in options.items())))


def describe_choice(link: Mapping[str, Any]) -> str:
    """The parameters of a link that a search varies."""
    return describe({name: link[name] for name in SEARCHED.get(link["waveform"], SEARCHED["ofdm"])})


def band_cells(result: Mapping[str, Any]) -> list[str]:
    """The band that holds 99 % of a result's power, and its frame period."""
    band, period = result["occupied_bandwidth"], result["frame_period"]
    return [format_quantity(band, "Hz", 3), format_quantity(period, "s", 4)]


def describe_channel(channel: Mapping[str, Any]) -> str:
    model = channel["channel"]
    if not isinstance(model, str):
        return f"{len(model)} listed paths"
    return {"none": "no fading", "veh-a": "Veh-A"}.get(model, model.upper())


def _describe(name: str, value: Any) -> str:
    if name == "delay_spread":
        return f"{value * 1e6:.6g} µs"
    if name in _QUANTITIES:
        label, unit = _QUANTITIES[name]
        return label + format_quantity(value, unit)
    if name == "allocation":
        return f"allocation {ROMAN[value - 1]}"
    if name == "extended_cp":
        return "extended prefix" if value else ""
    return f"{value} DMRS" if name == "dmrs_symbols" else str(value)
