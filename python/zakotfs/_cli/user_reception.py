"""What `rx` does with several users."""

from __future__ import annotations

import argparse
import contextlib
from typing import Any

from .._errors import InputError
from .._options import Role
from .._receiving.annotations import Annotator
from .._receiving.tuner import Tuner
from .._units import format_quantity
from .._users.stored import users_in
from .._users.users import Users
from . import stream_flags as streams
from .overwrites import check_outputs
from .packet_flags import output_names
from .report import Report, note
from .stopping import ended_by_signal
from .stream_needs import stream_facts
from .user_flags import name_idle_flags_of, overrides, picked, users_from
from .user_listeners import Listeners


def receive(args: argparse.Namespace, values: dict[str, Any], incoming: streams.Incoming) -> Report:
    users = _users(args, values, incoming)
    listeners = Listeners(picked(args, users), values, values.get("packets"))
    inputs = [args.source, args.profile, *incoming.files, *users._files]
    check_outputs(inputs, listeners.output_names())
    name_idle_flags_of(args, [Role.RECEIVER], list(users), **stream_facts(args, args.source))
    annotator = _annotator(incoming, users, values, listeners) if "annotate" in values else None
    with ended_by_signal(incoming.live), contextlib.ExitStack() as outputs:
        listeners.open_outputs(outputs, lambda: users.sample_rate, incoming.live)
        if incoming.listener and incoming.await_samples() and incoming.sample_rate:
            users = _users(args, values, incoming)
        offset = values.get("frequency_offset", 0.0) / users.sample_rate
        tune = Tuner("invert_spectrum" in values, offset)
        for reception in listeners.receptions.values():
            reception.place = incoming.placed
        listeners.play(users, map(tune, incoming.chunks(users.sample_rate)), incoming.live)
        if annotator and any(reception.packets for reception in listeners.receptions.values()):
            annotator.save()
    data = listeners.data(users)
    extent, samples_row = incoming.extent(data["samples"], users.sample_rate)
    full = all(reception.full for reception in listeners.receptions.values())
    losses = incoming.losses(extent["samples"] if full else None)
    data |= extent | losses
    for name, entry in data["users"].items():
        if not entry["packets"]:
            entry["hint"] = _hint(entry, data["packets"])
            note(f"no packet of user '{name}' found; {entry['hint']}")
    if not data["packets"]:
        data["hint"] = _hint(data, 0)
    rows = [
        ("packets", "{packets:,} ({bytes:,} bytes), {missing:,} missing".format(**data)),
        samples_row,
        *streams.loss_rows(losses),
        *listeners.save_pictures({}),
    ]
    return Report(data, listeners.text(rows, data), stdout_taken="-" in output_names(values))


def _users(args: argparse.Namespace, values: dict[str, Any], incoming: streams.Incoming) -> Users:
    """The flags over the file's users or the capture's own, at the stream's rate."""
    rate = {"sample_rate": incoming.sample_rate} if incoming.sample_rate else {}
    if args.users is not None:
        users = users_from(args, **rate)
    else:
        users = users_in(incoming.stored_users, incoming.name, **rate | overrides(args))
    offset = values.get("frequency_offset", 0.0)
    for user in picked(args, users):
        if abs(offset + user.offset) > users.sample_rate / 2:
            raise InputError(
                f"frequency-offset {format_quantity(offset, 'Hz')} puts user '{user.name}' "
                f"outside a capture sampled at {format_quantity(users.sample_rate, 'Hz')}"
            )
    return users


def _annotator(
    incoming: streams.Incoming, users: Users, values: dict[str, Any], listeners: Listeners
) -> Annotator:
    if incoming.capture is None:
        raise InputError("--annotate needs a file; use --log for a stream")
    sign, offset = -1 if "invert_spectrum" in values else 1, values.get("frequency_offset", 0.0)
    annotator = Annotator(incoming.capture, users.sample_rate)
    check_outputs([], [annotator.path, *listeners.output_names()])
    for user in listeners.chosen:
        low, high = sorted(sign * (offset + edge) for edge in user.edges)
        listeners.receptions[user.name].consumers.append(annotator.consumer((low, high), user.name))
    return annotator


def _hint(counts: dict[str, Any], packets_of_all: int) -> str:
    if counts["crc_failures"]:
        return "bursts failed their CRC, so the signal is too weak or the link is not the sender's"
    if counts["foreign"]:
        return "only others' bursts were heard; both ends must list the users in the same order"
    if packets_of_all:
        return "its region is silent, or is not where the sender put it"
    return "check the users file and the sample rate, and try --invert-spectrum"
