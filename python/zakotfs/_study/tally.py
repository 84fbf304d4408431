"""Counts over frames, and the result that a user reads."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import __version__
from .._channel.spreads import Spreads
from .._link.coding import OWN_TABLE
from .._stage_calls import takes
from .._stages import Stages
from . import efficiency
from .harq import Counts
from .scenario import Scenario

Result = dict[str, Any]

_SUMMED = ("missed", "bit_errors", "uncoded_errors", "estimate_error", "tap_energy")
# The outage bound comes from the first frames alone, so that memory is flat.
_FRAMES_FOR_OUTAGE = 200_000


@dataclass
class Tally:
    """Takes frames in order, until there are `most_frames` or `most_errors` have failed."""

    most_frames: int
    most_errors: int
    frames: int = 0
    errors: int = 0
    sums: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_SUMMED, 0.0))
    capacities: list[np.ndarray] = field(default_factory=list)
    blocks: Counts = field(default_factory=Counts)

    @property
    def full(self) -> bool:
        return self.frames >= self.most_frames or self.errors >= self.most_errors

    @property
    def bler(self) -> float:
        return self.errors / self.frames

    def add(self, outcomes: np.ndarray) -> None:
        if self.full:
            return
        last = np.searchsorted(np.cumsum(outcomes["failed"]), self.most_errors - self.errors)
        outcomes = outcomes[: min(int(last) + 1, self.most_frames - self.frames)]
        if self.frames < _FRAMES_FOR_OUTAGE:
            self.capacities.append(outcomes["capacity"][: _FRAMES_FOR_OUTAGE - self.frames].copy())
        self.frames += len(outcomes)
        self.errors += int(outcomes["failed"].sum())
        self.blocks = self.blocks.plus(outcomes["failed"], outcomes["transmissions"])
        for name in _SUMMED:
            self.sums[name] += float(outcomes[name].sum(dtype=float))


def clopper_pearson(errors: int, frames: int) -> list[float]:
    """The exact 95 % interval. Where no frame failed, or all did, it is a one-sided 95 % bound."""
    if errors == 0:
        return [0.0, -math.expm1(math.log(0.05) / frames)]
    if errors == frames:
        return [0.05 ** (1 / frames), 1.0]
    from scipy.special import betaincinv

    return [
        float(betaincinv(errors, frames - errors + 1, 0.025)),
        float(betaincinv(errors + 1, frames - errors, 0.975)),
    ]


def summarize(scenario: Scenario, tally: Tally) -> Result:
    link, frames, sums = scenario.link, tally.frames, tally.sums
    bits = efficiency.payload(link, link.mcs)
    rate = bits.information_bits / link._spec.paper_resource
    interval = clopper_pearson(tally.errors, frames)
    if scenario.harq:
        share, margin = tally.blocks.throughput
        shares = [max(share - margin, 0.0), min(share + margin, 1.0)]
    else:
        share, shares = 1 - tally.bler, [1 - bler for bler in reversed(interval)]
    # The article counts nothing where the target is missed.
    delivered = share if tally.bler <= scenario.target_bler else 0.0
    bandwidth = efficiency.occupied_bandwidth(link)
    period = efficiency.frame_period(link)
    capacities = np.concatenate(tally.capacities)
    outage_capacity = float(np.quantile(capacities, scenario.target_bler))
    return {
        "frames": frames,
        "errors": tally.errors,
        "bler": tally.bler,
        "bler_interval": interval,
        "ber": sums["bit_errors"] / (frames * bits.payload_bits),
        "uncoded_ber": sums["uncoded_errors"] / (frames * bits.coded_bits),
        "estimate_error_db": _decibels(sums["estimate_error"], sums["tap_energy"]),
        "papr_db": efficiency.papr_db(link),
        "back_off_db": efficiency.back_off_db(link),
        "mcs": None if link.mcs_table == OWN_TABLE else link.mcs,
        "information_bits": bits.information_bits,
        "code_rate": bits.information_bits / bits.coded_bits,
        "se": delivered * rate,
        "se_interval": [end * rate if delivered else 0.0 for end in shares],
        "se_on_air": delivered * bits.information_bits / (bandwidth * period),
        "throughput": share * rate,
        "overhead": link.overhead,
        "signal_bandwidth": link.signal_bandwidth,
        "occupied_bandwidth": bandwidth,
        "frame_period": period,
        "whole_bursts": scenario.runs_bursts,
        "missed_bursts": round(sums["missed"]),
        "neighbours": link._spec.frames_overlap,
        **Spreads.of(scenario.channel)._asdict(),
        "snr": scenario.snr,
        "ebn0": scenario.snr + efficiency.ebn0_over_snr_db(link),
        "target_bler": scenario.target_bler,
        "equal_peak": scenario.equal_peak,
        "bounds": {
            "outage": {
                "capacity": outage_capacity,
                "se": (1 - scenario.target_bler) * outage_capacity,
                "bler": float(np.mean(capacities < rate)),
            }
        },
        "link": link.to_dict(),
        "channel": scenario.channel.to_dict(),
        "seed": scenario.channel.seed,
        "version": __version__,
        **stage_labels(scenario.all_stages),
        **(_harq_keys(scenario.harq, tally.blocks, shares) if scenario.harq else {}),
    }


def _harq_keys(most: int, counts: Counts, interval: list[float]) -> Result:
    return {
        "harq": most,
        "harq_throughput": counts.throughput.share,
        "harq_throughput_interval": interval,
        "first_bler": 1 - counts.at_first / counts.blocks,
        "mean_transmissions": counts.sent / counts.blocks,
    }


def stage_labels(stages: Stages) -> Result:
    """What tells a result of a user's stages from any other, and a bound from a receiver's."""
    labels: Result = {"stages": stages.names} if stages else {}
    return labels | ({"bound": "true_channel"} if takes(stages, "true_taps") else {})


def as_bound(result: Result) -> Result:
    """What a run with the true channel adds to the result of the real receiver."""
    names = ("frames", "errors", "bler", "bler_interval", "uncoded_ber", "mcs", "se")
    return {name: result[name] for name in (*names, "harq_throughput") if name in result}


def _decibels(power: float, reference: float) -> float | None:
    return 10 * math.log10(power / reference) if power > 0 and reference > 0 else None
