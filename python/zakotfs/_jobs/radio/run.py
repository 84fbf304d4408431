"""What the jobs on a radio share: opening it, a run on it, and its outcome."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._channel.channel import Channel
from ..._channel.faults import needs_carrier
from ..._channel.options import BUT_FREQ
from ..._channel.spreads import warn_of_own_spreads
from ..._errors import InputError
from ..._io.captures.capture import caution
from ..._io.radios.options import RADIO_OPTIONS, RadioSettings
from ..._io.radios.radio import Radio, open_radio
from ..._io.radios.station import Station
from ..._link.link import Link
from ..band import Band, Data, Outcome
from ..chain import Chain
from ..request import Request, note
from .evidence import Evidence

_PATH_FLAGS = {
    *("channel_delay_spread", "rms_delay_spread", "channel_doppler"),
    *("speed", "doppler_spectrum", "fading"),
}


def emulated_channel(request: Request, link: Link) -> Channel | None:
    """None unless a flag asks for one. It adds only what is asked, since the radio has noise."""
    given = request.of(BUT_FREQ)
    if not given.keys() - {"seed"}:
        return None
    if not needs_carrier(given):
        request = request.but(freq=None)  # which is then the radio's alone, and may be 0
    if str(given.get("channel")).strip().lower() == "awgn":
        channel = request.channel(link)
    else:
        model = "veh-a" if given.keys() & _PATH_FLAGS else "none"
        channel = request.channel(link, channel=model, snr="off")
    warn_of_own_spreads(channel)
    return channel


def at_radio_rate(band: Band, radio: Radio) -> Band:
    try:
        return band.at_rate(radio.rate, sends=radio.sink is not None)
    except InputError as error:
        raise InputError(f"the radio's nearest {error}") from None


def note_coerced_rate(wanted: float, radio: Radio) -> None:
    if radio.rate != wanted:
        note(f"the radio makes {radio.rate / 1e6:.7g} MS/s, not {wanted / 1e6:.7g}; using that")


class RadioRun:
    """Opens the radio at the rate of the fastest link. `band` is then at the rate that it gives."""

    def __init__(self, request: Request, band: Band, sends: bool, listens: bool) -> None:
        self._ending, folder = request.ending, request.values.get("evidence")
        self.evidence = Evidence(folder) if folder else None
        settings = RadioSettings.parse(request.of(RADIO_OPTIONS))
        self.radio = radio = open_radio(settings, band.sample_rate, sends, listens, band.width)
        self.band = at_radio_rate(band, radio)
        note_coerced_rate(band.sample_rate, radio)
        self.seconds_heard = 0.0

    def send(self, bursts: Iterable[np.ndarray], through: Sequence[Any] = ()) -> None:
        self._station = Station(self.radio, bursts, through)
        with self._on_air():
            self._station.wait_until_sent()

    def receive(
        self,
        chain: Chain,
        bursts: Iterable[np.ndarray] = (),
        through: Sequence[Any] = (),
        until: Callable[[], bool] = lambda: False,
    ) -> bool:
        """True if an interrupt ended the run, which is a normal end only where nothing is sent."""
        chain.band, self._station = self.band, Station(self.radio, bursts, through)
        fed, chunks, live = chain.fed(), self._chunks(until), self.radio.sink is None
        with self._ending(live) as stopped, self._on_air():
            if self.evidence:
                for reception, log in zip(chain.receptions, self.evidence.logs, strict=True):
                    reception.consumers.append(log)
            fed.play(chain.surveyed(chunks), live)
        return stopped.is_set()

    @property
    def has_clipped(self) -> bool:
        return bool(self._station.counts()["rx_clipped"])

    def outcome(
        self, data: Data, remarks: list[tuple[str, str]], largest: int | None = None
    ) -> Outcome:
        self._station.advise()
        data = data | self._station.counts()
        if self.evidence:
            self.evidence.save_report(data)
            remarks = [("evidence", str(self.evidence.folder)), *remarks]
        return Outcome(data, self.band, [*remarks, ("radio", str(self.radio))], largest)

    @contextlib.contextmanager
    def _on_air(self) -> Iterator[None]:
        with contextlib.ExitStack() as files:
            if self.evidence:
                self.evidence.open(files, self.radio, self.band)
            if self.radio.sink is not None:
                caution(
                    "on a cable, put at least 30 dB of attenuation before the receiver, or it may "
                    "burn; on the air, use only a frequency on which you may transmit"
                )
            with self._station:
                if self.radio.sink is None:
                    note(f"listening ({self.radio})")
                try:
                    yield
                except KeyboardInterrupt:
                    # Before the radio stops, which may take past the command's deadline.
                    if self.evidence:
                        self.evidence.save_report({"interrupted": True} | self._station.counts())
                    raise

    def _chunks(self, until: Callable[[], bool]) -> Iterator[np.ndarray]:
        heard = self._station.heard()
        for item in self.evidence.copied(heard) if self.evidence else heard:
            if isinstance(item, np.ndarray):
                self.seconds_heard += len(item) / self.radio.rate
                yield item
                if until():
                    return


class Patience:
    """Says when a run that only listens has had its `duration`, or `idle` seconds of no packet."""

    def __init__(self, run: RadioRun, chain: Chain, values: Data) -> None:
        self.idle = values.get("idle_timeout")
        self._run, self._duration = run, values.get("duration", np.inf)
        self._last_packet = 0.0
        for reception in chain.receptions:
            reception.consumers.append(self._note_packet)

    def _note_packet(self, payload: bytes | None, _meta: Data) -> None:
        if payload is not None:
            self._last_packet = self._run.seconds_heard

    @property
    def has_run_out(self) -> bool:
        heard = self._run.seconds_heard
        return heard >= min(self._duration, self._last_packet + (self.idle or np.inf))
