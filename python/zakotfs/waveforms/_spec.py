"""What a waveform declares, and what it may know of a link."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._native import native
from .._options import Option, Use

Change = dict[str, Any]
AnyLink = TypeVar("AnyLink", bound="BaseLink")


class Remedy(NamedTuple):
    """A possible cause of lost packets, and the way out in words and as a change of options."""

    cause: str
    advice: str
    change: Change


class ChannelPicture(NamedTuple):
    """How channel taps are drawn: `transform` gives (frames, dopplers, delays), in Hz and s."""

    delays: NDArray[np.float64]
    dopplers: NDArray[np.float64]
    transform: Callable[[NDArray[Any]], Any]


class BaseLink(ABC):
    """The options that all waveforms share. `Link` adds those of each waveform."""

    waveform: str
    mcs: int
    mcs_table: int  # 0 where the link states its own modulation and code rate
    modulation: str
    code_rate: float  # the target; packets fill whole frames at a rate of at most this
    packet_size: int
    snr_bandwidth: float | None
    sample_rate: float
    delay_spread: float
    max_doppler: float
    max_cfo: float
    max_cfo_rate: float
    antennas: int
    receiver: str
    feedback_rounds: int
    threads: int
    # The options without those that merely follow from the rest, so that a change carries through.
    _stated: dict[str, Any]
    _spec: WaveformSpec
    # What the generic receiver works from, in a link that has it.
    _tables: Any = None

    @abstractmethod
    def _variant(self: AnyLink, **options: Any) -> AnyLink:
        """`replace` with no self-test and no warning, for links that are tried on purpose."""

    @property
    @abstractmethod
    def _mcs_text(self) -> str: ...

    @property
    @abstractmethod
    def _qm(self) -> int: ...

    @abstractmethod
    def packet_capacity(self, frames: int = 1) -> int: ...

    @property
    def native_rate(self) -> float:
        """The waveform's own sample rate. Any other `sample_rate` is resampled."""
        return self._spec.native_rate

    @property
    def signal_bandwidth(self) -> float:
        """B, or the sub-carriers' width: the band in which SNR is defined."""
        return self._spec.signal_bandwidth

    @property
    def crystallized(self) -> bool:
        """Whether the channel's spreads fit the periods, or for CP-OFDM the prefix."""
        return self._spec.misfit() is None

    @property
    def data_symbols(self) -> int:
        """QAM symbols in one frame or slot."""
        return self._layout.data_symbols

    @property
    def _snr_gain_db(self) -> float:
        """The SNR in the signal's own band and time, over the one that is stated."""
        if self.snr_bandwidth is None:
            return 0.0
        layout = self._layout
        return 10 * math.log10(
            self.snr_bandwidth * layout.step / (layout.bandwidth * layout.duration)
        )

    @cached_property
    def _layout(self) -> Any:
        return native.frame_layout(self)


def require_link(link: AnyLink) -> AnyLink:
    if not isinstance(link, BaseLink):
        raise InputError(
            f"the first argument must be a zakotfs.Link, not {link!r:.60}; "
            "zakotfs.Link(profile) makes one"
        )
    return link


