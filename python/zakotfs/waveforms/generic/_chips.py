"""A frame as it is sent, and at the chip rate at which the generic receiver works on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ._tracing import Linear, Values, phasors, power, through, traced

MOST_CELLS, MOST_SAMPLES = 1 << 16, 1 << 18
RESPONSE_STEPS = 64
_LONGEST_TAIL, _LONGEST_PULSE = 16, 64
# Samples on either side of a frame that is sent as it is, for the ringing of a fractional delay.
_RINGING = 8
# The chip rate of such a frame over the band that it occupies, which keeps a path's taps few.
_CHIP_MARGIN = 1.25


@dataclass(frozen=True)
class Description:
    """A linear waveform for one link. Its rates are in Hz, and its lengths in its own samples."""

    name: str
    data_mask: Values
    pilot: Values
    synthesize: Linear
    sample_rate: float
    bandwidth: float
    #: At two samples for each of the waveform's own; None for a frame that is sent as it is.
    pulse: Values | None = None
    period: int | None = None
    occupied: float | None = None
    #: The layout of a waveform with a modulator of its own, whose power is then right, and the
    #: sample of its window at which `synthesize` begins.
    layout: Layout | None = None
    start: int = 0


class Layout(NamedTuple):
    """The fields of the core's FrameLayout that do not follow from the grid."""

    sample_rate: float
    bandwidth: float
    window: int
    lead: int
    duration: int
    step: int
    max_delay: int
    occupied: float
    peak: float = 0
    delay_bin: int = 0
    onset: int = 0

    @classmethod
    def of(cls, own: Any, delay_bin: int) -> Layout:
        """From a FrameLayout."""
        names = (name for name in cls._fields if name != "delay_bin")
        return cls(delay_bin=delay_bin, **{name: getattr(own, name) for name in names})


