"""Chooses a USRP's sample rate, and tunes it without cutting the signal."""

from __future__ import annotations

import math
from typing import Any

from ...._errors import InputError
from ..controls import hertz
from ..options import address_fields

_TUNING_TOLERANCE = 1e3  # Hz
_LEAST_OVERSAMPLING = 1.05  # as a link requires
_WIDEST_DIVISOR_STEP = 8
_FASTEST_B210_PAIR = 30.72e6


def clock_follows_rate(block: Any, address: str) -> bool:
    """A B2xx chooses its master clock to suit the rate, unless it is given one."""
    is_b2xx = "B2" in block.get_usrp_info().get("mboard_id", "")
    return is_b2xx and "master_clock_rate" not in address_fields(address)


def even_rate(block: Any, wanted: float, bandwidth: float) -> float:
    """The rate nearest to `wanted` that is the master clock itself, or that over an even number.

    With an odd divisor only the CIC filter runs, whose passband droops. A rate that has room for
    `bandwidth` comes before a nearer one that has not.
    """
    clock, made = block.get_clock_rate(), block.get_samp_rates()
    nearest = made.clip(wanted, True)
    middle = round(clock / nearest)
    divisors = range(max(1, middle - _WIDEST_DIVISOR_STEP), middle + _WIDEST_DIVISOR_STEP + 1)
    rates = [clock / divisor for divisor in divisors if divisor == 1 or divisor % 2 == 0]
    return min(
        (rate for rate in rates if math.isclose(made.clip(rate, True), rate, rel_tol=1e-9)),
        key=lambda rate: (rate < _LEAST_OVERSAMPLING * bandwidth, abs(rate - wanted)),
        default=nearest,
    )


def too_few_channels(antennas: int) -> InputError:
    return InputError(
        f"the radio does not have {antennas} receive channels; lower --antennas, or name as many "
        "in --subdev"
    )


def require_channels(source: Any, antennas: int, rate: float) -> None:
    """Now, since gr-uhd would find out only when the flowgraph starts."""
    if len(source.get_subdev_spec().split()) < antennas:
        raise too_few_channels(antennas)
    if "B2" in source.get_usrp_info().get("mboard_id", "") and rate > _FASTEST_B210_PAIR:
        raise InputError(
            f"a B210 receives two channels at up to 30.72 MS/s, not {rate / 1e6:.7g}; "
            "give --sample-rate 30.72M or less"
        )


def tune(
    block: Any, request: Any, frequency: float, offset: float, bandwidth: float, channel: int = 0
) -> None:
    """`request` is UHD's tune_request, and `offset` the LO's distance from the signal's centre."""
    if offset:
        _require_room(block, offset, bandwidth)
    block.set_center_freq(request(frequency, offset) if offset else request(frequency), channel)
    if abs(block.get_center_freq(channel) - frequency) > _TUNING_TOLERANCE:
        span = block.get_freq_range()
        shown = [hertz(x) for x in (frequency, span.start(), span.stop())]
        if span.start() <= frequency <= span.stop() and offset:
            raise InputError(f"the radio cannot reach {shown[0]} with so large an --lo-offset")
        raise InputError("the radio cannot tune to {}; it covers {} to {}".format(*shown))


def _require_room(block: Any, offset: float, bandwidth: float) -> None:
    limits = {"master clock": block.get_clock_rate(), "analog filter": block.get_bandwidth()}
    width, part = min((width, part) for part, width in limits.items() if width > 0)
    room = max(0.0, (width - bandwidth) / 2)
    if abs(offset) > room:
        raise InputError(
            f"--lo-offset {hertz(offset)} would cut a signal {hertz(bandwidth)} wide: the "
            f"radio's {part} of {hertz(width)} leaves room for an offset of up to {hertz(room)}"
        )
