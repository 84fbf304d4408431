"""Every option of a link, and the named profiles."""

from __future__ import annotations

import enum
import re
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._options import Need, Option, boolean, choice, integer, quantity, when

# In the order of the enums in core/link_config.h.
WAVEFORMS = ("zak", "ofdm", "zak-over-ofdm")
RECEIVERS = ("paper", "best")
PULSES = ("sinc", "gauss", "gauss-sinc", "rrc")
PILOTS = ("point", "spread", "interleaved", "none")

MAX_PACKET_BYTES = 65535
MAX_GRID_CELLS = 262144

_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}


def _allocation(value: object, name: str) -> int:
    return _ROMAN.get(str(value).strip().lower()) or integer(1, 5)(value, name)


def _grid(value: object, name: str) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×*]\s*(\d{1,9})\s*", text)
    if not match or 0 in (int(match[1]), int(match[2])):
        raise InputError(f"{name} {text!r:.60} is not delay bins x Doppler bins, such as 56x12")
    return int(match[1]), int(match[2])


def _spacing(value: object, name: str) -> float:
    spacing = quantity("Hz", 0, 1e9)(value, name)
    if spacing not in (15e3, 30e3, 60e3):
        raise InputError(f"{name} {value} is not an NR spacing; choose 15k, 30k or 60k")
    return spacing


_LINK, _ZAK, _OFDM = "Link", "Zak-OTFS", "CP-OFDM"


class Role(enum.Enum):
    """What a job does with a link. The value is its name in a warning."""

    SENDER = "a sender"
    RECEIVER = "a receiver"
    SENSOR = "sensing"
    SIMULATION = "a frame-level simulation"
    EMULATOR = "the channel emulator"
    LINK_FILE = "a link file"
    RECORDING = "a recording"  # whose metadata holds all but a receiver's own choices


def _of_roles(advice: str, *roles: Role) -> Need:
    return Need(lambda use: use["role"] in roles, "{role.value}", advice)


_SENDERS = (Role.SENDER, Role.LINK_FILE, Role.RECORDING)
_RECEIVERS = (Role.RECEIVER, Role.SENSOR, Role.LINK_FILE)
_ENCODING = _of_roles("the sender chooses, and each header tells", *_SENDERS, Role.SIMULATION)
_CUTTING = _of_roles("only a sender of packets does", *_SENDERS)
_SAMPLING = _of_roles("it runs at the waveform's own rate", *set(Role) - {Role.SIMULATION})
_SEARCHING = _of_roles("only a receiver that searches for bursts does", *_RECEIVERS, Role.RECORDING)
_EQUALIZING = _of_roles("only a receiver does", *_RECEIVERS, Role.SIMULATION)
_THREADED = _of_roles("only a receiver in a flowgraph does", Role.RECEIVER)

_OF_ZAK, _OF_GRID = when("waveform", "zak"), when("waveform", "zak", "zak-over-ofdm")
_OF_OFDM = when("waveform", "ofdm", "zak-over-ofdm")
_OF_RRC, _HAS_PILOT = when("pulse", "rrc"), when("pilot", "point", "spread", "interleaved")
_STRIP = when("pilot", "point", "interleaved")
# A spread pilot has no strip, but the allocation still sets the delays that a receiver reads.
_HAS_STRIP = replace(
    _STRIP,
    test=lambda use: _STRIP.test(use)
    or (_HAS_PILOT.test(use) and use.get("role") in (*_RECEIVERS, Role.SIMULATION, Role.RECORDING)),
)
# Among users, a bandwidth also stands for the PRBs that fit in it.
_SETS_BAND = replace(
    _OF_ZAK, test=lambda use: _OF_ZAK.test(use) or (use.get("users") and "prbs" not in use["given"])
)
# The options on whose values the needs of others rest.
CHOICES = ("waveform", "receiver", "pulse", "pilot")

