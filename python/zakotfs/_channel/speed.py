"""A speed and a carrier frequency, in place of a Doppler shift."""

from __future__ import annotations

import re

from .._errors import InputError
from .._options import Form, takes
from .._units import parse_quantity

SPEED_OF_LIGHT = 299_792_458.0

_METRES_A_SECOND = {"": 1, "m/s": 1, "mps": 1, "km/s": 1e3, "mph": 0.44704}
_METRES_A_SECOND |= dict.fromkeys(("km/h", "kmh", "kph", "km/hr"), 1 / 3.6)
_METRES_A_SECOND |= dict.fromkeys(("kn", "kt", "knot", "knots"), 1852 / 3600)


def _number_and_unit(value: object) -> tuple[str, str]:
    text = str(value).strip().lower()
    number = re.sub(r"[a-z/\s]+$", "", text)
    return number, "".join(text[len(number) :].split())


@takes(Form("SPEED"))
def parse_speed(value: object, name: str) -> float:
    number, unit = _number_and_unit(value)
    if unit not in _METRES_A_SECOND or not number:
        raise InputError(f"{name} {value!r:.60} is not a number in m/s, km/h, mph or knots")
    speed = parse_quantity(number, "", name) * _METRES_A_SECOND[unit]
    if not 0 <= speed <= 1e5:
        raise InputError(f"{name} {value!r:.60} is outside 0 to 100 km/s")
    return speed


def with_one_unit(speeds: str) -> str:
    """A list or a range whose bare numbers take its only unit: 30,120km/h is all in km/h."""
    parts = re.split("([,:])", speeds)
    units = {_number_and_unit(part)[1] for part in parts[::2]} - {""}
    if len(units) != 1 or not units <= _METRES_A_SECOND.keys():
        return speeds
    unit = units.pop()
    return "".join(part + unit * part.strip()[-1:].isdigit() for part in parts)


def doppler_at(speed: float, freq: float | None) -> float:
    if freq is None:
        raise InputError("a speed needs the carrier frequency too; add freq, such as 3.5GHz")
    return round(speed * freq / SPEED_OF_LIGHT, 3)
