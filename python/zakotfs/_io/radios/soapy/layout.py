"""Chooses a rate that the device makes, and where in that band the signal lies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...._errors import InputError
from ..controls import CLEAN_SHARE, hertz
from ..options import RadioSettings
from .habits import Habits

Ranges = Sequence[tuple[float, float]]

FLAT_SHARE = 0.85  # of the sampled band
_LEAST_OVERSAMPLING, _EASY_OVERSAMPLING = 1.05, 1.25
# Between the signal's edge and the LO, as shares of its bandwidth.
_USUAL_GUARD, _LEAST_GUARD = 1 / 8, 1 / 50
# The highest rate chosen for offset tuning. Above it the CPU load costs more than the DC spike does
# in so wide a signal. It is empirical.
_DEAREST_RATE = 12e6


class Layout(NamedTuple):
    rate: float
    lo_offset: float  # the LO less the signal's centre
    room: float  # by which the signal may move either way, and still be whole and off the LO


def choose_layout(
    rates: Ranges,
    habits: Habits,
    settings: RadioSettings,
    wanted: float,
    bandwidth: float,
    search: float,
) -> Layout:
    """`wanted` is the link's rate, and `search` the carrier offset for which to leave room."""
    _require_reach(rates, habits, wanted if settings.rate_is_stated else 0, bandwidth)
    asked = settings.lo_offset
    offset = bandwidth * (0.5 + _USUAL_GUARD) if asked is None else abs(asked)
    if not settings.rate_is_stated:
        needed = (2 * offset + bandwidth) / FLAT_SHARE
        ceiling = min(habits.steady_rate, _DEAREST_RATE, max(high for _, high in rates))
        wanted = min(wanted, max(habits.steady_rate, _EASY_OVERSAMPLING * bandwidth))
        if needed <= ceiling or asked:
            roomy = needed + (4 if asked is None else 2) * search / FLAT_SHARE
            wanted = max(wanted, 1e3 * math.ceil(max(needed, min(roomy, ceiling)) / 1e3))
    rate = at_least(rates, wanted)
    if asked is None:
        free = FLAT_SHARE * rate / 2 - bandwidth
        usual = _USUAL_GUARD * bandwidth
        guard = min(usual + search, max(free / 2, min(free, usual)))
        asked = round(bandwidth / 2 + guard) if guard > _LEAST_GUARD * bandwidth > 0 else 0
    elif abs(asked) > (rate - bandwidth) / 2:
        raise InputError(
            f"--lo-offset {hertz(asked)} would cut the signal: at {rate / 1e6:.7g} MS/s the "
            f"{habits.name} leaves room for an offset of up to {hertz((rate - bandwidth) / 2)}"
        )
    to_edge = (CLEAN_SHARE * rate - bandwidth) / 2 - abs(asked)
    to_lo = abs(asked) - bandwidth / 2
    return Layout(rate, asked, max(0.0, min(to_edge, to_lo) if to_lo > 0 else to_edge))


def at_least(ranges: Ranges, wanted: float) -> float:
    """The least value in `ranges` that is no less than `wanted`, or else their greatest."""
    enough = (max(low, wanted) for low, high in ranges if high >= wanted)
    return min(enough, default=max(high for _, high in ranges))


def _require_reach(rates: Ranges, habits: Habits, stated: float, bandwidth: float) -> None:
    fastest = max(high for _, high in rates)
    limit = f"the {habits.name} makes at most {fastest / 1e6:.7g} MS/s"
    if _LEAST_OVERSAMPLING * bandwidth > fastest:
        raise InputError(
            f"{limit}, which is too slow a sample rate for a signal {hertz(bandwidth)} wide; "
            f"choose a --profile or --bandwidth under {hertz(fastest / _LEAST_OVERSAMPLING)}, "
            "or a faster radio"
        )
    if stated > fastest:
        raise InputError(f"{limit}, not {stated / 1e6:.7g}; lower --sample-rate, or leave it out")
