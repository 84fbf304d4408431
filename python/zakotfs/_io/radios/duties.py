"""The work that a radio leaves to its host."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class HostDuties:
    """A USRP does all of this itself."""

    tx_shift: float = 0.0  # Hz from the LO to the signal, in the samples that the sink takes
    rx_shift: float = 0.0  # likewise, in those that the source gives
    # The most samples that the driver holds. They are lost when it stops, so zeros must follow.
    tx_queue: int = 0
    source_rate: float | None = None  # where it is not the radio's `rate`
    small_reads: bool = False  # the source cannot be told to gather its packets
