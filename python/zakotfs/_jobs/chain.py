"""The one receive chain: samples pass from a source, through each user's receiver, to its sinks."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from .._blocks.receiver import receiver
from .._errors import InputError
from .._files import PathLike, check_outputs
from .._io.captures.capture import caution
from .._receiving.diagnosis import Setting, explain, explain_user
from .._receiving.fed_graph import FedGraph
from .._receiving.reception import Reception
from .._receiving.survey import Survey
from .._users.blocks import user_receiver
from .._views.pictures import Pictures, picture_paths
from .band import PLACEHOLDER, Band, Data, Member
from .packets import open_consumers, output_names
from .request import note


class Chain:
    """`values` name the outputs, of which none may be among `inputs`.

    `band` may be replaced until it is connected, since a stream or a radio tells its rate late.
    Where the job knows what was sent it is `quiet`, and gaps in the sequence get no warnings.
    """

    def __init__(
        self,
        band: Band,
        values: Data,
        inputs: Iterable[PathLike] = (),
        limit: int | None = None,
        quiet: bool = False,
    ) -> None:
        self.band, self.survey = band, Survey()
        self._receivers: list[Any] = []
        own = {key: values[key] for key in ("output", "log") if key in values}
        for key, name in own.items():
            if len(band.members) > 1 and PLACEHOLDER not in name:
                raise InputError(
                    f"--{key} {name} would mix several users; put {PLACEHOLDER} in its "
                    "name, or pick one with --user"
                )
        # The outputs that all users share, and then each user's.
        self._outputs = [{key: value for key, value in values.items() if key not in own}]
        rest = {key: value for key, value in values.items() if key != "pdus"}
        for member in band.members:
            self._outputs.append(rest | {k: band.name_for(v, member) for k, v in own.items()})
        plot = values.get("plot")
        folders = [
            os.path.join(plot, m.name) if plot and band.users else plot for m in band.members
        ]
        self.written = [name for each in self._outputs for name in output_names(each)]
        self.written += [path for folder in folders for path in picture_paths(folder)]
        check_outputs([*inputs, *band.files], self.written)
        self._pictures = [Pictures(folder) for folder in folders]
        self.receptions = [
            Reception(
                limit=limit, warn=(lambda _: None) if quiet else functools.partial(self._warn, m)
            )
            for m in band.members
        ]

    @property
    def packets(self) -> int:
        return sum(reception.packets for reception in self.receptions)

    def open_outputs(self, files: contextlib.ExitStack, live: bool) -> None:
        shared, *own = (
            open_consumers(files, values, lambda: self.band.sample_rate, live)
            for values in self._outputs
        )
        for reception, consumers in zip(self.receptions, own, strict=True):
            reception.consumers += shared + consumers

    def connect(self, graph: gr.top_block, source: Any) -> None:
        self._receivers = list(map(self._receiver, self.band.members))
        for link, block, reception, pictures in zip(
            self.band.links, self._receivers, self.receptions, self._pictures, strict=True
        ):
            graph.connect(source, block)
            reception.connect(graph, block)
            pictures.connect(graph, link, source, block, reception)

    def fed(self) -> FedGraph:
        """Connects it to a source that the caller feeds."""
        fed = FedGraph(self.receptions)
        self.connect(fed.graph, fed.source)
        return fed

    def surveyed(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Keeps what `hints` needs, until there is a packet."""
        for chunk in chunks:
            if not self.packets:
                self.survey.add(chunk)
            yield chunk

    def counts(self) -> list[Data]:
        blocks = self._receivers or map(self._receiver, self.band.members)
        return [r.data(block.counts()) for r, block in zip(self.receptions, blocks, strict=True)]

    def hints(self, counts: list[Data], used: Setting, hurried: bool) -> list[Data]:
        """For each user who got no packet, why, under `hint`. It warns of bursts that were cut."""
        hints: list[Data] = [{} for _ in counts]
        for member, reception, own, hint in zip(
            self.band.members, self.receptions, counts, hints, strict=True
        ):
            if not own["packets"]:
                hint["hint"] = (
                    explain_user(self.survey, own, self.packets)
                    if self.band.users
                    else explain(self.survey, own, used, hurried)
                )
                whose = f" of user '{member.name}'" * bool(self.band.users)
                note(f"no packet{whose} found; {hint['hint']}")
            elif own["cut"] and not reception.full:
                self._warn(member, f"{own['cut']:,} of the bursts were cut short")
        return hints

    def save_pictures(self, counts: list[Data]) -> list[tuple[str, str]]:
        pairs = zip(self._pictures, counts, strict=True)
        return [row for pictures, own in pairs for row in pictures.save(own.get("sent", 0))]

    def _receiver(self, member: Member) -> Any:
        users = self.band.users
        return user_receiver(users, member.name) if users else receiver(member.link)

    def _warn(self, member: Member, message: str) -> None:
        caution(self.band.about(member, message))
