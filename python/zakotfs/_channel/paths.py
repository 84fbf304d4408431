"""Lists of paths as users state them, and the statistics (`PathLaw`) of the emulator's draws."""

from __future__ import annotations

import cmath
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._errors import InputError, unknown_name
from .._options import choice, quantity
from .._text_files import errors_in
from .._units import parse_quantity
from . import doubts

# In the order of the enums in core/channel_config.h.
FADINGS = ("none", "phase", "rayleigh")
SPECTRA = ("shift", "jakes", "flat", "gauss", "train")
MAX_PATHS = 1024
MAX_DELAY, MAX_DOPPLER = 1e-2, 1e6

parse_fading = choice(*FADINGS)

_UNITS = {"delay": "s", "doppler": "Hz", "gain_db": "dB", "phase": "deg"}
_LIMITS = {"delay": MAX_DELAY, "doppler": MAX_DOPPLER, "gain_db": 300, "phase": 1e6}
_SYNONYMS = {
    "delay": "(path|relative|excess)?delay|tau|τ",
    "doppler": "doppler(shift|frequency)?|nu|ν",
    "gain_db": "(path|relative|average)?(gain|power)",
    "amplitude": "(path|relative)?(amplitude|magnitude)(lin(ear)?)?|gainlin(ear)?|lineargain",
    "power_linear": "(path|relative|average)?(powerlin(ear)?|linearpower)",
    "phase": "phase",
    "label": "path(index)?|tap|index|id|name|label|notes?|remarks?|comments?|unnamed0|",
}
_LINEAR = {"amplitude": 20, "power_linear": 10}  # dB for a factor of ten
_RADIANS = re.compile(r"(?i)rad(ians?)?$")


class StatedPath(NamedTuple):
    delay: float  # s
    doppler: float = 0.0  # Hz
    gain_db: float = 0.0
    phase: float = 0.0  # degrees


@dataclass(frozen=True)
class PathList:
    paths: tuple[StatedPath, ...]
    fading: str = "none"


class Railway(NamedTuple):
    station_spacing: float = 300.0  # m
    station_distance: float = 2.0  # m from the track
    speed: float = 0.0  # m/s


class PathLaw(NamedTuple):
    """The C++ PathModel."""

    gain: complex
    delay: float
    doppler: float
    fading: int
    jakes: bool
    spectrum: int = 0
    railway: Railway = Railway()


def field_of(key: object) -> tuple[str, str] | None:
    """The field and the unit that a heading names: "Delay (µs)" gives ("delay", "μs")."""
    text = re.sub(r"[\s_()\[\]/#:,.-]", "", unicodedata.normalize("NFKC", str(key)[:80]).lower())
    for field, pattern in _SYNONYMS.items():
        match = re.fullmatch(f"(?:{pattern})(?:in)?(?P<unit>.*)", text)
        if match and (not match["unit"] or is_unit_of(field, match["unit"])):
            return field, match["unit"]
        if match and field == "amplitude" and match["unit"] == "db":
            return "gain_db", "db"
    return None


def is_unit_of(field: str, unit: str) -> bool:
    if field not in _UNITS or not re.fullmatch(r"\D+", unit):
        return False
    try:
        _parse_field(field, f"0 {unit}")
    except InputError:
        return False
    return True


def fields_of(keys: Iterable[object]) -> list[tuple[str, str]]:
    fields: list[tuple[str, str]] = []
    for key in keys:
        field = field_of(key)
        if field is None:
            raise unknown_name("path key", key, _UNITS)
        gains = {field[0], *dict(fields)} & {"gain_db", *_LINEAR}
        if len(gains) > 1:
            raise InputError(f"the gain is given twice, as {' and '.join(sorted(gains))}; keep one")
        if field[0] != "label" and field[0] in dict(fields):
            raise InputError(f"path key '{field[0]}' is given twice")
        fields.append(field)
    if "delay" not in dict(fields):
        raise InputError("a path needs a delay")
    return fields


def path_from(fields: Iterable[tuple[str, str]], values: Iterable[Any]) -> StatedPath:
    """A value without a unit of its own takes its heading's."""
    parsed, turn = {}, 0.0
    for (field, unit), value in zip(fields, values, strict=True):
        if field == "label" or (field == "phase" and value in (None, "")):
            continue
        if value in (None, ""):
            raise InputError(f"{field} has no value")
        bare = unit and re.search(r"[\d.]$", str(value).strip())
        if field in _LINEAR:
            factor = quantity("", -1e15 * (field == "amplitude"), 1e15)(value, field)
            parsed["gain_db"] = max(-300.0, _LINEAR[field] * math.log10(abs(factor) or 1e-30))
            turn = 180.0 * (factor < 0)
        else:
            parsed[field] = _parse_field(field, f"{value} {unit}" if bare else value)
    path = StatedPath(**parsed)
    return path._replace(phase=path.phase + turn) if turn else path


