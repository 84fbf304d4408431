"""Every option of a channel."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._options import (
    Need,
    Option,
    Parser,
    Use,
    choice,
    form_of,
    integer,
    quantity,
    takes,
    with_defaults,
    without,
)
from .._text_files import names_a_file
from .faults import AMPLIFIERS, STANDARD_PHASE_NOISE, parse_phase_noise
from .models import model_name
from .path_file import path_list_from, read_path_file
from .paths import MAX_DELAY, MAX_DOPPLER, PathList, parse_fading
from .responses.response import Response, response_from
from .speed import parse_speed

# The base station's values in TS 38.104 G.2.3. Medium and high differ at the transmitter alone.
CORRELATIONS = {"low": 0.0, "medium": 0.9, "high": 0.9}


def _model(value: object, name: str) -> str | PathList | Response:
    if response := response_from(value):
        return response
    if isinstance(value, PathList):
        return value
    if not isinstance(value, str | os.PathLike):
        return path_list_from(value)
    try:
        return model_name(value, name)
    except InputError:
        if not names_a_file(value):
            raise
    return read_path_file(value)


def _or_off(parser: Parser) -> Parser:
    @takes(form_of(parser))
    def parse(value: object, name: str) -> float:
        is_off = str(value).strip().lower() in ("off", "none", "inf")
        return math.inf if is_off else parser(value, name)

    return parse


def _correlation(value: object, name: str) -> float:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return CORRELATIONS[choice(*CORRELATIONS)(value, name)]
    return quantity("", 0, 1)(value, name)


def _follows(option: str, value: float) -> Need:
    """The channel's paths would differ if this option did."""

    def test(use: Use) -> bool:
        return len({tuple(use["channel"].replace(**{option: v})._laws()) for v in (0, value)}) > 1

    return Need(test, "{model}", "see --channel")


def _fades(use: Use) -> bool:
    channel = use["channel"]
    return channel.fading == "rayleigh" and not channel._railway


def _is_replayed(use: Use) -> bool:
    source = use["channel"].channel
    return isinstance(source, Response) and source.moves


def _has_standard_noise(use: Use) -> bool:
    return "channel" in use and use["channel"].phase_noise == STANDARD_PHASE_NOISE


def _is_renewed(use: Use) -> bool:
    """In a stream, a train keeps to its route from one draw to the next."""
    channel = use["channel"]
    if isinstance(channel.channel, Response):
        return not channel.channel.is_one_run
    return channel.fading != "none" if channel._railway else _is_drawn(use)


def _is_drawn(use: Use) -> bool:
    if isinstance(response := use["channel"].channel, Response):
        return response.moves or not response.is_one_run
    return use["channel"].paths(0) != use["channel"].paths(1)


def _is_faded(use: Use) -> bool:
    channel = use["channel"]
    return channel.fading != "none" and not isinstance(channel.channel, Response)


def _is_random(use: Use) -> bool:
    channel = use["channel"]
    return use.get("random_data") or channel.snr < math.inf or channel.phase_noise or _is_drawn(use)


_ECHOES, _MOVES = _follows("channel_delay_spread", 1e-9), _follows("channel_doppler", 1)
_DRAWN = Need(_is_renewed, "{model}, which never changes,", "see --fading")
_RANDOM = Need(_is_random, "{model}, with no noise or fading,", "see --snr and --fading")
_FADES = Need(_fades, "{model}, with no Rayleigh paths,", "see --fading")
_REPLAYED = Need(_is_replayed, "{model}, with no coherent snapshots,", "see --channel")
_ARRAY = Need(lambda use: use["channel"].link.antennas > 1, "one antenna", "see --antennas")
_FADED = Need(_is_faded, "{model}, whose gains are not drawn,", "see --fading")
_NEEDS_CARRIER = Need(
    lambda use: "speed" in use["given"] or _has_standard_noise(use),
    "a run without --speed",
    "see --speed",
)
_NOT_OVERRIDDEN = without("channel_doppler")
_USES_CARRIER = replace(
    _NOT_OVERRIDDEN,
    test=lambda use: _NOT_OVERRIDDEN.test(use) or _has_standard_noise(use),
)
_SATURATES = Need(
    lambda use: use["channel"].backoff < math.inf, "a linear amplifier", "see --backoff"
)
_PATHS, _RADIO = "Channel", "Radio impairments in the channel"

