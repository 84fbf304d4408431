"""Other systems' signals, of the kinds that keep a search for preambles busy."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.complex128]


def _in_bursts(signal: Signal, on: int, period: int) -> Signal:
    return signal * (np.arange(len(signal)) % period < on)


def _fsk(count: int, rng: np.random.Generator) -> Signal:
    samples_per_bit = 16
    steps = np.repeat(rng.choice([-1, 1], count // samples_per_bit + 1), samples_per_bit)[:count]
    return _in_bursts(np.exp(0.5j * np.pi * np.cumsum(steps) / samples_per_bit), 300, 1000)


def _clicks(count: int, rng: np.random.Generator) -> Signal:
    return np.where(rng.random(count) < 1e-3, 30 + 0j, 0)


def _wifi(count: int, rng: np.random.Generator) -> Signal:
    """Bursts of OFDM with the 52 sub-carriers of 802.11a, each after a repeating training field."""
    size, prefix, symbols, gap = 96, 24, 20, 600
    bursts = count // ((size + prefix) * symbols + gap) + 1
    cells = np.zeros((bursts, symbols, size), complex)
    cells[..., np.r_[-26:0, 1:27]] = 1j ** rng.integers(0, 4, (bursts, symbols, 52))
    cells[:, :2] = 2 * cells[0, 0] * (np.arange(size) % 4 == 0)
    bodies = np.fft.ifft(cells) * size / np.sqrt(52)
    sent = np.concatenate([bodies[..., -prefix:], bodies], axis=-1).reshape(bursts, -1)
    return np.pad(sent, ((0, 0), (0, gap))).ravel()[:count]


def _chirps(count: int, _rng: np.random.Generator) -> Signal:
    """The worst kind: they sweep at the rate of the preamble's own chirp on `20mhz`."""
    length = 896
    return np.exp(0.5j * np.pi * (np.arange(count) % length - length / 2) ** 2 / length)


# Each makes so many samples, with a power of about 1 while it is on.
KINDS: dict[str, Callable[[int, np.random.Generator], Signal]] = {
    "FSK bursts": _fsk,
    "clicks": _clicks,
    "Wi-Fi": _wifi,
    "chirps": _chirps,
}
