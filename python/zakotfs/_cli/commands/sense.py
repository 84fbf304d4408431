"""Finds the delay, Doppler shift and gain of each path, in every burst that decodes.

  zakotfs sense air.sigmf-data --plot map.png --output paths.csv
  zakotfs sense tcp://127.0.0.1:5555 --interval 1s --log paths.jsonl

Sources and their flags are those of rx. All three values are relative to the strongest path.
--output writes one burst's paths for --channel: a typical burst, or the one that --burst names.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._channel.path_file import write_path_file
from ..._errors import InputError
from ..._files import require_writable
from ..._options import Option, Role, integer
from ..._receiving.diagnosis import explain
from ..._receiving.outputs import open_output
from ..._receiving.survey import Survey
from ..._sensing.options import SENSING_OPTIONS
from ..._sensing.sensor import Burst, Picture, Sensor
from ..._sensing.summary import MAX_KEPT_BURSTS, KeptBursts, as_received, typical_burst
from .. import stream_flags as streams
from ..flags import add_link_flags, given_options, name_idle_flags
from ..overwrites import check_outputs
from ..report import Report, note, table, warn
from ..stopping import ended_by_signal
from ..stream_needs import stream_facts
from ..tuning_flags import TUNING_OPTIONS, setting_for, tuner_for

_RESULTS = "Results"
_OPTIONS = (
    Option("output", _RESULTS, streams.text, "a path file for --channel: .csv, .json or .yml"),
    Option("plot", _RESULTS, streams.text, "the delay-Doppler map: .png, .svg or .pdf"),
    Option("log", _RESULTS, streams.text, "a line of JSON for each burst, as it is sensed"),
    Option("burst", _RESULTS, integer(0, 1 << 62), "for --output and --plot, counted from 0"),
    Option("packets", _RESULTS, integer(1, 1 << 62), "stop after so many bursts are sensed"),
)
_TABLES = (
    _OPTIONS,
    SENSING_OPTIONS,
    streams.CAPTURE_OPTIONS,
    TUNING_OPTIONS,
    streams.LISTEN_OPTIONS,
)
_OUTPUTS = ("output", "plot", "log")
_LISTED_BURSTS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a capture, -, or tcp://HOST:PORT")
    streams.add_flags(parser, *_TABLES)
    add_link_flags(parser)


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, *_TABLES)
    _check_names(values)
    with streams.open_incoming(args.source, values) as incoming:
        check_outputs([args.source, args.profile, *incoming.files], map(values.get, _OUTPUTS))
        run = _Run(args, values, incoming)
        with ended_by_signal(incoming.live) as stopped, contextlib.ExitStack() as outputs:
            run.sense(outputs)
        return run.report(hurried=stopped.is_set())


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
    def __init__(
        self, args: argparse.Namespace, values: dict[str, Any], incoming: streams.Incoming
    ) -> None:
        self._args, self._values, self._incoming = args, values, incoming
        # --json lists every burst of a run that is sure to end.
        lists_all = args.json and (not incoming.live or "packets" in values)
        self._kept = KeptBursts(math.inf if lists_all else MAX_KEPT_BURSTS, values.get("burst"))
        self._survey = Survey()
        self._map = None
        if "plot" in values:
            from ..._sensing.plot import MeanMap

            self._map = MeanMap()
        self._prepare()
        name_idle_flags(
            args, [Role.SENSOR], [self._setting.link], **stream_facts(args, args.source)
        )

    def sense(self, outputs: contextlib.ExitStack) -> None:
        incoming, values = self._incoming, self._values
        log = None
        if "log" in values:
            log = outputs.enter_context(open_output(values["log"], incoming.live))
        if incoming.listener and incoming.await_samples() and incoming.sample_rate:
            self._prepare()
        for burst in itertools.islice(map(incoming.placed, self._sensed()), values.get("packets")):
            self._kept.add(burst)
            if log:
                log.write(json.dumps(burst).encode() + b"\n")

    def report(self, hurried: bool) -> Report:
        counts = self._sensor.counts()
        extent, _ = self._incoming.extent(counts["samples"], self._setting.link.sample_rate)
        full = self._kept.count == self._values.get("packets")
        losses = self._incoming.losses(extent["samples"] if full else None)
        bursts = self._kept.by_number()
        data = {"bursts": list(bursts.values()), **counts, **extent, **losses}
        seen = "{sensed:,} sensed, of {detections:,} detected; {crc_failures:,} with a bad CRC"
        rows = [("bursts", seen.format(**counts)), *streams.loss_rows(losses)]
        listing = []
        if bursts:
            chosen = self._chosen(bursts)
            data["chosen"] = list(bursts).index(chosen)
            rows += self._write(bursts, chosen)
            shown = range(len(bursts)) if len(bursts) <= _LISTED_BURSTS else [chosen]
            listing = [_described(index, bursts[index]) for index in shown]
            if len(shown) < len(bursts):
                rows.append(("listed", f"burst {chosen} alone; --json and --log give them all"))
        else:
            data["hint"] = explain(self._survey, counts, self._setting, hurried)
            unwritten = ", so nothing is written" * bool(self._values.keys() & {"output", "plot"})
            note(f"no packet found{unwritten}; {data['hint']}")
        if self._args.json and len(bursts) < self._kept.count:
            warn(f"the report lists {len(bursts):,} bursts, spread over the run; --log gives all")
        if bursts and counts["crc_failures"]:
            warn("bursts with a bad CRC are not sensed, so the worst channels are missing")
        text = "\n\n".join([*listing, table(rows)])
        return Report(data, text, stdout_taken=self._values.get("log") == "-")

    def _prepare(self) -> None:
        self._setting = setting_for(self._args, self._values, self._incoming)
        options = given_options(self._args, SENSING_OPTIONS)
        self._sensor = Sensor(self._setting.link, self._keep if self._map else None, **options)
        if "packets" in self._values:
            self._sensor.stop_after(self._values["packets"])

    def _keep(self, picture: Picture) -> None:
        if self._map and self._values.get("burst", self._kept.count) == self._kept.count:
            self._map.add(picture)

    def _sensed(self) -> Iterator[Burst]:
        tune = tuner_for(self._setting)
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


def _described(index: int, burst: Burst) -> str:
    head = "burst {index} at {time:.4f} s: SNR {snr_db:.1f} dB, paths sought to {floor_db:.0f} dB"
    lines = [head.format(index=index, **burst), "  delay (µs)  Doppler (Hz)  gain (dB)"]
    lines += [
        f"{1e6 * path['delay']:12.3f}{path['doppler']:14.1f}{path['gain_db']:11.1f}"
        for path in burst["paths"]
    ]
    return "\n".join(lines)
