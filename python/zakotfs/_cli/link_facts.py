"""What a report says of a link: the band, the frames and the code rate that it really uses."""

from __future__ import annotations

import math

from .._channel.channel import Channel
from .._channel.models import model_label
from .._channel.paths import PathList
from .._channel.spreads import Spreads
from .._link.link import Link
from .._study.efficiency import frame_period
from .._study.faults import fault_words
from .._study.words import NAMES
from .._units import format_quantity


def band_text(link: Link) -> str:
    band = format_quantity(link.signal_bandwidth, "Hz")
    return f"{band}, a frame every {format_quantity(frame_period(link), 's', 4)}"


def link_row(link: Link) -> tuple[str, str]:
    antennas = f", {link.antennas} antennas" * (link.antennas > 1)
    return "link", f"{NAMES[link.waveform]}, {band_text(link)}{antennas}"


def coding_row(link: Link, size: int | None = None) -> tuple[str, str]:
    size = size or link.packet_size
    frames, nominal = link.packet_frames(size), link.code_rate
    text = f"{size:,} bytes in {frames:,} frame{'s' * (frames > 1)}"
    text += f" at code rate {link.packet_code_rate(size):.3f}"
    of_mcs = f" ({link._mcs_text})"
    if size < (capacity := link.packet_capacity(frames)):
        return "coding", f"{text}; {capacity:,} bytes would give {nominal:.3f}{of_mcs}"
    return "coding", text + of_mcs


def channel_row(channel: Channel) -> tuple[str, str]:
    model = channel.channel
    parts = [
        "listed paths"
        if isinstance(model, PathList)
        else "no paths"
        if model == "none"
        else model_label(str(model))
    ]
    parts += Spreads.of(channel).words()
    parts += fault_words(channel.to_dict())
    parts.append("no noise" if channel.snr == math.inf else f"SNR {channel.snr:g} dB")
    return "channel", ", ".join(parts)
