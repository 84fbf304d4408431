"""`--snr required`, `--ebn0` and `--target-bler`: the other ways to state a point of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._link.link import Link
from .._options import Option, canonical_key, quantity
from . import efficiency
from .monte_carlo import batches
from .required import (
    HIGHEST_SNR,
    MOST_FRAMES,
    PRECISION,
    RequiredSnr,
    SnrSearch,
    Thresholds,
)
from .scenario import Scenario, Simulator
from .tally import Result, Tally, as_bound, summarize

_LOWEST_TARGET, _HIGHEST_TARGET = 1e-4, 0.9


def _share(value: object, name: str) -> float:
    text = str(value).strip()
    share = quantity("", 0, 1e9)(text.rstrip("%"), name) / (100 if text.endswith("%") else 1)
    if not _LOWEST_TARGET <= share <= _HIGHEST_TARGET:
        raise InputError(
            f"{name} {text:.20} is outside {_LOWEST_TARGET} to {_HIGHEST_TARGET}; "
            "write ten per cent as 0.1 or 10%"
        )
    return share


TARGET = Option(
    "target_bler",
    "Simulation",
    _share,
    "the block error rate to meet, from 0.0001 to 0.9 (default: 0.1)",
    metavar="NUMBER",
)
EBN0 = Option(
    "ebn0",
    "Simulation",
    quantity("dB", -100, 200),
    "Eb/N0 in place of --snr, counting pilots and prefixes; or required",
)


def without_required(given: Mapping[str, Any]) -> tuple[dict[str, Any], str | None]:
    """The options but for an `snr` or `ebn0` that is "required", and which of the two that was."""
    options = {canonical_key(key): value for key, value in given.items() if value is not None}
    if "snr" in options and "ebn0" in options:
        raise InputError("snr and ebn0 set the same quantity; give only one of them")
    for name in ("snr", "ebn0"):
        if isinstance(value := options.get(name), str) and value.strip().lower() == "required":
            del options[name]
            return options, name
    return options, None


def at_ebn0(scenario: Scenario, ebn0: float) -> Scenario:
    efficiency.require_payload(scenario.link, scenario.link.mcs)
    return scenario.at(ebn0 - efficiency.ebn0_over_snr_db(scenario.link))


def first_guess(link: Link) -> float:
    """Shannon's SNR for the link's rate, and a margin for a short code and for fading."""
    bits = efficiency.payload(link, link.mcs).information_bits / link.data_symbols
    return 10 * math.log10(2**bits - 1) + 6


def required_snr(
    scenario: Scenario,
    precision: float = PRECISION,
    most_frames: int = MOST_FRAMES,
    simulator: Simulator | None = None,
) -> RequiredSnr:
    """On the frames of `simulate`, whatever the scenario's own SNR."""
    link = scenario.link
    thresholds = Thresholds(simulator or Simulator(scenario), link.mcs)
    return SnrSearch(thresholds, scenario.target_bler, first_guess(link), most_frames).closely(
        precision
    )


def required_ebn0(found: RequiredSnr, link: Link) -> Result:
    offset, interval = efficiency.ebn0_over_snr_db(link), found.interval
    return {
        "required_ebn0": None if found.snr is None else found.snr + offset,
        "required_ebn0_interval": interval and [end + offset for end in interval],
    }


@dataclass(frozen=True)
class RequiredJob:
    """Finds the required SNR, and then counts plain frames there for the other figures."""

    scenario: Scenario
    most_frames: int
    most_errors: int
    bounds: bool
    as_ebn0: bool

    def __call__(self) -> Result:
        found = required_snr(self.scenario, most_frames=self.most_frames)
        scenario = self.scenario.at(HIGHEST_SNR if found.snr is None else found.snr)
        tally = _counted(scenario, Tally(self.most_frames, self.most_errors))
        result = self._keys(found) | summarize(scenario, tally) | {"search_frames": found.frames}
        if self.bounds:
            told = scenario.bound()
            counts = as_bound(
                summarize(told, _counted(told, Tally(tally.frames, tally.frames + 1)))
            )
            bound = required_snr(told, most_frames=self.most_frames)
            result["bounds"]["true_channel"] = self._keys(bound) | counts
        return result

    @property
    def key(self) -> str:
        return self.scenario.key(self.most_frames, self.most_errors, self.bounds, self.as_ebn0)

    @property
    def seconds(self) -> float:
        """A rough guess at the CPU time, to tell a small job from a large one."""
        return 1.5e-3 * self.scenario.link._layout.window * (1 + self.bounds)

    def _keys(self, found: RequiredSnr) -> Result:
        return found.keys() | (required_ebn0(found, self.scenario.link) if self.as_ebn0 else {})


def _counted(scenario: Scenario, tally: Tally) -> Tally:
    for outcomes in batches(Simulator(scenario), scenario, 0, tally.most_frames):
        tally.add(outcomes)
        if tally.full:
            break
    return tally
