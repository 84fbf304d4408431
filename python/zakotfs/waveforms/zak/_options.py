"""Zak-OTFS's options, and their values in each profile."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._errors import InputError
from ..._options import Need, Option, Role, boolean, choice, integer, quantity, when
from ..._text_files import names_a_file
from .._spec import BaseLink
from ._own_pilot import OwnPilot, is_one_pilot, own_pilot
from ._own_pulse import OwnPulse, is_one_pulse, own_pulse

# In the order of the enums in core/link_config.h, where a user's own comes last.
PULSES = ("sinc", "gauss", "gauss-sinc", "rrc")
PILOTS = ("point", "spread", "interleaved", "none")
ROMAN = ("I", "II", "III", "IV", "V")


class ZakLink(BaseLink):
    bandwidth: float
    frame_time: float
    doppler_period: float
    grid: tuple[int, int]
    pulse: str | OwnPulse
    doppler_pulse: str | OwnPulse | None  # None where it is `pulse`
    alpha: float | None  # None for a pulse that is not Gaussian
    doppler_alpha: float | None
    roll_off: float
    doppler_roll_off: float
    guard_time: float
    allocation: int
    pdr: float
    pilot: str | OwnPilot
    superimposed: bool
    pilots: int
    spread_slope: int
    _own_pulses: bool  # they are not just a named shape as the paper has it


def _allocation(value: object, name: str) -> int:
    numeral = str(value).strip().upper()
    return ROMAN.index(numeral) + 1 if numeral in ROMAN else integer(1, 5)(value, name)


def _grid(value: object, name: str) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×*]\s*(\d{1,9})\s*", text)
    if not match or 0 in (int(match[1]), int(match[2])):
        raise InputError(f"{name} {text!r:.60} is not delay bins x Doppler bins, such as 56x12")
    return int(match[1]), int(match[2])


def _named_or_own(
    key: str,
    names: tuple[str, ...],
    make: Callable[[object], object],
    is_one: Callable[[object], bool],
    help: str,
) -> Option:
    def may_be_file(value: object) -> bool:
        if isinstance(value, str):
            with contextlib.suppress(InputError):
                return not choice(*names)(value, key)
        return isinstance(value, str | os.PathLike)

    def parse(value: object, name: str) -> object:
        if isinstance(value, str):
            try:
                return choice(*names)(value, name)
            except InputError:
                if not names_a_file(value):
                    raise
        try:
            return make(value)
        except InputError as error:
            place = f"{name} file {value}:" if isinstance(value, str | os.PathLike) else name
            raise InputError(f"{place} {error}") from error.__cause__

    return Option(
        key, _GROUP, parse, help, is_one=is_one, may_be_file=may_be_file, metavar="NAME|FILE"
    )


def _doppler_pulse_is(*shapes: str) -> Need:
    return Need(
        lambda use: (use.get("doppler_pulse") or use["pulse"]) in shapes,
        "the pulse on the Doppler axis",
        "see --pulse and --doppler-pulse",
    )


_GROUP = "Zak-OTFS"
_GAUSSIAN = when("pulse", "gauss", "gauss-sinc")
_RRC = replace(when("pulse"), test=lambda use: use["waveform"] != "zak" or use["pulse"] == "rrc")
_HAS_PILOT = replace(when("pilot"), test=lambda use: use["pilot"] != "none")
_STRIP = replace(when("pilot"), test=lambda use: use["pilot"] not in ("spread", "none"))
_OWN_PILOT = replace(when("pilot"), test=lambda use: isinstance(use["pilot"], OwnPilot))
_READERS = (Role.RECEIVER, Role.SENSOR, Role.LINK_FILE, Role.SIMULATION, Role.RECORDING)
# A spread pilot has no strip, but the allocation still sets the delays that a receiver reads.
_HAS_STRIP = replace(
    _STRIP,
    test=lambda use: _STRIP.test(use) or (_HAS_PILOT.test(use) and use.get("role") in _READERS),
)

OPTIONS = (
    Option("bandwidth", _GROUP, quantity("Hz", 1e3, 1e9), "bandwidth B"),
    Option("frame_time", _GROUP, quantity("s", 1e-8, 10), "frame duration T"),
    Option(
        "doppler_period",
        _GROUP,
        quantity("Hz", 0.1, 1e9),
        "Doppler period ν_p; the grid has B / ν_p delay bins and T ν_p Doppler bins",
    ),
    Option(
        "grid",
        _GROUP,
        _grid,
        "delay bins by Doppler bins, in place of --frame-time and --doppler-period (default: "
        "56x12)",
        metavar="MxN",
    ),
    _named_or_own(
        "pulse",
        PULSES,
        own_pulse,
        is_one_pulse,
        "pulse shape: sinc, gauss, gauss-sinc, rrc, or a file of samples",
    ),
    _named_or_own(
        "doppler_pulse",
        PULSES,
        own_pulse,
        is_one_pulse,
        "pulse shape for the Doppler axis alone (default: as --pulse)",
    ),
    Option(
        "alpha",
        _GROUP,
        quantity("", -1e6, 1e6),
        "α of a Gaussian pulse exp(-α x²) (default: 1.584 for gauss, 0.044 for gauss-sinc)",
        (_GAUSSIAN,),
    ),
    Option(
        "doppler_alpha",
        _GROUP,
        quantity("", -1e6, 1e6),
        "α for the Doppler axis alone (default: as --alpha)",
        (_doppler_pulse_is("gauss", "gauss-sinc"),),
    ),
    Option(
        "roll_off",
        _GROUP,
        quantity("", 0, 1),
        "roll-off of the rrc pulse in delay, which also shapes AFDM and plug-ins",
        (_RRC,),
    ),
    Option(
        "doppler_roll_off",
        _GROUP,
        quantity("", 0, 1),
        "roll-off of the rrc pulse in Doppler",
        (_doppler_pulse_is("rrc"),),
    ),
    Option(
        "guard_time",
        _GROUP,
        quantity("s", 0, 10),
        "gap between frames (default: the delay spread, plus what keeps leakage below -35 dB)",
    ),
    Option(
        "allocation",
        _GROUP,
        _allocation,
        "width of the pilot's guard strip, from 1 or I (widest) to 5 or V",
        (_HAS_STRIP,),
        metavar="N",
    ),
    Option("pdr", _GROUP, quantity("dB", -60, 60), "pilot-to-data energy ratio", (_HAS_PILOT,)),
    _named_or_own(
        "pilot",
        PILOTS,
        own_pilot,
        is_one_pilot,
        "pilot: point, spread, interleaved, none, or a file with an M x N grid",
    ),
    Option(
        "superimposed",
        _GROUP,
        boolean,
        "superimpose your own pilot on the data, with no guard strips",
        (_OWN_PILOT,),
    ),
    Option(
        "pilots",
        _GROUP,
        integer(1, 64),
        "number of interleaved pilots",
        (when("pilot", "interleaved"),),
    ),
    Option(
        "spread_slope",
        _GROUP,
        integer(1, 1 << 18),
        "slope of the spread pilot's chirp",
        (when("pilot", "spread"),),
    ),
)

_PAPER: dict[str, Any] = {
    "bandwidth": 672e3,
    "frame_time": 1e-3,
    "doppler_period": 12e3,
    "pulse": "gauss-sinc",
    "roll_off": 0.1,
    "doppler_roll_off": 0.0,
    "allocation": 4,
    "pdr": -5.0,
    "pilot": "point",
    "pilots": 1,
    "spread_slope": 3,
    # A link stores these only if it sets them.
    **dict.fromkeys(("doppler_pulse", "alpha", "doppler_alpha", "superimposed")),
}
# A Doppler roll-off keeps the channel banded in frequency; a low PDR keeps the pilot's peak down.
_WIDE = _PAPER | {"pulse": "rrc", "doppler_roll_off": 0.2, "allocation": 3}
PROFILES = {
    "paper": _PAPER,
    "5mhz": _WIDE | {"bandwidth": 3.84e6, "pdr": -11.0},
    "20mhz": _WIDE | {"bandwidth": 15.36e6, "pdr": -14.0},
    "40mhz": _WIDE | {"bandwidth": 30.72e6, "pdr": -16.0},
}

# What arXiv 2601.15602 varies. With T = 1 ms, the Doppler bins are the periods in kHz.
PAPER_DOPPLER_BINS = (1, 2, 4, 6, 8, 12, 14, 24)
PAPER_PULSES = ("sinc", "gauss", "gauss-sinc")
PAPER_ALLOCATIONS = (1, 2, 3, 4, 5)
PAPER_PDRS = (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)
