"""`simulate` and `optimize`."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from .._channel.channel import Channel
from .._channel.paths import PathList
from .._channel.responses.response import Response
from .._errors import InputError, LinkWarning
from .._link.link import Link
from .._link.options import PROFILES
from .._option_help import lists_options
from .._results import Simulation
from .._stage_calls import warn_of_unequal_feedback
from .._stages import FileStage, stage_name
from .._units import format_quantity
from ..waveforms.generic._plugins import without_plugins
from . import efficiency
from .paper import TARGET_BLER
from .request import OPTIMIZE_OPTIONS, SIMULATE_OPTIONS, Point, name_idle_options, read_request
from .required import MOST_FRAMES
from .resuming import count_runs, part_of, run_jobs
from .runner import RUNNER_OPTIONS, Progress, Runner
from .scenario import Scenario
from .search import Effort
from .search_job import SearchJob, searched_choices, starting_link
from .store import Journal
from .sweep_files import FILE_OPTIONS, with_files
from .tally import Result, Tally, as_bound
from .targets import RequiredJob, at_ebn0, without_required

if TYPE_CHECKING:
    from .._keywords import Model, OptimizeKeywords, Profile, SimulateKeywords, Swept, Unpack

# With neither count given, a point stops once its BLER is known to a tenth.
DEFAULT_ERRORS, DEFAULT_FRAMES = 400, 20_000
FRAMES_FOR_ERRORS = 1_000_000
# Plain frames at the required SNR check it, and give the figures other than the BLER.
_ERRORS_AT_REQUIRED = 100
# The profiles give their waveforms bands within 8 % of each other.
_UNLIKE_BANDS = 1.25


@lists_options((*SIMULATE_OPTIONS, *FILE_OPTIONS, *RUNNER_OPTIONS))
def simulate(
    link: Swept[Profile] = None, channel: Swept[Model] = None, **options: Unpack[SimulateKeywords]
) -> Simulation:
    """Measures a link's error rates over a channel, by frame-level Monte Carlo simulation.

    Each frame crosses a new realization of the channel, and the receiver is told the timing and
    the noise power. Besides the options below, it takes every option of Link and Channel. A list
    or a range such as "0:20:2" in any option is swept. `mcs="best"` finds the MCS with the highest
    spectral efficiency, and `snr="required"` the SNR at which the BLER is `target_bler`. The
    stages are as in `receive`, and None in a list of them is the built-in one.

    Args:
        link: a Link or a profile; by default the `paper` profile.
        channel: a Channel, a model's name or a file; by default Veh-A at 12 dB.

    Returns:
        frames, errors, bler, ber: the counts, and the block and bit error rates.
        bler_interval: the BLER's 95 % confidence interval, as [low, high].
        se, se_on_air: the spectral efficiency in bit/s/Hz, as arXiv 2601.15602 counts it and over
            the band and time that the frames occupy.
        required_snr, required_snr_interval: in dB, with `snr="required"`.
        harq_throughput: with `harq`, the share of the peak throughput.
        bounds: `true_channel`, the result with a known channel, and `outage`, from the capacity.
        link, channel, seed: all that is needed to repeat the run.
        points, swept: a sweep has only these: a result for each point, and the options that vary.

    Example:
        sweep = zakotfs.simulate(zakotfs.Link(mcs=4), "tdl-c", snr=[4, 8], frames=20)
        print([point["bler"] for point in sweep["points"]])
    """
    request = with_arguments(options, profile=link, channel=channel)
    return cast(Simulation, run_simulate(request, _silent))


@lists_options((*OPTIMIZE_OPTIONS, *RUNNER_OPTIONS))
def optimize(
    link: Swept[Profile] = None, channel: Swept[Model] = None, **options: Unpack[OptimizeKeywords]
) -> Simulation:
    """Finds the link with the highest spectral efficiency that meets the target BLER.

    It searches the MCS and each of the waveform's pilot and frame parameters that is not given as
    a keyword. The arguments are those of `simulate`, with the options below.

    Returns:
        The result of `simulate` for the best link, measured on frames that the search did not see.

    Example, which takes some seconds:
        result = zakotfs.optimize(waveform="ofdm", max_doppler=400, snr=12)
        link = zakotfs.Link(result["link"])
    """
    request = with_arguments(options, profile=link, channel=channel)
    return cast(Simulation, run_optimize(request, _silent))


def run_simulate(options: Mapping[str, Any], progress: Progress) -> Result:
    return with_files(options, lambda rest, journal: _simulated(rest, journal, progress))


def _simulated(given: Mapping[str, Any], journal: Journal, progress: Progress) -> Result:
    options, required = without_required(given)
    points, runner = read_request(options, SIMULATE_OPTIONS)
    scenarios = [
        _scenario(point, Link._untested(point.profile, **_sized(point))) for point in points
    ]
    _advise(points, scenarios)
    searched = [point.values.get("mcs") == "best" for point in points]
    if any(searched) and (required or "ebn0" in options):
        asked = f"{required} required" if required else "ebn0"
        raise InputError(f"{asked} needs a fixed MCS, so it cannot go with mcs best; give only one")
    pairs = list(zip(points, scenarios, searched, strict=True))
    if required:
        needs = [_required_job(point, scenario, required) for point, scenario, _ in pairs]
        return gather(points, run_jobs(needs, runner, progress, journal))
    jobs = [_search_job(point, scenario, None) for point, scenario, best in pairs if best]
    found = iter(_search(jobs, runner, progress, journal))
    counted = iter(_count([(p, s) for p, s, best in pairs if not best], runner, progress, journal))
    return gather(points, [next(found if best else counted) for best in searched])


def run_optimize(options: Mapping[str, Any], progress: Progress) -> Result:
    points, runner = read_request(options, OPTIMIZE_OPTIONS)
    jobs = []
    for point in points:
        scenario = _scenario(point, starting_link(point.profile, _sized(point)))
        jobs.append(_search_job(point, scenario, tuple(sorted(point.link_options))))
    _advise(points, [job.scenario for job in jobs], searched_choices(points[0].values))
    return gather(points, _search(jobs, runner, progress))


def with_arguments(options: Mapping[str, Any], **positional: Any) -> dict[str, Any]:
    for name, value in positional.items():
        if value is not None and options.get(name) is not None:
            raise InputError(f"the {name} is given twice")
    options = without_plugins(options)
    return options | {name: value for name, value in positional.items() if value is not None}


def _silent(_message: str, _share: float) -> None:
    pass


def _advise(points: list[Point], scenarios: list[Scenario], searched: Collection[str] = ()) -> None:
    """Warns of options with no effect, and of waveforms that are compared in unlike bands."""
    links, channels = [each.link for each in scenarios], [each.channel for each in scenarios]
    name_idle_options(points[0], links, channels, open_choices=searched)
    warn_of_unequal_feedback((each.link, each.stages) for each in scenarios)
    bands: dict[str, list[float]] = {}
    for link in links:
        bands.setdefault(link.waveform, []).append(link.signal_bandwidth)
    narrow, wide = min(bands, key=lambda k: max(bands[k])), max(bands, key=lambda k: min(bands[k]))
    widths = max(bands[narrow]), min(bands[wide])
    if widths[1] > _UNLIKE_BANDS * widths[0]:
        low, high = (format_quantity(width, "Hz") for width in widths)
        warnings.warn(
            f"this compares {wide} in {high} with {narrow} in {low}; --bandwidth sets the band of "
            "Zak-OTFS, and --prbs and --scs set that of CP-OFDM",
            LinkWarning,
            stacklevel=4,
        )


def _sized(*points: Point) -> dict[str, Any]:
    """The first point's link options. Spreads that no flag, Link or link file states are the
    largest that the points' channels have of their own."""
    first = points[0]
    if str(first.profile).strip().lower() not in PROFILES:
        return first.link_options
    # A channel's own spreads are the same on any link, and this one's rate refuses the fewest.
    stand_in = Link._untested("20mhz")
    own = [point.channel(stand_in)._own_spreads for point in points]
    names = [name for name in own[0] if all(name in each for each in own)]
    return {name: max(each[name] for each in own) for name in names} | first.link_options


