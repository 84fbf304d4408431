"""A radio as the source of `record` or `sense`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._io.radios.options import RadioSettings, names_a_radio
from ..._io.radios.station import Station
from ..._options import Option
from ..band import Band, Data, Outcome, has_users
from ..request import Request
from ..streams import Incoming
from .run import RadioRun

RADIO_SOURCE = "radio"
_SOURCES = (RADIO_SOURCE, "usrp")


def radio_request(request: Request, source: str, own: Iterable[Option]) -> Request | None:
    """The request with its `args`, if `source` is a radio. Any other refuses the radio's `own`."""
    is_file = Path(source).exists()
    if source.lower() in _SOURCES and ("args" in request.given or not is_file):
        return request
    if names_a_radio(source) and not is_file:
        return request.but(args=request.given.get("args", source))
    if stray := request.of(own):
        raise InputError(f"--{next(iter(stray)).replace('_', '-')} needs the source radio or usrp")
    return None


class ListeningRun(RadioRun):
    def __init__(self, request: Request) -> None:
        RadioSettings.parse(request.given)
        shared = has_users(request.given)
        band = Band.asked(request, False) if shared else Band.lone(request.link(sends=False))
        super().__init__(request, band, sends=False, listens=True)
        self._station = Station(self.radio)
        self.at_its_rate = request.but(sample_rate=self.radio.rate)
        self._duration = request.values.get("duration", float("inf"))

    def outcome(
        self, data: Data, remarks: list[tuple[str, str]], largest: int | None = None
    ) -> Outcome:
        return super().outcome(data | {"gaps": self._station.counts()["overflows"]}, remarks)

    @contextlib.contextmanager
    def incoming(self, packets: Callable[[], int]) -> Iterator[Incoming]:
        """The radio starts when the first samples are asked for. `packets` counts those decoded."""
        with contextlib.ExitStack() as running:

            def chunks() -> Iterator[np.ndarray]:
                running.enter_context(self._on_air())
                yield from self._chunks(packets, lambda: self.seconds_heard >= self._duration)

            yield Incoming(RADIO_SOURCE, chunks(), "cf32", self.radio.rate, self.radio.frequency)
