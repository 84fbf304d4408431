"""One waveform's part in a comparison, as a job that any worker can run."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import InputError, StageError, stage_to_blame
from .. import efficiency
from ..required import HIGHEST_SNR, RequiredSnr, Thresholds
from ..scenario import Scenario, Simulator
from ..tally import Result, clopper_pearson, stage_labels
from ..targets import required_ebn0, required_snr
from .entrant import Entrant
from .tuning import Tuner

#: By which the channel's spreads are scaled, while the link stays as it was tuned.
MISMATCHES = {"half": 0.5, "double": 2.0}

# Near an error floor, that precision would take far more frames than all the rest.
_MISMATCH_PRECISION, _MISMATCH_FRAMES = 0.3, 1500
_TIMED_FRAMES, _CURVE_FRAMES = 200, 1000
# The points of a BLER curve, in log odds from the target.
_CURVE_ODDS = np.arange(2.1, -3, -0.7)
_PROMISED = ("occupied_bandwidth", "frame_period", "papr_db", "aclr_db", "link")


@dataclass(frozen=True)
class Trial:
    entrant: Entrant
    band: float
    duel_frames: int
    bounds: bool
    amplifier: str | None  # None leaves out the net gain, the mismatch, the timing and the curves

    def __call__(self) -> Result:
        """A waveform that cannot meet the terms gives the reason under "error"."""
        entrant = self.entrant
        result: Result = {"waveform": entrant.waveform} | RequiredSnr(None, 0).keys()
        result |= dict.fromkeys(_PROMISED) | {"payload_bits": entrant.terms.payload_bits}
        tuner = Tuner(entrant, self.duel_frames)
        try:
            best = tuner.best(entrant.filling(self.band))
        except InputError as refusal:
            if isinstance(refusal, StageError) or stage_to_blame(refusal):
                raise
            return result | {"error": str(refusal)}
        tuned = [name for name in best.choice if name in best.link.to_dict()]
        search = {"candidates": tuner.candidates, "frames": tuner.frames}
        return (
            result
            | self._measured(entrant.scenario(best.link))
            | {"tuned": tuned, "search": search}
        )

    @property
    def key(self) -> str:
        return self.entrant.key(self.band, self.duel_frames, self.bounds, self.amplifier)

    @property
    def seconds(self) -> float:
        """A rough guess at the CPU time, to tell a small job from a large one."""
        return 2e-5 * self.duel_frames * self.band * self.entrant.terms.period

    def _measured(self, scenario: Scenario) -> Result:
        from .emission import Emission

        link, simulator = scenario.link, Simulator(scenario)
        found, emission = required_snr(scenario, simulator=simulator), Emission(link, self.band)
        result = found.keys() | required_ebn0(found, link) | emission.figures()
        result |= {
            "frame_period": efficiency.frame_period(link),
            "payload_bits": efficiency.payload(link, link.mcs).payload_bits,
            "modulation": link.modulation,
            "code_rate": link.code_rate,
            "data_symbols": link.data_symbols,
            "overhead": 1 - link.data_symbols / (self.band * self.entrant.terms.period),
            "size": link._spec.size_text,
            "frames": found.frames,
            "link": link.to_dict(),
            "influence": _packed(found.influence),
            **stage_labels(scenario.all_stages),
        }
        if found.snr is None:
            result["error"] = (
                f"its BLER stays at {found.floor:.2g} however high the SNR, even with the best of "
                "its links; give fewer bits, or a higher target-bler"
            )
        if self.bounds:
            told = required_snr(scenario.bound())
            result["bounds"] = {"true_channel": told.keys()}
        if self.amplifier:
            result |= emission.most_power(self.amplifier)
            result["curves"] = emission.curves() | {"bler": _curve(scenario, simulator, found)}
            result["mismatch"] = {n: _loss(scenario, found, k) for n, k in MISMATCHES.items()}
            result["receiver_seconds"] = _receiver_seconds(scenario, simulator, found)
        return result


def found_in(result: Result) -> RequiredSnr:
    """From a trial's result, for a paired interval."""
    if result["required_snr"] is None:
        return RequiredSnr(None, 0)
    influence = np.frombuffer(zlib.decompress(base64.b64decode(result["influence"])), "<f4")
    return RequiredSnr(result["required_snr"], result["frames"], influence=influence.astype(float))


def _packed(influence: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(influence.astype("<f4").tobytes())).decode()


def _loss(scenario: Scenario, found: RequiredSnr, factor: float) -> Result:
    """None where the link then misses the target at any SNR, or cannot be simulated."""
    channel, gap = scenario.channel, None
    try:
        scaled = channel.replace(
            channel_delay_spread=factor * channel.channel_delay_spread,
            channel_doppler=factor * channel.channel_doppler,
        )
        if found.snr is not None:
            wrong = replace(scenario, channel=scaled)
            gap = required_snr(wrong, _MISMATCH_PRECISION, _MISMATCH_FRAMES).above(found)
    except InputError as error:
        if isinstance(error, StageError) or stage_to_blame(error):
            raise
    return dict(zip(("loss_db", "loss_interval"), gap or (None, None), strict=True))


def _receiver_seconds(scenario: Scenario, simulator: Simulator, found: RequiredSnr) -> float:
    """For one frame at the required SNR, where decoder feedback is at work."""
    simulator.set_snr(HIGHEST_SNR if found.snr is None else found.snr)
    before = simulator.receiver_seconds
    simulator.failures(np.arange(_TIMED_FRAMES), scenario.link.mcs)
    return (simulator.receiver_seconds - before) / _TIMED_FRAMES


def _curve(scenario: Scenario, simulator: Simulator, found: RequiredSnr) -> list[Result]:
    """Plain frames around the required SNR."""
    if found.snr is None:
        return []
    thresholds, points = Thresholds(simulator, scenario.link.mcs), []
    for snr in np.clip(found.snr - _CURVE_ODDS / found.slope, found.snr - 10, found.snr + 15):
        errors = int(thresholds.fail(np.arange(_CURVE_FRAMES), snr).sum())
        interval = clopper_pearson(errors, _CURVE_FRAMES)
        points.append(
            {"snr": float(snr), "bler": errors / _CURVE_FRAMES, "bler_interval": interval}
        )
    return points
