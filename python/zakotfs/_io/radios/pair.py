"""Two radios on one host, of which one sends and the other receives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .controls import CLEAN_SHARE, described

_OF_RECEIVER = frozenset({"overflows", "lost_samples"})


class RadioPair:
    """A `Radio` made of two. Its rate is the sender's, to which the host brings the receiver's."""

    def __init__(self, sender: Any, listener: Any, bandwidth: float) -> None:
        self._sender, self._listener = sender, listener
        self.settings = replace(sender.settings, rx_args=listener.settings.args)
        self.simulated = sender.simulated or listener.simulated
        self.times_bursts = sender.times_bursts
        self.rate, self.sink, self.source = sender.rate, sender.sink, listener.source
        self.faults = (sender.faults - _OF_RECEIVER) | (listener.faults & _OF_RECEIVER)
        self.room = min(listener.room, max(0.0, (CLEAN_SHARE * self.rate - bandwidth) / 2))
        self.duties = replace(
            listener.duties,
            tx_shift=sender.duties.tx_shift,
            tx_queue=sender.duties.tx_queue,
            source_rate=None if listener.rate == self.rate else listener.rate,
        )

    @property
    def frequency(self) -> float:
        return self._listener.frequency

    def retune(self, frequency: float) -> None:
        self._listener.retune(frequency)

    def report_faults(self, graph: Any, pacer: Any) -> None:
        self._sender.report_faults(graph, pacer)

    def to_dict(self) -> dict[str, Any]:
        heard = self._listener.to_dict()
        own = {"rx_args": heard["args"], "rx_sample_rate": heard["sample_rate"]}
        return heard | self._sender.to_dict() | own

    def __str__(self) -> str:
        return described(self.to_dict(), self.simulated)
