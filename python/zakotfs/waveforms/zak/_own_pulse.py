"""A user's own pulse. However it is given, a link keeps only its samples."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._options import integer
from ._numbers import numbers_of, require_energy

MAX_REACH_BINS, MAX_PER_BIN = 64, 32
# The width, in cycles for each bin, that holds 99 % of a pulse's energy. A narrower spectrum makes
# neighbouring symbols all but equal, and a wider one does not fit two samples for each bin.
NARROWEST, WIDEST = 0.55, 2.0

_SAMPLES_PER_BIN, _FUNCTION_PER_BIN = 2, 8
_NEGLIGIBLE_AMPLITUDE, _SPARE_ENERGY = 1e-6, 0.01


@dataclass(frozen=True, repr=False)
class OwnPulse(Mapping[str, Any]):
    """Real samples, centred on the middle one. As a mapping it is what a link file stores."""

    samples: tuple[float, ...]
    per_bin: int

    @property
    def is_symmetric(self) -> bool:
        values = np.array(self.samples)
        return bool(np.sum((values - values[::-1]) ** 2) <= 1e-3 * np.sum(values**2))

    def __getitem__(self, key: str) -> Any:
        return {"per_bin": self.per_bin, "samples": list(self.samples)}[key]

    def __iter__(self) -> Iterator[str]:
        return iter(("per_bin", "samples"))

    def __len__(self) -> int:
        return 2

    def __str__(self) -> str:
        return "custom"

    def __repr__(self) -> str:
        return f"<pulse of {len(self.samples)} samples, {self.per_bin} for each bin>"


def is_one_pulse(value: object) -> bool:
    """Whether a list holds one pulse's numbers, and not several pulses to sweep."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind not in "UO"
    first = value[0] if isinstance(value, list | tuple) and value else None
    return isinstance(first, Number) or (isinstance(first, list | tuple) and len(first) == 2)


def own_pulse(value: object) -> OwnPulse:
    """From a function of bins, samples, rows of (bins, value), a file of either, or a mapping."""
    if isinstance(value, OwnPulse):
        return value
    if callable(value):
        values, per_bin = _sampled(value), _FUNCTION_PER_BIN
    elif isinstance(value, Mapping):
        if set(value) != {"samples", "per_bin"} or isinstance(value["samples"], str | os.PathLike):
            raise InputError("must have the keys samples, a list of numbers, and per_bin")
        values = numbers_of(value["samples"]).squeeze()
        per_bin = integer(1, MAX_PER_BIN)(value["per_bin"], "per_bin")
    else:
        values, per_bin = _placed(numbers_of(value).squeeze())
    if values.ndim > 1:
        raise InputError(
            f"has the shape {values.shape}; give one row of samples, or rows of (bins, value)"
        )
    require_energy(values)
    if abs(values.imag).max() > _NEGLIGIBLE_AMPLITUDE * abs(values).max():
        raise InputError("is complex, and must be real")
    samples = _trimmed(np.atleast_1d(values.real), per_bin)
    _check_spectrum(samples, per_bin)
    return OwnPulse(tuple(samples.tolist()), per_bin)


def _sampled(function: Callable[..., Any]) -> NDArray[np.complex128]:
    """Out to twice the limit, which shows whether the pulse passes it."""
    reach = 2 * MAX_REACH_BINS * _FUNCTION_PER_BIN
    bins = np.arange(-reach, reach + 1) / _FUNCTION_PER_BIN
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(bins.copy()), complex).reshape(bins.shape)
        except Exception:  # it may take only one number at a time
            values = np.array([_value_at(function, place) for place in bins.tolist()])
    if len(broken := bins[~np.isfinite(values)]):
        place = broken[np.argmin(abs(broken))]
        raise InputError(f"is NaN or infinite at {place:g} bins; make it finite")
    return values


def _value_at(function: Callable[..., Any], place: float) -> complex:
    try:
        return complex(function(place))
    except Exception as error:
        raise InputError(
            f"must return one number for each position, but at {place:g} bins it gave "
            f"{type(error).__name__}: {error!s:.200}"
        ) from error


def _placed(table: NDArray[np.complex128]) -> tuple[NDArray[np.complex128], int]:
    """The samples about their centre, and their rate. Bare samples centre on their energy."""
    require_energy(table)
    if table.ndim == 1 and len(table) > 2 and (np.diff(table.real) > 0).all():
        raise InputError("only rises, so it looks like a time axis; give the pulse's values")
    if table.ndim == 1:
        centre = np.average(np.arange(len(table)), weights=abs(table) ** 2)
        return _centred(table, centre), _SAMPLES_PER_BIN
    if table.shape[1:] != (2,):
        return table, _SAMPLES_PER_BIN
    bins = table[:, 0].real
    per_bin = round((len(bins) - 1) / max(bins[-1] - bins[0], 1e-9))
    is_even = per_bin > 0 and np.allclose(np.diff(bins) * per_bin, 1, atol=0.05)
    if not (is_even and per_bin <= MAX_PER_BIN and bins[0] < 0 < bins[-1]):
        raise InputError(
            "has two columns, so the first must count bins from the pulse's centre, in even "
            f"steps of 1 / n with n from 1 to {MAX_PER_BIN}; for one column, write decimal points"
        )
    return _centred(table[:, 1], -bins[0] * per_bin), per_bin


def _centred(values: NDArray[np.complex128], centre: float) -> NDArray[np.complex128]:
    """With zeros at one end, so that index `centre` lies in the middle, to half a sample."""
    late = round(2 * centre - (len(values) - 1))
    return np.pad(values, (max(0, -late), max(0, late)))


def _trimmed(values: NDArray[np.float64], per_bin: int) -> NDArray[np.float64]:
    bins = abs(np.arange(len(values)) - (len(values) - 1) / 2) / per_bin
    beyond = np.sum(values[bins > MAX_REACH_BINS] ** 2) / np.sum(values**2)
    if beyond > _SPARE_ENERGY:
        raise InputError(
            f"is too long: {beyond:.1%} of its energy lies past the limit of {MAX_REACH_BINS} "
            f"bins from its centre, where {_SPARE_ENERGY:.0%} may be cut off"
        )
    counts = (abs(values) > _NEGLIGIBLE_AMPLITUDE * abs(values).max()) & (bins <= MAX_REACH_BINS)
    return values[bins <= bins[counts].max()]


def _check_spectrum(samples: NDArray[np.float64], per_bin: int) -> None:
    size = 1024 * per_bin
    energy = np.cumsum(abs(np.fft.rfft(samples, size)) ** 2)
    width = 2 * np.searchsorted(energy, (1 - _SPARE_ENERGY) * energy[-1]) * per_bin / size
    if NARROWEST <= width <= WIDEST:
        return
    advice = "make it smoother or longer"
    if width < NARROWEST:
        advice = f"make it shorter, or state its rate if that is not {per_bin} samples for each bin"
    raise InputError(
        f"has 99 % of its energy in {width:.2f} times the band, outside the limits of "
        f"{NARROWEST:g} and {WIDEST:g}; {advice}"
    )
