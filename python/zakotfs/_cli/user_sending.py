"""What `tx` does with several users."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Iterator
from typing import Any

from .._errors import InputError
from .._receiving import traffic
from .._users.multiplexer import Multiplexer
from .._users.stored import stored_users
from .._users.users import User, Users
from . import stream_flags as streams
from .link_facts import coding_data
from .report import Report
from .sent_level import SentLevel
from .user_flags import PLACEHOLDER, name_for, picked
from .user_reports import region_data, summed, user_table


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


def transmit(
    args: argparse.Namespace, values: dict[str, Any], users: Users, open_output: Any
) -> Report:
    """`open_output` takes the rate, the inputs' names and what a capture's metadata holds."""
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
    level = SentLevel()
    with contextlib.ExitStack() as files:
        queues = file_queues(files, args.input, senders)
        output = files.enter_context(open_output(users.sample_rate, inputs, **facts))
        for samples in multiplexer.stream({name: counted(name, q) for name, q in queues.items()}):
            output.write(samples)
            level.add(samples)
        if not level.active:
            raise InputError(f"{args.input} is empty, so there is nothing to send")
    sent = multiplexer.sent
    each = {
        user.name: region_data(user)
        | {"packets": sent[user.name], "bytes": sizes[user.name]}
        | coding_data(user.link, min(sizes[user.name], user.link.packet_size) or None)
        for user in senders
    }
    data = summed(each, ("packets", "bytes")) | {"samples": output.samples}
    data |= {"sample_rate": users.sample_rate, "papr_db": level.papr_db, "users": each}
    rows = [
        ("packets", "{packets:,} ({bytes:,} bytes)".format(**data)),
        streams.samples_row(output.samples, users.sample_rate),
        level.row(),
    ]
    text = user_table(
        rows,
        senders,
        each,
        {"packets": "{packets:,}", "bytes": "{bytes:,}", "code rate": "{code_rate:.3f}"},
    )
    return Report(data, text, stdout_taken=args.output == "-")
