"""What a caller asks of a job, in a function's keywords or a command's flags."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._channel.uses import uses_of
from .._files import PathLike
from .._link.link import Link, _profile_values
from .._link.link_file import named_files
from .._link.options import ANTENNAS, LINK_OPTIONS, PROFILES
from .._options import Option, parse_options, warn_of_idle
from .._stages import STAGE_OPTIONS, Stages

# Tells of a job's progress. A command shows it on standard error.
note = logging.getLogger("gnuradio.zakotfs").info

_PROFILE = Option(
    "profile",
    "Link",
    lambda v, _: v,
    f"{', '.join(PROFILES)} or a link file; other flags override it (default: paper)",
    metavar="NAME|FILE",
)
LINK_FLAGS = (_PROFILE, *LINK_OPTIONS)
# A link or a channel checks these itself.
_PASSED_ON = {option.name for option in (*LINK_OPTIONS, *CHANNEL_OPTIONS)} - {"sample_rate", "freq"}


@contextlib.contextmanager
def _ended_by_interrupt(expected: bool) -> Iterator[threading.Event]:
    stopped = threading.Event()
    try:
        yield stopped
    except KeyboardInterrupt:
        if not expected:
            raise
        stopped.set()


Ending = Callable[[bool], contextlib.AbstractContextManager[threading.Event]]


class Request:
    """Of `options`, `given` holds what the caller gave, and `values` the job's own once checked.

    Within `ending(True)` an interrupt is the usual end of a run, and sets the event.
    """

    def __init__(
        self,
        options: Iterable[Option],
        given: Mapping[str, Any],
        ending: Ending = _ended_by_interrupt,
    ) -> None:
        self._options, self.ending = tuple(options), ending
        self.given = {o.name: given[o.name] for o in self._options if given.get(o.name) is not None}
        own = [option for option in self._options if option.name not in _PASSED_ON]
        self.values = {name: v for name, v in self.parsed(own).items() if v is not False}
        self.stages = Stages(**{o.name: self.values.get(o.name) for o in STAGE_OPTIONS})
        self.given |= self.stages.keywords  # so that `but` does not read their files again

    def of(self, options: Iterable[Option]) -> dict[str, Any]:
        return {o.name: self.given[o.name] for o in options if o.name in self.given}

    def parsed(self, options: Sequence[Option]) -> dict[str, Any]:
        return parse_options(options, self.of(options), "flag")

    def but(self, **changes: Any) -> Request:
        return Request(self._options, self.given | changes, self.ending)

    @property
    def files(self) -> list[PathLike]:
        return [*named_files(self.given), *self.stages.files]

    @property
    def stage_data(self) -> dict[str, Any]:
        return {"stages": self.stages.names} if self.stages else {}

    @property
    def antennas(self) -> int | None:
        """Those that a flag or a link file states."""
        if "antennas" in self.given:
            return ANTENNAS.parse(self.given["antennas"])
        return _profile_values(self.given.get("profile", "paper"))["antennas"]

    def link(self, sends: bool = True, base: Link | None = None, **more: Any) -> Link:
        """The options over the profile, or else over `base`. Only a sender's link tests itself."""
        make = Link if sends else Link._untested
        return make(self.given.get("profile") or base or "paper", **self.of(LINK_OPTIONS), **more)

    def channel(self, link: Link, **defaults: Any) -> Channel:
        given = self.of(CHANNEL_OPTIONS)
        if str(given.get("channel")).strip().lower() == "none":
            defaults.pop("snr", None)
        return Channel(link, **defaults | given)

    def name_idle(self, *uses: Any, **facts: Any) -> None:
        name_idle(self._options, self.given, *uses, **facts)


def name_idle(
    options: Iterable[Option], given: Mapping[str, Any], /, *uses: Any, **facts: Any
) -> None:
    """Warns of each given option that has no effect. The other arguments are those of `uses_of`."""
    given = {name: v for name, v in given.items() if v is not None and v is not False}
    warn_of_idle(options, given, uses_of(*uses, **facts))
