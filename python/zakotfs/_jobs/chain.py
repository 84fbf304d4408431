"""The one receive chain: samples pass from a source, through each user's receiver, to its sinks."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from .._blocks.hier import connect_antennas
from .._blocks.receiver import receiver
from .._files import PathLike, check_outputs
from .._io.captures.capture import caution
from .._receiving.diagnosis import Setting, explain, explain_user
from .._receiving.fed_graph import FedGraph
from .._receiving.reception import Reception
from .._receiving.survey import Survey
from .._stages import Stages
from .._transfer.delivery import Delivery
from .._users.blocks import user_receiver
from .._views.pictures import Pictures, picture_paths
from .band import Band, Data, Member
from .packets import open_consumers, output_names
from .request import note
from .stream_options import is_endpoint

_OWN = ("output", "log")


class Chain:
    """`values` name the outputs, of which none may be among `inputs`.

    `band` may be replaced until it is connected, since a stream or a radio tells its rate late.
    Where the job knows what was sent it is `quiet`, and gaps in the sequence get no warnings.
    `stages` are each member's, where those of `values` do not serve all. With a `deadline`,
    decoder feedback takes only the time that the source leaves.
    """

    def __init__(
        self,
        band: Band,
        values: Data,
        inputs: Iterable[PathLike] = (),
        limit: int | None = None,
        quiet: bool = False,
        stages: Sequence[Stages] = (),
        deadline: bool = False,
    ) -> None:
        self.band, self.survey = band, Survey()
        self._deadline = deadline
        self._receivers: list[Any] = []
        self.deliveries: list[Delivery] = []  # one for each member, once the outputs are open
        self._stages = stages or [Stages.among(values)] * len(band.members)
        # The outputs that all users share, and then each user's.
        self._outputs = [{key: value for key, value in values.items() if key not in _OWN}]
        rest = {key: value for key, value in values.items() if key != "pdus"}
        self._outputs += [rest | names for names in band.own_names(values, _OWN)]
        plot = values.get("plot")
        folders = [
            os.path.join(plot, m.name) if plot and band.users else plot for m in band.members
        ]
        self.written = [name for each in self._outputs for name in output_names(each)]
        self.written += [path for folder in folders for path in picture_paths(folder)]
        check_outputs([*inputs, *band.files], self.written)
        self._pictures = [Pictures(folder) for folder in folders]
        self._quiet = quiet
        self.receptions = [
            Reception(limit=limit, warn=functools.partial(self._warn_of_gap, number))
            for number in range(len(band.members))
        ]

    @property
    def packets(self) -> int:
        return sum(reception.packets for reception in self.receptions)

    def open_outputs(self, files: contextlib.ExitStack, live: bool) -> None:
        for member, values in zip(self.band.members, self._outputs[1:], strict=True):
            output = None if is_endpoint(values.get("output", "")) else values.get("output")
            delivery = Delivery(output, live, functools.partial(self._warn, member))
            delivery.is_transfer = "repair" in values
            self.deliveries.append(files.enter_context(delivery))
        shared, *own = (
            open_consumers(files, values, lambda: self.band.sample_rate, live)
            for values in self._outputs
        )
        for reception, delivery, consumers in zip(
            self.receptions, self.deliveries, own, strict=True
        ):
            reception.consumers += [*shared, delivery, *consumers]

    def with_files(self, data: Data) -> Data:
        """The job's result, with what became of each file that was sent with repair packets."""
        each = [delivery.data() for delivery in self.deliveries]
        if not self.band.users:
            return data | each[0]
        for member, own in zip(self.band.members, each, strict=True):
            data["users"][member.name] |= own
        complete = [own["complete"] for own in each if own]
        return data | ({"complete": all(complete)} if complete else {})

    def connect(self, graph: gr.top_block, source: Any) -> None:
        self._receivers = list(map(self._receiver, self.band.members, self._stages))
        for link, block, reception, pictures in zip(
            self.band.links, self._receivers, self.receptions, self._pictures, strict=True
        ):
            connect_antennas(graph, link.antennas, source, block)
            reception.connect(graph, block)
            pictures.connect(graph, link, source, block, reception)

    def fed(self) -> FedGraph:
        """Connects it to a source that the caller feeds."""
        fed = FedGraph(self.receptions, self.band.antennas)
        self.connect(fed.graph, fed.source)
        return fed

    def surveyed(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Keeps what `hints` needs, until there is a packet."""
        for chunk in chunks:
            if not self.packets:
                self.survey.add(chunk)
            yield chunk

    def counts(self) -> list[Data]:
        blocks = self._receivers or map(self._receiver, self.band.members, self._stages)
        return [r.data(block.counts()) for r, block in zip(self.receptions, blocks, strict=True)]

    def hints(self, counts: list[Data], used: Setting, hurried: bool) -> list[Data]:
        """For each user who got no packet, why, under `hint`. It warns of bursts that were cut."""
        hints: list[Data] = [{} for _ in counts]
        is_whole = bool(self.deliveries) and all(each.complete for each in self.deliveries)
        self._name_other_waveforms()
        for member, reception, own, hint in zip(
            self.band.members, self.receptions, counts, hints, strict=True
        ):
            if not own["packets"]:
                hint["hint"] = why_none(
                    self._stages[0], self.band, self.survey, own, self.packets, used, hurried
                )
                whose = f" of user '{member.name}'" * bool(self.band.users)
                note(f"no packet{whose} found; {hint['hint']}")
            elif own["cut"] and not (reception.full or is_whole):
                self._warn(member, f"{own['cut']:,} of the bursts were cut short")
        return hints

    def save_pictures(self, counts: list[Data]) -> list[tuple[str, str]]:
        pairs = zip(self._pictures, counts, strict=True)
        return [row for pictures, own in pairs for row in pictures.save(own.get("sent", 0))]

    def _receiver(self, member: Member, stages: Stages) -> Any:
        if self.band.users:
            return user_receiver(
                self.band.users, member.name, **stages.keywords, live=self._deadline
            )
        return receiver(member.link, **stages.keywords, live=self._deadline)

    def _warn_of_gap(self, number: int, message: str) -> None:
        if not (self._quiet or (self.deliveries and self.deliveries[number].is_transfer)):
            self._warn(self.band.members[number], message)

    def _name_other_waveforms(self) -> None:
        if self.band.users or not self._receivers:
            return
        own = {member.link.waveform for member in self.band.members}
        heard = {name for block in self._receivers for name in block.heard()}
        if others := sorted(name for name in heard if own.isdisjoint(name.split(" or "))):
            caution(f"bursts of another waveform were heard, and skipped: {', '.join(others)}")

    def _warn(self, member: Member, message: str) -> None:
        caution(self.band.about(member, message))


def why_none(
    stages: Stages,
    band: Band,
    survey: Survey,
    counts: Data,
    of_all: int,
    used: Setting,
    hurried: bool,
) -> str:
    """Why a user with these `counts` got no packet, where all users together got `of_all`."""
    if hint := stage_hint(stages, counts):
        return hint
    return (
        explain_user(survey, counts, of_all, used.on_radio)
        if band.users
        else explain(survey, counts, replace(used, link=used.link._variant(antennas=1)), hurried)
    )


def stage_hint(stages: Stages, counts: Data) -> str | None:
    if not (stages and counts["crc_failures"]):
        return None
    return (
        f"payloads fail their CRC with {stages}; a run without shows whether the signal is at fault"
    )
