"""A Zak-OTFS grid, with its guard time, in a given band and frame period."""

from __future__ import annotations

import math
from typing import Any

from ..._errors import InputError
from .._filling import Change, Filling, rounded
from ._options import PAPER_ALLOCATIONS
from ._own_pilot import OwnPilot

_PULSES = (
    {"pulse": "rrc", "roll_off": 0.1, "doppler_roll_off": 0.0},
    {"pulse": "rrc", "roll_off": 0.1, "doppler_roll_off": 0.05},
    {"pulse": "sinc", "doppler_roll_off": 0.0},
    {"pulse": "gauss-sinc", "doppler_roll_off": 0.0},
    {"pulse": "rrc", "roll_off": 0.1, "doppler_roll_off": 0.2},
)
# Past this many delay bins of spread, the equalizer needs a tapered time window (empirical).
_MOST_BINS_FOR_A_RECTANGLE = 30
_DOPPLER_BINS = sorted({round(1.3**power) for power in range(36)})
_PDR_STEP = 2.5


class GridFilling(Filling):
    """The pulse sets B. N is tuned, M is the most that fit, and the guard takes what is left."""

    sized_by, shaping = "allocation", ("roll_off", "doppler_roll_off")

    def shapes(self) -> list[Change]:
        room = self.room
        pulses = list(_PULSES[:-1])
        if room.stated["delay_spread"] * room.band > _MOST_BINS_FOR_A_RECTANGLE:
            pulses = [p for p in _PULSES if p["doppler_roll_off"] or p["pulse"] == "gauss-sinc"]
        if "pulse" in room.given or any(name in room.given for name in ("alpha", "doppler_alpha")):
            pulses = [p for p in pulses if p["pulse"] == room.stated["pulse"]]
        free = ({name: v for name, v in p.items() if name not in room.given} for p in pulses)
        return list({repr(shape): shape for shape in free}.values()) or [{}]

    def start(self, shape: Change) -> Change:
        room, axes = self.room, self.axes(shape)
        # An empirical start for the tuning, scaled from the paper's frame of 672 cells.
        growth = room.band * room.period / 672
        fastest = 3.5 * room.stated["max_doppler"] * room.period / room.stated["pilots"]
        usual = {
            "doppler_bins": max(2 * max(1, growth ** (1 / 3)), fastest),
            "allocation": 4,
            "pdr": self._usual_pdr(),
        }
        return {
            name: min((abs(v - usual[name]), v) for v in axes[name])[1] for name in axes
        } | shape

    def axes(self, shape: Change) -> dict[str, list[Any]]:
        room, axes = self.room, dict[str, list[Any]]()
        if self._fixed_grid() is None and "doppler_period" not in room.given:
            axes["doppler_bins"] = [n for n in _DOPPLER_BINS if n <= room.band * room.period / 2]
        if room.stated["pilot"] != "none":
            axes["pdr"] = [self._usual_pdr() + _PDR_STEP * step for step in range(-5, 6)]
        if room.stated["pilot"] not in ("spread", "none"):
            axes["allocation"] = list(PAPER_ALLOCATIONS)
        return {name: values for name, values in axes.items() if values and name not in room.given}

    def fill(self, choice: Change) -> Any:
        room, options = self.room, dict(choice)
        by_period = max(1, round(room.stated["doppler_period"] * room.period))
        doppler_bins = options.pop("doppler_bins", by_period)
        # The first pass learns what share of B this pulse occupies.
        link = self._most_rows(options, room.band, doppler_bins)
        bandwidth = rounded(room.band * link.bandwidth / self.band(link))
        link = self._most_rows(options, bandwidth, doppler_bins)
        if "guard_time" in room.given:
            return link
        spare = round(room.period * bandwidth) - math.prod(link.grid)
        return link._variant(guard_time=max(spare / bandwidth, link.guard_time))

    def _most_rows(self, options: Change, bandwidth: float, doppler_bins: int) -> Any:
        def link_of(M: int, N: int) -> Any:
            periods = {"doppler_period": bandwidth / M, "frame_time": M * N / bandwidth}
            return self.room.make(**options, **periods, bandwidth=bandwidth, grid=None)

        if grid := self._fixed_grid():
            return link_of(*grid)
        bins = round(self.room.period * bandwidth)
        rows = bins // doppler_bins
        while rows > 0:
            link = link_of(rows, doppler_bins)
            taken = link._layout.step * bandwidth / link._layout.sample_rate
            if round(taken) <= bins:
                return link
            rows = min(rows - 1, math.ceil(rows * bins / taken))
        raise InputError("its guard time leaves no room for a grid; give a longer frame")

    def _fixed_grid(self) -> tuple[int, int] | None:
        pilot = self.room.stated["pilot"]
        return pilot.shape if isinstance(pilot, OwnPilot) else self.room.stated.get("grid")

    def _usual_pdr(self) -> float:
        """As the planning rule has it, lower in a larger frame."""
        growth = self.room.band * self.room.period / 672
        return _PDR_STEP * round((-7.5 - 10 * math.log10(growth ** (2 / 3))) / _PDR_STEP)
