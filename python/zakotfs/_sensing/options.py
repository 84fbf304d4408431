"""What a sensor looks for."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._errors import InputError
from .._link.link import Link
from .._options import Option, integer, parse_options, quantity
from .._units import format_quantity

MAX_DELAY_BINS = 2048
# For a response. Its taps take up what further paths would, in a fraction of their time.
SOUNDING_PATHS = 4

_GROUP = "Sensing"

SENSING_OPTIONS = (
    Option(
        "false_alarm",
        _GROUP,
        quantity("", 1e-12, 0.5),
        "probability that noise adds a path to a burst (default: 0.001)",
    ),
    Option(
        "dynamic_range",
        _GROUP,
        quantity("dB", 0, 80),
        "ignore paths that are further below the strongest than this (default: 40 dB)",
    ),
    Option(
        "max_paths",
        _GROUP,
        integer(1, 64),
        "most paths in a burst (default: 16, or 4 when saving every burst's channel)",
    ),
    Option(
        "search_delay",
        _GROUP,
        quantity("s", 0, 1),
        "longest delay to search, up to 2,048 bins (default: 4 delay spreads, or 32 bins)",
    ),
    Option(
        "search_doppler",
        _GROUP,
        quantity("Hz", 0, 1e9),
        "largest Doppler shift to search, up to 1/16 of the bandwidth (default: 2.5 times "
        "--max-doppler, or 4 bins)",
    ),
    Option(
        "interval",
        _GROUP,
        quantity("s", 0, 1e9),
        "least time between sensed bursts; a live source needs about 0.5 s (default: 0 s)",
    ),
)


class Search(NamedTuple):
    search_delay: float
    search_doppler: float
    false_alarm: float = 1e-3
    dynamic_range: float = 40.0
    max_paths: int = 16
    interval: float = 0.0


def search_for(link: Link, options: dict[str, Any]) -> Search:
    """By default it reaches well past the link's spreads, since a weak echo there still decodes."""
    band, frame_rate = link.signal_bandwidth, link.native_rate / link._layout.duration
    usual = {
        "search_delay": max(4 * link.delay_spread, 32 / band),
        "search_doppler": max(2.5 * link.max_doppler, 4 * frame_rate),
    }
    limits = {"search_delay": (MAX_DELAY_BINS / band, "s"), "search_doppler": (band / 16, "Hz")}
    values = parse_options(SENSING_OPTIONS, options, "sensing option")
    for name, (limit, unit) in limits.items():
        if values.setdefault(name, min(usual[name], limit)) > limit:
            raise InputError(
                f"{name.replace('_', '-')} {format_quantity(values[name], unit)} is past this "
                f"link's limit of {format_quantity(limit, unit)}"
            )
    # The receiver leaves the strongest path anywhere within the link's own spreads.
    for name, least in zip(limits, (link.delay_spread, link.max_doppler + frame_rate), strict=True):
        values[name] = max(values[name], least)
    return Search(**values)
