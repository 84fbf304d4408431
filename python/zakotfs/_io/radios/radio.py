"""What the jobs need of any radio, and the choice of its driver."""

from __future__ import annotations

from typing import Any, Protocol

from gnuradio import gr

from .options import RadioSettings
from .uhd.usrp import Usrp


class Radio(Protocol):
    """An open radio, with its `sink`, its `source` or both ready to run. `str` describes it."""

    settings: RadioSettings
    simulated: bool
    rate: float  # of both blocks, as read back
    sink: Any  # a block that takes tagged bursts, or None
    source: Any  # a block that gives samples, or None
    # Those that it can tell of, among overflows, underruns, late and sequence_errors.
    faults: frozenset[str]
    # Whether both blocks have a clock, in `get_time_now`, by which a burst can be timed.
    times_bursts: bool

    @property
    def frequency(self) -> float: ...

    def to_dict(self) -> dict[str, Any]: ...

    def report_faults(self, graph: gr.top_block, pacer: Any) -> None:
        """Connects the sink's reports to a `burst_pacer`."""


def open_radio(
    settings: RadioSettings, rate: float, sends: bool, listens: bool, bandwidth: float | None = None
) -> Radio:
    """At the nearest rate that it makes. `bandwidth` is the signal's, where that is known."""
    return Usrp(settings, rate, sends, listens, bandwidth)
