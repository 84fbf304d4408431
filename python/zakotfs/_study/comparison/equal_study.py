"""The study's comparison on equal terms: over the paper's cells, and on standard channels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import paper
from ..runner import Progress, Runner
from ..store import Journal
from ..tally import Result
from .plan import REFUSED, Case, read_cases, run_cases, waveform_list

#: The baseline comes first.
WAVEFORMS = ("ofdm", "zak", "dft-s-ofdm", "afdm", "mc-otfs")
#: bit/s/Hz: one that takes QPSK or 16-QAM at a low rate, and one that takes 16-QAM or 64-QAM.
EFFICIENCIES = (1.0, 3.0)
CHANNELS: dict[str, dict[str, Any]] = {
    "TDLC300, 400 Hz": {"channel": "tdlc300", "max_doppler": 400},
    "TDLC300, 1.6 kHz": {"channel": "tdlc300", "max_doppler": 1600},
    "ETU, 300 Hz": {"channel": "etu", "max_doppler": 300},
    "High-speed train": {"channel": "hst"},
    "NTN-TDL-A, 100 ns, 200 Hz": {
        "channel": "ntn-tdl-a",
        "rms_delay_spread": 100e-9,
        "max_doppler": 200,
    },
}


@dataclass(frozen=True)
class EqualDesign:
    """Each case with the values that tell it from the others."""

    cells: list[tuple[dict[str, Any], Case]]
    channels: list[tuple[dict[str, Any], Case]]

    @property
    def cases(self) -> list[Case]:
        return [case for _, case in (*self.cells, *self.channels)]


def design_equal(
    options: Mapping[str, Any],
    cells: Sequence[paper.Cell],
    efficiencies: Sequence[float],
    with_channels: bool,
) -> EqualDesign:
    """`options` are those of `compare`, with one value each."""
    usual = WAVEFORMS[:2] if options.get("quick") else WAVEFORMS
    shared = {name: value for name, value in options.items() if name not in REFUSED}
    shared |= {"waveform": waveform_list(options.get("waveform") or usual), "snr_only": True}

    def case(**more: Any) -> Case:
        return read_cases(shared | more)[0][0]

    places = [
        {"se": se, "delay_spread": delay, "max_doppler": doppler}
        for se in efficiencies
        for delay, doppler in cells
    ]
    return EqualDesign(
        [(place, case(**place)) for place in places],
        [
            ({"se": se, "channel": name}, case(se=se, **channel))
            for se in efficiencies
            for name, channel in (CHANNELS.items() if with_channels else ())
        ],
    )


def run_equal(design: EqualDesign, runner: Runner, progress: Progress, journal: Journal) -> Result:
    """Points as a sweep of `compare` gives them, under "cells" and "channels"."""
    found = iter(run_cases(design.cases, runner, progress, journal))
    return {
        part: [next(found) | {"swept": place} for place, _ in cases]
        for part, cases in (("cells", design.cells), ("channels", design.channels))
    }
