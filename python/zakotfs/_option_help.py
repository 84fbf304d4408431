"""Describes options, for `--help`, for docstrings and for the manual's reference."""

from __future__ import annotations

import inspect
import math
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import TypeVar

from ._options import Option, boolean, form_of
from ._units import format_quantity

_Documented = TypeVar("_Documented")

# A wider range only keeps out nonsense, and would tell the reader nothing.
_WIDEST_RANGE_SHOWN = 65535
_DOCSTRING_WIDTH = 96
_UNIT_NAMES = {"s": "seconds", "deg": "degrees"}


def metavar(option: Option) -> str:
    """The name of the option's value, such as DB. A switch has none."""
    if option.parser is boolean:
        return ""
    return option.metavar or form_of(option.parser).metavar or option.name.split("_")[-1].upper()


def description(option: Option) -> str:
    """The option's help, with the choices, range and default that the text does not state."""
    form = form_of(option.parser)
    stated = re.fullmatch(r"(.*) \((default: .*)\)", option.help)
    text, facts = stated[1] if stated else option.help, []
    if not all(re.search(rf"(?<![\w-]){re.escape(n)}(?![\w-])", text) for n in form.choices):
        facts.append(" or ".join(", ".join(form.choices).rsplit(", ", 1)))
    if form.limits and form.unit in ("", "bytes") and form.limits[1] <= _WIDEST_RANGE_SHOWN:
        low, high = form.limits
        if low >= 0 and not re.search(rf"\b{low:g}\b.*\b{high:g}\b", text):
            facts.append(f"{low:g} to {high:,g}")
    if stated:
        facts.append(stated[2])
    elif option.default is not None and option.parser is not boolean and "default" not in text:
        facts.append(f"default: {_shown(option.default, form.unit)}")
    return f"{text} ({'; '.join(facts)})" if facts else text


def lists_options(options: Iterable[Option]) -> Callable[[_Documented], _Documented]:
    """Ends the docstring of a class or function with the options that it takes as keywords."""

    def extend(documented: _Documented) -> _Documented:
        groups: dict[str, list[str]] = {}
        for option in options:
            groups.setdefault(option.group, []).append(_keyword_entry(option))
        sections = (f"Options ({title}):\n" + "\n".join(lines) for title, lines in groups.items())
        documented.__doc__ = "\n\n".join([inspect.cleandoc(documented.__doc__ or ""), *sections])
        return documented

    return extend


def _keyword_entry(option: Option) -> str:
    unit = form_of(option.parser).unit
    kind = "bool" if option.parser is boolean else _UNIT_NAMES.get(unit, unit)
    text = re.sub(r"--([a-z][\w-]*)", lambda m: f"`{m[1].replace('-', '_')}`", description(option))
    return textwrap.fill(
        f"{option.name}{f' ({kind})' if kind else ''}: {text}",
        _DOCSTRING_WIDTH,
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        break_on_hyphens=False,
    )


def _shown(value: object, unit: str) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return "off" if math.isinf(value) else format_quantity(value, unit)
