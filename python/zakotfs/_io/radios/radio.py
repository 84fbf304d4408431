"""What the jobs need of any radio, and the choice of its driver."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Protocol

from gnuradio import gr

from ..._errors import InputError
from .controls import SIMULATED
from .duties import HostDuties
from .options import RadioSettings, address_fields, is_soapy
from .pair import RadioPair
from .soapy.device import SoapyRadio
from .uhd.usrp import Usrp


class Radio(Protocol):
    """An open radio, with its `sink`, its `source` or both ready to run. `str` describes it."""

    settings: RadioSettings
    simulated: bool
    rate: float  # as read back
    sink: Any  # a block that takes tagged bursts, or None
    source: Any  # a block that gives samples, with an output for each antenna, or None
    # Those that it can tell of, among overflows, underruns, late, sequence_errors and lost_samples.
    faults: frozenset[str]
    # Whether the sink has a clock, in `get_time_now`, by which a burst can be timed.
    times_bursts: bool
    duties: HostDuties
    room: float  # Hz by which a received signal may lie off `frequency`, and still be whole

    @property
    def frequency(self) -> float: ...

    def retune(self, frequency: float) -> None:
        """Moves the receiver alone, while it runs."""

    def to_dict(self) -> dict[str, Any]: ...

    def report_faults(self, graph: gr.top_block, pacer: Any) -> None:
        """Connects the sink's reports to a `burst_pacer`."""


def open_radio(
    settings: RadioSettings, rate: float, sends: bool, listens: bool, bandwidth: float | None = None
) -> Radio:
    """Opens it at the nearest supported rate. `bandwidth` is the signal's, where that is known."""
    addresses = [settings.args] * sends + [settings.rx_args or settings.args] * listens
    if listens and settings.antennas > 1 and is_soapy(addresses[-1]):
        raise InputError("SoapySDR receives only one channel; several --antennas need UHD")
    if not any(map(is_soapy, addresses)):
        return Usrp(settings, rate, sends, listens, bandwidth)

    def opened(address: str, sends: bool, listens: bool) -> Radio:
        kind = SoapyRadio if is_soapy(address) else Usrp
        return kind(replace(settings, args=address, rx_args=None), rate, sends, listens, bandwidth)

    first, last = address_fields(addresses[0]), address_fields(addresses[-1])
    if first == last:
        return opened(addresses[0], sends, listens)
    pair = RadioPair(
        opened(addresses[0], True, False), opened(addresses[1], False, True), bandwidth or 0
    )
    if all(SIMULATED in each.values() and not each.get("air") for each in (first, last)):
        raise InputError("two simulated radios hear each other only if both are given air=FILE")
    return pair
