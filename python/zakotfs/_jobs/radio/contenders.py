"""The links that `radio compare` sends: from the link flags, or equal ones from `compare`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..._channel.options import BUT_FREQ
from ..._errors import InputError, unknown_name
from ..._io.captures.capture import caution
from ..._link.link import Link
from ..._link.options import LINK_OPTIONS
from ..._study import efficiency
from ..._study.comparison import tables
from ..._study.comparison.plan import advise, read_cases, run_cases, waveform_list
from ..._study.comparison.report import FORMAT, RESULTS
from ..._study.faults import FAULTS
from ..._study.store import Journal
from ..._text_files import errors_in, read_text
from ..band import Data, band_data
from ..request import LINK_FLAGS, Request, note

_TUNING = ("payload_bits", "se")
# These describe the radio or the receiver, and leave the frames as they were tuned.
_BESIDE_EQUAL_LINKS = (
    *("waveform", "packet_size", "sample_rate", "max_cfo", "max_cfo_rate"),
    *("receiver", "feedback_rounds", "threads", "antennas"),
)
_OF_THE_RADIO = ("packet_size", "sample_rate", "max_cfo", "max_cfo_rate", "threads")
_EVERY_WAVEFORM = ("all", "both")


def asks_for_equal_links(request: Request) -> bool:
    return any(name in request.values for name in ("links", *_TUNING))


def contenders(request: Request, mcs: int | None) -> list[Link]:
    """One link for each waveform. `mcs` is the highest that will be sent, if any is."""
    if not asks_for_equal_links(request):
        names = _distinct(waveform_list(request.given.get("waveform")))
        return [request.but(waveform=name, mcs=mcs).link() for name in names]
    if "mcs" in request.given:
        raise InputError("equal links have their own modulation and code rate; leave out mcs")
    is_stored = "links" in request.values
    point = _stored(request) if is_stored else _tuned(request)
    kept = _BESIDE_EQUAL_LINKS[1:] if is_stored else _OF_THE_RADIO
    for failure in tables.failures(point):
        caution(failure)
    changes = {name: value for name, value in request.given.items() if name in kept}
    results = [result for result in point["results"] if result["link"]]
    if not results:
        raise InputError("no waveform meets these terms; give fewer bits, or more band or time")
    links = [Link(result["link"], **changes) for result in results]
    served = served_by_stages(request, _distinct([link.waveform for link in links]))
    if not request.stages or "receiver" in request.given:
        return links
    # Tuning may have chosen the generic receiver, whose taps are not those that a stage expects.
    return [
        link.replace(receiver="best")
        if link.waveform in served and "receiver" in result.get("tuned", [])
        else link
        for link, result in zip(links, results, strict=True)
    ]


def served_by_stages(request: Request, names: list[str]) -> list[str]:
    """A stage is written for one waveform's frames, and the others stay as baselines."""
    chosen = request.values.get("stages_for", names[0])
    if chosen not in (*names, *_EVERY_WAVEFORM):
        raise unknown_name("stages-for", chosen, (*names, *_EVERY_WAVEFORM))
    return [name for name in names if chosen in (name, *_EVERY_WAVEFORM)]


def links_file(request: Request) -> list[Path]:
    if "links" not in request.values:
        return []
    path = Path(request.values["links"])
    return [path / RESULTS if path.is_dir() else path]


def resources(link: Link) -> Data:
    """The overhead is the share of the 99 % band and the frame period that holds no data symbol."""
    band = efficiency.occupied_bandwidth(link)
    overhead = 1 - link.data_symbols / (band * efficiency.frame_period(link))
    return band_data(link) | {"occupied_bandwidth": band, "overhead": overhead}


def _distinct(names: list[str]) -> list[str]:
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"waveform {name} is given twice, and its bursts could not be told apart")
    return names


def _tuned(request: Request) -> Data:
    """For the emulated paths, or else for Veh-A at the link's spreads."""
    left_out = ("snr", "renew", *FAULTS, *_OF_THE_RADIO)
    names = [*_TUNING, *(o.name for o in (*LINK_FLAGS, *BUT_FREQ) if o.name not in left_out)]
    options = {name: request.given[name] for name in names if name in request.given}
    if "speed" in options:
        options["freq"] = request.given.get("freq")
    cases, runner = read_cases(options | {"snr_only": True})
    if len(cases) > 1:
        raise InputError("only mcs and snr may be swept on a radio; give one value for the rest")
    advise(cases)
    note("tuning the links; `zakotfs compare --output DIR` keeps them for --links DIR")
    return run_cases(cases, runner, lambda text, _: note(text) if text else None, Journal())[0]


def _stored(request: Request) -> Data:
    fixed = [o.name for o in LINK_OPTIONS if o.name not in _BESIDE_EQUAL_LINKS]
    for name in (name for name in (*_TUNING, "profile", *fixed) if name in request.given):
        flag = name.replace("_", "-")
        raise InputError(f"the links of --links are already tuned; give --{flag} to `compare`")
    (path,) = links_file(request)
    with errors_in(f"links {path}"):
        results = _results_in(read_text(path))
        by_name = {result["waveform"]: result for result in results}
        asked = request.given.get("waveform")
        for name in (names := waveform_list(asked) if asked else list(by_name)):
            if name not in by_name:
                raise InputError(f"has no {name}; its waveforms are {', '.join(by_name)}")
    return {"results": [by_name[name] for name in names]}


def _results_in(text: str) -> list[Any]:
    try:
        stored = json.loads(text)
        if stored.get("format", FORMAT) != FORMAT:
            raise InputError(f"has format {stored['format']!r:.20}; update gr-zakotfs")
        if "points" in stored:
            raise InputError("holds a sweep; run `zakotfs compare` for the one case to be sent")
        results = stored["results"]
        if all(
            isinstance(r["waveform"], str)
            and isinstance(r["link"], dict | None)
            and isinstance(r.get("tuned", []), list)
            for r in results
        ):
            return results
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"is not what `zakotfs compare` writes; name its folder, or its {RESULTS}")
