"""Headerless IQ."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path

from ..._errors import InputError
from ..._text_files import read_text
from .capture import Body, Capture, Wishes, caution, joined_parts, one_span, stated_number
from .encodings import CF32, Encoding
from .guess import is_text, likely_encoding
from .names import facts_in_name
from .origin import Origin


def open_raw(origin: Origin, wishes: Wishes) -> Capture:
    if is_text(origin.head):
        raise InputError(
            f"{origin.name} holds text, not IQ samples; a table of I and Q must be named .csv"
        )
    channels = (wishes.antennas or 1) if wishes.interleaved else 1
    if channels < (wishes.antennas or 1):
        raise InputError(
            f"{origin.name} is raw IQ of one channel, and {wishes.antennas} antennas need "
            f"{wishes.antennas}; name a file for each, as A,B, or give --interleaved if their "
            "samples are interleaved in it"
        )
    choice = wishes.channel_among(channels, origin.name)
    if channels > 1:
        return origin.capture(
            "raw", wishes.encoding or _encoding(origin), 0, None, channels, choice
        )
    if origin.path.suffix.lower() == ".iqw" and origin.size and not wishes.encoding:
        return _open_iqw(origin, origin.size // CF32.sample_bytes)
    capture = origin.capture("raw", wishes.encoding or _encoding(origin))
    if origin.path.suffix.lower() in (".c8", ".c16"):
        _add_portapack_notes(capture, origin.path)
    return capture


def _encoding(origin: Origin) -> Encoding:
    if named := facts_in_name(origin.path.name).encoding:
        return named
    if origin.size is None:
        return CF32
    # Floats can be recognized reliably, but the width of integers cannot.
    likely = likely_encoding(origin.head)
    if likely != CF32:
        raise InputError(
            f"{origin.name} does not say its sample format; it looks like {likely.name}, "
            f"so try --format {likely.name}"
        )
    caution(f"{origin.name} does not say its sample format; reading it as --format cf32")
    return CF32


def _open_iqw(origin: Origin, count: int) -> Capture:
    """Rohde & Schwarz writes these floats in either order, and does not say which."""
    caution(f"reading {origin.name} as all I and then all Q; if they alternate, give --format cf32")
    part, length = Encoding("f", 32, is_complex=False), 4 * count
    parts = (Body(origin.open, one_span(start, length), part) for start in (0, length))
    return Capture(origin.name, "iqw", CF32.name, joined_parts(*parts), count)


def _add_portapack_notes(capture: Capture, path: Path) -> None:
    """A HackRF's PortaPack writes the rate and frequency into a text file of the same stem."""
    for notes in filter(os.path.isfile, (path.with_suffix(".TXT"), path.with_suffix(".txt"))):
        # Any other text of that name is not ours to refuse.
        with contextlib.suppress(InputError):
            fields = dict(re.findall(r"(?m)^(\w+) ?= ?(\d+)", read_text(notes)))
            capture.sample_rate = stated_number(fields.get("sample_rate"))
            capture.frequency = stated_number(fields.get("center_frequency"))
