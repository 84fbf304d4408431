"""The paths of each burst that decodes, from a capture, a pipe, a ZMQ endpoint or a radio."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._channel.path_file import write_path_file
from .._errors import InputError
from .._figures import check_plot_name, command_line, plot_files
from .._files import check_outputs, require_writable
from .._io.array_files import WRITERS
from .._io.captures.capture import caution
from .._io.radios.options import LISTENING_OPTIONS, MAX_PPM
from .._options import Need, Option, Role, integer, quantity
from .._receiving.diagnosis import Setting
from .._receiving.outputs import open_output
from .._receiving.survey import Survey
from .._receiving.tuner import Tuner
from .._sensing.drive import Drive
from .._sensing.known_payloads import KnownPayloads
from .._sensing.options import SENSING_OPTIONS
from .._sensing.sensor import Burst, Picture, Sensor
from .._sensing.summary import MAX_KEPT_BURSTS, KeptBursts, as_received, typical_burst
from .._stages import STAGE_OPTIONS
from .._users.modem import tuner_for
from .._users.numbering import COUNTS, OwnBursts, sequence_on_air
from .._users.users import User
from . import stream_options as flags
from .band import USER_OPTIONS, Band, Data, Member, Outcome
from .chain import why_none
from .radio.source import ListeningRun, radio_request
from .receive import tune_in
from .request import LINK_FLAGS, Request, note
from .streams import Incoming, open_incoming


def _saves_response(values: Data) -> bool:
    return Path(values.get("output", "")).suffix.lower() in WRITERS


_SOUNDS = Need(
    lambda use: _saves_response(use["given"]), "a run that saves no response", "see --output"
)
_RESULTS = "Results"
_SEED = Option(
    "seed",
    _RESULTS,
    integer(0, 2**64 - 1),
    "seed of the sender's test packets, with which bursts that fail to decode are sensed "
    "too (default: 0)",
    (_SOUNDS,),
)
_RADIO_OPTIONS = (
    *(*LISTENING_OPTIONS, MAX_PPM),
    Option(
        "duration",
        "Radio: receiving",
        quantity("s", 1e-3, 1e9),
        "time for which to listen (default: until Ctrl-C)",
    ),
)
OPTIONS = (
    Option(
        "output",
        _RESULTS,
        flags.text,
        "a file for --channel: one burst's paths as .csv, .json or .yml, or every burst's "
        "channel as .npz or .h5",
        metavar="FILE",
    ),
    _SEED,
    Option(
        "plot",
        _RESULTS,
        flags.text,
        "the delay-Doppler map: a .png, .svg or .pdf file, or a folder for all three",
        metavar="FILE|DIR",
    ),
    Option(
        "log",
        _RESULTS,
        flags.text,
        "a line of JSON for each burst, as it is sensed",
        metavar="FILE",
    ),
    Option(
        "burst",
        _RESULTS,
        integer(0, 1 << 62),
        "the burst for --output and --plot, counted from 0 (default: the most typical)",
    ),
    Option(
        "packets",
        _RESULTS,
        integer(1, 1 << 62),
        "stop after sensing this many bursts (default: all)",
    ),
    *(*SENSING_OPTIONS, *flags.CAPTURE_OPTIONS, *flags.TUNING_OPTIONS, *flags.LISTEN_OPTIONS),
    *(*_RADIO_OPTIONS, *LINK_FLAGS, *USER_OPTIONS, *STAGE_OPTIONS),
)
_OUTPUTS = ("output", "plot", "log")
# Of a user's band. A nearer neighbour's skirt is fitted as a cluster of false paths.
_LEAST_GAP = 0.04


def sense(request: Request, source: str, lists_all: bool = True) -> tuple[Outcome, list[list[int]]]:
    """Also gives each user's numbers of the bursts listed. An endless run lists only some."""
    _check_names(values := request.values)
    asked, request = request, request.but(antennas=1)
    on_radio = radio_request(request, source, _RADIO_OPTIONS)
    run, watches = on_radio and ListeningRun(on_radio), list[_Watch]()
    opened = run and run.incoming(lambda: sum(watch.kept.count for watch in watches))
    with opened or open_incoming(source, values) as incoming:
        band, setting = tune_in(run.at_its_rate if run else request, incoming)
        setting = replace(setting, on_radio=bool(run))
        names, survey = band.own_names(values, _OUTPUTS), Survey()
        written = [name for own in names for key, name in own.items() if key != "plot"]
        written += [str(path) for own in names if "plot" in own for path in _map_files(own)]
        for name in set(written) - {"-"}:
            require_writable(name)
        check_outputs([source, *request.files, *band.files, *incoming.files], written)
        ends = not incoming.live or "packets" in values
        most = math.inf if lists_all and ends else MAX_KEPT_BURSTS
        watches += [_Watch(request, values | own, most) for own in names]
        _aim(watches, band)
        stream = (
            {"stream": flags.RADIO, "capture": False} if run else flags.stream_facts(values, source)
        )
        band.name_idle(asked, [Role.SENSOR], **stream)
        _warn_of_neighbours(band)
        with request.ending(incoming.live) as stopped, contextlib.ExitStack() as files:
            for watch in watches:
                watch.open_log(files, incoming.live)
            if incoming.tells_rate():
                band, setting = tune_in(request, incoming)
                _aim(watches, band)
            _feed(watches, incoming, setting, survey)
    command = command_line(f"sense {shlex.quote(source)}", asked.given)
    counts, facts, rows = [watch.counts() for watch in watches], [], []
    for member, watch, own in zip(band.members, watches, counts, strict=True):
        stated, remarks = watch.conclude(Path(incoming.name).name, command)
        if not stated["bursts"]:
            sensed = sum(each["sensed"] for each in counts)
            stated["hint"] = why_none(
                request.stages, band, survey, own, sensed, setting, stopped.is_set()
            )
            unwritten = ", so nothing is written" * bool(values.keys() & {"output", "plot"})
            note(band.about(member, f"no packet found{unwritten}; {stated['hint']}"))
        elif own["crc_failures"] > watch.undecoded:
            caution(
                band.about(
                    member,
                    "bursts with a bad CRC are not sensed, so the worst channels are missing"
                    + "; send test packets, and give their --seed" * _saves_response(values),
                )
            )
        if lists_all and (listed := len(stated["bursts"])) < watch.kept.count:
            caution(f"the report lists {listed:,} bursts, spread over the run; --log gives all")
        facts.append(stated)
        rows += remarks
    data = band.combined(counts, facts) | request.stage_data
    data |= incoming.extent(data["samples"], band.sample_rate, all(w.full for w in watches))[0]
    outcome = run.outcome(data, rows) if run else Outcome(data, band, rows)
    return outcome, [watch.kept.numbers for watch in watches]


