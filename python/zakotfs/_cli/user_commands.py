"""What `tx`, `rx` and `loopback` do with several users."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._receiving import traffic
from .._receiving.fed_graph import FedGraph
from .._receiving.reception import Consumer, Reception
from .._units import format_quantity
from .._users.blocks import user_receiver
from .._users.multiplexer import Multiplexer
from .._users.numbering import COUNTS
from .._users.stored import stored_users
from .._users.users import User, Users
from .._views.pictures import Pictures, picture_paths
from . import stream_flags as streams
from .overwrites import check_outputs
from .packet_flags import open_consumers, output_names
from .report import Report, columns, table, warn
from .user_flags import PLACEHOLDER, name_for, picked, users_from

_MEANS = ("snr_db", "cfo_hz", "clock_ppm")


def input_names(pattern: str | None, users: list[User]) -> list[str]:
    return [name_for(pattern, user) for user in users] if pattern else []


def file_queues(
    files: contextlib.ExitStack, pattern: str, users: list[User]
) -> dict[str, Iterator[bytes]]:
    """Each user's own file, or the same file for all."""
    is_stream = pattern == "-" or (os.path.exists(pattern) and not os.path.isfile(pattern))
    if len(users) > 1 and is_stream and not os.path.isdir(pattern):
        raise InputError(
            f"several users cannot all read the stream {pattern}; "
            f"name a file for each, as in in-{PLACEHOLDER}.bin, or pick one with --user"
        )
    return {
        user.name: traffic.file_payloads(
            files, name_for(pattern, user), user.link.packet_size, may_be_empty=True
        )
        for user in users
    }


def region_cells(user: User) -> list[str]:
    band = "{:+.6g} to {:+.6g} kHz".format(*(edge / 1e3 for edge in user.edges))
    return [user.name, band, "all" if user.slot is None else str(user.slot)]


def region_data(user: User) -> dict[str, Any]:
    return {"offset": user.offset, "bandwidth": user.link.signal_bandwidth, "slot": user.slot}


def transmit(args: argparse.Namespace, values: dict[str, Any], open_output: Any) -> Report:
    """`open_output` takes the rate, the inputs' names and what a capture's metadata holds."""
    users = users_from(args)
    senders, multiplexer = picked(args, users), Multiplexer(users)
    if "gap" in values:
        raise InputError("users keep to their slots, so there is no gap; leave out --gap")
    sizes = dict.fromkeys(multiplexer.sent, 0)

    def counted(name: str, payloads: Iterator[bytes]) -> Iterator[bytes]:
        for payload in payloads:
            sizes[name] += len(payload)
            yield payload

    inputs = [*input_names(args.input, senders), *users._files, args.profile]
    facts = {"users": stored_users(users), "signal_power": multiplexer.signal_power}
    active, energy, peak = 0, 0.0, 0.0
    with contextlib.ExitStack() as files:
        queues = file_queues(files, args.input, senders)
        output = files.enter_context(open_output(users.sample_rate, inputs, **facts))
        for samples in multiplexer.stream({name: counted(name, q) for name, q in queues.items()}):
            output.write(samples)
            power = samples.real**2 + samples.imag**2
            active, energy = active + np.count_nonzero(power), energy + float(power.sum())
            peak = float(power.max(initial=peak))
        if not active:
            raise InputError(f"{args.input} is empty, so there is nothing to send")
    sent, papr_db = multiplexer.sent, 10 * math.log10(peak * active / energy)
    each = {
        user.name: region_data(user) | {"packets": sent[user.name], "bytes": sizes[user.name]}
        for user in senders
    }
    data = _summed(each, ("packets", "bytes")) | {"samples": output.samples}
    data |= {"sample_rate": users.sample_rate, "papr_db": papr_db, "users": each}
    rows = [
        ("packets", "{packets:,} ({bytes:,} bytes)".format(**data)),
        streams.samples_row(output.samples, users.sample_rate),
        ("peak", f"{math.sqrt(peak):.2f} of full scale, PAPR {papr_db:.1f} dB"),
    ]
    text = _text(rows, senders, each, {"packets": "{packets:,}", "bytes": "{bytes:,}"})
    return Report(data, text, stdout_taken=args.output == "-")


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
        totals = _summed(each, tuple(key for key in entries[0] if key not in others))
        for key in _MEANS:
            weighted = sum(entry[key] * entry["packets"] for entry in entries if entry["packets"])
            totals[key] = weighted / (totals["packets"] or math.nan)
        return totals | {"samples": max(entry["samples"] for entry in entries), "users": each}

    def save_pictures(self, sent: dict[str, int]) -> list[tuple[str, str]]:
        """Writes those that --plot asks for, and gives the report's rows."""
        return [
            row for name, each in self._pictures.items() for row in each.save(sent.get(name, 0))
        ]

    def text(self, rows: list[tuple[str, str]], data: dict[str, Any], **first: str) -> str:
        formats = first or {"packets": "{packets:,}", "missing": "{missing:,}"}
        formats |= {"bad CRC": "{crc_failures:,}", "SNR": "{snr_db:.1f} dB"}
        return _text(rows, self.chosen, data["users"], formats).replace("nan dB", "-")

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