LINK_OPTIONS = (
    Option("waveform", _LINK, choice(*WAVEFORMS), "zak, ofdm or zak-over-ofdm"),
    Option("mcs", _LINK, integer(0, 31), "modulation and coding scheme of TS 38.214", (_ENCODING,)),
    Option(
        "mcs_table",
        _LINK,
        integer(1, 3),
        "1: up to 64-QAM; 2: up to 256-QAM; 3: low rates",
        (_ENCODING,),
    ),
    Option(
        "packet_size",
        _LINK,
        integer(1, MAX_PACKET_BYTES, "bytes"),
        "bytes in a packet",
        (_CUTTING,),
    ),
    Option(
        "sample_rate",
        _LINK,
        quantity("Hz", 1e3, 1e10),
        "rate of the capture or radio",
        (_SAMPLING,),
    ),
    Option("delay_spread", _LINK, quantity("s", 0, 1e-2), "longest echo that the link allows for"),
    Option("max_doppler", _LINK, quantity("Hz", 0, 1e6), "largest Doppler shift, likewise"),
    Option(
        "max_cfo", _LINK, quantity("Hz", 0, 1e8), "largest carrier offset, likewise", (_SEARCHING,)
    ),
    Option(
        "max_cfo_rate",
        _LINK,
        quantity("Hz/s", 0, 1e5),
        "fastest carrier drift, likewise",
        (_SEARCHING,),
    ),
    Option("receiver", _LINK, choice(*RECEIVERS), "paper, or best (the default)", (_EQUALIZING,)),
    Option(
        "feedback_rounds",
        _LINK,
        integer(0, 32),
        "cap on best's decoder feedback",
        (_EQUALIZING, when("receiver", "best")),
    ),
    Option(
        "threads",
        _LINK,
        integer(1, 64),
        "for a receiver's frames (default: by the rate)",
        (_THREADED,),
    ),
    Option("bandwidth", _ZAK, quantity("Hz", 1e3, 1e9), "B", (_SETS_BAND,)),
    Option("frame_time", _ZAK, quantity("s", 1e-8, 10), "T", (_OF_ZAK,)),
    Option("doppler_period", _ZAK, quantity("Hz", 0.1, 1e9), "ν_p", (_OF_GRID,)),
    Option(
        "grid", _ZAK, _grid, "M x N, such as 56x12, for frame time and Doppler period", (_OF_GRID,)
    ),
    Option("pulse", _ZAK, choice(*PULSES), "sinc, gauss, gauss-sinc or rrc", (_OF_ZAK,)),
    Option("roll_off", _ZAK, quantity("", 0, 1), "of rrc, in delay", (_OF_ZAK, _OF_RRC)),
    Option("doppler_roll_off", _ZAK, quantity("", 0, 1), "of rrc, in Doppler", (_OF_ZAK, _OF_RRC)),
    Option(
        "guard_time",
        _ZAK,
        quantity("s", 0, 10),
        "between frames (default: -35 dB leakage)",
        (_OF_ZAK,),
    ),
    Option(
        "allocation",
        _ZAK,
        _allocation,
        "pilot strip, from 1 or I (widest) to 5 or V",
        (_OF_ZAK, _HAS_STRIP),
    ),
    Option(
        "pdr", _ZAK, quantity("dB", -60, 60), "pilot energy over data energy", (_OF_ZAK, _HAS_PILOT)
    ),
    Option(
        "pilot",
        _ZAK,
        choice(*PILOTS),
        "point, spread, interleaved, or none for a bare grid",
        (_OF_ZAK,),
    ),
    Option(
        "pilots",
        _ZAK,
        integer(1, 64),
        "number of interleaved pilots",
        (_OF_ZAK, when("pilot", "interleaved")),
    ),
    Option(
        "spread_slope",
        _ZAK,
        integer(1, 1 << 18),
        "slope of the spread pilot's chirp",
        (_OF_ZAK, when("pilot", "spread")),
    ),
    Option("scs", _OFDM, _spacing, "sub-carrier spacing: 15k, 30k or 60k", (_OF_OFDM,)),
    Option("prbs", _OFDM, integer(1, 275), "resource blocks of 12 sub-carriers", (_OF_OFDM,)),
    Option(
        "extended_cp", _OFDM, boolean, "12 symbols a slot, each with a long prefix", (_OF_OFDM,)
    ),
    Option("dmrs_symbols", _OFDM, integer(1, 4), "DMRS symbols in a slot", (_OF_OFDM,)),
    Option("dmrs_type", _OFDM, integer(1, 2), "DMRS configuration type", (_OF_OFDM,)),
    Option("dmrs_boost", _OFDM, quantity("dB", -20, 20), "DMRS power over data power", (_OF_OFDM,)),
)

# Profiles are part of the air interface: a capture made with one must always decode with it.
_PAPER: dict[str, Any] = {
    "waveform": "zak",
    "mcs": 7,
    "mcs_table": 1,
    "packet_size": 500,
    "delay_spread": 4.7e-6,
    "max_doppler": 2e3,
    "max_cfo": 20e3,
    "max_cfo_rate": 0.0,
    "receiver": "best",
    "feedback_rounds": 8,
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
    "scs": 15e3,
    "prbs": 4,
    "extended_cp": False,
    "dmrs_symbols": 4,
    "dmrs_type": 2,
    "dmrs_boost": 0.0,
}
# A Doppler roll-off keeps the channel banded in frequency; a low PDR keeps the pilot's peak down.
_WIDE = _PAPER | {"delay_spread": 2.51e-6, "pulse": "rrc", "doppler_roll_off": 0.2, "allocation": 3}

PROFILES: dict[str, dict[str, Any]] = {
    "paper": _PAPER,
    "5mhz": _WIDE | {"bandwidth": 3.84e6, "pdr": -11.0, "prbs": 21, "packet_size": 4000},
    "20mhz": _WIDE | {"bandwidth": 15.36e6, "pdr": -14.0, "prbs": 85, "packet_size": 16000},
    "leo": _PAPER | {"max_cfo": 50e3, "max_cfo_rate": 600.0},
}
