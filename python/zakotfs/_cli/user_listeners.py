"""A receiver and its outputs for each user, as `rx` and `loopback` need them."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._receiving.fed_graph import FedGraph
from .._receiving.outputs import unsent
from .._receiving.reception import Reception
from .._users.blocks import user_receiver
from .._users.users import User, Users
from .._views.pictures import Pictures, picture_paths
from .packet_flags import open_consumers, output_names
from .report import warn
from .user_flags import PLACEHOLDER, name_for
from .user_reports import region_data, summed, user_table

_MEANS = ("snr_db", "cfo_hz", "clock_ppm")


class Listeners:
    """A receiver and a reception for each of `chosen`, with the outputs that `values` ask for."""

    def __init__(self, chosen: list[User], values: dict[str, Any], limit: int | None) -> None:
        self.chosen, self._values = chosen, values
        self._receivers: dict[str, Any] = {}
        self._pictures: dict[str, Pictures] = {}
        self.receptions = {u.name: Reception(limit=limit, warn=_warner(u.name)) for u in chosen}
        for key in ("output", "log"):
            if len(chosen) > 1 and PLACEHOLDER not in values.get(key, PLACEHOLDER):
                raise InputError(
                    f"--{key} {values[key]} would mix several users; put {PLACEHOLDER} in its "
                    "name, or pick one with --user"
                )

    def output_names(self) -> list[str]:
        names = [name for values in self._outputs() for name in output_names(values)]
        return names + [path for u in self.chosen for path in picture_paths(self._folder(u))]

    def open_outputs(
        self, files: contextlib.ExitStack, rate: Callable[[], float], live: bool
    ) -> None:
        shared, *own = (open_consumers(files, values, rate, live) for values in self._outputs())
        for reception, consumers in zip(self.receptions.values(), own, strict=True):
            reception.consumers += consumers + shared
        self._pictures = {user.name: Pictures(self._folder(user)) for user in self.chosen}

    def play(self, users: Users, chunks: Iterator[np.ndarray], live: bool = False) -> None:
        fed = FedGraph()
        for name, reception in self.receptions.items():
            block = self._receivers[name] = user_receiver(users, name)
            fed.graph.connect(fed.source, block)
            reception.connect(fed.graph, block)
            self._pictures[name].connect(fed.graph, users[name].link, fed.source, block, reception)
        fed.play(chunks, list(self.receptions.values()), live)

    def data(self, users: Users) -> dict[str, Any]:
        """The totals of a single receiver's report, and each user's own under `users`."""
        each = {}
        for user in self.chosen:
            counts = (self._receivers.get(user.name) or user_receiver(users, user.name)).counts()
            each[user.name] = region_data(user) | self.receptions[user.name].data(counts)
        entries = list(each.values())
        others = (*region_data(self.chosen[0]), *_MEANS)
        totals = summed(each, tuple(key for key in entries[0] if key not in others))
        for key in _MEANS:
            weighted = sum(entry[key] * entry["packets"] for entry in entries if entry["packets"])
            totals[key] = weighted / (totals["packets"] or math.nan)
        totals["unsent"] = unsent(c for each in self.receptions.values() for c in each.consumers)
        return totals | {"samples": max(entry["samples"] for entry in entries), "users": each}

    def save_pictures(self, sent: dict[str, int]) -> list[tuple[str, str]]:
        """Writes those that --plot asks for, and gives the report's rows."""
        return [
            row for name, each in self._pictures.items() for row in each.save(sent.get(name, 0))
        ]

    def text(self, rows: list[tuple[str, str]], data: dict[str, Any], **first: str) -> str:
        formats = first or {"packets": "{packets:,}", "missing": "{missing:,}"}
        formats |= {"bad CRC": "{crc_failures:,}", "SNR": "{snr_db:.1f} dB"}
        return user_table(rows, self.chosen, data["users"], formats).replace("nan dB", "-")

    def _folder(self, user: User) -> str | None:
        return os.path.join(self._values["plot"], user.name) if "plot" in self._values else None

    def _outputs(self) -> list[dict[str, Any]]:
        """The flags' values for what all users share, and then for each user."""
        own = {key: self._values[key] for key in ("output", "log") if key in self._values}
        shared = {key: value for key, value in self._values.items() if key not in own}
        rest = {key: value for key, value in shared.items() if key != "pdus"}
        each = [{key: name_for(name, user) for key, name in own.items()} for user in self.chosen]
        return [shared, *(rest | names for names in each)]


def _warner(name: str) -> Callable[[str], None]:
    return lambda message: warn(f"user '{name}': {message}")
