"""What `loopback` does with several users."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

from .._channel.spreads import Spreads
from .._options import Role
from .._receiving import traffic
from .._receiving.outputs import Consumer
from .._receiving.reception import Reception
from .._units import format_quantity
from .._users.multiplexer import Multiplexer
from .._users.numbering import COUNTS
from .._users.users import User
from .link_facts import coding_data
from .overwrites import check_outputs
from .packet_flags import output_names
from .report import Report, warn
from .user_flags import name_for, name_idle_flags_of, picked, users_from
from .user_listeners import Listeners
from .user_reports import summed
from .user_sending import file_queues, input_names


def loopback(args: argparse.Namespace, values: dict[str, Any], usual_packets: int) -> Report:
    users = users_from(args)
    chosen, multiplexer = picked(args, users), Multiplexer(users, emulate=True)
    listeners = Listeners(chosen, values, limit=None)
    inputs = [*input_names(args.input, chosen), *users._files, args.profile, args.channel]
    check_outputs(inputs, listeners.output_names())
    roles = [Role.SENDER, Role.RECEIVER]
    name_idle_flags_of(args, roles, list(users), random_data="input" not in values)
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
        entry |= (
            coding_data(user.link, checker.largest or None) | Spreads.of(user.channel)._asdict()
        )
        if lost and "output" in values:
            warn(f"{name_for(values['output'], user)} lacks {lost:,} of the packets")
    data |= summed(data["users"], ("sent", "received", "wrong", "missing", "goodput_bps"))
    data |= {"air_time": air_time, "run_time": seconds}
    times = (format_quantity(value, "s", 3) for value in (air_time, seconds))
    goodput = f"{data['goodput_bps'] / 1e3:,.1f} kbit/s"
    rows = [
        ("packets", "{sent:,} sent, {received:,} received, {wrong:,} wrong".format(**data)),
        ("goodput", "{} over {} of air time, which took {}".format(goodput, *times)),
        *listeners.save_pictures(multiplexer.sent),
    ]
    formats = {"code rate": "{code_rate:.3f}", "sent": "{sent:,}", "received": "{received:,}"}
    text = listeners.text(rows, data, **formats)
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
