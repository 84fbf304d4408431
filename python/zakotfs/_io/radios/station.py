"""One flowgraph around a radio: it sends, listens, or does both."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from ..captures.capture import Gap, caution
from .listener import Listener
from .radio import Radio
from .sender import Sender

_ECHO_SECONDS = 0.12  # listened to after the last burst: more than any loop's delay
_REPORT_SECONDS = 0.25  # gr-uhd asks for the sink's reports every 0.2 s when there are none
_FAULTS = ("overflows", "underruns", "late", "sequence_errors")
_LONGEST_BACKLOG_SECONDS = 4  # in a driver and the monitor
_WEAK_PEAK = 0.01
_STALL_CURE = "use timed bursts, a longer --lead, a lower rate or a less busy host"


class Station:
    """A context manager that runs the radio. `fill` is the seconds of a gap made up with zeros."""

    def __init__(
        self,
        radio: Radio,
        bursts: Iterable[np.ndarray] = (),
        through: Iterable[Any] = (),
        fill: float = 0.1,
    ) -> None:
        self.radio = radio
        self._top = gr.top_block("radio")
        listener: Listener | None = None
        if radio.source:
            rate, measures = radio.duties.source_rate or radio.rate, "lost_samples" in radio.faults
            listener = Listener(
                rate, fill, measures, radio.duties.small_reads, radio.settings.antennas
            )
            for port, monitor in enumerate(listener.monitors):
                self._top.connect((radio.source, port), monitor, (listener, port))
        self._listener = listener

        # A receiver that falls behind holds the transmitter back, so a slow host loses no packet.
        def hold() -> bool:
            return listener is not None and (listener.is_behind or listener.time == -np.inf)

        self._sender = Sender(self._top, radio, bursts, through, hold) if radio.sink else None

    def __enter__(self) -> Station:
        self._began = time.monotonic()
        self._top.start()
        if self._sender:
            self._sender.start()
        return self

    def __exit__(self, *_outcome: object) -> None:
        self._top.stop()
        if self._sender:
            self._sender.stop()
        self._top.wait()

    def heard(self) -> Iterator[np.ndarray | Gap]:
        """Samples, and between them each gap, until all that was sent has come back.

        It has no end where nothing is sent. An empty array means that nothing has come yet.
        """
        assert self._listener is not None
        end = np.inf
        while self._listener.time < end:
            if end == np.inf and self._sender and self._sender.has_finished:
                end = self._now(self._listener) + _ECHO_SECONDS
            missing, samples = self._listener.take()
            if missing:
                yield Gap(missing)
            yield samples
        time.sleep(_REPORT_SECONDS - _ECHO_SECONDS)

    def _now(self, listener: Listener) -> float:
        """On the receiver's clock. Where that cannot be read, this errs towards a later time."""
        if hasattr(self.radio.source, "get_time_now"):
            return self.radio.source.get_time_now().get_real_secs()
        owed = time.monotonic() - self._began - listener.seconds
        return listener.newest + min(max(0.0, owed), _LONGEST_BACKLOG_SECONDS)

    def wait_until_sent(self) -> None:
        assert self._sender is not None
        while not self._sender.has_finished:
            time.sleep(0.05)
        time.sleep(_REPORT_SECONDS)

    def counts(self) -> dict[str, Any]:
        """What the radio is and what went wrong in it, under the keys of the JSON report."""
        sent = self._sender.pacer.counts() if self._sender else {}
        monitors = self._listener.monitors if self._listener else []
        heard = monitors[0].counts() if monitors else {}
        peak = max((monitor.peak() for monitor in monitors), default=0)
        faults = {name: (sent | heard).get(name, 0) for name in _FAULTS}
        faults["lost_samples"] = heard.get("lost", 0)
        return {
            # A count that the radio cannot give is unknown, not zero.
            **{name: n if n or name in self.radio.faults else None for name, n in faults.items()},
            "lead": self._sender.pacer.lead() if self._sender and self._sender.is_timed else None,
            "tx_clipped": sent.get("clipped", 0),
            "rx_clipped": sum(monitor.counts()["clipped"] for monitor in monitors),
            "rx_peak_dbfs": float(20 * np.log10(peak)) if peak > 0 else None,
            "simulated": self.radio.simulated,
            "radio": self.radio.to_dict(),
        }

    def advise(self) -> None:
        """Warns of each fault, with the flag that mends it."""
        counts = self.counts()
        advice = {
            "overflows": "overflows: the host fell behind; lower the rate, or raise --threads",
            "underruns": f"underruns: the radio ran out of samples; {_STALL_CURE}",
            "late": f"reports of late bursts, which were not sent; {_STALL_CURE}",
            "sequence_errors": "sequence errors: samples were lost on the way to the radio; "
            "check its cable, the MTU and `zakotfs doctor`",
            "tx_clipped": "samples clipped in the transmitter; lower --tx-scale",
            "rx_clipped": "samples clipped in the receiver; lower --rx-gain or --tx-gain",
        }
        for key, text in advice.items():
            if counts[key]:
                caution(f"{counts[key]:,} {text}")
        monitors = self._listener.monitors if self._listener else []
        for index, monitor in enumerate(monitors):
            if monitor.counts()["samples"] and monitor.peak() < _WEAK_PEAK:
                where = f" on channel {index}" * (len(monitors) > 1)
                peak = 20 * np.log10(max(monitor.peak(), 1e-6))
                caution(
                    f"the signal is weak{where}: its peak is {peak:.0f} dBFS; check the cable or "
                    "antenna, then raise --rx-gain or --tx-gain"
                )