_OPTIONS = (
    Option(
        "channel",
        _PATHS,
        _model,
        "a model (none, awgn, veh-a, tdl-a to tdl-e, tdla30, tdlb100, tdlc300, epa, eva, etu, "
        "ntn-tdl-a to ntn-tdl-d, hst or one like hf-mid-moderate), a path file, or a "
        "time-varying response in .npz, .mat or .h5 (default: veh-a; on a radio, none)",
        metavar="NAME|FILE",
    ),
    Option(
        "snr",
        _PATHS,
        _or_off(quantity("dB", -100, 200)),
        "SNR within the signal's bandwidth, or off (default: 12 dB in simulations, off on a "
        "radio, otherwise 20 dB)",
        metavar="DB",
    ),
    Option("seed", _PATHS, integer(0, 2**64 - 1), "seed of the random paths and noise", (_RANDOM,)),
    Option(
        "channel_delay_spread",
        _PATHS,
        quantity("s", 0, MAX_DELAY),
        "delay of the channel's last path (default: the model's own, or --delay-spread)",
        (_ECHOES,),
    ),
    Option(
        "rms_delay_spread",
        _PATHS,
        quantity("s", 0, MAX_DELAY),
        "rms delay spread as in TR 38.901, in place of --channel-delay-spread",
        (_ECHOES,),
    ),
    Option(
        "channel_doppler",
        _PATHS,
        quantity("Hz", 0, MAX_DOPPLER),
        "the channel's largest Doppler shift (default: the model's own, or --max-doppler)",
        (_MOVES,),
    ),
    Option(
        "speed",
        _PATHS,
        parse_speed,
        "speed at the carrier --freq, in place of --channel-doppler, such as 120km/h; a bare "
        "number is in m/s",
        (_MOVES,),
    ),
    Option(
        "freq",
        _PATHS,
        quantity("Hz", 1e3, 1e13),
        "carrier frequency, which --speed and --phase-noise tr38.803 need",
        (_NEEDS_CARRIER, _USES_CARRIER),
    ),
    Option(
        "doppler_spectrum",
        _PATHS,
        choice("shift", "jakes", "flat", "gauss"),
        "Doppler spectrum of each fading path: jakes, flat, gauss, or shift for one fixed shift"
        " per realization (default: the model's own)",
        (_FADES,),
    ),
    Option(
        "snapshot_rate",
        _PATHS,
        quantity("Hz", 1e-6, 1e10),
        "snapshot rate of a time-varying response (default: the file's)",
        (_REPLAYED,),
    ),
    Option(
        "fading",
        _PATHS,
        parse_fading,
        "how a path's gain varies between realizations: rayleigh, phase (only its phase) or "
        "none (default: none for awgn, trains and path files, otherwise rayleigh)",
        metavar="NAME",
    ),
    Option(
        "renew",
        _PATHS,
        integer(0, 10**9),
        "number of bursts that share one channel realization, or 0 for all",
        (_DRAWN,),
    ),
    Option(
        "correlation",
        _PATHS,
        _correlation,
        "correlation of the antennas' fading: low (0), medium or high (0.9), or a number "
        "(default: low)",
        (_ARRAY, _FADED),
        metavar="NAME|NUMBER",
    ),
    Option(
        "antenna_imbalance",
        _PATHS,
        quantity("dB", -100, 200),
        "attenuation of the signal at every antenna but the first (default: 0 dB)",
        (_ARRAY,),
    ),
    Option("cfo", _RADIO, quantity("Hz", -1e9, 1e9), "carrier frequency offset"),
    Option(
        "cfo_rate", _RADIO, quantity("Hz/s", -1e9, 1e9), "drift of the carrier frequency offset"
    ),
    Option(
        "clock_ppm",
        _RADIO,
        quantity("ppm", -1e4, 1e4),
        "sample clock offset, positive if the transmitter's clock is faster",
    ),
    Option(
        "phase_noise",
        _RADIO,
        parse_phase_noise,
        "3 dB line width of Wiener phase noise, or tr38.803 for that oscillator model at --freq"
        " (default: 0 Hz)",
        metavar="HZ|NAME",
    ),
    Option(
        "dc",
        _RADIO,
        quantity("", -1e3, 1e3),
        "DC offset, as an amplitude relative to the signal's rms",
    ),
    Option("iq_gain", _RADIO, quantity("dB", -20, 20), "IQ imbalance: gain of Q relative to I"),
    Option("iq_phase", _RADIO, quantity("deg", -45, 45), "IQ imbalance: quadrature error"),
    Option(
        "backoff",
        _RADIO,
        _or_off(quantity("dB", -20, 100)),
        "input back-off of the power amplifier, or off for a linear one",
        metavar="DB",
    ),
    Option(
        "amplifier",
        _RADIO,
        choice(*AMPLIFIERS),
        "amplifier model: rapp, or polynomial for the AM/AM and AM/PM curves of 3GPP R4-163314",
        (_SATURATES,),
    ),
    Option(
        "channel_gain",
        _RADIO,
        quantity("dB", -200, 200),
        "gain on the emulator's output, noise included",
    ),
)
DEFAULTS: dict[str, Any] = {option.name: 0.0 for option in _OPTIONS} | {
    "channel": "veh-a",
    "snr": 20.0,
    "seed": 0,
    "renew": 1,
    "backoff": math.inf,
    "amplifier": "rapp",
    **dict.fromkeys(("rms_delay_spread", "speed", "freq", "snapshot_rate")),
}
CHANNEL_OPTIONS = tuple(with_defaults(_OPTIONS, DEFAULTS))
# For jobs that know the carrier frequency from a flag of their own.
BUT_FREQ = tuple(option for option in CHANNEL_OPTIONS if option.name != "freq")
