"""One description of an option, shared by Python arguments, flags and files."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ._errors import InputError, unknown_name
from ._units import format_quantity, parse_integer, parse_quantity

Parser = Callable[[object, str], Any]

_YES = ("true", "yes", "on", "1")
_NO = ("false", "no", "off", "0")


@dataclass(frozen=True)
class Option:
    name: str
    group: str
    parser: Parser
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def parse(self, value: object) -> Any:
        return self.parser(value, self.name.replace("_", "-"))


def canonical_key(key: object) -> str:
    """The name that "--Delay-Spread" and "delay spread" both stand for: delay_spread."""
    return re.sub(r"[\s_-]+", "_", str(key).strip().lstrip("-").lower())


def parse_options(
    options: Iterable[Option], values: Mapping[str, Any], kind: str
) -> dict[str, Any]:
    """Each value that is not None, checked and under its option's name."""
    by_name = {option.name: option for option in options}
    parsed: dict[str, Any] = {}
    for key, value in values.items():
        name = canonical_key(key)
        if name not in by_name:
            raise unknown_name(kind, key, by_name)
        if name in parsed:
            raise InputError(f"{kind} '{name}' is given twice")
        if value is not None:
            parsed[name] = by_name[name].parse(value)
    return parsed


def quantity(unit: str, low: float, high: float) -> Parser:
    def parse(value: object, name: str) -> float:
        number = parse_quantity(value, unit, name)
        if not low <= number <= high:
            shown, lowest, highest = (format_quantity(x, unit) for x in (number, low, high))
            raise InputError(f"{name} {shown} is outside {lowest} to {highest}")
        return number

    return parse


def integer(low: int, high: int, unit: str = "") -> Parser:
    def parse(value: object, name: str) -> int:
        number = parse_integer(value, name, unit)
        if not low <= number <= high:
            raise InputError(f"{name} {number} is outside {low:,} to {high:,} {unit}".strip())
        return number

    return parse


def choice(*names: str) -> Parser:
    def parse(value: object, name: str) -> str:
        squeezed = canonical_key(value).replace("_", "")
        for known in names:
            if squeezed == known.replace("-", ""):
                return known
        raise unknown_name(name, value, names)

    return parse


def boolean(value: object, name: str) -> bool:
    text = str(value).strip().lower()
    if text not in _YES + _NO:
        raise InputError(f"{name} must be true or false, not {value!r:.60}")
    return text in _YES
