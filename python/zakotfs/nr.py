"""5G NR channel coding, scrambling and QAM on NumPy arrays (TS 38.211, 38.212 and 38.214).

Bits are arrays of 0 and 1. An LLR is ln(P(0) / P(1)), so a positive one means 0. `qm` is the number
of bits per symbol: 2, 4, 6 or 8. `rate` is the target code rate of the MCS, and only selects the
LDPC base graph. `rv` is the redundancy version, from 0 to 3. A bad argument raises InputError.

Example:
    nr, bits = zakotfs.nr, np.arange(608) % 2
    qm, rate = nr.mcs(1, 7)
    symbols = nr.map_bits(nr.encode(bits, 1152, qm, rate), qm)
    decoded, ok = nr.decode(nr.demap(symbols, 0.1, qm), len(bits), qm, rate)
"""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._native import native

__all__ = [
    "decode", "demap", "encode", "extrinsic", "gold_sequence", "map_bits", "mcs", "mcs_table",
    "soft_symbols", "transport_block_size",
]  # fmt: skip

# TS 38.214 Table 5.1.3.2-1.
_SMALL_SIZES = (
    *range(24, 193, 8), 208, 224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456,
    480, 504, 528, 552, 576, 608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064,
    1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864,
    1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104,
    3240, 3368, 3496, 3624, 3752, 3824,
)  # fmt: skip
_MAX_PAYLOAD_BITS = 2**24
_MAX_CODED_BITS = 2**28
_MAX_ITERATIONS = 1000


def mcs(table: int, index: int) -> tuple[int, float]:
    """The modulation order and target code rate of an MCS (TS 38.214 Tables 5.1.3.1-1 to -3).

    Args:
        table, index: the MCS table, from 1 to 3, and the MCS index in it.

    Example:
        qm, rate = zakotfs.nr.mcs(1, 7)  # 2 and 526 / 1024
    """
    entries = mcs_table(table)
    return entries[_whole(f"the MCS index in table {table}", index, 0, len(entries) - 1)]


def mcs_table(table: int) -> list[tuple[int, float]]:
    """A list of (qm, rate) for each index of MCS table 1, 2 or 3, without the reserved ones.

    Example:
        efficiencies = [qm * rate for qm, rate in zakotfs.nr.mcs_table(2)]
    """
    table = _whole("the MCS table", table, 1, 3)
    return [native.nr.mcs(table, index) for index in range(32) if native.nr.has_mcs(table, index)]