def _map_files(values: Data) -> list[Path]:
    return plot_files(values["plot"], "map")


def _check_names(values: Data) -> None:
    check_plot_name(values.get("plot", "map.png"))
    if Path(values.get("log", "")).suffix.lower() in (".csv", ".json"):
        raise InputError(f"the log has a line of JSON a burst; name it .jsonl, not {values['log']}")
    if Path(values.get("output", "")).suffix.lower() == ".mat":
        raise InputError("a response is saved as .npz, or as .h5, which MATLAB reads")
    if values.get("output") == "-":
        raise InputError("--output needs a file's name; --json and --log - print the paths")


def _warn_of_neighbours(band: Band) -> None:
    for member, other in itertools.product(band.members, band.users or ()):
        gap = max(other.edges[0] - member.edges[1], member.edges[0] - other.edges[1])
        least = _LEAST_GAP * member.link.signal_bandwidth
        if other.name != member.name and other.is_in(member.slot) and gap < least:
            doubt = f"'{other.name}' is so near that its signal can show as false paths"
            cure = f"send with a --guard-band of {math.ceil(least / 1e3)}k or more"
            caution(band.about(member, f"{doubt}; {cure}"))


def _aim(watches: list[_Watch], band: Band) -> None:
    for watch, member in zip(watches, band.members, strict=True):
        watch.aim(member, band.users[member.name] if band.users else None)


def _feed(watches: list[_Watch], incoming: Incoming, setting: Setting, survey: Survey) -> None:
    tune = setting.tuner()
    for chunk in incoming.chunks(setting.link.sample_rate):
        if not any(watch.kept.count for watch in watches):
            survey.add(chunk)
        tuned = tune(chunk)
        for watch in watches:
            watch.take(map(incoming.placed, watch.sensor.push(watch.tune(tuned))))
        if all(watch.full for watch in watches):
            return
    for watch in watches:
        watch.take(map(incoming.placed, watch.sensor.finish()))


