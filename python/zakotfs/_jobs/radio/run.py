"""What the jobs on a radio share: opening it, a run on it, and its outcome."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._channel.channel import Channel
from ..._channel.faults import needs_carrier
from ..._channel.options import BUT_FREQ
from ..._channel.spreads import warn_of_own_spreads
from ..._errors import InputError
from ..._io.captures.capture import Gap, caution
from ..._io.radios.options import RadioSettings
from ..._io.radios.radio import Radio, open_radio
from ..._io.radios.station import Station
from ..._link.link import Link
from ..._receiving.carrier_search import CarrierSearch, Sought
from ..._receiving.radio_stream import as_tuned
from ..._units import format_quantity
from ..._users.numbering import COUNTS
from ..band import Band, Data, Member, Outcome
from ..chain import Chain
from ..request import Request, note
from .evidence import Evidence

# Without a packet, after which the sender of a file is taken for gone.
_FILE_IDLE_SECONDS, _FILE_IDLE_BURSTS = 10, 50
_PATH_FLAGS = {
    *("channel_delay_spread", "rms_delay_spread", "channel_doppler"),
    *("speed", "doppler_spectrum", "fading"),
}


def emulated_channel(request: Request, link: Link) -> Channel | None:
    """None unless a flag asks for one. It adds only what is asked, since the radio has noise."""
    given = request.of(BUT_FREQ)
    if not given.keys() - {"seed"}:
        return None
    link = link._variant(antennas=1)  # the emulator lies before the transmitter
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
    if radio.rate > wanted and (radio.duties.tx_shift or radio.duties.rx_shift):
        note(
            f"sampling at {radio.rate / 1e6:.7g} MS/s, which has room for the signal beside the LO"
        )
    elif radio.rate != wanted:
        note(f"the radio runs at {radio.rate / 1e6:.7g} MS/s, not {wanted / 1e6:.7g}; using that")


class RadioRun:
    """Opens the radio at the rate of the fastest link. `band` is then at the rate that it gives."""

    def __init__(self, request: Request, band: Band, sends: bool, listens: bool) -> None:
        self._ending, folder = request.ending, request.values.get("evidence")
        self.evidence = Evidence(folder) if folder else None
        settings = RadioSettings.parse(request.given)
        settings = dataclasses.replace(settings, antennas=band.antennas)
        self.radio = radio = open_radio(settings, band.sample_rate, sends, listens, band.width)
        self.band = at_radio_rate(band, radio)
        note_coerced_rate(band.sample_rate, radio)
        self.seconds_heard = 0.0
        self._frequency = radio.frequency
        self._retuned = self._retuned_by_radio = 0.0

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
        fed, live = chain.fed(), self.radio.sink is None
        chunks = self._chunks(lambda: chain.packets, until)
        with self._ending(live) as stopped, self._on_air():
            if self.evidence:
                for reception, log in zip(chain.receptions, self.evidence.logs, strict=True):
                    reception.consumers.append(log)
            fed.play(chain.surveyed(chunks), live)
        return stopped.is_set()

    @property
    def has_clipped(self) -> bool:
        return bool(self._station.counts()["rx_clipped"])

    @property
    def counts(self) -> Data:
        return self._station.counts()

    def outcome(
        self, data: Data, remarks: list[tuple[str, str]], largest: int | None = None
    ) -> Outcome:
        self._station.advise()
        data = data | self._station.counts()
        if self.radio.source is not None:
            data["retuned_hz"] = self._retuned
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
                    "be damaged; on the air, use only a frequency on which you may transmit"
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

    def _chunks(
        self, packets: Callable[[], int], until: Callable[[], bool]
    ) -> Iterator[np.ndarray]:
        """What the receivers are given. `packets` counts what they have made of it."""
        reach = self.radio.settings.search_range
        search = CarrierSearch(
            list(map(self._sought, self.band.members)), reach, packets, self._follow
        )
        items = search.centred(self._heard(until))
        for item in self.evidence.copied(items) if self.evidence else items:
            if isinstance(item, np.ndarray):
                yield item

    def _heard(self, until: Callable[[], bool]) -> Iterator[np.ndarray | Gap]:
        for item in as_tuned(self._station.heard(), self.radio):
            self.seconds_heard += 0 if isinstance(item, Gap) else len(item) / self.radio.rate
            yield item
            if until():
                return

    def _sought(self, member: Member) -> Sought:
        if not self.band.users:
            return Sought(member.link)
        index = self.band.users[member.name].index
        return Sought(member.link, member.offset, lambda sequence: sequence // COUNTS == index)

    def _follow(self, offset: float) -> float:
        """Moving the samples loses nothing, so the radio's LO moves only where they lack room."""
        self._retuned = offset
        note(
            f"found the sender {format_quantity(abs(offset), 'Hz', 3)} "
            f"({1e6 * abs(offset) / self._frequency:.1f} ppm) {'above' if offset > 0 else 'below'} "
            "--freq, which is beyond --max-cfo; retuned to it"
        )
        if abs(offset - self._retuned_by_radio) > self.radio.room:
            self.radio.retune(self._frequency + offset)
            self._retuned_by_radio = offset
        return self._retuned_by_radio


class Patience:
    """Says when a run that only listens has had its `duration`, or `idle` seconds of no packet.

    A file that is sent with repair packets also ends it, by being complete or by falling silent.
    """

    def __init__(self, run: RadioRun, chain: Chain, values: Data) -> None:
        self.idle, self._chain = values.get("idle_timeout"), chain
        self._run, self._duration = run, values.get("duration", np.inf)
        self._last_packet, self._file_idle = 0.0, np.inf
        for reception in chain.receptions:
            reception.consumers.append(self._note_packet)

    def _note_packet(self, payload: bytes | None, meta: Data) -> None:
        if payload is not None:
            self._last_packet = self._run.seconds_heard
            burst = meta["samples"] / self._run.radio.rate
            self._file_idle = max(_FILE_IDLE_SECONDS, _FILE_IDLE_BURSTS * burst)

    @property
    def has_run_out(self) -> bool:
        files = self._chain.deliveries
        if files and all(file.complete is not None for file in files):
            return True
        idle = self.idle or (self._file_idle if any(f.is_transfer for f in files) else np.inf)
        return self._run.seconds_heard >= min(self._duration, self._last_packet + idle)
