"""The waveforms that a link can name: the project's own, and those that users have defined."""

from __future__ import annotations

from collections.abc import Callable

from ._spec import WaveformSpec

Watcher = Callable[[type[WaveformSpec]], None]

SPECS: dict[str, type[WaveformSpec]] = {}
_watchers: list[Watcher] = []


def register(spec: type[WaveformSpec]) -> None:
    """It takes the place of an earlier one of its name, unless a watcher refuses it."""
    if SPECS.get(spec.name) is not spec:
        for watcher in _watchers:
            watcher(spec)
        SPECS[spec.name] = spec


def watch(watcher: Watcher) -> None:
    """Calls it with each waveform that is registered, now or later."""
    for spec in SPECS.values():
        watcher(spec)
    _watchers.append(watcher)


def waveforms_among(codes: int) -> list[str]:
    """The names for the header codes whose bits are set. Plug-ins may share a code."""
    return [
        " or ".join(name for name, spec in SPECS.items() if spec.header_code == code)
        or f"a plug-in of code {code // 4}"
        for code in range(32)
        if codes >> code & 1
    ]
