"""The class on which a linear waveform is written."""

from __future__ import annotations

import functools
import re
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, cast

from numpy.typing import ArrayLike, NDArray

from ..._errors import InputError
from ..._options import Option, Parser, boolean, canonical_key, choice, integer, quantity
from ..._stages import STAGE_OPTIONS
from ..._units import format_quantity
from .._registry import SPECS, register
from .._spec import BaseLink, Change, free_combinations
from ._spec import LinearSpec

# The header has eight codes for linear waveforms. The project's own take 1 to 3.
_PLUG_IN_CODES = (4, 5, 6, 7)
_COLOURS = ("#4d4d4d", "#8c510a", "#c51b7d", "#5e3c99")
_NO_BOUND = 1e15


@dataclass(frozen=True)
class Parameter:
    """Declares an option of your waveform, as an entry in its `options`.

    The option becomes a flag, a keyword, a link file's key and a link's attribute.

    Args:
        default: a bool, int, float or str, which also sets the option's type. None stands for a
            whole number that the waveform works out unless it is given.
        help: the text that `--help` shows.
        unit: "Hz", "s" or "dB", for a float. Values may then be given with a unit.
        low, high: the range of a number.
        choices: the values that a str may take.

    Example:
        options = {"pilot_spacing": zakotfs.Parameter(56, "cells between pilots", low=16)}
    """

    default: bool | int | float | str | None
    help: str = ""
    unit: str = ""
    low: float = -_NO_BOUND
    high: float = _NO_BOUND
    choices: Sequence[str] = ()

    def _option(self, name: str, group: str) -> Option:
        parser: Parser = integer(int(self.low), int(self.high))
        if isinstance(self.default, bool):
            parser = boolean
        elif isinstance(self.default, str):
            parser = choice(*(self.choices or [self.default]))
        elif isinstance(self.default, float) or self.unit:
            parser = quantity(self.unit, self.low, self.high)
        default = "" if self.default is None else f" (default: {self._words(self.default)})"
        return Option(name, group, parser, f"{self.help}{default}".strip())

    def _words(self, value: Any) -> str:
        return format_quantity(value, self.unit) if self.unit else str(value)


class Waveform:
    """A linear waveform. Defining a subclass with a `name` lets a link use it.

    The library scales its power, shapes its spectrum, wraps it in a burst, and receives it with the
    generic receiver. `__init__(link)` sets `data_mask` and `pilot`, and `synthesize` turns a grid
    into samples. All else is optional. Raise `zakotfs.InputError` for a link that cannot be built.

    A method `estimator(frame)`, `equalizer(frame, taps)` or `detector(frame, taps, qm)` replaces
    that stage of the generic receiver, unless the link's `receiver` is "generic".

    Attributes:
        name: the value of the `waveform` option, in letters, digits and hyphens.
        data_mask: a boolean array of any shape, which is True where a QAM symbol goes.
        pilot: an array of the same shape, which is added to the symbols. Their mean energy is 1.
        options: a dictionary of its own options, each a `Parameter`.
        uses: the names of the built-in options that have an effect on it.
        search: for each option that `optimize` and `compare` should tune, the values to try.
        sample_rate, bandwidth: in Hz. Set both to have the samples sent without pulse shaping.
        period: the samples from one frame to the next; by default the frame plus the delay spread.
        label, colour: for reports and figures.

    Example, which registers a waveform:
        class SingleCarrier(zakotfs.Waveform):
            name = "single-carrier"
            def __init__(self, link):
                place = np.arange(round(link.bandwidth * link.frame_time)) % 56
                self.data_mask, self.pilot = place >= 11, 4.0 * (place == 5)
            def synthesize(self, grid):
                return grid
        zakotfs.simulate(zakotfs.Link(waveform="single-carrier"), "veh-a", snr=12)
    """

    #: Letters, digits and hyphens.
    name: ClassVar[str]
    #: For reports and figures; by default its name, and a colour that follows from that.
    label: ClassVar[str]
    colour: ClassVar[str]
    #: Its own options, by name.
    options: ClassVar[Mapping[str, Parameter]] = {}
    #: The library's options that have an effect on it.
    uses: ClassVar[Sequence[str]] = ("bandwidth", "frame_time", "roll_off")
    #: The values that `optimize` and `compare` try, for options of either kind.
    search: ClassVar[Mapping[str, Sequence[Any]]] = {}

    #: Of any shape; True where a QAM symbol of mean energy 1 goes. Symbols fill it in C order.
    data_mask: NDArray[Any]
    #: Of the same shape. It is added to the data, and may lie on top of it.
    pilot: NDArray[Any]
    #: One that shapes its own spectrum states both of these, in Hz, and is sent as it is.
    sample_rate: float | None = None
    bandwidth: float | None = None
    #: Hz, beyond which such a spectrum is negligible; by default its measured 99 % bandwidth.
    occupied_bandwidth: float | None = None
    #: Samples from one frame's start to the next; by default the frame and the delay spread.
    period: int | None = None

    _header_code: ClassVar[int]
    _numerology: ClassVar[tuple[str, ...]] = ()

    def __init__(self, link: BaseLink) -> None:
        """`link` has every option as an attribute, in Hz, seconds or dB."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            register(spec_of(cast(Any, cls)))

    def synthesize(self, grid: NDArray[Any]) -> ArrayLike:
        """One frame's samples, at `link.bandwidth` samples a second or else at `sample_rate`.

        It must be linear in `grid`, which is complex and has the shape of `data_mask`. It is only
        probed, when a link is made. Transforms from `numpy.fft` are recognized, and run as FFTs.
        """
        raise InputError("it must define synthesize(self, grid)")

    @classmethod
    def fit(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """Changes to a profile's options that this waveform needs. They yield to the user's."""
        return {}

    @classmethod
    def search_space(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        """The changes to `link` that a search tries, without the options that are `given`."""
        return free_combinations(cls.search, given)

    @classmethod
    def plans(cls, link: Any, given: Collection[str]) -> list[dict[str, Any]]:
        """The changes that suit the link's stated spreads, the best first, for `plan`."""
        return [{}]

    @classmethod
    def _fit_band(cls, options: Change, profile: Change) -> None:
        return


