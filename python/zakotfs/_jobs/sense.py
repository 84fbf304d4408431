"""The paths of each burst that decodes, from a capture, a pipe or a ZMQ endpoint."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._channel.path_file import write_path_file
from .._errors import InputError
from .._files import check_outputs, require_writable
from .._io.captures.capture import caution
from .._options import Option, Role, integer
from .._receiving.diagnosis import explain
from .._receiving.outputs import open_output
from .._receiving.survey import Survey
from .._sensing.options import SENSING_OPTIONS
from .._sensing.sensor import Burst, Picture, Sensor
from .._sensing.summary import MAX_KEPT_BURSTS, KeptBursts, as_received, typical_burst
from . import stream_options as flags
from .band import Outcome
from .receive import tune_in
from .request import LINK_FLAGS, Request, note
from .streams import Incoming, open_incoming

_RESULTS = "Results"
OPTIONS = (
    Option("output", _RESULTS, flags.text, "a path file for --channel: .csv, .json or .yml"),
    Option("plot", _RESULTS, flags.text, "the delay-Doppler map: .png, .svg or .pdf"),
    Option("log", _RESULTS, flags.text, "a line of JSON for each burst, as it is sensed"),
    Option("burst", _RESULTS, integer(0, 1 << 62), "for --output and --plot, counted from 0"),
    Option("packets", _RESULTS, integer(1, 1 << 62), "stop after so many bursts are sensed"),
    *(*SENSING_OPTIONS, *flags.CAPTURE_OPTIONS, *flags.TUNING_OPTIONS, *flags.LISTEN_OPTIONS),
    *LINK_FLAGS,
)
_OUTPUTS = ("output", "plot", "log")


def sense(request: Request, source: str, lists_all: bool = True) -> tuple[Outcome, list[int]]:
    """Also gives the number of each burst that is listed. An endless run lists only some."""
    _check_names(values := request.values)
    with open_incoming(source, values) as incoming:
        check_outputs([source, *request.files, *incoming.files], map(values.get, _OUTPUTS))
        run = _Run(request, incoming, lists_all)
        run.band.name_idle(request, [Role.SENSOR], **flags.stream_facts(values, source))
        with request.ending(incoming.live) as stopped, contextlib.ExitStack() as outputs:
            run.sense(outputs)
        return run.outcome(hurried=stopped.is_set())


def _check_names(values: dict[str, Any]) -> None:
    if Path(values.get("plot", "map.png")).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {values['plot']} must end in .png, .svg or .pdf")
    if Path(values.get("log", "")).suffix.lower() in (".csv", ".json"):
        raise InputError(f"the log has a line of JSON a burst; name it .jsonl, not {values['log']}")
    if values.get("output") == "-":
        raise InputError("--output needs a file's name; --json and --log - print the paths")
    for name in (values[output] for output in _OUTPUTS if values.get(output, "-") != "-"):
        require_writable(name)


class _Run:
    def __init__(self, request: Request, incoming: Incoming, lists_all: bool) -> None:
        self._request, self._incoming, self._lists_all = request, incoming, lists_all
        self._values = values = request.values
        ends = not incoming.live or "packets" in values
        self._kept = KeptBursts(
            math.inf if lists_all and ends else MAX_KEPT_BURSTS, values.get("burst")
        )
        self._survey = Survey()
        self._map = None
        if "plot" in values:
            from .._sensing.plot import MeanMap

            self._map = MeanMap()
        self._prepare()

    def sense(self, outputs: contextlib.ExitStack) -> None:
        incoming, values = self._incoming, self._values
        log = None
        if "log" in values:
            log = outputs.enter_context(open_output(values["log"], incoming.live))
        if incoming.tells_rate():
            self._prepare()
        for burst in itertools.islice(map(incoming.placed, self._sensed()), values.get("packets")):
            self._kept.add(burst)
            if log:
                log.write(json.dumps(burst).encode() + b"\n")

    def outcome(self, hurried: bool) -> tuple[Outcome, list[int]]:
        counts, full = self._sensor.counts(), self._kept.count == self._values.get("packets")
        extent, _ = self._incoming.extent(counts["samples"], self.band.sample_rate, full)
        bursts, rows = self._kept.by_number(), []
        data = {"bursts": list(bursts.values()), **counts, **extent}
        if bursts:
            chosen = self._chosen(bursts)
            data["chosen"] = list(bursts).index(chosen)
            rows = self._write(bursts, chosen)
        else:
            data["hint"] = explain(self._survey, counts, self._setting, hurried)
            unwritten = ", so nothing is written" * bool(self._values.keys() & {"output", "plot"})
            note(f"no packet found{unwritten}; {data['hint']}")
        if self._lists_all and len(bursts) < self._kept.count:
            caution(
                f"the report lists {len(bursts):,} bursts, spread over the run; --log gives all"
            )
        if bursts and counts["crc_failures"]:
            caution("bursts with a bad CRC are not sensed, so the worst channels are missing")
        return Outcome(data, self.band, rows), list(bursts)

    def _prepare(self) -> None:
        self.band, self._setting = tune_in(self._request, self._incoming, shares=False)
        options = self._request.of(SENSING_OPTIONS)
        self._sensor = Sensor(self._setting.link, self._keep if self._map else None, **options)
        if "packets" in self._values:
            self._sensor.stop_after(self._values["packets"])

    def _keep(self, picture: Picture) -> None:
        if self._map and self._values.get("burst", self._kept.count) == self._kept.count:
            self._map.add(picture)

    def _sensed(self) -> Iterator[Burst]:
        tune = self._setting.tuner()
        for chunk in self._incoming.chunks(self._setting.link.sample_rate):
            if not self._kept.count:
                self._survey.add(chunk)
            yield from self._sensor.push(tune(chunk))
        yield from self._sensor.finish()

    def _chosen(self, bursts: dict[int, Burst]) -> int:
        if "burst" not in self._values:
            return list(bursts)[typical_burst(list(bursts.values()))]
        if self._values["burst"] >= self._kept.count:
            raise InputError(
                f"there is no burst {self._values['burst']:,}; "
                f"those sensed are 0 to {self._kept.count - 1:,}"
            )
        return self._values["burst"]

    def _write(self, bursts: dict[int, Burst], chosen: int) -> list[tuple[str, str]]:
        rows, values = [], self._values
        if "output" in values:
            paths = as_received(bursts[chosen])
            write_path_file(paths, values["output"], fading="phase")
            rows.append(("paths", f"{values['output']}, from burst {chosen}"))
            rows.append(("next", _optimize_command(values["output"], paths)))
        if self._map:
            self._map.draw(bursts, chosen, Path(self._incoming.name).name, values["plot"])
            rows.append(("plot", values["plot"]))
        return rows


def _optimize_command(name: str, paths: list[dict[str, float]]) -> str:
    """A link does not take its spreads from the channel, so the command states them."""
    delay, doppler = 1e6 * paths[-1]["delay"], max(abs(path["doppler"]) for path in paths)
    return (
        f"zakotfs optimize --waveform zak,ofdm --channel {shlex.quote(name)} "
        f"--delay-spread {delay:.2f}us --max-doppler {doppler:.0f}"
    )
