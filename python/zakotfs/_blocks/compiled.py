"""The C++ blocks of the packet link, and the sizes of the streams between them."""

from __future__ import annotations

import functools
from typing import NamedTuple

from .._link.link import Link
from .._native import native
from ..waveforms._spec import require_link

packet_encoder = native.packet_encoder
zak_modulator = native.zak_modulator
ofdm_framer = native.ofdm_framer
burst_builder = native.burst_builder
burst_sync = native.burst_sync
zak_demodulator = native.zak_demodulator
ofdm_deframer = native.ofdm_deframer
linear_modulator = native.linear_modulator
linear_demodulator = native.linear_demodulator
packet_decoder = native.packet_decoder


class PortLengths(NamedTuple):
    """The vector length of each kind of stream. The last three are floats, the rest complex."""

    symbols: int
    window: int
    grid: int
    unfolded: int
    taps: int
    noise: int
    variances: int
    llr: int


@functools.lru_cache(maxsize=32)
def port_lengths(link: Link, sending: bool = False) -> PortLengths:
    """The vector length of each stream between the link's blocks, in which one item is one frame.

    On large links an item is padded at the end to whole memory pages. A receiver's window, grid,
    unfolded, taps and noise hold its antennas one after the other. With `sending` the lengths are
    a transmitter's, which has one antenna.

    Returns:
        symbols, window, grid, unfolded, taps: the lengths of the complex streams.
        noise, variances, llr: the lengths of the float streams.

    Example:
        print(zakotfs.port_lengths(zakotfs.Link()).taps)
    """
    if require_link(link).antennas > 1 and sending:
        link = link._variant(antennas=1)
    return PortLengths(**native.port_lengths(link))
