"""What a user may set on a radio."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._errors import InputError
from ..._options import Need, Option, Parser, canonical_key, choice, parse_options, quantity

# In the order of burst_pacer::Mode.
MODES = ("timed", "untimed", "continuous")
ADAPTIVE = "auto"

_NAMING_KEY = re.compile(r"(type|serial|name|product|resource|addr|mgmt_addr)\d*")
_EXAMPLES = "such as type=b200, addr=192.168.10.2, driver=hackrf or the simulated type=zakotfs_sim"


def address_fields(address: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in address.split(",") if part.strip())
    fields = {key.strip(): value.strip() for key, _, value in pairs}
    return {"driver" if key.lower() == "driver" else key: text for key, text in fields.items()}


def is_soapy(address: object) -> bool:
    return "driver" in address_fields(str(address))


def names_a_radio(address: str) -> bool:
    named = (text and _NAMING_KEY.fullmatch(key) for key, text in address_fields(address).items())
    return any(named) or ("=" in address and is_soapy(address))


def _address(value: object, name: str) -> str:
    """Device arguments that name a radio: given none, either library would search for any."""
    fields = address_fields(str(value))
    if fields.get("driver") == "":
        raise InputError(
            f"--{name} has an empty driver; name one, such as driver=hackrf (`zakotfs doctor` "
            "lists those installed), or leave the key out for a USRP"
        )
    if not names_a_radio(str(value)):
        raise InputError(f"--{name} {value!r:.60} names no radio; give one, {_EXAMPLES}")
    return ",".join(f"{key}={text}" if text else key for key, text in fields.items())


def lead_parser(least: float) -> Parser:
    def parse(value: object, name: str) -> float | str:
        adapts = str(value).strip().lower() == ADAPTIVE
        return ADAPTIVE if adapts else quantity("s", least, 60)(value, name)

    return parse


def _word(value: object, _name: str) -> str:
    return str(value).strip()


_RADIO, _RX, _TX = "Radio", "Radio: receiving", "Radio: sending"
_TIMED = Need(
    lambda use: canonical_key(use["given"].get("mode", "timed")) == "timed",
    "a burst that is not timed",
    "see --mode",
)
_SOAPY = "a SoapySDR radio"
_SENDS_BURSTS = Need(
    lambda use: not is_soapy(use["given"]["args"])
    or canonical_key(use["given"].get("mode", "")) == "continuous",
    _SOAPY,
    "it always sends continuously",
)
_HAS_USRP = Need(
    lambda use: not (
        is_soapy(use["given"]["args"]) and is_soapy(use["given"].get("rx_args", "driver"))
    ),
    _SOAPY,
    "only a USRP does",
)
_gain = quantity("dB", -100, 200)

LISTENING_OPTIONS = (
    Option(
        "args",
        _RADIO,
        _address,
        f"UHD or SoapySDR device arguments, {_EXAMPLES}",
        metavar="KEY=VALUE,...",
    ),
    Option("freq", _RADIO, quantity("Hz", 0, 1e12), "centre frequency, which must be given"),
    Option(
        "lo_offset",
        _RADIO,
        quantity("Hz", -1e9, 1e9),
        "offset of the local oscillator from the signal (default: 0 Hz on a USRP, otherwise "
        "just past the signal's edge)",
    ),
    Option(
        "clock_source",
        _RADIO,
        _word,
        "frequency reference, such as internal, external or gpsdo (default: the radio's)",
        metavar="NAME",
    ),
    Option(
        "time_source",
        _RADIO,
        _word,
        "PPS reference, such as external or gpsdo (default: the radio's)",
        metavar="NAME",
    ),
    Option(
        "subdev",
        _RADIO,
        _word,
        "USRP daughterboard and front end, such as A:0 (default: the radio's)",
        (_HAS_USRP,),
        metavar="SPEC",
    ),
    Option("rx_gain", _RX, _gain, "receive gain (default: the middle of its range)"),
    Option(
        "rx_antenna",
        _RX,
        _word,
        "receive port (default: RX2, or the SoapySDR driver's choice)",
        metavar="PORT",
    ),
)
MAX_PPM = Option(
    "max_ppm",
    _RX,
    quantity("ppm", 0, 1000),
    "crystal error to search until a packet arrives, or 0 for no search (default: 100 ppm)",
)
SENDING_OPTIONS = (
    Option("tx_gain", _TX, _gain, "transmit gain (default: the lowest)"),
    Option(
        "tx_antenna",
        _TX,
        _word,
        "transmit port (default: TX/RX, or the SoapySDR driver's choice)",
        metavar="PORT",
    ),
    Option(
        "mode",
        _TX,
        choice(*MODES),
        "how a USRP sends: timed bursts, untimed bursts or one continuous stream (default: "
        "timed)",
        (_SENDS_BURSTS,),
    ),
    Option(
        "lead",
        _TX,
        lead_parser(1e-4),
        "how far ahead of the radio's clock a timed burst is scheduled, or auto (default: auto)",
        (_SENDS_BURSTS, _TIMED),
        metavar="SECONDS",
    ),
    Option(
        "padding",
        _TX,
        quantity("s", 0, 10),
        "silence at each end of a burst, for the radio's filters and switches (default: 100 µs)",
    ),
    Option(
        "tx_scale",
        _TX,
        quantity("dB", -100, 20),
        "digital gain (default: the highest that does not clip)",
    ),
)
RADIO_OPTIONS = (
    *LISTENING_OPTIONS,
    MAX_PPM,
    Option(
        "rx_args",
        _RX,
        _address,
        "device arguments of a second radio that receives (default: the radio of --args)",
        metavar="KEY=VALUE,...",
    ),
    *SENDING_OPTIONS,
)


@dataclass(frozen=True)
class RadioSettings:
    args: str
    freq: float
    lo_offset: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    subdev: str | None = None
    rx_gain: float | None = None
    rx_antenna: str | None = None
    rx_args: str | None = None
    tx_gain: float | None = None
    tx_antenna: str | None = None
    mode: str = "timed"
    lead: float | str = ADAPTIVE
    padding: float = 100e-6
    tx_scale: float | None = None
    max_ppm: float = 100.0
    antennas: int = 1  # receive channels, from the first on
    rate_is_stated: bool = False  # by the user, and not only the link's own

    @property
    def search_range(self) -> float:
        return 1e-6 * self.max_ppm * self.freq

    @staticmethod
    def parse(given: Mapping[str, Any]) -> RadioSettings:
        """From all of a job's options."""
        values = {option.name: given.get(option.name) for option in RADIO_OPTIONS}
        parsed = parse_options(RADIO_OPTIONS, values, "radio option")
        if "args" not in parsed:
            raise InputError(f"--args must name the radio, {_EXAMPLES}")
        if "freq" not in parsed:
            raise InputError("--freq must give the centre frequency; a radio has no default")
        return RadioSettings(**parsed, rate_is_stated="sample_rate" in given)
