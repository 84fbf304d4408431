"""Writes the type stubs that follow from the option tables and from the list of public names.

    ./run python tools/write_stubs.py

Run it after adding an option or a public name. A test fails until then.
"""

from __future__ import annotations

import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

from gnuradio import zakotfs
from gnuradio.zakotfs import jobs
from gnuradio.zakotfs._channel.options import CHANNEL_OPTIONS
from gnuradio.zakotfs._link.options import LINK_OPTIONS, STORED
from gnuradio.zakotfs._options import Option
from gnuradio.zakotfs._sensing.options import SENSING_OPTIONS
from gnuradio.zakotfs._study.comparison.compare import OUTPUT
from gnuradio.zakotfs._study.comparison.plan import OWN_OPTIONS, REFUSED
from gnuradio.zakotfs._study.frames import FRAME_OPTIONS
from gnuradio.zakotfs._study.plan import PLAN_OPTIONS
from gnuradio.zakotfs._study.request import OPTIMIZE_OPTIONS, SIMULATE_OPTIONS
from gnuradio.zakotfs._study.runner import RUNNER_OPTIONS
from gnuradio.zakotfs._study.sweep_files import FILE_OPTIONS
from gnuradio.zakotfs._users.users import GUARD_BAND

PACKAGE = Path(__file__).resolve().parent.parent / "python" / "zakotfs"
NOTICE = "# Written by tools/write_stubs.py.\n"

PRELUDE = """
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import TypedDict, TypeVar

from numpy.typing import ArrayLike
from typing_extensions import Unpack as Unpack

from ._channel.channel import Channel
from ._link.link import Link
from ._stages import Detector, Equalizer, Estimator
from ._users.users import Users

_T = TypeVar("_T")
# A value, or several to sweep. Text may also hold a list or a range.
Swept = _T | Iterable[_T | None] | None
Number = float | str
Whole = int | str
Text = str | PathLike[str]
Profile = Text | Mapping[str, object] | Link
Paths = Iterable[Sequence[complex] | Mapping[str, object]]
Model = Text | Paths | Mapping[str, ArrayLike] | Channel
Shape = Text | ArrayLike | Mapping[str, object] | Callable[..., ArrayLike]
Band = Text | Mapping[str, object] | Sequence[Mapping[str, object]] | Users
"""

# By an option's name, or else by the function that made its parser. The rest are numbers.
BY_NAME = {
    "profile": "Profile",
    "waveform": "str",
    "channel": "Model",
    "users": "Band",
    "user": "str | Sequence[str]",
    "grid": "tuple[int, int] | str",
    "allocation": "Whole",
    "plot": "Text",
    "cells": "str",
    "stages_for": "str",
    "table": "str | Sequence[str]",
    "modulation": "str",
    "estimator": "Estimator",
    "equalizer": "Equalizer",
    "detector": "Detector",
}
BY_PARSER = {
    "integer": "Whole",
    "boolean": "bool | str",
    "text": "Text",
    "_named_or_own": "Shape",
    **dict.fromkeys(("choice", "_word", "_address"), "str"),
}

Fields = dict[str, str]


def fields(*tables: Iterable[Option], swept: bool = False, but: Iterable[str] = ()) -> Fields:
    typed = {}
    for option in (option for table in tables for option in table):
        maker = option.parser.__qualname__.split(".")[0]
        kind = BY_NAME.get(option.name) or BY_PARSER.get(maker, "Number")
        typed[option.name] = f"Swept[{kind}]" if swept else f"{kind} | None"
    if "waveform" in typed:
        typed["plugin"] = "Text | Iterable[Text] | None"
    return {name: kind for name, kind in typed.items() if name not in but}


