"""Headerless IQ, and what recorders put in a file's name."""

from __future__ import annotations

import re

from .._errors import InputError
from .capture import Capture, Wishes, caution
from .encodings import CF32, Encoding, from_extension
from .guess import is_text, likely_encoding
from .origin import Origin

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,11})_fc", re.IGNORECASE)
_CENTRE = re.compile(r"(?:SDRSharp|HDSDR|baseband)_(?:.*_)?(\d{1,12})(k?)Hz_", re.IGNORECASE)


def open_raw(origin: Origin, wishes: Wishes) -> Capture:
    if is_text(origin.head):
        raise InputError(f"{origin.name} holds text, not IQ samples")
    capture = origin.capture("raw", wishes.encoding or _encoding(origin))
    wishes.channel_among(1, origin.name)
    if named := _GQRX.search(origin.path.name):
        capture.frequency, capture.sample_rate = float(named[1]), float(named[2]) or None
    return capture


def frequency_in_name(name: str) -> float | None:
    """The centre frequency as SDR#, HDSDR and SDR++ write it."""
    named = _CENTRE.search(name)
    return float(named[1]) * (1e3 if named[2] else 1) if named else None


def _encoding(origin: Origin) -> Encoding:
    if named := from_extension(origin.path.suffix):
        return named
    if origin.size is None or _GQRX.search(origin.path.name):
        return CF32
    # Floats can be told from anything else, but one width of integer not surely from another.
    likely = likely_encoding(origin.head)
    if likely != CF32:
        raise InputError(
            f"{origin.name} does not say its sample format; it looks like {likely.name}, "
            f"so try --format {likely.name}"
        )
    caution(f"{origin.name} does not say its sample format; reading it as --format cf32")
    return CF32