class _Watch:
    """One user's sensor, and what it has found. `values` name that user's outputs."""

    def __init__(self, request: Request, values: Data, most_kept: float) -> None:
        self._options = request.of(SENSING_OPTIONS) | request.stages.keywords
        self._values, self.kept = values, KeptBursts(most_kept, values.get("burst"))
        self._seed = request.parsed([_SEED]).get("seed")
        self._log: Any = None
        self._drive = Drive(values["output"]) if _saves_response(values) else None
        self.undecoded = 0  # bursts that were sensed by their test packets
        self._map = None
        if "plot" in values:
            from .._sensing.plot import MeanMap

            self._map = MeanMap()

    def aim(self, member: Member, user: User | None) -> None:
        self._link = member.link
        self.sensor = Sensor(member.link, self._keep if self._map else None, **self._options)
        if self._drive:
            numbers = (sequence_on_air(user, 0), COUNTS) if user else ()
            known = KnownPayloads(member.seed if self._seed is None else self._seed, *numbers)
            self.sensor.sound(known, self._drive.add)
        self.tune = tuner_for(user) if user else Tuner()
        self._own = own = user and OwnBursts(user)
        if own:
            self.sensor.admits = lambda sequence: bool(own.claim(sequence, is_good=True))
        if "packets" in self._values:
            self.sensor.stop_after(self._values["packets"])

    def open_log(self, files: contextlib.ExitStack, live: bool) -> None:
        if "log" in self._values:
            self._log = files.enter_context(open_output(self._values["log"], live))

    @property
    def full(self) -> bool:
        return self.kept.count == self._values.get("packets")

    def take(self, bursts: Iterator[Burst]) -> None:
        while not self.full and (burst := next(bursts, None)):
            if self._own:
                burst["sequence"] %= COUNTS
            self.kept.add(burst)
            self.undecoded += not burst["decoded"]
            if self._log:
                self._log.write(json.dumps(burst).encode() + b"\n")

    def counts(self) -> Data:
        """A sensor does not learn whose a burst with a bad CRC was, so all of those count."""
        heard = self.sensor.counts()
        return (
            self._own.counts(heard) | {"crc_failures": heard["crc_failures"]}
            if self._own
            else heard
        )

    def conclude(self, title: str, command: str) -> tuple[Data, list[tuple[str, str]]]:
        """Writes the output and the map, and gives the result's keys and remarks."""
        bursts, values, rows = self.kept.by_number(), self._values, []
        if not bursts:
            return {"bursts": []}, []
        chosen = self._chosen(bursts)
        if self._drive:
            self._drive.write(self._link)
            counted = f"{self.kept.count:,} bursts, {self.undecoded:,} of them with a bad CRC"
            rows.append(("response", f"{values['output']}, from {counted}"))
            name = shlex.quote(values["output"])
            rows.append(("next", f"zakotfs simulate --waveform zak,ofdm --channel {name}"))
        elif "output" in values:
            paths = as_received(bursts[chosen])
            write_path_file(paths, values["output"], fading="phase")
            rows.append(("paths", f"{values['output']}, from burst {chosen}"))
            rows.append(("next", _optimize_command(values["output"], paths)))
        if self._map:
            self._map.draw(bursts, chosen, title, _map_files(values), command)
            rows.append(("plot", values["plot"]))
        return {"bursts": list(bursts.values()), "chosen": list(bursts).index(chosen)}, rows

    def _keep(self, picture: Picture) -> None:
        if self._map and self._values.get("burst", self.kept.count) == self.kept.count:
            self._map.add(picture)

    def _chosen(self, bursts: dict[int, Burst]) -> int:
        if "burst" not in self._values:
            return list(bursts)[typical_burst(list(bursts.values()))]
        if self._values["burst"] >= self.kept.count:
            raise InputError(
                f"there is no burst {self._values['burst']:,}; "
                f"those sensed are 0 to {self.kept.count - 1:,}"
            )
        return self._values["burst"]


def _optimize_command(name: str, paths: list[dict[str, float]]) -> str:
    """A link does not take its spreads from the channel, so the command states them."""
    delay, doppler = 1e6 * paths[-1]["delay"], max(abs(path["doppler"]) for path in paths)
    return (
        f"zakotfs optimize --waveform zak,ofdm --channel {shlex.quote(name)} "
        f"--delay-spread {delay:.2f}us --max-doppler {doppler:.0f}"
    )
