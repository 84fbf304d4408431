"""How samples are laid out in bytes, and the names that each layout goes by."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..._errors import InputError

Buffer = bytes | memoryview


@dataclass(frozen=True)
class Encoding:
    kind: str  # f, i or u
    bits: int  # of one component
    big_endian: bool = False
    is_complex: bool = True
    zero: float | None = None  # the unsigned value that means 0, where it is not 2^(bits - 1)
    full_scale: float | None = None  # the stored value that means 1, where it is not the usual

    @property
    def sample_bytes(self) -> int:
        return self.bits // 8 * (2 if self.is_complex else 1)

    @property
    def datatype(self) -> str:
        """SigMF's name."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{order}"

    @property
    def name(self) -> str:
        return _USUAL_NAMES.get(self.datatype, self.datatype)

    def components(self, data: Buffer) -> np.ndarray:
        """The stored numbers, unscaled."""
        if self.bits == 24:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8, 3 * len(wide)).reshape(-1, 3)
            return wide.view("<i4").ravel() >> 8
        return np.frombuffer(data, self._dtype, len(data) // self._dtype.itemsize)

    def decode(self, data: Buffer) -> np.ndarray:
        """The whole samples in `data` as complex64, with an integer's full scale at 1.

        Samples that are stored as complex64 come back as a view of `data`.
        """
        stored = self.components(data[: len(data) - len(data) % self.sample_bytes])
        if self.is_complex and stored.dtype == np.float32 and not self.full_scale:
            return stored.view(np.complex64)
        with np.errstate(all="ignore"):
            values = stored.astype(np.float32)
            if self.kind != "f" or self.full_scale:
                values -= self._zero
                values *= 1 / self._full_scale
        return values.view(np.complex64) if self.is_complex else values.astype(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        """Integers are rounded, and clip at full scale."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind == "f":
            values = values * self.full_scale if self.full_scale else values
            return values.astype(self._dtype, copy=False).tobytes()
        limits = np.iinfo(self._dtype)
        scaled = np.nan_to_num(values).astype(np.float64) * self._full_scale + self._zero
        return np.rint(scaled).clip(limits.min, limits.max).astype(self._dtype).tobytes()

    @property
    def _dtype(self) -> np.dtype:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}")

    @property
    def _full_scale(self) -> float:
        return self.full_scale or 2.0 ** (self.bits - 1)

    @property
    def _zero(self) -> float:
        if self.kind != "u":
            return 0.0
        return 2.0 ** (self.bits - 1) if self.zero is None else self.zero


CF32 = Encoding("f", 32)
RAW_FORMATS = {
    "cf32": CF32,
    "sc16": Encoding("i", 16),
    "cs8": Encoding("i", 8),
    "cu8": Encoding("u", 8, zero=127.5),
    "cf64": Encoding("f", 64),
}
_USUAL_NAMES = {encoding.datatype: name for name, encoding in RAW_FORMATS.items()}
_OTHER_NAMES = {
    "cf32": ("fc32", "cfile", "complex", "complex64"),
    "sc16": ("cs16", "c16", "ci16", "complex32s"),
    "cs8": ("sc8", "c8", "ci8", "complex16s"),
    "cu8": ("uc8", "complex16u"),
    "cf64": ("fc64", "complex128"),
}
_BY_NAME = RAW_FORMATS | {
    other: RAW_FORMATS[name] for name, others in _OTHER_NAMES.items() for other in others
}
_BY_NAME |= {"cs32": Encoding("i", 32), "sc32": Encoding("i", 32), "complex32u": Encoding("u", 16)}


def from_extension(suffix: str) -> Encoding | None:
    return _BY_NAME.get(suffix.lower().lstrip("."))


def from_datatype(datatype: str) -> Encoding | None:
    """The encoding that SigMF calls `datatype`. A missing byte order means little-endian."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", datatype.strip().lower())
    if not match:
        return None
    return Encoding(match[2][0], int(match[2][1:]), match[3] == "_be", match[1] == "c")


def from_name(name: object) -> Encoding:
    """The encoding for a --format."""
    encoding = from_extension(str(name).strip()) or from_datatype(str(name))
    if encoding is None:
        raise InputError(
            f"unknown format {name!r:.60}; choose from {', '.join(RAW_FORMATS)}, "
            "or give a SigMF datatype such as ci16_be"
        )
    return encoding
