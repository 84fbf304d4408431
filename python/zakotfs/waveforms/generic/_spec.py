"""The WaveformSpec of a `zakotfs.Waveform`, which checks what its author wrote."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError, blamed_on_stage
from ..._options import Use
from ..._units import format_quantity
from .._spec import Change, ChannelPicture, Remedy, WaveformSpec
from ._chips import Description, check_sizes, root_raised_cosine
from ._tables import DescribedSpec, LinearFrame, Tables, tables_for
from ._tracing import Linear, Values, phasors

# The share of the channel's power that a pilot may leave unknown, with neither noise nor data.
_MOST_UNRESOLVED = 0.2
_ADDS_SIGNAL = (
    "an empty grid gives a signal or NaN; the library adds the pilot and scales the power, so "
    "leave out both"
)
#: The waveforms of which this process has made a link.
MADE: set[str] = set()


class LinearSpec(DescribedSpec):
    blocks = ("linear_modulator", "linear_demodulator")
    fit_label, studied_at, is_linear = "pilot resolves", (), True
    #: The subclass of Waveform.
    definition: ClassVar[Any]

    @classmethod
    def takes(cls, option: str, use: Use) -> bool:
        return option in cls.definition.uses or option in cls.definition.options

    @classmethod
    def merge(cls, stated: Change, base: Change, given: Change, chosen: type[WaveformSpec]) -> None:
        if chosen is cls and base["waveform"] != cls.name:
            with cls._own_code():
                stated |= {k: v for k, v in cls.definition.fit(stated).items() if k not in given}

    @classmethod
    def fit_band(cls, options: Change, profile: Change) -> None:
        cls.definition._fit_band(options, profile)

    def derive(self) -> None:
        link = self.link
        for option in self.own_options:
            default = self.definition.options[option.name].default
            if not self.is_chosen:
                vars(link).setdefault(option.name, default)
            elif (value := link._stated.get(option.name, default)) is not None:
                vars(link)[option.name] = option.parse(value)
            else:
                vars(link)[option.name] = None
        if not self.is_chosen:
            return
        if link.receiver == "paper":
            raise InputError(f"the article has no receiver for waveform {self.name}; use best")
        MADE.add(self.name)
        vars(link)["_tables"] = tables_for(link, self.describe)

    @classmethod
    @contextlib.contextmanager
    def _own_code(cls) -> Iterator[None]:
        """An InputError refuses the link. Any other error is the waveform's own fault."""
        with contextlib.redirect_stdout(sys.stderr), blamed_on_stage(f"waveform {cls.name}"):
            try:
                yield
                return
            except InputError as error:
                refusal = error
        raise InputError(f"waveform {cls.name}: {refusal}")

    @cached_property
    def _waveform(self) -> Any:
        with self._own_code():
            if "frame_time" in self.definition.uses:  # before it fills the memory
                check_sizes(round(self.link.bandwidth * self.link.frame_time))
            return self.definition(self.link)

    def describe(self) -> Description:
        waveform = self._waveform
        with self._own_code():
            mask, pilot = _checked_grids(waveform)
            synthesize = _checked_synthesis(waveform.synthesize, mask.shape)
            _check_repeatable(self.definition(self.link), mask, pilot, synthesize)
            rate, band, period = _checked_sizes(waveform, self.link)
        pulse = None if waveform.sample_rate else root_raised_cosine(self.link.roll_off)
        occupied = waveform.occupied_bandwidth
        return Description(self.name, mask, pilot, synthesize, rate, band, pulse, period, occupied)

    @property
    def _tables(self) -> Tables:
        return self.link._tables

    @property
    def native_rate(self) -> float:
        # The waveform's own __init__ may ask, before it has said otherwise.
        tables = self.link._tables
        return tables.frame.layout.sample_rate if tables else 2 * self.link.bandwidth

    @property
    def signal_bandwidth(self) -> float:
        tables = self.link._tables
        return tables.frame.layout.bandwidth if tables else self.link.bandwidth

    @property
    def excess_bandwidth(self) -> float:
        return 1.07 * self._tables.frame.layout.occupied / self.signal_bandwidth - 1

    @property
    def paper_resource(self) -> float:
        return self.signal_bandwidth * self._tables.frame.layout.step / self.native_rate

    @property
    def size_text(self) -> str:
        return " x ".join(map(str, self.grid_shape)) + " cells"

    @property
    def grid_shape(self) -> Any:
        return self._tables.frame.grid_shape

    @property
    def taps_shape(self) -> tuple[int, int]:
        return self._tables.taps_shape

    def frame(self) -> LinearFrame:
        return LinearFrame(self.link)

    @property
    def frames_overlap(self) -> bool:
        layout = self._tables.frame.layout
        return layout.step < layout.window - 2 * layout.lead

    def longest_silence(self, margin: int) -> int:
        frame, survey = self._tables.frame, self._tables.survey
        power = survey.data_power + abs(survey.pilot) ** 2
        heard = np.flatnonzero(power > 1e-6) * self.native_rate / frame.chip_rate
        return math.ceil(np.diff(heard, append=heard[0] + frame.layout.step).max()) + margin

    def misfit(self) -> str | None:
        link, unresolved = self.link, self._tables.given.unresolved
        if unresolved <= _MOST_UNRESOLVED:
            return None
        return (
            f"the pilot of waveform {self.name} cannot resolve a delay spread of "
            f"{format_quantity(link.delay_spread, 's')} with a Doppler shift of "
            f"{format_quantity(link.max_doppler, 'Hz')}: even with no noise it leaves "
            f"{unresolved:.0%} of the channel's power unknown; give it more pilots, closer in time "
            "and frequency, or state smaller spreads"
        )

    def remedies(self) -> Iterator[Remedy]:
        for name, values in self.definition.search.items():
            now, flag = getattr(self.link, name), name.replace("_", "-")
            for value in dict.fromkeys((values[-1], values[0])):
                if value != now:
                    yield Remedy(f"its {flag} does not suit it", f"{flag} {value}", {name: value})

    def search_space(self, given: Collection[str]) -> list[Change]:
        with self._own_code():
            return self.definition.search_space(self.link, given)

    def plans(self, given: Collection[str]) -> list[Any]:
        with self._own_code():
            changes = self.definition.plans(self.link, given)
        links = []
        for change in changes:
            with contextlib.suppress(InputError):
                free = {name: value for name, value in change.items() if name not in given}
                links.append(self.link._variant(**free))
        return links or [self.link]

    def channel_picture(self) -> ChannelPicture:
        return self._tables.picture()


