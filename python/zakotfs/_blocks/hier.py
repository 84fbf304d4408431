"""What the hier blocks share."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .._link.link import Link
from .._native import native
from ..waveforms._spec import require_link
from .compiled import port_lengths

_FLOAT_PORTS = ("noise", "variances", "llr")


def samples_signature(count: int) -> Any:
    return gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)


def frames_signature(link: Link, *ports: str) -> Any:
    lengths = port_lengths(require_link(link))
    sizes = [getattr(lengths, port) * (4 if port in _FLOAT_PORTS else 8) for port in ports]
    return gr.io_signature.makev(len(ports), len(ports), sizes)


def connect_antennas(graph: Any, antennas: int, *blocks: Any) -> None:
    """Connects the blocks in a row, with a stream for each antenna."""
    for port in range(antennas):
        graph.connect(*((block, port) for block in blocks))


def expose_messages(outer: Any, inner: Any, port: str, *, output: bool) -> None:
    """Gives the hier block `outer` the message port of `inner`, without leaking either."""
    (outer.message_port_register_hier_out if output else outer.message_port_register_hier_in)(port)
    native.expose_message_port(outer.to_basic_block(), inner.to_basic_block(), port, output)
