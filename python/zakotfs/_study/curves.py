"""The paper's plots of Zak-OTFS's SE against one parameter, with the rest optimized."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..waveforms.zak._options import PAPER_ALLOCATIONS, PAPER_PDRS, PAPER_PULSES
from . import paper


class Panel(NamedTuple):
    figure: str
    fixed: dict[str, Any]
    axis: str
    values: Sequence[Any]
    series: str | None = None
    members: Sequence[Any] = (None,)

    def settings(self) -> list[dict[str, Any]]:
        return [
            self.fixed | {self.axis: value} | ({self.series: member} if self.series else {})
            for member in self.members
            for value in self.values
        ]


_SLOW, _SMALL = {"max_doppler": 100.0}, {"delay_spread": 1.15e-6}
_GAUSS_SINC = {"pulse": "gauss-sinc"}
_DELAYS = ("delay_spread", paper.DELAY_SPREADS)
_DOPPLERS = ("max_doppler", paper.MAX_DOPPLERS[1:])
_CORNERS = [
    {"delay_spread": delay, "max_doppler": doppler, "doppler_period": period} | _GAUSS_SINC
    for doppler, period in ((100.0, 2e3), (2000.0, 12e3))
    for delay in (1.15e-6, 4.7e-6)
]

PANELS = (
    Panel("doppler-period", _SLOW | _GAUSS_SINC, *_DELAYS, "doppler_period", (1e3, 2e3, 12e3)),
    Panel(
        "doppler-period", _SMALL | _GAUSS_SINC, *_DOPPLERS, "doppler_period", (1e3, 4e3, 8e3, 12e3)
    ),
    Panel("pulse", _SLOW, *_DELAYS, "pulse", PAPER_PULSES),
    Panel("pulse", _SMALL, *_DOPPLERS, "pulse", PAPER_PULSES),
    *(Panel("allocation", corner, "allocation", PAPER_ALLOCATIONS) for corner in _CORNERS),
    *(Panel("pdr", corner, "pdr", PAPER_PDRS) for corner in _CORNERS),
)
