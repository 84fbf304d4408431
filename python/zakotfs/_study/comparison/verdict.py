"""Who needs the least SNR, by how much, and whether that can be told from a tie."""

from __future__ import annotations

from ..tally import Result
from .trial import found_in

#: Tuning does not resolve less than this, so a smaller lead is a tie however sure it is.
LEAST_LEAD_DB = 0.1


def verdict(trials: list[Result]) -> Result:
    """The trials' results, each with its distance from the leader, and the winner."""
    found = [found_in(trial) for trial in trials]
    results = [{k: v for k, v in trial.items() if k != "influence"} for trial in trials]
    met = [index for index, each in enumerate(found) if each.snr is not None]
    leader = min(met, key=lambda index: found[index].snr or 0.0, default=None)
    tied = []
    for index, result in enumerate(results):
        gap = None if leader is None else found[index].above(found[leader])
        result["behind_db"], result["behind_interval"] = gap or (None, None)
        if gap and (gap[1][0] <= 0 or gap[0] < LEAST_LEAD_DB):
            tied.append(result["waveform"])
        if met and "output_power_db" in result:
            result |= _net_gain(result, results[met[0]], found[index].above(found[met[0]]))
    # The first waveform's paired distance from each, whoever leads.
    for each, result in zip(found, results, strict=True):
        gap = each.above(found[0])
        result["above_first_db"], result["above_first_interval"] = gap or (None, None)
    return {
        "results": results,
        "winner": tied[0] if len(tied) == 1 else None,
        "tied": tied if len(tied) > 1 else [],
    }


def _net_gain(result: Result, reference: Result, gap: tuple[float, list[float]] | None) -> Result:
    """3GPP's measure: the transmit power that a waveform gains, less the SNR that it loses."""
    if gap is None:
        return {"net_gain_db": None, "net_gain_interval": None}
    gained = result["output_power_db"] - reference["output_power_db"]
    return {"net_gain_db": gained - gap[0], "net_gain_interval": [gained - x for x in gap[1][::-1]]}