def lacks_unit(field: str, fields: Iterable[tuple[str, str]], values: Iterable[Any]) -> bool:
    """Whether a path states this field as a bare number, under a heading with no unit."""
    return any(
        stated == (field, "") and re.search(r"[\d.]$", str(value).strip())
        for stated, value in zip(fields, values, strict=False)
    )


def _parse_field(field: str, value: Any) -> float:
    if field == "phase" and isinstance(value, str) and _RADIANS.search(value):
        value = math.degrees(parse_quantity(_RADIANS.sub("", value), "", field))
    if field == "delay" and abs(parse_quantity(value, "s", field)) > MAX_DELAY:
        raise InputError(
            f"delay {value!s:.60} is past the limit of 10 ms; a bare number is in seconds, "
            "so add a unit, as in 1.09us or a heading delay_us"
        )
    return quantity(_UNITS[field], -_LIMITS[field], _LIMITS[field])(value, field)


def parse_paths(entries: Any) -> tuple[StatedPath, ...]:
    """From mappings with a file's keys, or from tuples of (complex gain, delay, doppler)."""
    if isinstance(entries, str | Mapping) or not hasattr(entries, "__len__"):
        raise InputError(f"paths must be a list, not {entries!r:.60}")
    check_count(len(entries))
    paths, bare_gains = [], []
    for number, entry in enumerate(entries, 1):
        with errors_in(f"path {number}"):
            values = _as_mapping(entry)
            fields = fields_of(values)
            if not doubts.is_summary(labels_in(fields, values.values()), f"path {number}"):
                paths.append(path_from(fields, values.values()))
                bare_gains.append(lacks_unit("gain_db", fields, values.values()))
    check_count(len(paths))
    if all(bare_gains):
        doubts.doubt_gains([path.gain_db for path in paths], "the paths' gain")
    return tuple(paths)


def labels_in(fields: Iterable[tuple[str, str]], values: Iterable[Any]) -> list[Any]:
    """Where a row could be named: in its first cell, or under the first heading that is a label."""
    cells = list(values)
    named = [cell for (field, _), cell in zip(fields, cells, strict=False) if field == "label"]
    return cells[:1] + [cell for cell in named if str(cell).strip() and not str(cell).isdigit()][:1]


def check_count(count: int) -> None:
    if not 1 <= count <= MAX_PATHS:
        raise InputError(f"there are {count:,} paths; a channel has from 1 to {MAX_PATHS:,}")


def _as_mapping(entry: Any) -> Mapping[str, Any]:
    if isinstance(entry, StatedPath):
        return entry._asdict()
    if isinstance(entry, Mapping):
        return entry
    try:
        gain, delay, doppler = entry
        size, angle = cmath.polar(gain)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{entry!r:.60} is neither (gain, delay, doppler) nor a mapping with a delay"
        ) from None
    gain_db = 20 * math.log10(max(size, 1e-15))
    return {"delay": delay, "doppler": doppler, "gain_db": gain_db, "phase": math.degrees(angle)}


def spreads_of(stated: PathList) -> tuple[float, float]:
    """The last delay, once none is negative, and the largest Doppler shift."""
    delays = [path.delay for path in stated.paths]
    return max(delays) - min(0, *delays), max(abs(path.doppler) for path in stated.paths)


def listed_laws(stated: PathList, fading: str, spread: float, doppler: float) -> list[PathLaw]:
    """The paths, stretched to these spreads. If none has a Doppler shift, each draws one."""
    own_spread, own_doppler = spreads_of(stated)
    earliest = min(0, *(path.delay for path in stated.paths))
    return of_unit_power(
        PathLaw(
            cmath.rect(10 ** (path.gain_db / 20), math.radians(path.phase)),
            (path.delay - earliest) / own_spread * spread if own_spread else 0.0,
            path.doppler / own_doppler * doppler if own_doppler else doppler,
            FADINGS.index(fading),
            jakes=doppler > 0 and not own_doppler,
        )
        for path in stated.paths
    )


def with_spectrum(laws: Iterable[PathLaw], spectrum: str) -> list[PathLaw]:
    """Gives each Rayleigh path this Doppler spectrum, with its shift as the maximum Doppler."""
    rayleigh, index = FADINGS.index("rayleigh"), SPECTRA.index(spectrum)
    return [law._replace(spectrum=index) if law.fading == rayleigh else law for law in laws]


def rms_delay_spread(laws: Sequence[PathLaw]) -> float:
    """That of TR 38.901, for laws whose powers add up to 1."""
    mean = sum(abs(law.gain) ** 2 * law.delay for law in laws)
    return math.sqrt(sum(abs(law.gain) ** 2 * (law.delay - mean) ** 2 for law in laws))


def of_unit_power(laws: Iterable[PathLaw]) -> list[PathLaw]:
    listed = list(laws)
    rms = math.hypot(*(abs(law.gain) for law in listed))
    return [law._replace(gain=law.gain / rms) for law in listed]