def transport_block_size(resource_elements: int, qm: int, rate: float) -> int:
    """The transport block size in bits, for one layer (TS 38.214 5.1.3.2, steps 2 to 4).

    Args:
        resource_elements: the number of QAM symbols that carry data.
        qm, rate: the bits per symbol and the target code rate, as `mcs` gives them.

    Example:
        bits = zakotfs.nr.transport_block_size(576, *zakotfs.nr.mcs(1, 7))
    """
    rate = _rate(rate)
    bits = _whole("resource_elements", resource_elements, 1, _MAX_CODED_BITS) * _order(qm) * rate
    if bits <= 3824:
        step = 2 ** max(3, math.floor(math.log2(bits)) - 6)
        return next(size for size in _SMALL_SIZES if size >= bits // step * step)
    step = 2 ** (math.floor(math.log2(bits - 24)) - 5)
    with_crc = max(3840, step * math.floor((bits - 24) / step + 0.5)) + 24
    if rate <= 0.25:
        blocks = math.ceil(with_crc / 3816)
    else:
        blocks = math.ceil(with_crc / 8424) if with_crc > 8448 else 1
    return 8 * blocks * math.ceil(with_crc / (8 * blocks)) - 24


def encode(
    bits: ArrayLike, coded_bits: int, qm: int, rate: float, rv: int = 0
) -> NDArray[np.uint8]:
    """Encodes a transport block: CRC, segmentation, LDPC and rate matching (TS 38.212 7.2).

    Args:
        bits: the payload as 0s and 1s, of shape (A,), or (blocks, A) for several blocks.
        coded_bits: the number of bits to produce, G. It must be a multiple of `qm`.
        qm, rate: the bits per symbol, and the target code rate, which selects the base graph.
        rv: the redundancy version, from 0 to 3.

    Returns:
        Bits as uint8, not yet scrambled, of shape (G,) or (blocks, G).

    Example:
        coded = zakotfs.nr.encode(np.arange(608) % 2, 1152, qm=2, rate=0.51)
    """
    payloads = _blocks("bits", _bits(bits))
    layout = _layout(payloads.shape[-1], coded_bits, qm, rate, rv)
    packed = np.packbits(payloads, axis=-1)
    if payloads.ndim == 1:
        return native.nr.encode(layout, packed)
    coded = np.empty((len(packed), coded_bits), np.uint8)
    for row, payload in zip(coded, packed, strict=True):
        row[:] = native.nr.encode(layout, payload)
    return coded


def decode(
    llr: ArrayLike, payload_bits: int, qm: int, rate: float, rv: int = 0, max_iterations: int = 50
) -> tuple[NDArray[np.uint8], bool | NDArray[np.bool_]]:
    """Decodes a transport block from its descrambled LLRs.

    The LLRs need not be correctly scaled. If a block fails and their mean magnitude is far from
    what is typical at its code rate, it is decoded again with the LLRs rescaled.

    Args:
        llr: of shape (G,), or (blocks, G), which is faster for small blocks. Positive means 0.
        payload_bits: the length of the payload, A.
        qm, rate, rv: as in `encode`.
        max_iterations: the limit on LDPC iterations, from 1 to 1,000.

    Returns:
        bits: the hard decisions as uint8, of shape (A,) or (blocks, A).
        ok: whether every CRC passed, as a bool or as an array with one for each block.

    Example:
        coded = zakotfs.nr.encode(np.arange(608) % 2, 1152, qm=2, rate=0.51)
        bits, ok = zakotfs.nr.decode(4.0 - 8.0 * coded, 608, qm=2, rate=0.51)
    """
    values = _blocks("llr", _numbers("llr", llr, np.float32))
    rows = np.atleast_2d(values)
    layout = _layout(payload_bits, rows.shape[1], qm, rate, rv)
    max_iterations = _whole("max_iterations", max_iterations, 1, _MAX_ITERATIONS)
    packed, ok, _ = native.nr.decode(layout, rows, max_iterations)
    packed = packed.reshape(len(rows), (payload_bits + 7) // 8)
    if not ok.all():
        failed = np.flatnonzero(~ok)
        off_scale, rescaled = _rescaled(rows[failed], payload_bits / rows.shape[1], qm)
        second, mended, _ = native.nr.decode(layout, rescaled, max_iterations)
        rescued = failed[off_scale][mended]
        packed[rescued] = second.reshape(-1, packed.shape[1])[mended]
        ok[rescued] = True
    bits = np.unpackbits(packed, axis=1, count=payload_bits)
    return (bits, ok) if values.ndim == 2 else (bits[0], bool(ok[0]))


def extrinsic(
    llr: ArrayLike, payload_bits: int, qm: int, rate: float, rv: int = 0, max_iterations: int = 50
) -> NDArray[np.float32]:
    """The decoder's extrinsic LLRs, for turbo equalization, as float32 in the shape of `llr`.

    The arguments are those of `decode`, but here the LLRs must be correctly scaled.

    Example:
        llr = 2.0 - 4.0 * zakotfs.nr.encode(np.arange(608) % 2, 1152, qm=2, rate=0.51)
        posterior = llr + zakotfs.nr.extrinsic(llr, 608, qm=2, rate=0.51)
    """
    values = _blocks("llr", _numbers("llr", llr, np.float32))
    layout = _layout(payload_bits, values.shape[-1], qm, rate, rv)
    max_iterations = _whole("max_iterations", max_iterations, 1, _MAX_ITERATIONS)
    rows = [native.nr.extrinsic(layout, row, max_iterations) for row in np.atleast_2d(values)]
    return np.array(rows, np.float32).reshape(values.shape)


def gold_sequence(c_init: int, length: int) -> NDArray[np.uint8]:
    """The Gold sequence c(0) to c(length - 1) of TS 38.211 5.2.1, as uint8.

    `c_init` is its 31-bit initial value. Scrambling is an exclusive or with the sequence.

    Example:
        scrambled = np.ones(64, np.uint8) ^ zakotfs.nr.gold_sequence(1234, 64)
    """
    c_init = _whole("c_init", c_init, 0, 2**31 - 1)
    return native.nr.gold(c_init, [_whole("length", length, 0, _MAX_CODED_BITS)])[0]


def map_bits(bits: ArrayLike, qm: int) -> NDArray[np.complex64]:
    """Maps each `qm` bits of the last axis to a QAM symbol of mean energy 1 (TS 38.211 5.1).

    Returns:
        Symbols as complex64. Bits of shape (..., n) give the shape (..., n / qm).

    Example:
        symbols = zakotfs.nr.map_bits([0, 0, 0, 0, 1, 0, 1, 1], qm=4)
    """
    values = _bits(bits)
    shape = _symbol_shape(values, qm)
    return native.nr.map(values, qm).reshape(shape)


def demap(symbols: ArrayLike, noise_variance: ArrayLike, qm: int) -> NDArray[np.float32]:
    """The exact LLRs of QAM symbols in circular Gaussian noise. Positive means 0.

    `noise_variance` is a power, not dB. It is one number, or broadcasts to the shape of `symbols`.

    Returns:
        LLRs as float32. Symbols of shape (..., n) give the shape (..., n qm).

    Example:
        llr = zakotfs.nr.demap([0.6 - 0.8j], noise_variance=0.1, qm=2)
    """
    values = np.atleast_1d(_numbers("symbols", symbols, np.complex64))
    variances = _numbers("noise_variance", noise_variance, np.float32)
    if (variances < 0).any():
        raise InputError("noise_variance must not be negative; it is a power, not dB")
    if variances.size != 1:
        try:
            variances = np.broadcast_to(variances, values.shape)
        except ValueError:
            raise InputError(
                f"noise_variance has shape {variances.shape}; give one number, "
                f"or one for each symbol {values.shape}"
            ) from None
    llr = native.nr.demap(values, variances, _order(qm))
    return llr.reshape(*values.shape[:-1], values.shape[-1] * qm)


def soft_symbols(llr: ArrayLike, qm: int) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """The mean and the variance of each QAM symbol, given the LLRs of its `qm` bits.

    Returns:
        means, variances: as complex64 and float32. `llr` of shape (..., n) gives (..., n / qm).

    Example:
        means, variances = zakotfs.nr.soft_symbols([3.0, -0.5], qm=2)
    """
    values = _numbers("llr", llr, np.float32)
    shape = _symbol_shape(values, qm)
    means, variances = native.nr.soft_symbols(values, qm)
    return means.reshape(shape), variances.reshape(shape)


def _rescaled(rows: NDArray[Any], rate: float, qm: int) -> tuple[NDArray[np.bool_], NDArray[Any]]:
    """Marks the rows far from the mean size at which this rate decodes, and scales those to it."""
    finite = np.where(np.isfinite(rows), rows, 0)
    known = np.count_nonzero(finite, axis=1)
    size = np.abs(finite).sum(axis=1, dtype=float) / np.maximum(known, 1)
    rate = min(rate, 0.95)
    # Mean |LLR| a little above the threshold, fitted to AWGN. Denser QAM has surer top bits.
    wanted = (2.2 * math.sqrt(rate) - 2.6 * math.log1p(-rate)) * (1 + rate**3 * (qm - 2) ** 2 / 4.5)
    off_scale = (size > 0) & ((size < wanted / 1.4) | (size > wanted * 2))
    return off_scale, rows[off_scale] * (wanted / size[off_scale, None])


def _layout(payload_bits: int, coded_bits: int, qm: int, rate: float, rv: int) -> Any:
    payload_bits = _whole("the number of payload bits", payload_bits, 1, _MAX_PAYLOAD_BITS)
    coded_bits = _whole("the number of coded bits", coded_bits, 1, _MAX_CODED_BITS)
    _require_whole_symbols(coded_bits, qm)
    return native.nr.Segmentation(payload_bits, coded_bits, qm, _rate(rate), _whole("rv", rv, 0, 3))


def _whole(name: str, value: Any, low: int, high: int) -> int:
    try:
        if low <= operator.index(value) <= high:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r:.40}")


def _order(qm: Any) -> int:
    if not isinstance(qm, int | np.integer) or qm not in (2, 4, 6, 8):
        raise InputError(f"qm is the bits a symbol: 2 (QPSK), 4, 6 or 8 (256-QAM), not {qm!r:.40}")
    return int(qm)


def _rate(rate: Any) -> float:
    try:
        if 0 < rate <= 1:
            return float(rate)
    except (TypeError, ValueError):
        pass
    raise InputError(f"rate must be above 0 and at most 1, such as 526 / 1024, not {rate!r:.40}")


def _numbers(name: str, values: ArrayLike, dtype: Any) -> NDArray[Any]:
    try:
        with np.errstate(over="ignore"):
            return np.asarray(values).astype(dtype, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        kind = "complex" if dtype is np.complex64 else "real"
        raise InputError(f"{name} must be an array of {kind} numbers") from None


def _bits(bits: ArrayLike) -> NDArray[np.uint8]:
    values = bits if isinstance(bits, np.ndarray) else _numbers("bits", bits, np.float64)
    if values.dtype.kind not in "buif" or ((values != 0) & (values != 1)).any():
        raise InputError("bits must each be 0 or 1; numpy.unpackbits turns bytes into bits")
    return values.astype(np.uint8, copy=False)


def _blocks(name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.ndim not in (1, 2):
        raise InputError(f"{name} must be one block or rows of blocks, not of shape {values.shape}")
    return values


def _require_whole_symbols(bits: int, qm: int) -> None:
    if spare := bits % _order(qm):
        raise InputError(
            f"{bits} bits are not a whole number of {qm}-bit symbols; {bits + qm - spare} would be"
        )


def _symbol_shape(values: NDArray[Any], qm: int) -> tuple[int, ...]:
    *outer, bits = values.shape or (1,)
    _require_whole_symbols(bits, qm)
    return (*outer, bits // qm)
