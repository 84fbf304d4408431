"""What a report says of a link: the band, the frames and the code rate that it really uses."""

from __future__ import annotations

from .. import nr
from .._link.link import Link
from .._study.efficiency import frame_period
from .._study.words import NAMES
from .._units import format_quantity


def band_text(link: Link) -> str:
    band = format_quantity(link.signal_bandwidth, "Hz")
    return f"{band}, a frame every {format_quantity(frame_period(link), 's', 4)}"


def link_row(link: Link) -> tuple[str, str]:
    return "link", f"{NAMES[link.waveform]}, {band_text(link)}"


def coding_row(link: Link, size: int | None = None) -> tuple[str, str]:
    size = size or link.packet_size
    frames, nominal = link.packet_frames(size), nr.mcs(link.mcs_table, link.mcs)[1]
    text = f"{size:,} bytes in {frames:,} frame{'s' * (frames > 1)}"
    text += f" at code rate {link.code_rate(size):.3f}"
    if size < (capacity := link.packet_capacity(frames)):
        return "coding", f"{text}; {capacity:,} bytes would give MCS {link.mcs}'s {nominal:.3f}"
    return "coding", f"{text} (MCS {link.mcs})"