def keyword_classes() -> dict[str, Fields]:
    """Each holds the keywords of a function, without those that it names as parameters."""
    link, channel = fields(LINK_OPTIONS), fields(CHANNEL_OPTIONS, but=["channel"])
    swept = fields(LINK_OPTIONS, CHANNEL_OPTIONS, swept=True, but=["channel"])
    swept["profile"] = "Swept[Profile]"
    runner = fields(RUNNER_OPTIONS)
    simulate = swept | fields(SIMULATE_OPTIONS, swept=True) | runner | fields(FILE_OPTIONS)
    compare = {name: kind for name, kind in swept.items() if name not in REFUSED}
    compare |= fields(OWN_OPTIONS, swept=True) | runner
    whole_channel = fields(CHANNEL_OPTIONS)
    return {
        "Link": link,
        "Channel": channel,
        "ChannelChange": whole_channel,
        "Users": link | whole_channel | fields([GUARD_BAND]) | {"profile": "Profile | None"},
        "Plan": link | fields(PLAN_OPTIONS),
        "Sensing": fields(SENSING_OPTIONS),
        "Swept": swept,
        "Frames": swept | fields(FRAME_OPTIONS),
        "Optimize": swept | fields(OPTIMIZE_OPTIONS, swept=True) | runner,
        "Simulate": simulate,
        "Compare": compare | fields([OUTPUT]),
        "SimulateUsers": simulate | fields([GUARD_BAND], swept=True) | {"channel": "Swept[Model]"},
        "Loopback": fields(jobs._loopback.OPTIONS),
        "Tx": fields(jobs._send.OPTIONS, but=["input", "output"]),
        "Rx": fields(jobs._receive.OPTIONS),
        "Sense": fields(jobs._sense.OPTIONS),
        "Emulate": fields(jobs._channel.OPTIONS, but=["input", "output"]),
        "Record": fields(jobs._record.OPTIONS, but=["output"]),
        "Study": fields(jobs._study.OPTIONS, swept=True),
        "Conformance": fields(jobs._conformance.CONFORMANCE_OPTIONS),
        "Replay": fields(jobs._replay.OPTIONS),
        # A comparison takes lists of these.
        "Radio": fields(jobs._RADIO_OPTIONS)
        | {"mcs": "Swept[Whole]", "snr": "Swept[Number]", "waveform": "Swept[str]"},
    }


def keywords_stub() -> Iterator[str]:
    yield NOTICE + PRELUDE
    written: dict[str, Fields] = {}
    for name, own in keyword_classes().items():
        bases = []
        for earlier, inherited in sorted(written.items(), key=lambda item: -len(item[1])):
            if inherited.items() <= own.items():
                bases.append(f"{earlier}Keywords")
                own = {key: kind for key, kind in own.items() if key not in inherited}
        written[name] = keyword_classes()[name]
        yield f"class {name}Keywords({', '.join(bases) or 'TypedDict'}, total=False):"
        yield from [f"    {key}: {kind}" for key, kind in own.items()] or ["    ..."]
    yield "class LinkValues(TypedDict, total=False):"
    link = zakotfs.Link(pulse="gauss", alpha=1, doppler_alpha=2, snr_bandwidth=1e6)
    own_shapes = dict.fromkeys(("pulse", "doppler_pulse", "pilot"), "str | Mapping[str, object]")
    kinds = {key: type(getattr(link, key)).__name__ for key in STORED}
    yield from (f"    {key}: {(kinds | own_shapes)[key]}" for key in STORED)
    yield "class _OnlyWhereUsed(TypedDict, total=False):"
    yield from ("    doppler_spectrum: str", "    speed: float", "    snapshot_rate: float")
    yield from ("    freq: float", "    amplifier: str")
    yield "class ChannelValues(_OnlyWhereUsed):"
    for key, value in zakotfs.Channel(zakotfs.Link()).to_dict().items():
        kind = "Number" if key in ("snr", "backoff", "phase_noise") else type(value).__name__
        yield f"    {key}: {'str | list[dict[str, object]]' if key == 'channel' else kind}"


def package_stub() -> Iterator[str]:
    homes = vars(zakotfs)["_HOMES"]
    yield NOTICE
    yield from (f"from . import {name} as {name}" for name in ("jobs", "nr", "waveforms"))
    yield from (f"from .{home} import {name} as {name}" for name, home in homes.items())
    yield "__version__: str"


def formatted(lines: Iterable[str], path: Path) -> str:
    text = "\n".join(lines) + "\n"
    for step in (["check", "--select", "I", "--fix-only"], ["format"]):
        command = ["ruff", *step, "--no-cache", "--quiet", "--stdin-filename", str(path)]
        text = subprocess.run(
            command, input=text, capture_output=True, text=True, check=True
        ).stdout
    return text


def stubs() -> dict[Path, str]:
    made = {PACKAGE / "_keywords.pyi": keywords_stub(), PACKAGE / "__init__.pyi": package_stub()}
    return {path: formatted(lines, path) for path, lines in made.items()}


if __name__ == "__main__":
    for stub, content in stubs().items():
        stub.write_text(content)
