"""The blocks that stand between a link and a radio's sink and source."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from ..._native import native
from ..._options import choice, quantity
from .options import ADAPTIVE, MODES, lead_parser

_rate = quantity("Hz", 1, 1e10)
_seconds = quantity("s", 0, 60)


class _Sink(Protocol):
    def get_time_now(self) -> object: ...


class burst_pacer(native.burst_pacer):
    """Schedules a transmitter's bursts for gr-uhd's or gr-soapy's sink, and pads them with zeros.

    `mode` is "timed" (each burst gets a `tx_time`), "untimed" (each goes at once) or "continuous"
    (one endless burst, with zeros where there is nothing to send). Timed bursts need `clock`: the
    sink, or a function that returns its `get_time_now()`. `padding` is the seconds of zeros at
    each end of a burst. A SoapySDR or IIO sink needs "continuous". Values past ±1 are clipped.

    A timed burst that finds the radio idle is placed `lead` seconds ahead of its clock. With
    "auto" that is 25 to 250 ms, depending on how the host stalls, and `lead()` returns it.

    Connect the sink's `async_msgs` to the message port of that name. The schedule then moves
    forward after a late burst, and `counts()` has `underruns`, `late` and `sequence_errors`
    beside `bursts`, `samples` and `clipped`.

    Example:
        pacer = zakotfs.burst_pacer(zakotfs.Link().sample_rate, "untimed")
    """

    def __init__(
        self,
        sample_rate: float | str,
        mode: str = "timed",
        clock: Callable[[], object] | _Sink | None = None,
        lead: float | str = ADAPTIVE,
        padding: float | str = 100e-6,
    ) -> None:
        lead = lead_parser(0)(lead, "lead")
        super().__init__(
            _rate(sample_rate, "sample rate"),
            MODES.index(choice(*MODES)(mode, "mode")),
            None if clock is None else _split_seconds(getattr(clock, "get_time_now", clock)),
            self._adaptive_lead if lead == ADAPTIVE else lead,
            _seconds(padding, "padding"),
        )

    counts: Callable[[], dict[str, int]]
    lead: Callable[[], float]


class radio_monitor(native.radio_monitor):
    """Follows a radio's source, and warns of overflows, clipping and too weak a signal.

    Up to `fill` seconds of each gap are made up with zeros, so that a cut burst does not run into
    the next; the sample after a gap is tagged `gap`. `buffer` is the seconds of samples that may
    wait for a busy receiver. `counts()` has `samples`, `overflows`, `lost` and `clipped`, and
    `peak()` is the largest magnitude so far.

    Where gr-soapy's source has no clock, overflows are counted but not measured or filled.
    `timestamps=False` treats any source so, and is for the RTL-SDR, whose clock may be wrong.

    Example:
        monitor = zakotfs.radio_monitor(zakotfs.Link().sample_rate)
    """

    def __init__(
        self,
        sample_rate: float | str,
        fill: float | str = 0.1,
        buffer: float | str = 1.0,
        timestamps: bool = True,
    ) -> None:
        super().__init__(
            _rate(sample_rate, "sample rate"),
            _seconds(fill, "fill"),
            _seconds(buffer, "buffer"),
            bool(timestamps),
        )

    counts: Callable[[], dict[str, int]]
    peak: Callable[[], float]


def _split_seconds(clock: Any) -> Callable[[], tuple[int, float]]:
    def read() -> tuple[int, float]:
        time = clock()
        return time.get_full_secs(), time.get_frac_secs()

    return read
