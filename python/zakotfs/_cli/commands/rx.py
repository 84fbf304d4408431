"""Receives packets from a capture, standard input or a ZMQ endpoint.

  zakotfs rx air.sigmf-data --output photo.jpg
  zakotfs rx air.sc16 --sample-rate 2M --frequency-offset 300k --log packets.csv
  zakotfs rx tcp://127.0.0.1:5555 --idle-timeout 5 --output -
  zakotfs rx cell.sigmf-data --output got-{user}.bin

The link, the users and the rate come from the capture where it says them, and flags override both.
"""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._blocks.receiver import receiver
from ..._errors import InputError
from ..._modem import Receiver
from ..._options import Option, Role, boolean
from ..._receiving.annotations import Annotator
from ..._receiving.diagnosis import explain
from ..._receiving.fed_graph import FedGraph
from ..._receiving.reception import Reception
from ..._receiving.survey import Survey
from ..._views.pictures import PLOT, Pictures, picture_paths
from .. import stream_flags as streams
from ..flags import add_link_flags, name_idle_flags
from ..link_facts import band_data, link_row
from ..overwrites import check_outputs
from ..packet_flags import PACKET_OPTIONS, open_consumers, output_names
from ..report import Report, note, table, warn
from ..stopping import ended_by_signal
from ..stream_needs import stream_facts
from ..tuning_flags import TUNING_OPTIONS, setting_for, tuner_for
from ..user_flags import add_user_flags, has_users

_CAPTURE = "Capture"
_OPTIONS = (
    *TUNING_OPTIONS,
    Option("annotate", _CAPTURE, boolean, "add each burst to the capture's SigMF metadata"),
)
_TABLES = (PACKET_OPTIONS, (PLOT,), streams.CAPTURE_OPTIONS, _OPTIONS, streams.LISTEN_OPTIONS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a capture, -, or tcp://HOST:PORT")
    streams.add_flags(parser, *_TABLES)
    add_link_flags(parser)
    add_user_flags(parser)


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, *_TABLES)
    with streams.open_incoming(args.source, values) as incoming:
        if has_users(args, stored=incoming.stored_users is not None):
            from ..user_reception import receive

            return receive(args, values, incoming)
        written = [*output_names(values), *picture_paths(args.plot)]
        check_outputs([args.source, args.profile, *incoming.files], written)
        run = _Run(args, values, incoming)
        with ended_by_signal(incoming.live) as stopped, contextlib.ExitStack() as outputs:
            run.receive(outputs)
        return run.report(hurried=stopped.is_set())


class _Run:
    def __init__(
        self, args: argparse.Namespace, values: dict[str, Any], incoming: streams.Incoming
    ) -> None:
        self._args, self._values, self._incoming = args, values, incoming
        self._setting = setting_for(args, values, incoming)
        name_idle_flags(
            args, [Role.RECEIVER], [self._setting.link], **stream_facts(args, args.source)
        )
        self._annotator = self._make_annotator() if "annotate" in values else None
        self._reception = Reception(limit=values.get("packets"), warn=warn)
        self._reception.place = incoming.placed
        self._survey = Survey()
        self._pictures = Pictures(args.plot)
        self._receiver: Any = None

    def receive(self, outputs: contextlib.ExitStack) -> None:
        incoming, reception = self._incoming, self._reception
        reception.consumers += open_consumers(outputs, self._values, self._rate, incoming.live)
        if self._annotator:
            reception.consumers.append(self._annotator.consumer(self._band()))
        if incoming.listener and incoming.await_samples() and incoming.sample_rate:
            self._setting = setting_for(self._args, self._values, incoming)
        fed = FedGraph()
        self._connect(fed)
        fed.play(self._tuned_chunks(), [reception], incoming.live)
        # With no packet, the rate and format that would be written down may be wrong.
        if self._annotator and reception.packets:
            self._annotator.save()

    def report(self, hurried: bool) -> Report:
        counts = (self._receiver or Receiver(self._setting.link)).counts()
        data = self._reception.data(counts)
        extent, samples_row = self._incoming.extent(data["samples"], self._rate())
        losses = self._incoming.losses(extent["samples"] if self._reception.full else None)
        data |= extent | losses | band_data(self._setting.link)
        rows = [*self._reception.rows(counts), link_row(self._setting.link), samples_row]
        if not data["packets"]:
            data["hint"] = explain(self._survey, counts, self._setting, hurried)
            note(f"no packet found; {data['hint']}")
        elif counts["cut"] and not self._reception.full:
            warn(f"{counts['cut']:,} of the bursts in {self._incoming.name} were cut short")
        text = table(rows + streams.loss_rows(losses) + self._pictures.save())
        return Report(data, text, stdout_taken="-" in output_names(self._values))

    def _connect(self, fed: FedGraph) -> None:
        self._receiver = receiver(self._setting.link)
        fed.graph.connect(fed.source, self._receiver)
        self._reception.connect(fed.graph, self._receiver)
        self._pictures.connect(
            fed.graph, self._setting.link, fed.source, self._receiver, self._reception
        )

    def _rate(self) -> float:
        return self._setting.link.sample_rate

    def _tuned_chunks(self) -> Iterator[np.ndarray]:
        tune = tuner_for(self._setting)
        for chunk in self._incoming.chunks(self._rate()):
            if not self._reception.packets:
                self._survey.add(chunk)
            yield tune(chunk)

    def _band(self) -> tuple[float, float]:
        setting = self._setting
        centre = -setting.offset if setting.invert else setting.offset
        half = setting.link.signal_bandwidth / 2
        return centre - half, centre + half

    def _make_annotator(self) -> Annotator:
        capture = self._incoming.capture
        if capture is None:
            raise InputError("--annotate needs a file; use --log for a stream")
        annotator = Annotator(capture, self._rate())
        check_outputs([], [annotator.path, *output_names(self._values)])
        return annotator
