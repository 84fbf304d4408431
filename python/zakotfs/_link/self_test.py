"""Sends a few packets over a new link, with no noise, to find out whether it can work.

A link can fail by its own interference in more ways than rules could list: pulse tails, aliased
Doppler, overlapping frames, inter-carrier interference. So it is measured instead.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._delay_profiles import DELAY_PROFILES
from .._native import native
from .._units import format_quantity
from ..waveforms._spec import BaseLink, Remedy
from .coding import OWN_TABLE
from .options import PROFILES

# A profile works on its stated channel up to this spectral efficiency, whatever these options are.
PROVEN_BITS_PER_SYMBOL = 2.0
_HARMLESS = (
    *("waveform", "mcs", "mcs_table", "packet_size", "sample_rate", "threads"),
    *("max_cfo", "max_cfo_rate", "_channel_filter"),
)
_PERFECT_PACKETS = 3
# On the faded channel a link passes if its first packets all decode, or if a longer run loses few.
# One that loses 20 % of its packets passes once in 100, and one that loses 4 % fails once in 25.
_CLEAN_START, _LONGEST_RUN, _FATAL_LOSSES = 32, 64, 6
# Large frames get shorter packets and a shorter start, which holds the test to about a second.
_SAMPLE_BUDGET, _SHORTEST_START = 1_200_000, 4
_MOST_FRAMES, _MOST_PERFECT_SYMBOLS, _MOST_FADED_SYMBOLS = 8, 90_000, 30_000
_MOST_OVERSAMPLING, _HIGHEST_RESAMPLED_RATE = 4, 10e6


@functools.lru_cache(maxsize=256)
def warning(link: BaseLink) -> str | None:
    if link.antennas > 1:  # a link should still work when all but one are dead
        return warning(link._variant(antennas=1))
    if _is_proven(link) or link._spec.own_stages():  # the test has only the built-in stages
        return None
    try:
        return fault(link)
    except ValueError:  # it has no pilot or is past a limit, which only a receiver need refuse
        return None


def _is_proven(link: BaseLink) -> bool:
    """Whether it is a profile at a moderate MCS, for which the tests have run the self-test."""
    if link._spec.is_linear:
        return False
    bits = link._qm * link.code_rate
    if bits > PROVEN_BITS_PER_SYMBOL or link.sample_rate < 1.35 * link.signal_bandwidth:
        return False
    stated = {name: value for name, value in link._stated.items() if name not in _HARMLESS}
    return any(stated.items() <= profile.items() for profile in PROFILES.values())


def fault(link: BaseLink) -> str | None:
    """Why the link loses packets at any SNR, and what would cure it; None if it does not.

    Packet n has the same payload and channel in every trial, so the answer never varies.
    """
    affordable = min(_MOST_OVERSAMPLING * link.native_rate, _HIGHEST_RESAMPLED_RATE)
    if link.sample_rate > max(affordable, link.native_rate):
        link = link._variant(sample_rate=link.native_rate)
    if lost := list(_lost(link, range(_PERFECT_PACKETS), faded=False)):
        cause = _cause(link, lost, faded=False)
        return f"this link loses packets even on a perfect channel: {cause}"
    samples = native.burst_format(link, _packet_size(link, faded=True))["samples"]
    start = min(max(_SAMPLE_BUDGET // samples, _SHORTEST_START), _CLEAN_START)
    run = itertools.takewhile(lambda packet: packet < start or lost, range(_LONGEST_RUN))
    for packet in _lost(link, run, faded=True):
        lost.append(packet)
        if len(lost) == _FATAL_LOSSES:
            delay = format_quantity(link.delay_spread, "s", 3)
            doppler = format_quantity(link.max_doppler, "Hz", 3)
            return (
                f"this link lost {len(lost)} of {packet + 1} packets with no noise, on Veh-A at "
                f"its own {delay} and {doppler}: {_cause(link, lost, faded=True)}"
            )
    return None


def _remedies(link: BaseLink) -> Iterator[Remedy]:
    if link.sample_rate < link.native_rate:
        advice = f"sample-rate {format_quantity(link.native_rate, 'Hz')}"
        cause = "its sample rate cuts the signal's edges"
        yield Remedy(cause, advice, {"sample_rate": link.native_rate})
    if link.receiver != "paper" and link.feedback_rounds < 8:
        yield Remedy("it needs more decoder feedback", "feedback-rounds 8", {"feedback_rounds": 8})
    yield from link._spec.remedies()


def _cause(link: BaseLink, lost: list[int], faded: bool) -> str:
    """Names the first remedy with which the lost packets arrive, or else the highest MCS."""

    def cures(**change: Any) -> bool:
        try:
            return next(_lost(link._variant(**change), lost, faded), None) is None
        except ValueError:  # no such link
            return False

    def remedy_at(**coding: int) -> Remedy | None:
        return next((each for each in _remedies(link) if cures(**coding, **each.change)), None)

    if remedy := remedy_at():
        return f"{remedy.cause}; use {remedy.advice}"
    if link.mcs_table == OWN_TABLE:
        return f"its self-interference is too high for {link._mcs_text}; lower the code rate"
    works, fails = -1, link.mcs
    while fails - works > 1:
        middle = (works + fails) // 2
        works, fails = (middle, fails) if cures(mcs=middle) else (works, middle)
    # What lifts the limit by a few steps is its main cause.
    remedy = remedy_at(mcs=fails + 3) if fails + 3 < link.mcs else None
    cause = remedy.cause if remedy else f"its self-interference is too high for MCS {link.mcs}"
    lower = f"those packets arrive at mcs {works}" if works >= 0 else "no MCS works"
    return f"{cause}; {lower}" + (f", and {remedy.advice} would allow more" if remedy else "")


def _packet_size(link: BaseLink, faded: bool) -> int:
    symbols = _MOST_FADED_SYMBOLS if faded else _MOST_PERFECT_SYMBOLS
    frames = min(max(symbols // link.data_symbols, 1), _MOST_FRAMES)
    return max(1, min(link.packet_size, link.packet_capacity(frames)))


def _lost(link: BaseLink, packets: Iterable[int], faded: bool) -> Iterator[int]:
    transmitter, receiver = native.Transmitter(link), native.Receiver(link)
    paths, size = (
        native.PathFilter(link.sample_rate, link._spec.occupancy),
        _packet_size(link, faded),
    )
    room = int(link.delay_spread * link.sample_rate) + 512
    for packet in packets:
        rng = np.random.default_rng(packet)
        drawn = _veh_a(link, rng)
        samples = np.pad(
            transmitter.send(rng.integers(256, size=size, dtype=np.uint8), packet), room
        )
        if faded:
            paths.set_paths(drawn)
            samples = paths.apply(samples)
        if not receiver.push(samples):
            yield packet


def _veh_a(link: BaseLink, rng: np.random.Generator) -> list[tuple[complex, float, float]]:
    profile = DELAY_PROFILES["veh-a"]
    count = len(profile.delays)
    gains = rng.standard_normal(2 * count).view(complex) * 10 ** (np.array(profile.powers_db) / 20)
    delays = link.delay_spread * np.array(profile.delays) / max(profile.delays)
    dopplers = link.max_doppler * np.cos(rng.uniform(0, np.pi, count))
    return list(zip(gains, delays, dopplers, strict=True))
