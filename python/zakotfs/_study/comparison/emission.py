"""What a link's transmitter puts out: its peaks, its spectrum, and the power that an amplifier can
give it."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, signal

from ... import nr
from ..._channel.faults import amplified
from ..._link.link import Link
from ..._native import native
from ..tally import Result

#: TS 38.101-1: power class 3's ACLR (6.5.2.4), and the EVM of each modulation (6.4.2.1).
ACLR_LIMIT_DB = 30.0
EVM_LIMITS = {"qpsk": 0.175, "16qam": 0.125, "64qam": 0.08, "256qam": 0.035}
#: The share of a channel that its signal fills, as in NR's narrower channels.
CHANNEL_USE = 0.9

# Samples for each 1 / band: enough for the peaks between samples, and for fifth-order regrowth.
_OVERSAMPLING = 6
_MEASURED_SAMPLES, _AMPLIFIED_SAMPLES = 600_000, 120_000
_LEAST_FRAMES = 4
_CCDF_LEVELS_DB = np.arange(0, 16.01, 0.25)
_SPECTRUM_BINS = 384
_BACK_OFFS_DB = (0.0, 32.0)


class Emission:
    """Frames of random data, back to back, as an ideal converter would send them.

    Their mean power over the frame period is 1. `band` is the comparison's common band.
    """

    def __init__(self, link: Link, band: float) -> None:
        self._link, self._band = link, band
        stream = _looped_frames(link, _MEASURED_SAMPLES / (_OVERSAMPLING * band))
        seconds = len(stream) / link.native_rate
        size = fft.next_fast_len(max(len(stream), round(_OVERSAMPLING * band * seconds)))
        spectrum = fft.fft(signal.resample(stream, size))
        # An even number of sub-carriers lies half a spacing off 0 Hz, which a radio would tune out.
        centre = np.average(fft.fftfreq(size, 1 / size), weights=abs(spectrum) ** 2)
        samples = fft.ifft(np.roll(spectrum, -round(centre)))
        self._samples = samples / math.sqrt(np.mean(abs(samples) ** 2))
        self._rate = size / seconds

    def figures(self) -> Result:
        power = abs(self._samples) ** 2
        frequencies, spectrum = self._spectrum(self._samples)
        order = np.argsort(frequencies)
        shares = np.cumsum(spectrum[order]) / spectrum.sum()
        low, high = np.interp((0.005, 0.995), shares, frequencies[order])
        return {
            "occupied_bandwidth": float(high - low),
            "papr_db": 10 * math.log10(np.quantile(power, 1 - 1e-4)),
            "aclr_db": self._aclr_db(frequencies, spectrum),
        }

    def curves(self) -> Result:
        """The power's CCDF, and its density in dB over the mean within the band."""
        power = np.sort(abs(self._samples) ** 2)
        below = np.searchsorted(power, 10 ** (_CCDF_LEVELS_DB / 10))
        frequencies, density = signal.welch(
            self._samples, self._rate, nperseg=_SPECTRUM_BINS, detrend=False, return_onesided=False
        )
        order = np.argsort(frequencies)
        level = 10 * np.log10(np.maximum(density[order] * self._band, 1e-12))
        return {
            "ccdf": [_CCDF_LEVELS_DB.tolist(), (1 - below / len(power)).tolist()],
            "spectrum": [frequencies[order].tolist(), level.tolist()],
        }

    def most_power(self, amplifier: str) -> Result:
        """The most power within the limits on ACLR and EVM, in dB over the amplifier's saturation.

        Every waveform first passes the same channel filter, as in a real transmitter, so that the
        limit on ACLR judges what the amplifier adds.
        """
        spectrum = fft.fft(self._samples)
        spectrum[abs(fft.fftfreq(len(spectrum), 1 / self._rate)) > self._band / CHANNEL_USE / 2] = 0
        clean = fft.ifft(spectrum)[:_AMPLIFIED_SAMPLES].astype(np.complex64)
        low, high = _BACK_OFFS_DB
        limit = "saturation"
        while high - low > 0.04:
            middle = (low + high) / 2
            if broken := self._broken_limit(clean, amplified(clean, middle, amplifier)):
                low, limit = middle, broken
            else:
                high = middle
        power = np.mean(abs(amplified(clean, high, amplifier)) ** 2)
        return {"output_power_db": 10 * math.log10(power) - high, "limited_by": limit}

    def _broken_limit(self, clean: np.ndarray, output: np.ndarray) -> str | None:
        taper = signal.windows.tukey(len(clean), 0.1)
        frequencies, spectrum = self._spectrum(taper * output)
        if self._aclr_db(frequencies, spectrum) < ACLR_LIMIT_DB:
            return "aclr"
        wanted = clean * np.vdot(clean, output) / np.vdot(clean, clean)
        within = abs(frequencies) <= self._band / 2
        error, useful = (
            self._spectrum(taper * x)[1][within].sum() for x in (output - wanted, wanted)
        )
        return "evm" if error > EVM_LIMITS[self._link.modulation] ** 2 * useful else None

    def _spectrum(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        power = abs(fft.fft(samples)).astype(float) ** 2
        return fft.fftfreq(len(samples), 1 / self._rate), power

    def _aclr_db(self, frequencies: np.ndarray, spectrum: np.ndarray) -> float:
        """Of the worse neighbour, with the power in each channel measured over the band."""
        below, own, above = (
            spectrum[abs(frequencies - side * self._band / CHANNEL_USE) <= self._band / 2].sum()
            for side in (-1, 0, 1)
        )
        return 10 * math.log10(own / max(below, above, 1e-15 * own))


def _looped_frames(link: Link, seconds: float) -> np.ndarray:
    """The last frame's tail wraps around to the first, so the stream has no edge."""
    layout, qm = link._layout, link._qm
    count = fft.next_fast_len(max(_LEAST_FRAMES, round(seconds * layout.sample_rate / layout.step)))
    stream, stages = np.zeros(count * layout.step, np.complex64), native.FrameStages(link)
    random = np.random.default_rng(0)
    for frame in range(count):
        symbols = nr.map_bits(random.integers(0, 2, qm * layout.data_symbols, np.uint8), qm)
        places = (frame * layout.step + np.arange(layout.window)) % len(stream)
        np.add.at(stream, places, stages.modulate(symbols))
    return stream
