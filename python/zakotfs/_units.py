"""Numbers as people type them, and as they like to read them."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real

from ._errors import InputError

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(.*)", re.IGNORECASE)
_LARGE = {"": 0, "k": 3, "m": 6, "g": 9}
_SMALL = {"": 0, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12}

# Each unit's spellings and prefixes. Case is ignored, so "m" is mega for rates and milli for times.
_UNITS: dict[str, tuple[tuple[str, ...], dict[str, int]]] = {
    "Hz": (("hz", "s/s", "sps", "sa/s", ""), _LARGE),
    "Hz/s": (("hz/s", ""), _LARGE),
    "s": (("seconds", "second", "secs", "sec", "s", ""), _SMALL),
    "dB": (("db", ""), {"": 0}),
    "ppm": (("ppm", ""), {"": 0}),
    "deg": (("degrees", "deg", "°", ""), {"": 0}),
    "bytes": (("bytes", "byte", "b", ""), _LARGE),
    "": (("",), _LARGE),
}


def parse_quantity(value: object, unit: str, name: str) -> float:
    """`value` in `unit`, from a number or from text such as "672k", "672 kHz" or "4.7µs"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = math.inf if isinstance(value, int) and abs(value) > 1e300 else float(value)
    elif isinstance(value, str):
        number = _parse_text(value, unit, name)
    else:
        raise InputError(f"{name} must be a number, not {value!r:.60}")
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r:.60}")
    return number


def parse_integer(value: object, name: str, unit: str = "") -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = parse_quantity(value, unit, name)
    if number != round(number):
        raise InputError(f"{name} must be a whole number, not {value}")
    return round(number)


def _parse_text(value: str, unit: str, name: str) -> float:
    # NFKC turns no-break spaces into plain ones and the micro sign into mu.
    text = unicodedata.normalize("NFKC", value).replace("−", "-").strip()
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{name} {value!r:.60} has a comma; write decimals with a point and no separators"
        )
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", text))
    spellings, prefixes = _UNITS[unit]
    if match:
        suffix = match[2].lower().replace(" ", "")
        for spelling in spellings:
            prefix = suffix.removesuffix(spelling)
            if suffix.endswith(spelling) and prefix in prefixes:
                return float(Decimal(match[1]).scaleb(prefixes[prefix]))
    raise InputError(f"{name} {value!r:.60} is not a number" + (f" in {unit}" if unit else ""))


def format_quantity(value: float, unit: str, digits: int = 6) -> str:
    """Text such as "672 kHz" or "4.7 µs", which `parse_quantity` reads back."""
    if unit in ("dB", "ppm", "deg", "bytes", "") or value == 0:
        return f"{value:.{digits}g} {unit}".strip()
    scales = (
        ((1, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))
        if unit == "s"
        else ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""))
    )
    scale, prefix = next((pair for pair in scales if abs(value) >= pair[0] * 0.99999), scales[-1])
    return f"{value / scale:.{digits}g} {prefix}{unit}"
