"""The Zak precoder's grid, which fills one CP-OFDM symbol. All else is CP-OFDM's."""

from __future__ import annotations

import math

from ..._errors import InputError
from ..._options import Use
from ..._units import format_quantity
from .._spec import Change, WaveformSpec
from ..ofdm._spec import CpOfdm

# The delay period is then a quarter of a symbol, which holds any echo that a prefix does.
_DEFAULT_DOPPLER_BINS = 4


class ZakOverOfdm(CpOfdm):
    name, label, colour, header_code = "zak-over-ofdm", "Zak-OTFS over CP-OFDM", "#1b7837", 2

    @classmethod
    def takes(cls, option: str, use: Use) -> bool:
        return option in ("grid", "doppler_period") or super().takes(option, use)

    @classmethod
    def merge(cls, stated: Change, base: Change, given: Change, chosen: type[WaveformSpec]) -> None:
        if chosen is cls and "doppler_period" in given:
            stated |= _grid_of_period(base, given)
        elif chosen is not cls and "grid" not in given:
            stated.pop("grid", None)

    def derive(self) -> None:
        if not self.is_chosen:
            return
        if self.link.receiver == "generic":
            raise InputError(f"waveform {self.name} has the receivers paper and best, not generic")
        stated = self.link._stated
        grid = _precoder_grid(stated)
        vars(self.link).update(grid=grid, doppler_period=grid[1] * self.link.scs)
        stated.pop("grid", None)
        if grid != _precoder_grid(stated):
            stated["grid"] = grid

    def stored_extras(self) -> Change:
        return {"grid": "{}x{}".format(*_precoder_grid(self.link._stated))}


def _precoder_grid(options: Change) -> tuple[int, int]:
    """M x N. Only M is chosen, and N follows."""
    carriers = 12 * options["prbs"]
    delay_bins = options["grid"][0] if "grid" in options else carriers // _DEFAULT_DOPPLER_BINS
    if carriers % delay_bins:
        nearest = _nearest_divisor(carriers, delay_bins)
        raise InputError(
            f"the precoder's {delay_bins} delay bins do not divide the {carriers} sub-carriers; "
            f"the nearest that fits is grid {nearest}x{carriers // nearest}"
        )
    return delay_bins, carriers // delay_bins


def _grid_of_period(base: Change, given: Change) -> Change:
    """Turns a Doppler period into the precoder's grid, which holds when the spacing changes."""
    options = {**base, **given}
    carriers, spacing, period = 12 * options["prbs"], options["scs"], given["doppler_period"]
    doppler_bins = _nearest_divisor(carriers, period / spacing)
    grid = carriers // doppler_bins, doppler_bins
    if not math.isclose(period, doppler_bins * spacing, rel_tol=1e-4):
        # With a frame time, it is left over from a Zak-OTFS link that was written out in full.
        if "frame_time" in given:
            return {}
        raise InputError(
            f"Doppler period {format_quantity(period, 'Hz')} is not a number of sub-carriers that "
            f"divides all {carriers}; the nearest that fits is "
            f"{format_quantity(doppler_bins * spacing, 'Hz')}"
        )
    if given.get("grid", grid)[0] != grid[0]:
        raise InputError(
            f"grid {given['grid'][0]}x{given['grid'][1]} contradicts doppler-period, which makes "
            f"it {grid[0]}x{grid[1]}; give only one of them"
        )
    return {"grid": grid, "doppler_period": base["doppler_period"]}


def _nearest_divisor(number: int, target: float) -> int:
    divisors = (n for n in range(1, number + 1) if number % n == 0)
    return min(divisors, key=lambda n: abs(math.log(n / target)))
