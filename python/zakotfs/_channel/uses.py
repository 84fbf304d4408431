"""The facts by which options tell whether they apply to a job."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable
from typing import Any

from .._link.link import Link
from .._link.options import CHOICES
from .._options import Role, Use
from .channel import Channel
from .paths import PathList


def uses_of(
    roles: Iterable[Role] = (),
    links: Iterable[Link] = (),
    channels: Iterable[Channel | None] = (),
    open_choices: Collection[str] = (),
    **facts: Any,
) -> list[Use]:
    """Each role with each link and channel. `open_choices` are those that a search will vary."""
    names = [name for name in CHOICES if name not in open_choices]
    kinds = dict.fromkeys(tuple((name, getattr(link, name)) for name in names) for link in links)
    axes: list[list[Any]] = [
        [{"role": role} for role in roles],
        [dict(kind) for kind in kinds],
        [{"channel": channel, "model": _model(channel)} for channel in channels if channel],
    ]
    combinations = itertools.product(*(axis or [{}] for axis in axes))
    return [facts | role | link | channel for role, link, channel in combinations]


def _model(channel: Channel) -> str:
    is_list = isinstance(channel.channel, PathList)
    return "this list of paths" if is_list else f"channel {channel.channel}"