@functools.cache
def spec_of(definition: Any) -> type[LinearSpec]:
    name = canonical_key(definition.name).replace("_", "-")
    if not isinstance(definition.name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,39}", name):
        raise InputError(
            f"a waveform's name has up to 40 letters, digits and hyphens, unlike {name!r:.60}"
        )
    for taken in SPECS.values():
        if taken.name.replace("-", "") == name.replace("-", "") and not is_plug_in(taken):
            raise InputError(f"the name '{name}' belongs to {taken.label}; choose another")
    for key, parameter in definition.options.items():
        if not re.fullmatch(r"[a-z][a-z0-9_]*", key) or not isinstance(parameter, Parameter):
            raise InputError(
                f"waveform {name}: its options map lower-case names to zakotfs.Parameter, "
                f"unlike {key!r:.60}"
            )
    _check_lists(name, definition)
    _check_stages(name, definition)
    own, share = vars(definition), zlib.crc32(name.encode()) % len(_PLUG_IN_CODES)
    label, searched = own.get("label", name), (*definition._numerology, *definition.search)
    levels = [key for key in searched if re.search("pdr|boost|pilot", key)]
    attributes = {
        "name": name,
        "label": label,
        "colour": own.get("colour", _COLOURS[share]),
        "header_code": 3 + 4 * own.get("_header_code", _PLUG_IN_CODES[share]),
        "definition": definition,
        "own_options": tuple(p._option(key, label) for key, p in definition.options.items()),
        "words": {key: functools.partial(_named, key, p) for key, p in definition.options.items()},
        "own_stages": _own_stages,
        "searched": searched,
        "pilot_level": (*levels, "waveform")[0],
        "spectrum_options": tuple(key for key in searched if key not in ("pdr", "dmrs_boost")),
    }
    return type(f"{definition.__name__}Spec", (LinearSpec,), attributes)


def _check_lists(name: str, definition: Any) -> None:
    if isinstance(definition.uses, str):
        raise InputError(f"waveform {name}: uses must be a tuple of names, and not one string")
    for key, values in definition.search.items():
        if key not in (*definition.options, *definition.uses):
            raise InputError(
                f"waveform {name}: search has {key!r:.60}, which is in neither its options nor uses"
            )
        if isinstance(values, str) or not isinstance(values, Collection) or not len(values):
            raise InputError(f"waveform {name}: search must give a list of values for '{key}'")


def _stage_roles(definition: Any) -> list[str]:
    return [o.name for o in STAGE_OPTIONS if getattr(definition, o.name, None) is not None]


def _own_stages(spec: LinearSpec) -> dict[str, Any]:
    roles = _stage_roles(spec.definition) if spec.link.receiver == "best" else []
    return {role: getattr(spec._waveform, role) for role in roles}


def _check_stages(name: str, definition: Any) -> None:
    roles = _stage_roles(definition)
    for role in (role for role in roles if not callable(getattr(definition, role))):
        raise InputError(f"waveform {name}: its {role} must be a method")
    if {"equalizer", "detector"} <= set(roles):
        raise InputError(
            f"waveform {name}: a detector takes the place of the equalizer; define only one of them"
        )


def is_plug_in(spec: type) -> bool:
    return issubclass(spec, LinearSpec) and spec.header_code // 4 in _PLUG_IN_CODES


def _named(key: str, parameter: Parameter, value: Any) -> str:
    return "" if value is None else f"{key.replace('_', '-')} {parameter._words(value)}"
