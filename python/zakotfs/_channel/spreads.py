"""The spreads of the paths that a channel really has, whatever was asked of it."""

from __future__ import annotations

import warnings
from typing import NamedTuple

from .._errors import LinkWarning
from .._units import format_quantity
from .channel import Channel
from .paths import rms_delay_spread


class Spreads(NamedTuple):
    last_delay: float  # s; the maximum excess delay, which the paper calls the delay spread
    rms_delay_spread: float  # s; that of TR 38.901, weighted by each path's mean power
    largest_doppler: float  # Hz

    @staticmethod
    def of(channel: Channel) -> Spreads:
        laws = channel._laws()
        last, fastest = max(law.delay for law in laws), max(abs(law.doppler) for law in laws)
        return Spreads(last, rms_delay_spread(laws), fastest)

    def words(self) -> list[str]:
        """For a report, without those that are zero."""
        last, rms = (
            format_quantity(self.last_delay, "s", 4),
            format_quantity(self.rms_delay_spread, "s", 3),
        )
        delay = [f"last path at {last}, rms delay spread {rms}"] * bool(self.last_delay)
        doppler = f"Doppler {format_quantity(self.largest_doppler, 'Hz')}"
        return delay + [doppler] * bool(self.largest_doppler)


def warn_of_own_spreads(channel: Channel) -> None:
    """For a job that transmits, and so keeps its link whatever the channel is."""
    for name, value in channel._own_spreads.items():
        what, unit = ("delay spread", "s") if name == "delay_spread" else ("Doppler", "Hz")
        allowed = getattr(channel.link, name)
        if value > 1.001 * allowed:
            warnings.warn(
                f"the channel's {what} of {format_quantity(value, unit)} exceeds the link's "
                f"{format_quantity(allowed, unit)}; both ends must agree on the link, so it is "
                f"kept unless you give --{name.replace('_', '-')}",
                LinkWarning,
                stacklevel=2,
            )
