"""One description of an option, shared by Python arguments, flags and files."""

from __future__ import annotations

import enum
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ._errors import InputError, LinkWarning, unknown_name
from ._units import format_quantity, parse_integer, parse_quantity

Parser = Callable[[object, str], Any]
# One use that a job makes of its options, as facts by name: {"waveform": "zak", "role": ...}.
Use = Mapping[str, Any]

_P = TypeVar("_P", bound=Parser)

_YES = ("true", "yes", "on", "1")
_NO = ("false", "no", "off", "0")
_METAVARS = {"s": "SECONDS", "deg": "DEGREES", "": "NUMBER"}


class Role(enum.Enum):
    """What a job does with a link. The value is its name in a warning."""

    SENDER = "a sender"
    RECEIVER = "a receiver"
    SENSOR = "sensing"
    SIMULATION = "a frame-level simulation"
    EMULATOR = "the channel emulator"
    LINK_FILE = "a link file"
    RECORDING = "a recording"  # whose metadata holds all but a receiver's own choices


@dataclass(frozen=True)
class Need:
    """A condition under which an option has an effect. `subject` may hold facts, as {waveform}."""

    test: Callable[[Use], object]
    subject: str
    advice: str

    def is_met(self, use: Use) -> bool:
        """True also where the use does not say, since the option may then matter."""
        try:
            return bool(self.test(use))
        except KeyError:
            return True


@dataclass(frozen=True)
class Form:
    """What help shows of the values that a parser takes."""

    metavar: str = ""
    unit: str = ""
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None


def takes(form: Form) -> Callable[[_P], _P]:
    """Gives a parser its form, and so the help of every option that uses the parser."""

    def describe(parser: _P) -> _P:
        vars(parser)["form"] = form
        return parser

    return describe


def form_of(parser: Parser) -> Form:
    return getattr(parser, "form", Form())


@dataclass(frozen=True)
class Option:
    name: str
    group: str
    parser: Parser
    help: str
    needs: tuple[Need, ...] = ()
    #: Whether a list is a single value of this option, and not a sweep.
    is_one: Callable[[object], bool] | None = None
    #: Whether a value is none of this option's own names, and so may be a file's.
    may_be_file: Callable[[object], bool] | None = None
    #: The value's name in help, where the parser's form does not give it.
    metavar: str = ""
    #: For help alone. Where it is None, `help` says what happens without the option.
    default: object = None
    #: A default that a link does not store, so that links which predate the option stay the same.
    unstored_default: object = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def parse(self, value: object) -> Any:
        return self.parser(value, self.name.replace("_", "-"))

    def needing(self, *needs: Need) -> Option:
        return replace(self, needs=(*self.needs, *needs))

    def needs_met(self, use: Use) -> int:
        """How many of its needs the use meets, counted up to the first that it does not."""
        unmet = (index for index, need in enumerate(self.needs) if not need.is_met(use))
        return next(unmet, len(self.needs))

    def applies(self, use: Use) -> bool:
        return self.needs_met(use) == len(self.needs)


def needing(options: Iterable[Option], *needs: Need, but: Collection[str] = ()) -> list[Option]:
    """A table whose options, `but` for some, have these needs before their own."""
    return [o if o.name in but else replace(o, needs=(*needs, *o.needs)) for o in options]


def with_defaults(options: Iterable[Option], defaults: Mapping[str, object]) -> list[Option]:
    """A table whose help shows these defaults."""
    return [replace(option, default=defaults.get(option.name)) for option in options]


def when(name: str, *values: object) -> Need:
    """The option called `name` has one of these values."""
    spelled = name.replace("_", "-")
    return Need(lambda use: use[name] in values, f"{spelled} {{{name}}}", f"see --{spelled}")


def without(name: str) -> Need:
    """The option called `name`, which would override this one, is not given."""
    flag = "--" + name.replace("_", "-")
    return Need(lambda use: name not in use["given"], f"a run with {flag}", "give one or the other")


def warn_of_idle(options: Iterable[Option], given: Mapping[str, Any], uses: Sequence[Use]) -> None:
    """Names each of the `given` options that applies to none of the `uses`."""
    uses = [{**use, "given": given} for use in uses]
    idle: dict[tuple[str, str], list[str]] = {}
    for option in (option for option in options if option.name in given):
        if not any(map(option.applies, uses)):
            nearest = max(uses, key=option.needs_met)
            need = option.needs[option.needs_met(nearest)]
            idle.setdefault((need.subject.format_map(nearest), need.advice), []).append(option.flag)
    for (subject, advice), flags in idle.items():
        message = f"{subject} makes no use of {', '.join(flags)}; {advice}"
        warnings.warn(message, LinkWarning, stacklevel=2)


def canonical_key(key: object) -> str:
    """The name that "--Delay-Spread" and "delay spread" both stand for: delay_spread."""
    composed = unicodedata.normalize("NFC", str(key))
    return re.sub(r"[\s_-]+", "_", composed.strip().lstrip("-").lower())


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
    @takes(Form(_METAVARS.get(unit, unit.upper()), unit, limits=(low, high)))
    def parse(value: object, name: str) -> float:
        number = parse_quantity(value, unit, name)
        if not low <= number <= high:
            shown, lowest, highest = (format_quantity(x, unit) for x in (number, low, high))
            raise InputError(f"{name} {shown} is outside {lowest} to {highest}")
        return number

    return parse


def integer(low: int, high: int, unit: str = "") -> Parser:
    @takes(Form(unit.upper() or "N", unit, limits=(low, high)))
    def parse(value: object, name: str) -> int:
        number = parse_integer(value, name, unit)
        if not low <= number <= high:
            raise InputError(f"{name} {number} is outside {low:,} to {high:,} {unit}".strip())
        return number

    return parse


def choice(*names: str) -> Parser:
    @takes(Form("NAME", choices=names))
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
