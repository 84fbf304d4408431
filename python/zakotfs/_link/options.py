"""Every option of a link, the shared ones and then each waveform's, and the named profiles."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from .._options import Need, Option, Role, choice, integer, quantity, when, without
from ..waveforms import _SPECS
from .coding import MODULATIONS, OWN_MCS, code_rate

# In the order of the enum in core/link_config.h.
RECEIVERS = ("paper", "best")
MAX_PACKET_BYTES = 65535
MAX_ANTENNAS = 4

_LINK = "Link"


def _of_roles(advice: str, *roles: Role) -> Need:
    return Need(lambda use: use["role"] in roles, "{role.value}", advice)


_SENDERS = (Role.SENDER, Role.LINK_FILE, Role.RECORDING)
_RECEIVERS = (Role.RECEIVER, Role.SENSOR, Role.LINK_FILE)
_ENCODING = _of_roles("the sender chooses, and each header tells", *_SENDERS, Role.SIMULATION)
_CODING = _of_roles("only senders and receivers do", *set(Role) - {Role.EMULATOR})
_CUTTING = _of_roles("only a sender of packets does", *_SENDERS)
_SAMPLING = _of_roles("it runs at the waveform's own rate", *set(Role) - {Role.SIMULATION})
_SEARCHING = Need(
    lambda use: use["role"] in (*_RECEIVERS, Role.RECORDING) or use.get("whole_bursts"),
    "{role.value}",
    "only a receiver that searches for bursts does",
)
_EQUALIZING = _of_roles("only a receiver does", *_RECEIVERS, Role.SIMULATION)
_LISTENING = _of_roles("it counts a receiver's antennas", *set(Role) - {Role.SENDER, Role.SENSOR})
_SETTING_NOISE = Need(
    lambda use: use["role"] in (Role.LINK_FILE, Role.RECORDING)
    or ("channel" in use and use["channel"].snr < math.inf),
    "a run that adds no noise",
    "see --snr",
)
_THREADED = _of_roles("only a receiver in a flowgraph does", Role.RECEIVER)

_NAMES = " or ".join(", ".join(_SPECS).rsplit(", ", 1))

ANTENNAS = Option(
    "antennas",
    _LINK,
    integer(1, MAX_ANTENNAS),
    "receive antennas, 1 to 4, equalized jointly (default: 1)",
    (_LISTENING,),
)
_SHARED = (
    Option("waveform", _LINK, choice(*_SPECS), _NAMES),
    Option(
        "mcs",
        _LINK,
        integer(0, 31),
        "modulation and coding scheme of TS 38.214",
        (_ENCODING, without("modulation")),
    ),
    Option(
        "mcs_table",
        _LINK,
        integer(1, 3),
        "1: up to 64-QAM; 2: up to 256-QAM; 3: low rates",
        (_ENCODING, without("modulation")),
    ),
    Option(
        "modulation",
        _LINK,
        choice(*MODULATIONS),
        "qpsk, 16qam, 64qam or 256qam; with --code-rate, it replaces the MCS at both ends",
        (_CODING,),
    ),
    Option("code_rate", _LINK, code_rate, "0.005 to 0.95, also as a fraction: 1/3", (_CODING,)),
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
    Option(
        "snr_bandwidth",
        _LINK,
        quantity("Hz", 1, 1e10),
        "band in which --snr counts the noise, against the mean power over the whole frame period "
        "(default: the signal's own band, and its power without guards)",
        (_SETTING_NOISE,),
    ),
    ANTENNAS,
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
)


def _of_its_waveforms(option: Option) -> Option:
    taken = replace(
        when("waveform"), test=lambda use: _SPECS[use["waveform"]].takes(option.name, use)
    )
    return replace(option, needs=(taken, *option.needs))


_OWN = dict.fromkeys(option for spec in _SPECS.values() for option in spec.options)
LINK_OPTIONS = (*_SHARED, *map(_of_its_waveforms, _OWN))
# The options on whose values the needs of others rest.
CHOICES = ("waveform", "receiver", *(name for spec in _SPECS.values() for name in spec.choices))
_NOT_STORED = ("threads", *(name for spec in _SPECS.values() for name in spec.shorthands))
STORED = tuple(option.name for option in LINK_OPTIONS if option.name not in _NOT_STORED)


def _profile(name: str, **changes: float) -> dict[str, Any]:
    values = {
        "waveform": "zak",
        "mcs": 7,
        "mcs_table": 1,
        **dict.fromkeys((*OWN_MCS, "snr_bandwidth")),
        "packet_size": 500,
        "delay_spread": 4.7e-6,
        "max_doppler": 2e3,
        "max_cfo": 20e3,
        "max_cfo_rate": 0.0,
        "antennas": None,
        "receiver": "best",
        "feedback_rounds": 8,
    }
    for spec in _SPECS.values():
        values |= spec.profiles.get(name, spec.profiles["paper"])
    return values | changes


# Profiles are part of the air interface: a capture made with one must always decode with it.
PROFILES = {
    "paper": _profile("paper"),
    "5mhz": _profile("5mhz", delay_spread=2.51e-6, packet_size=4000),
    "20mhz": _profile("20mhz", delay_spread=2.51e-6, packet_size=16000),
    "40mhz": _profile("40mhz", delay_spread=2.51e-6, packet_size=32000),
    "leo": _profile("leo", max_cfo=50e3, max_cfo_rate=600.0),
}
