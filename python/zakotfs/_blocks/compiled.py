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

packet_encoder.__doc__ = """Adds a CRC to each packet, and LDPC-encodes, scrambles and maps it.

It takes PDUs of 1 to 65,535 bytes on the message port `pdus`. A PDU's dictionary may set `mcs`,
`mcs_table` and `sequence`. The output is the stream `symbols`, with one item for each frame (see
`port_lengths`) and a `burst` tag on a packet's first frame. The methods `set_mcs`, `pending`,
`dropped` and `finish` are those of `transmitter`.

Example:
    link = zakotfs.Link()
    encoder, modulator = zakotfs.packet_encoder(link), zakotfs.zak_modulator(link)
    gr.top_block().connect(encoder, modulator, zakotfs.burst_builder(link))
"""
zak_modulator.__doc__ = """The Zak-OTFS modulator, which adds the pilot and shapes the pulses.

The input is `symbols`, and the output is `window`: a frame's samples at `link.native_rate`, with
the pulses' tails. One item is one frame, of the length that `port_lengths(link, sending=True)`
gives.

Example:
    modulator = zakotfs.zak_modulator(zakotfs.Link(pulse="rrc"))
"""
ofdm_framer.__doc__ = """The CP-OFDM modulator, which adds the DMRS and the cyclic prefixes.

Its ports are those of `zak_modulator`. The link's waveform is "ofdm" or "zak-over-ofdm".

Example:
    framer = zakotfs.ofdm_framer(zakotfs.Link(waveform="ofdm"))
"""
linear_modulator.__doc__ = """The modulator of a `Waveform`, such as AFDM or one of your own.

Its ports are those of `zak_modulator`.

Example:
    modulator = zakotfs.linear_modulator(zakotfs.Link(waveform="afdm"))
"""
burst_builder.__doc__ = """Assembles frames into bursts, with a preamble, a header and zero padding.

The input is `window`, with the `burst` tags of `packet_encoder`. The output is complex samples at
`link.sample_rate`, with a peak of at most 1. A burst's first sample is tagged `tx_sob` and
`burst_len`, and its last `tx_eob`.

Example:
    builder = zakotfs.burst_builder(zakotfs.Link(sample_rate="2 MHz"))
"""
burst_sync.__doc__ = """Detects bursts, decodes their headers, and tracks their timing and carrier.

It has an input for each antenna, with complex samples at `link.sample_rate` and at any gain. The
output is `window` (see `port_lengths`): each frame's samples at `link.native_rate`, corrected in
time and frequency and scaled to power 1. A burst's first frame is tagged `burst`, with the
header's fields, and its last `burst_end`, with the keys of `Packet.meta`.

`counts()` has the keys of `receiver.counts()`, of which this block counts `samples`, `detections`,
`header_failures`, `foreign` and `cut`.

Example:
    link = zakotfs.Link()
    sync = zakotfs.burst_sync(link)
    gr.top_block().connect(sync, zakotfs.zak_demodulator(link))
"""
zak_demodulator.__doc__ = """The Zak-OTFS demodulator: matched filter and discrete Zak transform.

The input is `window`. The outputs are `grid`, which is M delay bins by N Doppler bins in C order,
and optionally `unfolded`, as in `Frame`. One item is one frame (see `port_lengths`).

Example:
    demodulator = zakotfs.zak_demodulator(zakotfs.Link())
"""
ofdm_deframer.__doc__ = """The CP-OFDM demodulator, which removes the prefixes and takes the FFT.

Its ports are those of `zak_demodulator`. The grid is symbols by sub-carriers in C order, and
`unfolded` holds two values: the correlation and the power of the cyclic prefixes.

Example:
    deframer = zakotfs.ofdm_deframer(zakotfs.Link(waveform="ofdm"))
"""
linear_demodulator.__doc__ = """The demodulator of a `Waveform`, such as AFDM or one of your own.

Its ports are those of `zak_demodulator`. The grid has the shape of the waveform's `data_mask`, in
C order, and `unfolded` holds the frame's samples at the chip rate.

Example:
    demodulator = zakotfs.linear_demodulator(zakotfs.Link(waveform="afdm"))
"""
packet_decoder.__doc__ = """Descrambles and LDPC-decodes each packet, and checks its CRC.

The inputs are `llr` and, optionally, both `grid` and `unfolded`, which enable decoder feedback for
a packet that fails. Good packets leave as PDUs on the message port `pdus`, and the dictionary of
each failed one on `failures`. Both dictionaries have the keys of `Packet.meta`.

`counts()` has the keys of `receiver.counts()`, of which this block counts `packets`,
`crc_failures` and `feedback_skipped`.

Example:
    link = zakotfs.Link()
    decoder = zakotfs.packet_decoder(link)
    gr.top_block().connect(zakotfs.lsmr_equalizer(link), decoder)
"""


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