def _scenario(point: Point, link: Link) -> Scenario:
    equal_peak = point.values.get("equal_peak", False)
    scenario = Scenario(link, point.channel(link), equal_peak=equal_peak, stages=point.stages)
    scenario = replace(scenario, whole_bursts=point.values.get("whole_bursts", False))
    scenario = replace(scenario, target_bler=point.values.get("target_bler", TARGET_BLER))
    scenario = replace(scenario, harq=point.values.get("harq"))
    return at_ebn0(scenario, point.values["ebn0"]) if "ebn0" in point.values else scenario


def _search_job(point: Point, scenario: Scenario, given: tuple[str, ...] | None) -> SearchJob:
    if "errors" in point.values:
        raise InputError("the best MCS is judged on a fixed number of frames; leave out errors")
    if scenario.harq:
        raise InputError("harq needs a fixed MCS; sweep mcs, and compare the throughputs")
    on_air = point.values.get("goal") == "se-on-air"
    if on_air and scenario.equal_peak:
        raise InputError("at equal peak power the goal is always se; give only one of the two")
    goal = "equal_peak" if scenario.equal_peak else "on_air" if on_air else "se"
    effort = Effort(frames=point.values.get("frames", Effort.frames))
    return SearchJob(scenario, given, effort, (goal,), not point.values.get("no_bounds"))


