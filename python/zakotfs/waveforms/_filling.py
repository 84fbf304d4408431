"""How a waveform fills a given band and frame period, and what is left to tune within them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from .._errors import InputError

Change = dict[str, Any]

#: The shares by which a link may differ from the common band and period, either way.
BAND_TOLERANCE, PERIOD_TOLERANCE = 0.013, 0.0045
_FITTING_ROUNDS = 6
# The best pilot power depends on the frame's size, so a waveform's list grows by this many steps.
_FURTHER_PILOT_STEPS = 4


@dataclass(frozen=True)
class Room:
    """What every waveform of a comparison is given."""

    band: float  # Hz, that hold 99 % of the power
    period: float  # s, from one frame to the next
    stated: Mapping[str, Any]  # the link's options, before any is tuned
    given: Collection[str]  # those among them that the user has fixed
    takes: Callable[[str], bool]  # whether an option has an effect on the waveform
    make: Callable[..., Any]  # the link with some options changed
    occupied: Callable[[Any], float]  # measures a link's band


class Filling:
    """For a waveform whose size is the link's `bandwidth` and `frame_time`.

    A choice is a value for each tuned parameter. A search tries each of the `shapes` from its
    `start`, and then moves along the `axes`. Each method raises InputError for what is impossible.
    """

    #: Whether its band comes in steps, so that the other waveforms must be held to one of them.
    in_steps: ClassVar[bool] = False
    #: The option by which a waveform is known to be sized this way.
    sized_by: ClassVar[str] = "bandwidth"
    #: The options that set the size, and so are no axes.
    sizing: ClassVar[tuple[str, ...]] = ("bandwidth", "frame_time")
    #: Options that shape the spectrum, beside the waveform's `spectrum_options`.
    shaping: ClassVar[tuple[str, ...]] = ("roll_off",)

    def __init__(self, room: Room) -> None:
        self.room = room
        self._shares: dict[str, float] = {}
        self._first_size: Change | None = None

    def shapes(self) -> list[Change]:
        """Frames so unlike each other that no axis leads from one to the next."""
        # As for Zak-OTFS, a sinc pulse fits more symbols into the band, and has longer tails.
        return [{}, {"roll_off": 0.0}] if self._is_free("roll_off") else [{}]

    def start(self, shape: Change) -> Change:
        """The choice that the waveform's planning rule makes."""
        link = self.fill(shape)
        planned = link._spec.plans(self._fixed(shape))[0]
        return {name: getattr(planned, name) for name in self.axes(shape)} | shape

    def axes(self, shape: Change) -> dict[str, list[Any]]:
        """The values of each parameter. By default, those that `optimize` searches."""
        fixed, axes = self._fixed(shape), dict[str, list[Any]]()
        for change in self.fill(shape)._spec.search_space(fixed):
            for name, value in change.items():
                if name not in fixed and value not in axes.setdefault(name, []):
                    axes[name].append(value)
        for name in axes.keys() & {"pdr", "dmrs_boost"}:
            axes[name] = _continued(axes[name])
        return axes

    def fill(self, choice: Change) -> Any:
        """The link of a choice, in the size that comes nearest to the room."""
        room = self.room
        size = self._first_size or {"bandwidth": room.band, "frame_time": room.period}
        for _ in range(_FITTING_ROUNDS):
            link = room.make(**choice, **size)
            band, period = self.band(link), link._layout.step / link._layout.sample_rate
            if abs(band / room.band - 1) > BAND_TOLERANCE / 3:
                size = size | {"bandwidth": rounded(size["bandwidth"] * room.band / band)}
            elif abs(period / room.period - 1) > PERIOD_TOLERANCE / 2:
                size = size | {"frame_time": size["frame_time"] * room.period / period}
            else:
                break
        self._first_size = self._first_size or size
        return self._to_the_period(link, choice)

    def _to_the_period(self, link: Any, choice: Change) -> Any:
        """A frame that grows in coarse steps may still meet the period in a slightly other band."""
        period = link._layout.step / link._layout.sample_rate
        if abs((excess := period / self.room.period) - 1) <= PERIOD_TOLERANCE / 2:
            return link
        size = {"bandwidth": link.bandwidth * excess, "frame_time": link.frame_time / excess}
        try:
            return self.room.make(**choice, **size)
        except InputError:
            return link

    def band(self, link: Any) -> float:
        """Its 99 % band, measured once for each setting of the options that shape the spectrum."""
        shape = repr(
            [getattr(link, name) for name in (*link._spec.spectrum_options, *self.shaping)]
        )
        if shape not in self._shares:
            self._shares[shape] = self.room.occupied(link) / link.signal_bandwidth
        return self._shares[shape] * link.signal_bandwidth

    def _is_free(self, option: str) -> bool:
        return option not in self.room.given and self.room.takes(option)

    def _fixed(self, shape: Change) -> set[str]:
        return {*self.room.given, *self.sizing, *shape}


def _continued(levels: list[Any]) -> list[Any]:
    """With further steps of the same size at both ends. A plug-in's text, such as "-5dB", stays."""
    if len(levels) < 2 or not all(isinstance(level, Real) for level in levels):
        return levels
    levels = sorted(levels)
    steps = range(1, _FURTHER_PILOT_STEPS + 1)
    below = [levels[0] - step * (levels[1] - levels[0]) for step in reversed(steps)]
    return [*below, *levels, *(levels[-1] + step * (levels[-1] - levels[-2]) for step in steps)]


def rounded(value: float) -> float:
    return float(f"{value:.4g}")