def loopback(args: argparse.Namespace, values: dict[str, Any], usual_packets: int) -> Report:
    users = users_from(args)
    chosen, multiplexer = picked(args, users), Multiplexer(users, emulate=True)
    listeners = Listeners(chosen, values, limit=None)
    inputs = [*input_names(args.input, chosen), *users._files, args.profile, args.channel]
    check_outputs(inputs, listeners.output_names())
    checkers = {user.name: traffic.Checker() for user in chosen}
    for name, checker in checkers.items():
        # What was sent is known here, so gaps need no warnings of their own.
        listeners.receptions[name] = Reception([_checking(checker)], warn=lambda _: None)
    with contextlib.ExitStack() as files:
        queues = _loopback_queues(files, values, chosen, usual_packets)
        listeners.open_outputs(files, lambda: users.sample_rate, live=False)
        began = time.monotonic()
        noted = {name: checkers[name].noted(queue, COUNTS) for name, queue in queues.items()}
        listeners.play(users, multiplexer.stream(noted))
        seconds = time.monotonic() - began
    data = listeners.data(users)
    air_time = data["samples"] / users.sample_rate
    for user in chosen:
        entry, checker = data["users"][user.name], checkers[user.name]
        entry |= {"sent": multiplexer.sent[user.name], "wrong": checker.wrong}
        entry["received"] = entry["packets"] - checker.wrong
        entry["missing"] = lost = entry["sent"] - entry["packets"]
        entry["goodput_bps"] = 8 * (entry["bytes"] - checker.wrong_bytes) / (air_time or math.inf)
        entry |= {"link": user.link.to_dict(), "channel": user.channel.to_dict()}
        if lost and "output" in values:
            warn(f"{name_for(values['output'], user)} lacks {lost:,} of the packets")
    data |= _summed(data["users"], ("sent", "received", "wrong", "missing", "goodput_bps"))
    data |= {"air_time": air_time, "run_time": seconds}
    times = (format_quantity(value, "s", 3) for value in (air_time, seconds))
    goodput = f"{data['goodput_bps'] / 1e3:,.1f} kbit/s"
    rows = [
        ("packets", "{sent:,} sent, {received:,} received, {wrong:,} wrong".format(**data)),
        ("goodput", "{} over {} of air time, which took {}".format(goodput, *times)),
        *listeners.save_pictures(multiplexer.sent),
    ]
    text = listeners.text(rows, data, sent="{sent:,}", received="{received:,}")
    return Report(data, text, stdout_taken="-" in output_names(values))


def _loopback_queues(
    files: contextlib.ExitStack, values: dict[str, Any], users: list[User], usual_packets: int
) -> dict[str, Iterator[bytes]]:
    if "input" in values:
        queues = file_queues(files, values["input"], users)
        return {name: itertools.islice(q, values.get("packets")) for name, q in queues.items()}
    count = values.get("packets", usual_packets)
    return {
        user.name: traffic.test_payloads(
            count, user.link.packet_size, user._own_channel(user.link).seed
        )
        for user in users
    }


def _checking(checker: traffic.Checker) -> Consumer:
    # Only this much of a sequence number is on the air, and sure after a long outage.
    return lambda payload, meta: checker.check(payload, {"sequence": meta["sequence"] % COUNTS})


def _summed(each: dict[str, dict[str, Any]], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: sum(entry[key] for entry in each.values()) for key in keys}


def _text(
    rows: list[tuple[str, str]],
    users: list[User],
    each: dict[str, dict[str, Any]],
    formats: dict[str, str],
) -> str:
    lines = [["user", "region", "slot", *formats]]
    for user in users:
        lines.append(region_cells(user) + [f.format(**each[user.name]) for f in formats.values()])
    return f"{table(rows)}\n\n{columns(lines)}"
