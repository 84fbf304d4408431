"""The band that every waveform of a comparison is held to."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

from ..._errors import InputError, StageError, stage_to_blame
from ...waveforms import _SPECS
from ...waveforms._filling import BAND_TOLERANCE
from ...waveforms.generic._waveform import is_plug_in
from .entrant import Entrant, sized
from .tuning import Tuner

# Narrower bands than this share of the widest that all can fill are not tried.
_LEAST_SHARE = 0.7
# With the tolerance, whole PRBs may pass the band that was asked for by 2 %, as 4 do in 720 kHz.
_LEEWAY = 1.007


@dataclass(frozen=True)
class BandJob:
    """The band that was asked for, unless some waveform's comes in steps.

    Each spacing of such a waveform then fills a band of its own. Among the bands that most of them
    can fill, the baseline takes the one in which it needs the least power.
    """

    entrants: tuple[Entrant, ...]
    duel_frames: int

    def __call__(self) -> float:
        asked = self.entrants[0].terms.bandwidth
        stepped = [entrant for entrant in self.entrants if entrant.filling_type.in_steps]
        stepped.sort(key=lambda entrant: list(_SPECS).index(entrant.waveform))
        bands = _distinct(
            [band for entrant in stepped for band in _bands(entrant, _LEEWAY * asked)]
        )
        takers = _takers(stepped, bands)
        most = max(map(len, takers.values()), default=0)
        if not most:
            return asked
        shared = [band for band in takers if len(takers[band]) == most]
        shared = [band for band in shared if band >= _LEAST_SHARE * shared[0]]
        if len(shared) == 1:
            return shared[0]
        baseline = takers[shared[0]][0]
        try:
            winner = Tuner(baseline, self.duel_frames).best_start(map(baseline.filling, shared))
        except InputError as error:
            if isinstance(error, StageError) or stage_to_blame(error):
                raise
            return shared[0]
        return winner.filling.room.band

    @property
    def key(self) -> str:
        others = sorted({entrant.waveform for entrant in self.entrants})
        # A plug-in that comes in steps may fill other bands once its code has been edited.
        plug_ins = (each for each in self.entrants if is_plug_in(_SPECS[each.waveform]))
        codes = (each.key() for each in plug_ins if each.filling_type.in_steps)
        return self.entrants[0].key("band", others, self.duel_frames, *codes)

    @property
    def seconds(self) -> float:
        terms = self.entrants[0].terms
        return 1.5e-3 * terms.bandwidth * terms.period


def _bands(entrant: Entrant, limit: float) -> list[float]:
    filling = entrant.filling(limit)
    try:
        return [filling.band(filling.fill(shape)) for shape in filling.shapes()]
    except InputError:
        return []


def _distinct(bands: Sequence[float]) -> list[float]:
    """The middle of each cluster of bands that can pass for one, widest first."""
    clusters: list[list[float]] = []
    for band in sorted(bands, reverse=True):
        if not clusters or band < clusters[-1][0] * (1 - 1.8 * BAND_TOLERANCE):
            clusters.append([])
        clusters[-1].append(band)
    return [(cluster[0] + cluster[-1]) / 2 for cluster in clusters]


def _takers(entrants: Sequence[Entrant], bands: Sequence[float]) -> dict[float, list[Entrant]]:
    """Who fills each band, from the widest down to the narrowest that could still be chosen."""
    takers: dict[float, list[Entrant]] = {}
    for band in bands:
        shared = (wider for wider in takers if len(takers[wider]) == len(entrants))
        if band < _LEAST_SHARE * next(shared, 0):
            break
        takers[band] = [each for each in entrants if _fills(each, band)]
    return takers


def _fills(entrant: Entrant, band: float) -> bool:
    """Whether it can do so and carry the payload."""
    filling = entrant.filling(band)
    with contextlib.suppress(InputError):
        for shape in filling.shapes():
            with contextlib.suppress(InputError):
                return bool(entrant.coded(sized(filling, shape), entrant.modulations()[-1]))
    return False