def _required_job(point: Point, scenario: Scenario, name: str) -> RequiredJob:
    efficiency.require_payload(scenario.link, scenario.link.mcs)
    frames, errors = point.values.get("frames", MOST_FRAMES), point.values.get("errors")
    bounds = not point.values.get("no_bounds")
    return RequiredJob(scenario, frames, errors or _ERRORS_AT_REQUIRED, bounds, name == "ebn0")


def _search(
    jobs: list[SearchJob], runner: Runner, progress: Progress, journal: Journal | None = None
) -> list[Result]:
    found = run_jobs(jobs, runner, progress, journal or Journal())
    return [result for by_goal in found for result in by_goal.values()]


def stopping_tally(point: Point) -> Tally:
    frames, errors = point.values.get("frames"), point.values.get("errors")
    most_frames = frames or (FRAMES_FOR_ERRORS if errors else DEFAULT_FRAMES)
    return Tally(most_frames, errors or (frames + 1 if frames else DEFAULT_ERRORS))


def _count(
    points: list[tuple[Point, Scenario]], runner: Runner, progress: Progress, journal: Journal
) -> list[Result]:
    runs, bounded = [], {}
    for index, (point, scenario) in enumerate(points):
        efficiency.require_payload(scenario.link, scenario.link.mcs)
        runs.append((scenario, stopping_tally(point)))
        if not point.values.get("no_bounds"):
            bounded[index] = scenario.bound()
    share = len(runs) / max(1, len(runs) + len(bounded))
    results = count_runs(runs, runner, part_of(progress, 0, share), journal)
    # The bound takes the very frames that the real receiver had.
    counts = [results[index]["frames"] for index in bounded]
    told = [(s, Tally(n, n + 1)) for s, n in zip(bounded.values(), counts, strict=True)]
    bounds = count_runs(told, runner, part_of(progress, share, 1), journal)
    for index, bound in zip(bounded, bounds, strict=True):
        results[index]["bounds"]["true_channel"] = as_bound(bound)
    return results


def gather(points: list[Point], results: list[Result]) -> Result:
    if not points[0].swept:
        return results[0]
    return {
        "swept": list(points[0].swept),
        "points": [
            result | {"swept": {name: _plain(value) for name, value in point.swept.items()}}
            for point, result in zip(points, results, strict=True)
        ],
    }


def _plain(value: Any) -> Any:
    """A swept value, fit for JSON."""
    if value is None:
        return "builtin"
    if callable(value) or isinstance(value, FileStage):
        return stage_name(value)
    if isinstance(value, Link | Channel | Mapping):
        return repr(value)
    if isinstance(value, Response):
        return value.name
    if isinstance(value, PathList):
        return f"{len(value.paths)} paths"
    return value if isinstance(value, int | float | str | list | tuple) else str(value)
