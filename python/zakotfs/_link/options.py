"""Every option of a link, the shared ones and then each waveform's, and the named profiles."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._options import (
    Need,
    Option,
    Parser,
    Role,
    choice,
    integer,
    quantity,
    when,
    with_defaults,
    without,
)
from ..waveforms import _SPECS
from ..waveforms._registry import watch
from ..waveforms._spec import BaseLink, WaveformSpec
from ..waveforms.generic._waveform import is_plug_in
from .coding import MODULATIONS, OWN_MCS, code_rate

RECEIVERS = ("paper", "best", "generic")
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
_LISTENING = Need(
    lambda use: use["role"] not in (Role.SENDER, Role.SENSOR) and not use.get("only_sends"),
    "{role.value}",
    "it counts a receiver's antennas",
)
_SETTING_NOISE = Need(
    lambda use: use["role"] in (Role.LINK_FILE, Role.RECORDING)
    or ("channel" in use and use["channel"].snr < math.inf),
    "a run that adds no noise",
    "see --snr",
)
_THREADED = _of_roles("only a receiver in a flowgraph does", Role.RECEIVER)


def _waveform(value: object, name: str) -> str:
    try:
        return choice(*_SPECS)(value, name)
    except InputError as error:
        raise InputError(f"{error}; for a plug-in's, give --plugin FILE.py") from None


ANTENNAS = Option(
    "antennas",
    _LINK,
    integer(1, MAX_ANTENNAS),
    "number of receive antennas, which are equalized jointly (default: 1)",
    (_LISTENING,),
    unstored_default=1,
)
_SHARED = (
    Option(
        "waveform",
        _LINK,
        _waveform,
        f"{', '.join(_SPECS)} or a plug-in's (default: zak)",
        metavar="NAME",
    ),
    Option(
        "mcs",
        _LINK,
        integer(0, 31),
        "modulation and coding scheme, as an index of TS 38.214",
        (_ENCODING, without("modulation")),
    ),
    Option(
        "mcs_table",
        _LINK,
        integer(1, 3),
        "MCS table: 1 goes up to 64-QAM, 2 up to 256-QAM, and 3 has low code rates",
        (_ENCODING, without("modulation")),
    ),
    Option(
        "modulation",
        _LINK,
        choice(*MODULATIONS),
        "modulation, which with --code-rate replaces the MCS at both ends",
        (_CODING,),
    ),
    Option(
        "code_rate",
        _LINK,
        code_rate,
        "code rate for --modulation, from 0.005 to 0.95, also as a fraction such as 1/3",
        (_CODING,),
        metavar="RATE",
    ),
    Option(
        "packet_size",
        _LINK,
        integer(1, MAX_PACKET_BYTES, "bytes"),
        "payload of a packet",
        (_CUTTING,),
    ),
    Option(
        "sample_rate",
        _LINK,
        quantity("Hz", 1e3, 1e10),
        "sample rate of the capture or radio; any other than the waveform's own is resampled "
        "(default: the waveform's own)",
        (_SAMPLING,),
    ),
    Option(
        "delay_spread",
        _LINK,
        quantity("s", 0, 1e-2),
        "delay of the last echo that the link is designed for",
    ),
    Option(
        "max_doppler",
        _LINK,
        quantity("Hz", 0, 1e6),
        "largest Doppler shift that the link is designed for",
    ),
    Option(
        "max_cfo",
        _LINK,
        quantity("Hz", 0, 1e8),
        "largest carrier frequency offset that the receiver searches",
        (_SEARCHING,),
    ),
    Option(
        "max_cfo_rate",
        _LINK,
        quantity("Hz/s", 0, 1e5),
        "fastest carrier drift that the receiver tracks",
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
    Option(
        "receiver",
        _LINK,
        choice(*RECEIVERS),
        "paper for the algorithms of arXiv 2601.15602, best for the receiver that is tailored "
        "to the waveform, or generic for the one that serves any linear waveform",
        (_EQUALIZING,),
    ),
    Option(
        "feedback_rounds",
        _LINK,
        integer(0, 32),
        "most rounds of decoder feedback after a CRC failure",
        (_EQUALIZING, when("receiver", "best", "generic")),
    ),
    Option(
        "threads",
        _LINK,
        integer(1, 64),
        "threads that equalize frames (default: 1, or up to 4 from 10 MS/s)",
        (_THREADED,),
    ),
)


def _of_its_waveforms(option: Option) -> Option:
    taken = replace(
        when("waveform"), test=lambda use: _SPECS[use["waveform"]].takes(option.name, use)
    )
    return replace(option, needs=(taken, *option.needs))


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

_OWN = dict.fromkeys(option for spec in _SPECS.values() for option in spec.options)
# It grows by the options of each waveform that is defined later.
LINK_OPTIONS = with_defaults([*_SHARED, *map(_of_its_waveforms, _OWN)], PROFILES["paper"])
# The options on whose values the needs of others rest.
CHOICES = ("waveform", "receiver", *(name for spec in _SPECS.values() for name in spec.choices))
_NOT_STORED = ("threads", *(name for spec in _SPECS.values() for name in spec.shorthands))
STORED = tuple(option.name for option in LINK_OPTIONS if option.name not in _NOT_STORED)
UNSTORED_DEFAULTS = {
    option.name: option.unstored_default
    for option in LINK_OPTIONS
    if option.unstored_default is not None
}

_FIXED = {option.name for option in LINK_OPTIONS}


def _add_own_options(spec: type[WaveformSpec]) -> None:
    names = {option.name for option in spec.own_options}
    if taken := names & {*_FIXED, *dir(BaseLink), "profile", "plugin", "replace", "overhead"}:
        raise InputError(
            f"waveform {spec.name}: every link has '{min(taken)}', so it cannot be an option of "
            "its own; rename it, or list it in `uses`"
        )
    for option in spec.own_options:
        others = (each for each in _SPECS.values() if each.name != spec.name)
        # Waveforms may share a name with unlike ranges. The chosen one then checks the value.
        if any(own.name == option.name for each in others for own in each.own_options):
            option = replace(option, parser=_either(option, LINK_OPTIONS))
        LINK_OPTIONS[:] = [each for each in LINK_OPTIONS if each.name != option.name]
        LINK_OPTIONS.append(_of_its_waveforms(option))


def _either(option: Option, table: list[Option]) -> Parser:
    earlier = next((each for each in table if each.name == option.name), option)

    def parse(value: object, name: str) -> Any:
        try:
            return option.parser(value, name)
        except InputError:
            return earlier.parser(value, name)

    return parse


def with_late_options(table: Iterable[Option]) -> tuple[Option, ...]:
    """A table that holds a link's options, and those of any waveform defined since."""
    options = tuple(table)
    names = {option.name for option in options}
    late = (option for option in LINK_OPTIONS if option.name not in names | _FIXED)
    return (*options, *late) if "waveform" in names else options


watch(_add_own_options)
_OF_PLUG_INS = {o.name for spec in _SPECS.values() if is_plug_in(spec) for o in spec.own_options}
_OF_PLUG_INS -= {
    o.name for spec in _SPECS.values() if not is_plug_in(spec) for o in spec.own_options
}
BUILT_IN_OPTIONS = tuple(option for option in LINK_OPTIONS if option.name not in _OF_PLUG_INS)
