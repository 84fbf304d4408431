"""What bytes look like, for files that do not say their format or say it wrongly."""

from __future__ import annotations

import dataclasses
import warnings

import numpy as np

from ..._errors import InputError, LinkWarning
from .encodings import CF32, RAW_FORMATS, Encoding

_FEWEST_VALUES = 256


def is_text(data: bytes) -> bool:
    return len(set(data)) > 4 and not data.translate(None, bytes(range(32, 127)) + b"\t\r\n")


def _shares(data: bytes, encoding: Encoding) -> tuple[float, float] | None:
    """Of the floats that are not 0, the shares that are NaN or huge, and that are tiny."""
    with np.errstate(all="ignore"):
        sizes = np.abs(encoding.components(data))
        sizes = sizes[sizes != 0]
        if len(sizes) < _FEWEST_VALUES:
            return None
        return float(np.mean(~(sizes < 1e15))), float(np.mean(sizes < 1e-20))


def _holds_floats(data: bytes, encoding: Encoding) -> bool:
    shares = _shares(data, encoding)
    return shares is not None and shares[0] < 0.01 and shares[1] < 0.2


def likely_encoding(data: bytes) -> Encoding:
    """The raw format under which `data` looks most like a signal."""
    if not any(data):
        return CF32
    # Doubles converted from floats end in 29 zero bits, and would also pass for floats.
    widened = np.frombuffer(data, "<u4", len(data) // 4)[::2] & 0x1FFFFFFF
    floats = [CF32] if widened.any() else []
    for encoding in (*floats, RAW_FORMATS["cf64"], dataclasses.replace(CF32, big_endian=True)):
        if _holds_floats(data, encoding):
            return encoding
    # The low byte of a 16-bit sample is spread evenly, and so wider than the high byte.
    signed = np.abs(RAW_FORMATS["cs8"].components(data).astype(float))
    if len(signed) > 1 and signed[::2].mean() > 1.3 * signed[1::2].mean():
        return RAW_FORMATS["sc16"]
    return RAW_FORMATS["cu8" if signed.mean() > 64 else "cs8"]


def doubt_integers(data: bytes, stated: Encoding, name: str) -> None:
    """Warns of signed bytes or floats under a header that says unsigned bytes or integers.

    The signs survive such a misreading, so robust packets may decode, with a wrong SNR.
    """
    suspect = {"cu8": "cs8", "ci32_le": "cf32"}.get(stated.name)
    if suspect and len(set(data)) > 16 and likely_encoding(data).name == suspect:
        message = f"{name} says that it is {stated.name}, but looks like --format {suspect}"
        warnings.warn(message, LinkWarning, stacklevel=2)


def check_floats(data: bytes, encoding: Encoding, name: str) -> bool:
    """Refuses integers that are being read as floats. False if `data` is too little to tell.

    Such bytes give both huge and tiny numbers, which a signal with a stretch of NaN does not.
    """
    shares = _shares(data, encoding) if encoding.kind == "f" and encoding.bits > 16 else (0.0, 0.0)
    if shares is None:
        return False
    if min(shares) > 0.03:
        likely = likely_encoding(data).name
        raise InputError(
            f"{name} is not in the format {encoding.name}, in which {shares[0]:.0%} of its values "
            f"are NaN or huge; it looks like {likely}, so try --format {likely}"
        )
    return True