def root_raised_cosine(roll_off: float) -> Values:
    """At two samples a symbol, cut where all but -50 dB of its energy is in, or at 64 symbols."""
    x = np.arange(-2 * _LONGEST_PULSE, 2 * _LONGEST_PULSE + 1) / 2
    flanks = sum(np.cos(np.pi * (x + s)) * np.sinc(roll_off * x + s) for s in (0.25, -0.25))
    pulse = (1 - roll_off) * np.sinc((1 - roll_off) * x) + roll_off * flanks
    cut = 2 * (np.count_nonzero(np.cumsum(pulse**2) < 1e-5) // 2)
    return pulse[cut : len(pulse) - cut]


class ChipFrame:
    """The maps between grid, window and chips, and the taps that a path gives there.

    Chips are scaled so that the noise on each, and a frame's power in its band, are as on a grid.
    """

    layout: Layout
    first_tap: int
    taps: int
    response: Values

    def __init__(self, given: Description, delay_spread: float) -> None:
        self.name, self.grid_shape = given.name, given.data_mask.shape
        self.pilot = given.pilot.ravel()
        self.data_cells = np.flatnonzero(given.data_mask)
        self.delay_spread = delay_spread
        self._synthesis = traced(given.synthesize, self.grid_shape)
        self._samples = through([self._synthesis], self._trial_grids())
        if given.pulse is None:
            shaping, chipping, front = self._as_it_is(given)
        else:
            shaping, chipping, front = self._pulsed(given, given.pulse)
        length, gain = self._samples.shape[1], 1.0
        self.to_window = []
        if given.layout is None:
            windows = through([traced(shaping, [length])], self._samples)
            energy = np.mean(np.sum(power(windows[::2]), axis=1))
            gain = float(f"{math.sqrt(self.layout.duration / energy):.4g}")
            peak = math.ceil(11.5 * gain * math.sqrt(power(windows).max())) / 10
            self.layout = self.layout._replace(peak=peak)
            self.to_window = [self._synthesis, traced(lambda x: gain * shaping(x), [length])]
        self.to_chips = [self._synthesis, traced(lambda x: gain * chipping(x), [length])]
        self.front_end = [traced(front, [self.layout.window])]
        del self._samples

    @property
    def tap_delays(self) -> Values:
        """In chips."""
        return self.first_tap + np.arange(self.taps)

    def taps_of(self, delays: Values) -> Values:
        """For paths at these delays, in chips: (paths, taps)."""
        apart = abs(self.tap_delays - delays[:, None]) * RESPONSE_STEPS
        return np.interp(apart, np.arange(len(self.response)), self.response, right=0)

    def grids(self, symbols: Values) -> Values:
        """Rows of symbols on otherwise empty grids."""
        grids = np.zeros((len(symbols), len(self.pilot)), np.complex64)
        grids[:, self.data_cells] = symbols
        return grids

    def _trial_grids(self) -> Values:
        """Even rows have symbols of modulus 1, which measure the power, and odd ones 256-QAM."""
        rng, count = np.random.default_rng(0), len(self.data_cells)
        pairs = min(max(30_000 // count, 4), 256)
        symbols = phasors(rng, (2 * pairs, count))
        # In pairs of opposite sign, so that no product of data and pilot is left in the mean.
        symbols[2::4] = -symbols[0::4][: len(symbols[2::4])]
        levels = 2 * np.floor(16 * rng.random((pairs, 2 * count))) - 15
        symbols[1::2] = levels.view(complex) / math.sqrt(170)
        return self.grids(symbols) + self.pilot

    def _set_taps(self, spectrum: Values) -> None:
        """`spectrum` is that of a path's response, over two chip rates, in the DFT's order."""
        half, points = len(spectrum) // 2, RESPONSE_STEPS * len(spectrum) // 2
        response = np.fft.irfft(spectrum[:half], points)[: points // 2] * RESPONSE_STEPS
        beyond = np.cumsum(response[::-1] ** 2)[::-1][::RESPONSE_STEPS] * 2 / RESPONSE_STEPS
        tail = int(np.clip(np.count_nonzero(beyond > 1e-4), 3, _LONGEST_TAIL))
        self.first_tap = -tail
        self.taps = 2 * tail + 1 + math.ceil(self.delay_spread * self.chip_rate - 1e-6)
        self.response = response[: RESPONSE_STEPS * (self.taps + 8)]

    def _pulsed(self, given: Description, pulse: Values) -> tuple[Linear, Linear, Linear]:
        length, reach = self._samples.shape[1], len(pulse) // 4
        echo = math.ceil(self.delay_spread * given.sample_rate - 1e-6)
        margin = given.start // 2 if given.layout else max(reach, 8)
        period = given.period or length + echo
        width = (np.count_nonzero(_filters(pulse, 1024)[0] ** 2 > 0.04) / 1024) * given.bandwidth
        self.layout = given.layout or Layout(
            sample_rate=2 * given.sample_rate,
            bandwidth=given.bandwidth,
            window=2 * (length + echo + 2 * margin),
            lead=2 * margin,
            duration=2 * min(length, period),
            step=2 * period,
            max_delay=2 * echo,
            occupied=width,
            delay_bin=2,
        )
        window = self.layout.window
        self.chips = chips = _fast_length(window // 2)
        self.chip_rate, self.first_chip_time = given.sample_rate, 0.0
        self.band_share, self.noise_energy = 1.0, window / 2
        self._set_taps(np.prod(_filters(pulse, max(512, 2 * echo + 128)), axis=0) / 2)
        sent, matched = _filters(pulse, chips)

        def chipping(samples: Values) -> Values:
            return np.pad(samples, (margin, chips - margin - length))

        def shaping(samples: Values) -> Values:
            return np.fft.ifft(np.tile(np.fft.fft(chipping(samples)), 2) * sent)[:window]

        def front(samples: Values) -> Values:
            spectrum = np.fft.fft(samples, 2 * chips) * matched
            return np.fft.ifft(spectrum[:chips] + spectrum[chips:]) / 2

        return shaping, chipping, front

    def _as_it_is(self, given: Description) -> tuple[Linear, Linear, Linear]:
        length, rate = self._samples.shape[1], given.sample_rate
        echo = math.ceil(self.delay_spread * rate - 1e-6)
        period, start = given.period or length + echo, given.start if given.layout else _RINGING
        self.layout = given.layout or Layout(
            sample_rate=rate,
            bandwidth=given.bandwidth,
            window=length + echo + 2 * start,
            lead=start,
            duration=min(length, period),
            step=period,
            max_delay=echo,
            occupied=given.occupied or max(self._measured_share() * rate, given.bandwidth),
        )
        window, occupied = self.layout.window, min(self.layout.occupied / rate, 1)
        before = math.ceil(6 / (_CHIP_MARGIN * occupied))
        size = _fast_length(window + 2 * before)
        self.chips = chips = min(_fast_length(math.ceil(_CHIP_MARGIN * occupied * size)), size)
        self.chip_rate, self.first_chip_time = rate * chips / size, -before / rate
        self.band_share = given.bandwidth / self.chip_rate
        edge = min(occupied * size / chips / 2, 0.48)

        def flank(frequencies: Values, end: float) -> Values:
            return np.cos(np.pi / 2 * np.clip((abs(frequencies) - edge) / (end - edge), 0, 1))

        points = max(512, 2 * echo + 128)
        self._set_taps(flank(2 * np.fft.fftfreq(2 * points, 1.0), 1 - edge) ** 2)
        bins = np.fft.ifftshift(np.arange(chips) - chips // 2)
        taper = flank(bins / chips, 0.5)
        self.noise_energy = float(np.sum(taper**2) * window / size)
        gains = taper * math.sqrt(self.band_share) * chips / size

        def shaping(samples: Values) -> Values:
            return np.pad(samples, (start, window - start - length))

        def front(samples: Values) -> Values:
            spectrum = np.fft.fft(np.pad(samples, (before, size - before - window)))
            return np.fft.ifft(spectrum[bins] * gains)

        return shaping, lambda samples: front(shaping(samples)), front

    def _measured_share(self) -> float:
        """Of the sample rate, about its centre, that holds 99 % of the power."""
        powers = np.mean(power(np.fft.fft(self._samples)), axis=0)
        outwards = np.cumsum(
            powers[np.argsort(abs(np.fft.fftfreq(len(powers), 1.0)), kind="stable")]
        )
        return float(np.searchsorted(outwards, 0.99 * outwards[-1]) + 1) / len(powers)


def check_sizes(cells: int, samples: int = 0) -> None:
    for count, most, what in ((cells, MOST_CELLS, "cells"), (samples, MOST_SAMPLES, "samples")):
        if count > most:
            raise InputError(
                f"a frame of {count:,} {what} is past the generic receiver's limit of {most:,}; "
                "use a shorter frame or a narrower band"
            )


def _filters(pulse: Values, chips: int) -> tuple[Values, Values]:
    """The pulse's spectrum at 2 x `chips` points, and that of its whitened matched filter."""
    centred = np.roll(np.pad(pulse, (0, 2 * chips - len(pulse))), -(len(pulse) // 2))
    sent = np.fft.fft(centred).real
    folded = (sent**2 + np.roll(sent, chips) ** 2) / 4
    return sent, sent / 2 / np.sqrt(np.maximum(folded, 0.01))


def _fast_length(least: int) -> int:
    """The least multiple of 16 from there that has a fast DFT."""
    odd = (1, 3, 5, 9, 15, 25, 45)
    return min(factor << max(4, math.ceil(math.log2(least / factor))) for factor in odd)
