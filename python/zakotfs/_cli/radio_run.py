"""What the `usrp` actions and `record` share: flags to a radio, a run on it, and its report."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._errors import InputError
from .._io.radios.options import RADIO_OPTIONS, RadioSettings
from .._io.radios.station import Station
from .._io.radios.uhd.radio import Radio
from .._jobs.radio.evidence import Evidence
from .._link.link import Link
from .._receiving.fed_graph import FedGraph
from .._receiving.reception import Reception
from .._views.pictures import Pictures
from .channel_flags import channel_from
from .flags import given_options
from .report import Report, note, table, warn
from .stopping import ended_by_signal

_PATH_FLAGS = {"channel_delay_spread", "channel_doppler", "fading"}


def radio_settings(args: argparse.Namespace) -> RadioSettings:
    return RadioSettings.parse(
        {each.name: getattr(args, each.name, None) for each in RADIO_OPTIONS}
    )


def emulated_channel(args: argparse.Namespace, link: Link) -> Channel | None:
    """None unless a flag asks for one. It adds only what is asked, since the radio has noise."""
    given = given_options(args, CHANNEL_OPTIONS)
    if not given.keys() - {"seed"}:
        return None
    if str(given.get("channel")).strip().lower() == "awgn":
        return channel_from(args, link)
    model = "veh-a" if given.keys() & _PATH_FLAGS else "none"
    return channel_from(args, link, channel=model, snr="off")


def at_radio_rate(link: Link, radio: Radio) -> Link:
    try:
        return link.replace(sample_rate=radio.rate)
    except InputError as error:
        raise InputError(f"the radio's nearest {error}") from None


def note_coerced_rate(wanted: float, radio: Radio) -> None:
    if radio.rate != wanted:
        note(f"the radio makes {radio.rate / 1e6:.7g} MS/s, not {wanted / 1e6:.7g}; using that")


def radio_rows(radio: Radio, counts: dict[str, Any]) -> list[tuple[str, str]]:
    faults = ["{overflows:,} overflows"] * (radio.source is not None)
    if radio.sink is not None:
        faults += [
            "{underruns:,} underruns",
            "{late:,} late",
            "{sequence_errors:,} sequence errors",
        ]
    rows = [("radio", str(radio)), ("faults", ", ".join(faults).format(**counts))]
    if counts["rx_peak_dbfs"] is not None:
        rows.append(("level", "peak {rx_peak_dbfs:.1f} dBFS".format(**counts)))
    return rows


class RadioRun:
    """Opens the radio at the rate of the fastest link. `links` are those at the rate it gives."""

    def __init__(
        self,
        args: argparse.Namespace,
        links: Sequence[Link],
        sends: bool,
        listens: bool,
        plot: str | None = None,
    ) -> None:
        self._pictures = Pictures(plot)
        self.evidence = Evidence(args.evidence) if args.evidence else None
        wanted = max(link.sample_rate for link in links)
        bandwidth = max(link.signal_bandwidth for link in links)
        self.radio = Radio(radio_settings(args), wanted, sends, listens, bandwidth)
        self.links = [at_radio_rate(link, self.radio) for link in links]
        note_coerced_rate(wanted, self.radio)
        self.receivers: list[Any] = []
        self.seconds_heard = 0.0

    def send(self, bursts: Iterable[np.ndarray], through: Sequence[Any] = ()) -> None:
        self._station = Station(self.radio, bursts, through)
        with self._on_air():
            self._station.wait_until_sent()

    def receive(
        self,
        receptions: Sequence[Reception],
        bursts: Iterable[np.ndarray] = (),
        through: Sequence[Any] = (),
        until: Callable[[np.ndarray], bool] = lambda _: False,
    ) -> bool:
        """One reception for each link. `until` is shown the samples as they come.

        True if a signal ended the run, which is a normal end only where nothing is sent.
        """
        from .. import receiver

        self._station, fed = Station(self.radio, bursts, through), FedGraph()
        self.receivers = [receiver(link) for link in self.links]
        self._pictures.connect(
            fed.graph, self.links[0], fed.source, self.receivers[0], receptions[0]
        )
        for block, reception in zip(self.receivers, receptions, strict=True):
            fed.graph.connect(fed.source, block)
            reception.connect(fed.graph, block)
        with ended_by_signal(self.radio.sink is None) as stopped, self._on_air():
            for reception in receptions:
                reception.consumers += self.evidence.consumers if self.evidence else []
            fed.play(self._chunks(until), receptions, live=self.radio.sink is None)
        return stopped.is_set()

    def report(
        self, data: dict[str, Any], rows: list[tuple[str, str]], more: str = "", **options: Any
    ) -> Report:
        self._station.advise()
        counts = self._station.counts()
        if self.evidence:
            self.evidence.save_report(data | counts)
            rows = [*rows, ("evidence", str(self.evidence.folder))]
        rows = rows + self._pictures.save(data.get("sent") or 0)
        first, *rest = radio_rows(self.radio, counts)
        return Report(data | counts, table([first, *rows, *rest]) + more, **options)

    @contextlib.contextmanager
    def _on_air(self) -> Iterator[None]:
        with contextlib.ExitStack() as files:
            if self.evidence:
                self.evidence.open(files, self.radio, self.links)
            if self.radio.sink is not None:
                warn(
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

    def _chunks(self, until: Callable[[np.ndarray], bool]) -> Iterator[np.ndarray]:
        heard = self._station.heard()
        for item in self.evidence.copied(heard) if self.evidence else heard:
            if isinstance(item, np.ndarray):
                self.seconds_heard += len(item) / self.radio.rate
                yield item
                if until(item):
                    return


class Patience:
    """Says when a run that only listens has had its `duration`, or `idle` seconds of no packet."""

    def __init__(self, run: RadioRun, duration: float | None, idle: float | None) -> None:
        self.idle = idle
        self._run, self._duration = run, duration
        self._last_packet = 0.0

    def note_packet(self, payload: bytes | None, _meta: dict[str, Any]) -> None:
        if payload is not None:
            self._last_packet = self._run.seconds_heard

    @property
    def has_run_out(self) -> bool:
        heard = self._run.seconds_heard
        return heard >= (self._duration or np.inf) or heard >= self._last_packet + (
            self.idle or np.inf
        )
