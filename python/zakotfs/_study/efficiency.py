"""What a frame carries, and what it takes in time, bandwidth and peak power."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import nr
from .._errors import InputError
from .._link.coding import MODULATIONS, OWN_TABLE
from .._link.link import Link
from .._native import native

# At equal peak power, every link's peak lies this far above the power that the SNR states.
# It is about CP-OFDM's PAPR.
EQUAL_PEAK_DB = 10.0

_MEASURED_SAMPLES = 200_000
_SPECTRUM_BINS = 4096


class Payload(NamedTuple):
    information_bits: int  # the paper's N_I, the CRC included
    payload_bits: int  # zero where the CRC leaves no room
    coded_bits: int


def payload(link: Link, mcs: int) -> Payload:
    is_own = link.mcs_table == OWN_TABLE
    qm, rate = (link._qm, link.code_rate) if is_own else native.nr.mcs(link.mcs_table, mcs)
    return Payload(*native.frame_payload(link.data_symbols, qm, rate))


def carrying(link: Link, modulation: str, payload_bits: int) -> Link:
    """The link at the code rate at which a frame holds exactly this payload beside its CRC."""
    crc_bits = native.nr.transport_crc_bits(payload_bits)
    coded_bits = link.data_symbols * MODULATIONS[modulation][0]
    # Half a bit more keeps rounding from taking one away.
    rate = (payload_bits + crc_bits + 0.5) / coded_bits
    return link._variant(modulation=modulation, code_rate=rate)


def require_payload(link: Link, mcs: int) -> None:
    if not payload(link, mcs).payload_bits:
        raise InputError(
            "a frame has no room for data beside the CRC; take a higher MCS or code rate"
        )


def ebn0_over_snr_db(link: Link) -> float:
    """Eb is all of a frame's energy, with its pilots and prefixes, over its payload bits."""
    layout = link._layout
    cells = layout.bandwidth * layout.duration / layout.sample_rate
    return 10 * math.log10(cells / max(1, payload(link, link.mcs).payload_bits)) + link._snr_gain_db


def mcs_indices(link: Link) -> range:
    if link.mcs_table == OWN_TABLE:
        return range(link.mcs, link.mcs + 1)
    return range(len(nr.mcs_table(link.mcs_table)))


def back_off_db(link: Link) -> float:
    """How far the transmitter keeps its mean power below full scale."""
    return 20 * math.log10(link._layout.peak)


@lru_cache(maxsize=4096)
def papr_db(link: Link, samples: int = _MEASURED_SAMPLES) -> float:
    """The power that one sample in 10,000 exceeds, over the mean, from modulated frames."""
    frames = _random_frames(link, samples)
    counted = len(frames) * link._layout.duration
    power = (frames.real**2 + frames.imag**2).ravel()
    above = max(1, round(1e-4 * counted))
    return 10 * math.log10(np.partition(power, -above)[-above] * counted / power.sum(dtype=float))


def frame_period(link: Link) -> float:
    """Seconds from one frame of a burst to the next."""
    return link._layout.step / link._layout.sample_rate


def occupied_bandwidth(link: Link) -> float:
    """The band that holds 99 % of the power, with 0.5 % on either side, from modulated frames."""
    layout = link._layout
    frames = _random_frames(link, _MEASURED_SAMPLES)
    # Each window starts and ends at rest, so it needs no taper.
    size = max(_SPECTRUM_BINS, 1 << layout.window.bit_length())
    power = np.fft.fftshift((np.abs(np.fft.fft(frames, size)) ** 2).sum(axis=0))
    low, high = np.interp((0.005, 0.995), np.cumsum(power) / power.sum(), np.arange(size))
    return float(high - low) / size * layout.sample_rate


def _random_frames(link: Link, samples: int) -> np.ndarray:
    return native.random_frames(link, max(1, samples // link._layout.window))
