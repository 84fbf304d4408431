"""Zak-OTFS's answers about a link."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._native import native
from ..._units import format_quantity
from .._spec import Change, ChannelPicture, Remedy, WaveformSpec, free_combinations, near
from ..generic._chips import Description, Layout
from ..generic._tables import DescribedSpec, LinearFrame
from . import _options, _rules
from ._frame import ZakFrame
from ._options import PILOTS, PULSES, ROMAN, ZakLink
from ._own_pilot import OwnPilot
from ._pulses import PAPERS_PULSES, derive_pulses, forget_alphas, pulse_fields
from ._spread_pilot import check_spread_pilot

# The best receivers need less pilot, and gain from landing nearer the optimum.
_FINE_PDRS = (-20.0, -17.5, -12.5, -7.5)


class ZakOtfs(DescribedSpec):
    name, label, colour, header_code = "zak", "Zak-OTFS", "#2166ac", 0
    blocks = ("zak_modulator", "zak_demodulator")
    options, profiles = _options.OPTIONS, _options.PROFILES
    choices, shorthands = ("pulse", "doppler_pulse", "pilot"), ("grid",)
    words: ClassVar[Mapping[str, Callable[[Any], str]]] = {
        "doppler_period": lambda value: f"ν_p {format_quantity(value, 'Hz')}",
        "pulse": lambda value: value if isinstance(value, str) else "custom pulse",
        "allocation": lambda value: f"allocation {ROMAN[value - 1]}",
        "pdr": lambda value: f"PDR {format_quantity(value, 'dB')}",
    }
    fit_label = "crystallized"
    searched = ("doppler_period", "pulse", "allocation", "pdr")
    pilot_level, spectrum_options = "pdr", ("pulse",)
    studied_at = ("bandwidth", "frame_time", "pilot", "roll_off", "doppler_roll_off", "_own_pulses")
    link: ZakLink

    @classmethod
    def merge(cls, stated: Change, base: Change, given: Change, chosen: type[WaveformSpec]) -> None:
        takes_grid = chosen.takes("grid", {})
        if chosen.is_linear and not takes_grid:  # it would set the frame time, which is theirs too
            stated.pop("grid", None)
        if "grid" in stated and (chosen is cls or chosen.is_linear or not takes_grid):
            stated |= _rules.periods_of(stated.pop("grid"), stated["bandwidth"], given)
        if "pilots" not in given and given.get("pilot", base["pilot"]) != base["pilot"]:
            stated["pilots"] = 2 if stated["pilot"] == "interleaved" else 1
        if "pilot" not in given and given.get("pilots", 1) > 1:
            stated["pilot"] = "interleaved"
        forget_alphas(stated, base, given)
        if not (stated["superimposed"] and isinstance(stated["pilot"], OwnPilot)):
            stated["superimposed"] = None

    def derive(self) -> None:
        link, values = self.link, vars(self.link)
        values.update(grid=(1, 1), guard_time=values.get("guard_time", 0.0))
        values.update(superimposed=bool(link.superimposed), _own_pulses=False)
        try:
            derive_pulses(link)
            M, N = _rules.fit_grid(link.bandwidth, link.frame_time, link.doppler_period)
            values.update(grid=(M, N), doppler_period=link.bandwidth / M)
            values["frame_time"] = M * N / link.bandwidth
            if self.is_chosen:
                _rules.check_pilot(link)
            if self.is_chosen and link.pilot == "spread":
                check_spread_pilot(link)
            self._derive_guard()
            if self.is_chosen and isinstance(link.pilot, OwnPilot):
                _rules.check_own_pilot(link)
        except InputError as error:
            if self.is_chosen:
                raise
            # Whoever gave such values probably meant them for the chosen waveform.
            chosen = link._spec
            if chosen.is_linear:
                return
            band = format_quantity(chosen.signal_bandwidth, "Hz")
            own = f"{chosen.label} takes its band of {band} from its own options"
            values["_doubt"] = f"{own}; for Zak-OTFS, {error}"
        super().derive()

    def describe(self) -> Description:
        link = self.link._variant(receiver="best")
        frame, geometry = ZakFrame(link), native.zak_geometry(link)
        if not frame.pilot.any():
            raise InputError("the generic receiver needs a pilot")
        weights, pulse = frame.data_amplitude * geometry["window"], native.delay_pulse(link)
        cells = (geometry["window_first"] + np.arange(len(weights))) % frame.pilot.size
        return Description(
            *(self.name, frame.data_mask, frame.pilot / frame.data_amplitude),
            lambda grid: weights * np.fft.ifft(grid, norm="ortho").T.ravel()[cells],
            *(link.bandwidth, link.bandwidth, pulse),
            layout=Layout.of(link._layout, delay_bin=2),
            start=link._layout.lead - link._layout.onset,
        )

    def _derive_guard(self) -> None:
        link, shortest = self.link, self._shortest_guard()
        asked = math.ceil(link.guard_time * link.bandwidth - 1e-6)
        bins = asked if "guard_time" in link._stated else shortest
        if bins > max(shortest, 4 * math.prod(link.grid)):
            longest = format_quantity(4 * link.frame_time, "s")
            raise InputError(f"guard time is past the limit of four frames, {longest}")
        if bins == shortest:
            link._stated.pop("guard_time", None)
        vars(link)["guard_time"] = bins / link.bandwidth

    def _shortest_guard(self) -> int:
        return native.shortest_guard(self.link, _rules.delay_spread_bins(self.link))

    def native_fields(self) -> Change:
        link, pilot = self.link, self.link.pilot
        return pulse_fields(link) | {
            "pilot": PILOTS.index(pilot) if isinstance(pilot, str) else len(PILOTS),
            "pilot_grid": None if isinstance(pilot, str) else pilot.grid.ravel().tolist(),
            "delay_bins": link.grid[0],
            "doppler_bins": link.grid[1],
            "guard_bins": round(link.guard_time * link.bandwidth),
        }

    @property
    def native_rate(self) -> float:
        return 2 * self.link.bandwidth

    @property
    def signal_bandwidth(self) -> float:
        return self.link.bandwidth

    @property
    def excess_bandwidth(self) -> float:
        link = self.link
        if link.pulse == "rrc":
            return link.roll_off
        # The named Gaussian pulses need 7 % more than their width at -20 dB.
        return 1.07 * link._layout.occupied / link.bandwidth - 1 if link._own_pulses else 0.0

    @property
    def paper_resource(self) -> float:
        return self.link.bandwidth * (self.link.frame_time + self.link.delay_spread)

    @property
    def size_text(self) -> str:
        return "{} x {}".format(*self.link.grid)

    @property
    def grid_shape(self) -> tuple[int, int]:
        return self.link.grid

    @property
    def taps_shape(self) -> tuple[int, int]:
        return self.frame().taps_shape

    def frame(self) -> ZakFrame | LinearFrame:
        return LinearFrame(self.link) if self.tables else ZakFrame(self.link)

    @property
    def frames_overlap(self) -> bool:
        return self.native_fields()["guard_bins"] < self._shortest_guard()

    def longest_silence(self, margin: int) -> int:
        # A window's own ends are silent too, where they make room for echoes and timing errors.
        layout = self.link._layout
        half_strip = layout.max_delay + margin
        return max(layout.step - layout.window + 2 * half_strip, half_strip)

    def misfit(self) -> str | None:
        return _rules.crystallization_fault(self.link)

    def remedies(self) -> Iterator[Remedy]:
        link, (M, N) = self.link, self.link.grid
        if self.frames_overlap:
            usual = self._shortest_guard() / link.bandwidth
            advice = f"guard-time {format_quantity(usual, 's', 3)}"
            cause = "its guard time is so short that frames overlap"
            yield Remedy(cause, advice, {"guard_time": usual})
        if link.receiver == "paper":
            cause = "the paper receiver takes the channel's taps outside its pilot strip as noise"
            yield Remedy(cause, "receiver best", {"receiver": "best"})
        # The profiles give their pilots about the energy of 200 data symbols.
        if link.pdr < (pdr := round(10 * math.log10(200 / link.data_symbols))) - 2:
            cause = "its pilot is too weak for the data that leaks onto it"
            yield Remedy(cause, f"pdr {pdr}", {"pdr": pdr})
        if link.pilot == "spread" or isinstance(link.pilot, OwnPilot):
            cause = f"the data interferes with its {link.pilot} pilot"
            yield Remedy(cause, "pilot point", {"pilot": "point"})
        elif link.allocation > 2:
            yield Remedy(
                "data leaks into its narrow pilot strip", "allocation 2", {"allocation": 2}
            )
        if link.pilot != "spread" and link.doppler_period * link.pilots < 8 * link.max_doppler:
            cause = "its Doppler period is so short that Doppler shifts alias at the pilots"
            yield Remedy(cause, f"grid {M // 2}x{2 * N}", {"grid": (M // 2, 2 * N)})
        if link.pulse != "gauss-sinc" or link._own_pulses:
            cause = f"its {link.pulse} pulse spreads each symbol too far in time or frequency"
            advice = "pulse gauss-sinc" + " as the article has it" * link._own_pulses
            yield Remedy(cause, advice, PAPERS_PULSES)

    def search_space(self, given: Collection[str]) -> list[Change]:
        link, best = self.link, self.link.receiver != "paper"
        axes: dict[str, Any] = {
            "doppler_period": self._searched_periods(),
            "pulse": PULSES if best or link.pulse == "rrc" else _options.PAPER_PULSES,
            "allocation": _options.PAPER_ALLOCATIONS,
            "pdr": sorted(_options.PAPER_PDRS + _FINE_PDRS) if best else _options.PAPER_PDRS,
        }
        if "grid" in given or isinstance(link.pilot, OwnPilot):
            del axes["doppler_period"]
        if link._own_pulses:
            del axes["pulse"]
        if link.pilot in ("spread", "none"):
            del axes["allocation"]
        return free_combinations(axes, given)

    def _searched_periods(self) -> list[float]:
        """The article's, as far as they fit this frame, and more where the Doppler needs them."""
        link, papers = self.link, _options.PAPER_DOPPLER_BINS
        fits = _rules.divisors(math.prod(link.grid))
        advised = 4 * link.max_doppler * link.frame_time
        wider = {n for n in fits if max(advised / 2, *papers) < n < 2 * advised}
        bins = wider | set(papers).intersection(fits) | {link.grid[1]}
        return [n / link.frame_time for n in sorted(bins)]

    def plans(self, given: Collection[str]) -> list[ZakLink]:
        """The conclusions of the article's section "Choice of operating point"."""
        link, cells = self.link, math.prod(self.link.grid)
        slow = link.max_doppler * link.frame_time < 0.5
        # The paper's figures are for 672 cells. In a larger frame a lower PDR and a longer Doppler
        # period together keep the pilot's peak, M x PDR, where it was.
        growth = cells / 672
        rules: Change = {"pdr": round((-10 if slow else -5) - 10 * math.log10(growth ** (2 / 3)))}
        if link.pulse == "gauss-sinc":
            rules["allocation"] = 4 if slow and link.delay_spread * link.bandwidth > 1 else 5
        rules = {name: value for name, value in rules.items() if name not in given}
        if "doppler_period" in given or "grid" in given or isinstance(link.pilot, OwnPilot):
            return [link._variant(**rules)]
        advised = max(
            2 * max(1, growth ** (1 / 3)), 4 * link.max_doppler * link.frame_time / link.pilots
        )
        possible = []
        for bins in sorted(_rules.divisors(cells), key=lambda n: abs(math.log(n / advised))):
            try:
                possible.append(link._variant(**rules, doppler_period=bins / link.frame_time))
            except InputError:
                continue
        fitting = [each for each in possible if each.crystallized] or possible or [link]
        # A pilot strip that all but fills the delay period makes packets of hundreds of frames.
        most = max(each.data_symbols for each in fitting)
        return sorted(fitting, key=lambda each: each.data_symbols < most / 4)

    def channel_picture(self) -> ChannelPicture:
        """The taps h_eff[k, l] themselves."""
        if self.tables:
            return self.tables.picture()
        link, frame = self.link, ZakFrame(self.link)
        rows = near(frame.delays, 0, _rules.delay_spread_bins(link))
        reach = _rules.pilot_region(link).spread_doppler_reach - 1
        columns = near(frame.dopplers, -reach, reach)
        return ChannelPicture(
            frame.delays[rows] / link.bandwidth,
            frame.dopplers[columns] / link.frame_time,
            lambda taps: taps[:, rows][:, :, columns].transpose(0, 2, 1),
        )
