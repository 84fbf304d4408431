"""The PUSCH receiver requirements of TS 38.104 8.2.1 and 8.2.2, in simulation.

Each case states the SNR at which HARQ must deliver 70 % of the peak throughput.
"""

from __future__ import annotations

import csv
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__, nr
from .._channel.channel import Channel
from .._errors import InputError, unknown_name
from .._link.coding import modulation_of
from .._link.link import Link
from .._options import Option, integer, parse_options
from . import efficiency
from .harq import MOST_TRANSMISSIONS, Throughput, throughput
from .resuming import run_jobs
from .runner import RUNNER_OPTIONS, Progress, Runner
from .scenario import Scenario, Simulator
from .store import Journal
from .tally import Result

TARGET = 0.7
_USUAL_TABLES = ("8.2.1.2-1", "8.2.1.2-5", "8.2.2.2-1")
_USUAL_FRAMES = 500
# DMRS of type 1 on symbols 2 and 11, which carry no data, at +3 dB (TS 38.104 Table 8.2.1.1-1).
_DMRS = {"dmrs_type": 1, "dmrs_symbols": 2, "dmrs_cdm_groups": 2, "dmrs_boost": 3}
# The search looks this far from a case's limit, in steps of 1 dB.
_FARTHEST_DB = 20


class Case(NamedTuple):
    table: str
    waveform: str
    scs: float
    prbs: int
    channel: str
    antennas: int
    mcs: int
    limit: float

    def scenario(self, seed: int) -> Scenario:
        options = {name: getattr(self, name) for name in ("waveform", "scs", "prbs", "antennas")}
        spreads = Channel(Link._untested("20mhz"), self.channel)._own_spreads
        # At 30 kHz the standard's TDLC300 outlasts the prefix, which is no cause for a warning.
        link = _with_nr_block(Link()._variant(**options, **_DMRS, **spreads), self.mcs)
        channel = Channel(link, self.channel, snr=self.limit, seed=seed)
        return Scenario(link, channel, harq=MOST_TRANSMISSIONS)


@functools.cache
def all_cases() -> tuple[Case, ...]:
    """Those for one layer and for two or four antennas, from TS 38.104 V15.19.0."""
    lines = Path(__file__).with_name("pusch_requirements.csv").read_text().splitlines()
    return tuple(
        Case(table, kind, 1e3 * int(scs), int(prbs), f"{model}-{hz}", int(rx), int(mcs), float(snr))
        for table, kind, scs, prbs, model, hz, rx, mcs, snr in csv.reader(lines[1:])
    )


def _with_nr_block(link: Link, mcs: int) -> Link:
    """The link at this MCS, with the transport block size of TS 38.214 5.1.3.2."""
    qm, rate = nr.mcs(1, mcs)
    bits = nr.transport_block_size(link.data_symbols, qm, rate)
    return efficiency.carrying(link, modulation_of(qm), bits)


def _tables(value: object, name: str) -> tuple[str, ...]:
    known = dict.fromkeys(case.table for case in all_cases())
    words = value if isinstance(value, list | tuple) else str(value).split(",")
    chosen = tuple(str(word).strip().lower() for word in words)
    for table in set(chosen) - {*known, "all"}:
        raise unknown_name(name, table, [*known, "all"])
    return tuple(known) if "all" in chosen else chosen


_GROUP = "Conformance"
CONFORMANCE_OPTIONS = (
    Option(
        "table",
        _GROUP,
        _tables,
        f"tables of TS 38.104, or all (default: {','.join(_USUAL_TABLES)})",
        metavar="NAME,...",
    ),
    Option(
        "antennas",
        _GROUP,
        integer(1, 4),
        "only the cases with this many receive antennas, 2 or 4 (default: all)",
    ),
    Option("mcs", _GROUP, integer(0, 28), "only the cases at this MCS: 2, 16 or 20 (default: all)"),
    Option(
        "frames",
        _GROUP,
        integer(20, 10**7),
        f"transport blocks at each SNR (default: {_USUAL_FRAMES})",
    ),
    Option(
        "seed", _GROUP, integer(0, 2**63 - 1), "seed of the channel, noise and data (default: 0)"
    ),
    *RUNNER_OPTIONS,
)


@dataclass(frozen=True)
class _CaseJob:
    case: Case
    frames: int
    seed: int

    def __call__(self) -> Result:
        scenario = self.case.scenario(self.seed)
        link, simulator = scenario.link, Simulator(scenario)

        @functools.cache
        def measured(snr: float, frames: int) -> Throughput:
            simulator.set_snr(snr)
            outcomes = simulator.outcomes(np.arange(frames), link.mcs)
            return throughput(outcomes["failed"], outcomes["transmissions"])

        # A few blocks find the step that holds the crossing, and all of them then settle it.
        low = self.case.limit - 3
        for frames in (max(20, self.frames // 8), self.frames):
            while measured(low, frames).share > TARGET and low > self.case.limit - _FARTHEST_DB:
                low -= 1
            while measured(low + 1, frames).share <= TARGET:
                low += 1
                if low > self.case.limit + _FARTHEST_DB:
                    return self._result(link, None, 0)
        below, above = measured(low, self.frames), measured(low + 1, self.frames)
        rise = above.share - below.share
        part = (TARGET - below.share) / rise
        margin = ((1 - part) * below.margin + part * above.margin) / rise
        return self._result(link, low + part, margin)

    def _result(self, link: Link, snr: float | None, margin: float) -> Result:
        return self.case._asdict() | {
            "payload_bits": efficiency.payload(link, link.mcs).payload_bits,
            "required_snr": snr,
            "required_snr_interval": None if snr is None else [snr - margin, snr + margin],
            "margin": None if snr is None else self.case.limit - snr,
            "met": snr is not None and snr <= self.case.limit,
            "link": link.to_dict(),
        }

    @property
    def key(self) -> str:
        return repr(self)

    @property
    def seconds(self) -> float:
        return 2e-4 * self.frames * self.case.prbs * self.case.antennas


def run_conformance(options: Mapping[str, Any], progress: Progress) -> Result:
    given = parse_options(CONFORMANCE_OPTIONS, options, "option")
    cases = [
        case
        for case in all_cases()
        if case.table in given.get("table", _USUAL_TABLES)
        and given.get("antennas", case.antennas) == case.antennas
        and given.get("mcs", case.mcs) == case.mcs
    ]
    if not cases:
        raise InputError(
            "no case fits: each has 2 or 4 antennas and MCS 2, 16 or 20, and DFT-s-OFDM has MCS 2"
        )
    frames, seed = given.get("frames", _USUAL_FRAMES), given.get("seed", 0)
    runner = Runner(given.get("workers"), given.get("scheduler"))
    results = run_jobs(
        [_CaseJob(case, frames, seed) for case in cases], runner, progress, Journal()
    )
    margins = [-math.inf if each["margin"] is None else each["margin"] for each in results]
    return {
        "cases": results,
        "met": all(each["met"] for each in results),
        "least_margin": min(margins) if math.isfinite(min(margins)) else None,
        "frames": frames,
        "seed": seed,
        "version": __version__,
    }