def _checked_grids(waveform: Any) -> tuple[Values, Values]:
    for name in ("data_mask", "pilot"):
        if getattr(waveform, name, None) is None:
            raise InputError(f"__init__ must set self.{name}")
    check_sizes(np.size(waveform.data_mask))
    mask, pilot = np.array(waveform.data_mask, ndmin=1), _numbers(waveform.pilot, "pilot")
    if not np.isin(mask, (0, 1)).all() or not mask.any():
        raise InputError("data_mask must hold True where a symbol goes, and False elsewhere")
    if pilot.shape != mask.shape:
        raise InputError(f"pilot has the shape {pilot.shape}, and data_mask {mask.shape}")
    if not pilot.any():
        raise InputError("its pilot is all zeros, so it cannot resolve any channel")
    return mask.astype(bool), pilot


def _checked_synthesis(synthesize: Linear, shape: tuple[int, ...]) -> Linear:
    def samples(grid: Values) -> Values:
        return _numbers(synthesize(grid.copy()), "what synthesize returns")

    rng = np.random.default_rng(0)
    one, other = phasors(rng, shape), 7 * rng.random(shape) * phasors(rng, shape)
    first = samples(one)
    if first.size != max(first.shape) or not first.any():
        given = f"the shape {first.shape}" if first.any() else "only zeros"
        raise InputError(f"synthesize must return one frame's samples in a row, not {given}")
    check_sizes(0, first.size)
    trials = (
        (one, first, "it gives another result when it is called again"),
        (0 * one, 0 * first, _ADDS_SIGNAL),
        (3 * one, 3 * first, "three times a grid does not give three times the signal"),
        (1j * one, 1j * first, "j times a grid does not give j times the signal"),
        (one + other, first + samples(other), "the sum of two grids does not give their sum"),
    )
    for grid, wanted, fault in trials:
        with np.errstate(all="ignore"):
            found = np.array(synthesize(grid.copy()), complex, ndmin=1)
        limit = 1e-4 * max(np.linalg.norm(first), np.linalg.norm(wanted))
        if found.shape != wanted.shape or not np.linalg.norm(found - wanted) <= limit:
            raise InputError(f"synthesize is not linear: {fault}")
    return synthesize


def _check_repeatable(twin: Any, mask: Values, pilot: Values, synthesize: Linear) -> None:
    """Each end builds the waveform by itself, so an unseeded one would work only in simulation."""
    probe = phasors(np.random.default_rng(0), mask.shape)
    trials: dict[str, Callable[[], tuple[Any, Any]]] = {
        "data_mask": lambda: (mask, twin.data_mask),
        "pilot": lambda: (pilot, twin.pilot),
        "synthesize": lambda: (synthesize(probe.copy()), twin.synthesize(probe.copy())),
    }
    for name, trial in trials.items():
        first, second = (np.array(values, complex, ndmin=1) for values in trial())
        limit = 1e-4 * np.linalg.norm(first)
        if first.shape != second.shape or np.linalg.norm(first - second) > limit:
            raise InputError(
                f"its {name} differs each time that it is built, so a receiver would not know the "
                "sender's; draw random numbers in __init__ from np.random.default_rng(1)"
            )


def _checked_sizes(waveform: Any, link: Any) -> tuple[float, float, int | None]:
    """The rate of its samples, its band, and its period."""
    rate, band, period = waveform.sample_rate, waveform.bandwidth, waveform.period
    if period is not None and not 1 <= period == int(period) <= 1 << 20:
        raise InputError(f"period must be a whole number of samples up to 2^20, not {period!r:.40}")
    if rate is None:
        rate = band = band or link.bandwidth
    elif band is None or not 0 < 1.05 * band <= rate < 1e10:
        raise InputError(
            "one that states its sample_rate must state its bandwidth too, at least 5 % below it; "
            "without a sample_rate, the library shapes its spectrum"
        )
    return float(rate), float(band), period and int(period)


def _numbers(values: Any, name: str) -> Values:
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(array := np.array(values, complex, ndmin=1)).all():
            return array
    raise InputError(f"{name} must be an array of finite numbers, not {values!r:.60}")