class WaveformSpec(ABC):
    """One waveform's declarations, as class attributes, and its answers about one link.

    Flags, link-file keys and GRC parameters follow from `options`. A link holds every waveform's
    options, so that it can be turned into a link of another waveform.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    colour: ClassVar[str]
    header_code: ClassVar[int]
    #: The names of its modulator and demodulator blocks.
    blocks: ClassVar[tuple[str, str]]
    options: ClassVar[tuple[Option, ...]] = ()
    #: Further ones, with defaults of their own, which only a link of this waveform stores.
    own_options: ClassVar[tuple[Option, ...]] = ()
    #: Its options' values in each profile. A profile that is left out has those of `paper`.
    profiles: ClassVar[Mapping[str, Change]] = {"paper": {}}
    #: The options on whose values the needs of others rest.
    choices: ClassVar[tuple[str, ...]] = ()
    #: Options that only restate others, and so are not stored.
    shorthands: ClassVar[tuple[str, ...]] = ()
    #: How a report writes an option's value.
    words: ClassVar[Mapping[str, Callable[[Any], str]]] = {}
    #: A report's name for `Link.crystallized`.
    fit_label: ClassVar[str]
    #: The options that `optimize` varies, the one among them that sets the pilot's power, and
    #: those that change the occupied bandwidth.
    searched: ClassVar[tuple[str, ...]]
    pilot_level: ClassVar[str]
    spectrum_options: ClassVar[tuple[str, ...]]
    #: `plan` takes the study's results only for links that have these as the `paper` profile does.
    studied_at: ClassVar[tuple[str, ...]]
    #: Whether it is written on `zakotfs.Waveform`, and so has the generic receiver alone.
    is_linear: ClassVar[bool] = False

    def __init__(self, link: Any) -> None:
        self.link = link

    @property
    def is_chosen(self) -> bool:
        return self.link.waveform == self.name

    @classmethod
    def takes(cls, option: str, use: Use) -> bool:
        """Whether one of the waveforms' own options has an effect on this one."""
        return any(option == own.name for own in cls.options)

    @classmethod
    def merge(cls, stated: Change, base: Change, given: Change, chosen: type[WaveformSpec]) -> None:
        """Writes out, in `stated`, the options that stand for others. Every waveform is asked."""
        return

    @classmethod
    def fit_band(cls, options: Change, profile: Change) -> None:
        """Turns a user's `bandwidth` into the options that fill it."""
        return

    def derive(self) -> None:
        """Sets the link's attributes that follow from the rest, and refuses an impossible link."""
        return

    def native_fields(self) -> Change:
        """Its fields of the C++ LinkConfig that are not simply attributes of the link."""
        return {}

    def stored_extras(self) -> Change:
        """What a users file must hold beside `Link.to_dict()`."""
        return {}

    @property
    @abstractmethod
    def native_rate(self) -> float: ...

    @property
    @abstractmethod
    def signal_bandwidth(self) -> float: ...

    @property
    def occupancy(self) -> float:
        """The share of the sample rate that the signal fills, with its skirts."""
        width = self.signal_bandwidth * max(1.3, 1 + self.excess_bandwidth)
        return min(0.95, max(0.65, width / self.link.sample_rate))

    @property
    def excess_bandwidth(self) -> float:
        return 0.0

    @property
    def carrier_spacing(self) -> float | None:
        """Of the sub-carrier grid that users side by side must share; None if there is none."""
        return None

    @property
    @abstractmethod
    def paper_resource(self) -> float:
        """Hz x seconds by which the paper divides a frame's bits."""

    @property
    @abstractmethod
    def size_text(self) -> str:
        """The frame's size in a few words, such as "4 PRBs"."""

    @property
    @abstractmethod
    def grid_shape(self) -> tuple[int, int]: ...

    @property
    @abstractmethod
    def taps_shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def frame(self) -> Any:
        """A new FrameModem: the link's frame on NumPy arrays."""

    @property
    def frames_overlap(self) -> bool:
        """Whether frames leak into one another, so that a simulation must send neighbours too."""
        return False

    def longest_silence(self, margin: int) -> int:
        """Samples in a row that may be zero between a burst's frames, `margin` included."""
        return 0

    def own_stages(self) -> dict[str, Any]:
        """The Python stages that the waveform brings for this link's receiver, by role."""
        return {}

    @abstractmethod
    def misfit(self) -> str | None:
        """How the stated spreads break the waveform's rule, if they do."""

    @abstractmethod
    def remedies(self) -> Iterator[Remedy]:
        """What can make such a link lose packets with no noise, the likeliest first."""

    @abstractmethod
    def search_space(self, given: Collection[str]) -> list[Change]:
        """One change for each combination of the searched options that are not `given`."""

    @abstractmethod
    def plans(self, given: Collection[str]) -> list[Any]:
        """Links for the stated channel by the planning rule, the best first."""

    @abstractmethod
    def channel_picture(self) -> ChannelPicture: ...


def free_combinations(axes: Mapping[str, Iterable[Any]], given: Collection[str]) -> list[Change]:
    free = {name: values for name, values in axes.items() if name not in given}
    return [dict(zip(free, values, strict=True)) for values in itertools.product(*free.values())]


PICTURE_MARGIN_BINS = 3


def near(bins: NDArray[Any], first: int, last: int) -> NDArray[np.bool_]:
    """The bins that a picture of the range from `first` to `last` shows."""
    return (bins >= first - PICTURE_MARGIN_BINS) & (bins <= last + PICTURE_MARGIN_BINS)
