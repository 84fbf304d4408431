"""What a user asks of `compare`, as entrants at each point of a sweep, and how it is run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ... import __version__
from ..._channel.spreads import Spreads
from ..._errors import InputError
from ..._link.link import Link, _profile_values
from ..._link.options import LINK_OPTIONS
from ..._options import Need, Option, boolean, canonical_key, integer, quantity, warn_of_idle
from ..._stage_calls import warn_of_unequal_feedback
from ..._stages import STAGE_OPTIONS, Stages
from ...waveforms import _SPECS
from .. import paper
from ..faults import WHOLE_BURSTS
from ..request import Point, name_idle_options, read_request
from ..resuming import part_of, run_jobs
from ..runner import Progress, Runner
from ..search_job import searched_choices
from ..simulate import _scenario, _sized
from ..store import Journal
from ..tally import Result
from ..targets import TARGET
from .common_band import BandJob
from .entrant import Entrant, Terms
from .trial import Trial
from .tuning import DUEL_FRAMES, QUICK_DUEL_FRAMES
from .verdict import verdict

_GROUP = "Comparison"
MOST_POINTS, _MOST_WAVEFORMS = 1000, 16
_MOST_CELLS = 262_144
_HAS_STAGES = Need(
    lambda use: any(option.name in use["given"] for option in STAGE_OPTIONS),
    "a run with no stage of yours",
    "see --equalizer",
)
PAYLOAD_BITS = Option(
    "payload_bits",
    _GROUP,
    integer(8, 1 << 21),
    "payload of each frame in bits, without the CRC (default: from --se)",
)
SE = Option(
    "se",
    _GROUP,
    quantity("", 1e-3, 100),
    "payload as a spectral efficiency in bit/s/Hz, in place of --payload-bits (default: 1)",
)
OWN_OPTIONS = (
    PAYLOAD_BITS,
    SE,
    TARGET,
    WHOLE_BURSTS,
    Option(
        "quick",
        _GROUP,
        boolean,
        "tune on an eighth of the frames; the confidence intervals stay as narrow",
    ),
    Option(
        "snr_only",
        _GROUP,
        boolean,
        "report only the required SNR, without net gain, mismatch, CPU time, bound and curves",
    ),
    Option("no_bounds", _GROUP, boolean, "skip the run with the true channel"),
    *STAGE_OPTIONS,
    Option(
        "stages_for",
        _GROUP,
        lambda value, _: str(value).strip().lower(),
        "the waveform whose receiver takes your stages, or all (default: the first)",
        (_HAS_STAGES,),
        metavar="NAME",
    ),
)
#: Options that the comparison sets by itself, and why.
REFUSED = {
    "snr": "compare finds the SNR that each waveform needs",
    **dict.fromkeys(("mcs", "mcs_table", "code_rate"), "the payload sets the code rate"),
    "snr_bandwidth": "the SNR counts the noise in the common bandwidth",
}
_TERMS = ("bandwidth", "frame_time")
_WAVEFORM = next(option for option in LINK_OPTIONS if option.name == "waveform")


@dataclass(frozen=True)
class Case:
    """One point of a sweep."""

    point: Point
    entrants: tuple[Entrant, ...]

    @property
    def duel_frames(self) -> int:
        return QUICK_DUEL_FRAMES if self.point.values.get("quick") else DUEL_FRAMES

    def trials(self, band: float) -> list[Trial]:
        values = self.point.values
        amplifier = None if values.get("snr_only") else values.get("amplifier", "polynomial")
        bounds = not (values.get("snr_only") or values.get("no_bounds"))
        return [Trial(each, band, self.duel_frames, bounds, amplifier) for each in self.entrants]


def read_cases(given: Mapping[str, Any]) -> tuple[list[Case], Runner]:
    options = {canonical_key(key): value for key, value in given.items() if value is not None}
    for name in (name for name in REFUSED if name in options):
        raise InputError(f"{REFUSED[name]}; leave out {name.replace('_', '-')}")
    if "se" in options and "payload_bits" in options:
        raise InputError("se and payload-bits set the same quantity; give only one of them")
    waveforms = waveform_list(options.pop("waveform", None))
    points, runner = read_request(options, OWN_OPTIONS)
    if len(points) > MOST_POINTS:
        raise InputError(f"{len(points):,} points are past the limit of {MOST_POINTS:,}")
    return [Case(point, tuple(_entrants(point, waveforms))) for point in points], runner


def waveform_list(value: object) -> list[str]:
    """From text with commas, a list, or "all". By default those of the paper."""
    if value is None:
        return list(next(iter(paper.TABLES.values())))
    if isinstance(value, str) and value.strip().lower() == "all":
        return list(_SPECS)
    names = value.split(",") if isinstance(value, str) else value
    names = names if isinstance(names, list | tuple) else [names]
    listed = [_WAVEFORM.parse(name) for name in names if str(name).strip()]
    if not 0 < len(listed) <= _MOST_WAVEFORMS:
        raise InputError(f"a comparison takes from 1 waveform to a limit of {_MOST_WAVEFORMS}")
    return listed


def advise(cases: Sequence[Case]) -> None:
    """Warns of options that no waveform uses."""
    point, entrants = cases[0].point, cases[0].entrants
    links = stand_ins(entrants)
    values = {name: v for name, v in point.values.items() if name not in _TERMS}
    if not values.get("snr_only"):
        values.pop("amplifier", None)
    channels = [case.entrants[0].template.channel for case in cases]
    searched = searched_choices(values)
    warn_of_idle(OWN_OPTIONS, values, [{}])
    name_idle_options(Point(values, {}), links, channels, open_choices=searched)
    stages = {each.waveform: each.template.stages for each in entrants}
    warn_of_unequal_feedback((link, stages[link.waveform]) for link in links)


def run_cases(
    cases: Sequence[Case], runner: Runner, progress: Progress, journal: Journal
) -> list[Result]:
    jobs = [BandJob(case.entrants, case.duel_frames) for case in cases]
    progress("finding the band that all waveforms can fill", 0)
    bands = run_jobs(jobs, runner, part_of(progress, 0, 0.1), journal)
    trials = [trial for case, band in zip(cases, bands, strict=True) for trial in case.trials(band)]
    progress("tuning each waveform", 0.1)
    done = iter(run_jobs(trials, runner, part_of(progress, 0.1, 1), journal, _finished))
    return [
        verdict([next(done) for _ in case.entrants]) | _conditions(case.entrants[0], band)
        for case, band in zip(cases, bands, strict=True)
    ]


def _finished(trial: Trial, result: Result) -> str:
    snr = result["required_snr"]
    return f"{trial.entrant.label} " + ("cannot meet the terms" if snr is None else f"{snr:.2f} dB")


def _conditions(entrant: Entrant, band: float) -> Result:
    terms, channel = entrant.terms, entrant.template.channel
    return {
        "bandwidth": terms.bandwidth,
        "common_bandwidth": band,
        "frame_time": terms.period,
        "payload_bits": terms.payload_bits,
        "se": terms.payload_bits / (terms.bandwidth * terms.period),
        "target_bler": entrant.template.target_bler,
        **Spreads.of(channel)._asdict(),
        "channel": {name: value for name, value in channel.to_dict().items() if name != "snr"},
        "seed": channel.seed,
        "version": __version__,
    }


def _entrants(point: Point, waveforms: list[str]) -> Iterator[Entrant]:
    base = dict(_profile_values(point.profile))
    options = {name: v for name, v in _sized(point).items() if name not in _TERMS}
    terms = _terms(point, base, waveforms)
    # A profile's own sizes would not suit another band.
    for name in ("sample_rate", "guard_time", "grid"):
        base.pop(name, None)
    template = _scenario(point, _stand_in(base, options, terms))
    served = point.values.get("stages_for", waveforms[0])
    served = served if served == "all" else _WAVEFORM.parse(served)
    if served not in ("all", *waveforms):
        raise InputError(f"stages-for {served} is not among the waveforms")
    for waveform in waveforms:
        stages = template.stages if served in ("all", waveform) else Stages()
        yield Entrant(waveform, terms, base, options, replace(template, stages=stages))


def _terms(point: Point, base: Mapping[str, Any], waveforms: list[str]) -> Terms:
    """By default the profile's frame time, and the widest band that it gives any waveform."""
    values = point.values
    bandwidth = values.get("bandwidth") or max(
        Link._quietly(base, {"waveform": name}).signal_bandwidth
        for name in {*waveform_list(None), *waveforms}
    )
    period = values.get("frame_time", base["frame_time"])
    if (cells := bandwidth * period) > _MOST_CELLS:
        raise InputError(
            f"bandwidth x frame-time is {cells:,.0f}, past the limit of {_MOST_CELLS:,}; "
            "lower either, and note that a bare number is in Hz or seconds"
        )
    bits = values.get("payload_bits") or round(values.get("se", 1) * cells)
    if bits < 8:
        raise InputError(f"a frame would carry {bits} bits; give more band, time or se")
    return Terms(bandwidth, period, bits)


def _but_modulation(options: Mapping[str, Any]) -> dict[str, Any]:
    """A link takes a modulation only with a code rate, which tuning sets."""
    return {name: value for name, value in options.items() if name != "modulation"}


def _stand_in(base: Mapping[str, Any], options: Mapping[str, Any], terms: Terms) -> Link:
    """Any link with the stated spreads, on which the channel can be described."""
    refusals, options = [], _but_modulation(options)
    for waveform in _SPECS:
        try:
            rate = Link._quietly(base, {"waveform": waveform}).native_rate
            fast = {"sample_rate": min(max(rate, 2 * terms.bandwidth), 1000 * rate)}
            return Link._quietly(base, {**options, "waveform": waveform} | fast)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def stand_ins(entrants: Sequence[Entrant]) -> list[Link]:
    """A link of each waveform with the user's options, or else without them."""
    links = []
    for entrant in entrants:
        for options in (_but_modulation(entrant.options), {}):
            with contextlib.suppress(InputError):
                links.append(Link._quietly(entrant.base, {**options, "waveform": entrant.waveform}))
                break
    return links
