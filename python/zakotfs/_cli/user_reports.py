"""What the reports of several users share."""

from __future__ import annotations

from typing import Any

from .._study.efficiency import frame_period
from .._units import format_quantity
from .._users.users import User
from .link_facts import band_data
from .report import columns, table


def _region_cells(user: User) -> list[str]:
    band = "{:+.6g} to {:+.6g} kHz".format(*(edge / 1e3 for edge in user.edges))
    period = format_quantity(frame_period(user.link), "s", 4)
    return [user.name, band, "all" if user.slot is None else str(user.slot), period]


def region_data(user: User) -> dict[str, Any]:
    region = {"offset": user.offset, "bandwidth": user.link.signal_bandwidth, "slot": user.slot}
    return region | band_data(user.link)


def summed(each: dict[str, dict[str, Any]], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: sum(entry[key] for entry in each.values()) for key in keys}


def user_table(
    rows: list[tuple[str, str]],
    users: list[User],
    each: dict[str, dict[str, Any]],
    formats: dict[str, str],
) -> str:
    lines = [["user", "region", "slot", "frame", *formats]]
    for user in users:
        lines.append(_region_cells(user) + [f.format(**each[user.name]) for f in formats.values()])
    return f"{table(rows)}\n\n{columns(lines)}"
