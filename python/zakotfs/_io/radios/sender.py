"""Feeds bursts to a radio's sink, no faster than it takes them."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..captures.capture import caution
from ..captures.source import ChunkSource, Tag
from .blocks import burst_pacer
from .priority import hasten
from .radio import Radio

_POLL_SECONDS = 0.02
_LONGEST_SEND_SECONDS = 0.05
# Seconds by which a radio may start an untimed burst later than the pacer expects.
_UNTIMED_DOUBT = 0.5
_READY_SECONDS, _MOST_READY_SAMPLES = 0.25, 1 << 22
_STUCK_SECONDS, _LONGEST_HOLD_SECONDS = 20, 30
# A driver's queue shorter than this underruns in a busy host's usual stalls.
_SHALLOW_SECONDS = 0.05


class Sender:
    """Plays `bursts` through the blocks `through` and a pacer. `hold` keeps the next burst back.

    The stream stays open after the last burst, since gr-uhd reports nothing once it has ended.
    """

    def __init__(
        self,
        top: gr.top_block,
        radio: Radio,
        bursts: Iterable[np.ndarray],
        through: Iterable[Any] = (),
        hold: Callable[[], bool] = lambda: False,
    ) -> None:
        mode, clock = radio.settings.mode, radio.sink if radio.times_bursts else None
        mode = "untimed" if mode == "timed" and clock is None else mode
        self.pacer = burst_pacer(radio.rate, mode, clock, radio.settings.lead, padding=0)
        self.is_timed = mode == "timed"
        self._doubt = 0 if self.is_timed else _UNTIMED_DOUBT
        self._hold, self._last_free = hold, time.monotonic()
        self._ready: queue.Queue[np.ndarray] = queue.Queue(maxsize=8)
        self._made = 0
        self._error: Exception | None = None
        self._stopped = threading.Event()
        # A daemon, because it may be waiting on standard input when the command ends.
        self._maker = threading.Thread(target=self._make, args=(bursts,), daemon=True)
        self._source = ChunkSource("bursts", self._tagged())
        # A send cannot be interrupted, so each is kept short.
        radio.sink.set_max_noutput_items(round(_LONGEST_SEND_SECONDS * radio.rate))
        self._sink, self._queue = radio.sink, radio.duties.tx_queue
        self._queue_seconds = self._queue / radio.rate
        self._flushed_at: int | None = None
        self._progress = (0, time.monotonic())
        if self._queue:
            shift = blocks.rotator_cc(2 * np.pi * radio.duties.tx_shift / radio.rate)
            through = [*through, shift]
            # The pacer fills any lack of input with zeros, and a small driver cannot wait for it.
            ready = min(round(_READY_SECONDS * radio.rate), _MOST_READY_SAMPLES)
            for block in (shift, self.pacer):
                block.set_min_output_buffer(0, 4096 * max(4, ready // 4096))
        top.connect(self._source, *through, self.pacer, radio.sink)
        radio.report_faults(top, self.pacer)

    def start(self) -> None:
        if 0 < self._queue_seconds < _SHALLOW_SECONDS and not hasten(self._sink):
            caution(
                f"the radio's driver holds under {1e3 * self._queue_seconds:.0f} ms of samples, so "
                "a busy host will lose packets silently; allow real-time priority (ulimit -r)"
            )
        self._maker.start()

    def stop(self) -> None:
        self._stopped.set()
        self._maker.join(0.5)

    @property
    def has_finished(self) -> bool:
        """Whether every burst has left the radio. Raises what making one raised."""
        making = self._maker.is_alive()
        if self._error:
            raise self._error
        paced = not making and self.pacer.counts()["bursts"] >= self._made
        if self._queue:
            return self._is_flushed(paced)
        return paced and self.pacer.seconds_queued() < -self._doubt

    def _is_flushed(self, paced: bool) -> bool:
        """The last burst has left once the driver has taken a whole queue of zeros after it."""
        made = self.pacer.counts()["samples"]
        taken, now = self._sink.nitems_read(0), time.monotonic()
        if taken != self._progress[0]:
            self._progress = (taken, now)
        elif now > self._progress[1] + _STUCK_SECONDS:
            raise RuntimeError("the radio has stopped taking samples; check its cable")
        if paced and self._flushed_at is None:
            self._flushed_at = made + self._queue
        return self._flushed_at is not None and taken >= self._flushed_at

    def _make(self, bursts: Iterable[np.ndarray]) -> None:
        try:
            for burst in bursts:
                while not self._offer(burst):
                    if self._stopped.is_set():
                        return
                self._made += 1
        except Exception as error:
            self._error = error

    def _offer(self, burst: np.ndarray) -> bool:
        try:
            self._ready.put(burst, timeout=_POLL_SECONDS)
        except queue.Full:
            return False
        return not self._stopped.is_set()

    def _is_held(self) -> bool:
        """A receiver that cannot keep up even with silence would hold the sender for ever."""
        if not self._hold():
            self._last_free = time.monotonic()
            return False
        if time.monotonic() > self._last_free + _LONGEST_HOLD_SECONDS:
            caution("the receiver is still behind, and sending resumes anyway; lower --sample-rate")
            self._hold = lambda: False
        return True

    def _tagged(self) -> Iterator[np.ndarray | Tag]:
        start, end, length = map(pmt.intern, ("tx_sob", "tx_eob", "burst_len"))
        # It waits here, since the scheduler lets a source that gave nothing sleep for 250 ms.
        while not self._stopped.is_set():
            if self._is_held():
                self._stopped.wait(_POLL_SECONDS)
                continue
            try:
                burst = self._ready.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield Tag(start, pmt.PMT_T)
            yield Tag(length, pmt.from_long(len(burst)))
            yield Tag(end, pmt.PMT_T, len(burst) - 1)
            yield burst
