"""The power of a signal that comes in bursts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..._link.link import Link
from ..._modem import Receiver, Transmitter

_BLOCK_SAMPLES = 256
_ACTIVE_WITHIN_DB = 10
_LOWEST_DB, _LEVELS = -400, 1200
_CLEAN_SHARE = 0.99  # of a burst's energy, that a scaled copy of the sent one must explain


def frame_power(link: Link, chunks: Sequence[np.ndarray]) -> float:
    """The mean power of the frames, where `chunks` hold a clean burst of `link`, and else 0.

    An SNR refers to this. The mean of the whole burst is higher, since its preamble is stronger.
    """
    if link.pilot == "none":
        return 0.0
    receiver = Receiver(link)
    found = next(filter(None, map(receiver.push, chunks)), None) or receiver.finish()
    if not found:
        return 0.0
    payload, meta = found[0]
    sender = link._at_mcs(meta["mcs"], meta["mcs_table"])
    sent = Transmitter(sender, meta["sequence"]).burst(payload)
    heard = np.concatenate(chunks)[max(0, meta["sample"]) :][: len(sent)].astype(complex)
    sent = sent[: len(heard)]
    sent_energy, heard_energy = np.vdot(sent, sent).real, np.vdot(heard, heard).real
    is_clean = abs(np.vdot(sent, heard)) ** 2 > _CLEAN_SHARE * sent_energy * heard_energy
    return float(link._signal_power * heard_energy / sent_energy) if is_clean else 0.0


def active_power(chunks: Iterable[np.ndarray]) -> float:
    """Mean power over the blocks that lie within 10 dB of where most of the energy is.

    It is 0 for silence. Blocks are tallied by their level, so that memory stays flat.
    """
    energy, count = np.zeros(_LEVELS), np.zeros(_LEVELS)
    for chunk in chunks:
        with np.errstate(invalid="ignore"):
            power = np.nan_to_num(np.abs(chunk.astype(complex)) ** 2, posinf=0)
        starts = np.arange(0, len(power), _BLOCK_SAMPLES)
        sums, live = np.add.reduceat(power, starts), np.add.reduceat(power > 0, starts, dtype=int)
        sums, live = sums[live > 0], live[live > 0]
        levels = (10 * np.log10(sums / live) - _LOWEST_DB).clip(0, _LEVELS - 1).astype(int)
        energy += np.bincount(levels, sums, _LEVELS)
        count += np.bincount(levels, live, _LEVELS)
    if not energy.any():
        return 0.0
    middle = int(np.searchsorted(np.cumsum(energy), energy.sum() / 2))
    lowest = max(0, middle - _ACTIVE_WITHIN_DB)
    return float(energy[lowest:].sum() / count[lowest:].sum())
