"""A channel in plain NumPy and SciPy that shares no code or method with the emulator.

The emulator interpolates with short filters. Here each delay is a phase ramp on the spectrum of
the whole capture, and the clock offset is a Taylor series in spectral derivatives.
"""

import numpy as np
from scipy import fft

VEH_A_DELAYS = np.array([0, 0.31, 0.71, 1.09, 1.73, 2.51]) / 2.51
VEH_A_POWERS_DB = np.array([0, -1, -9, -10, -15, -20])
TAIL = 256
TAYLOR_TERMS = 7


def veh_a(rng, delay_spread, max_doppler):
    """Paths of (gain, delay, doppler) at Veh-A's mean powers, with random phases and angles."""
    powers = 10 ** (VEH_A_POWERS_DB / 10)
    gains = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * rng.random(6))
    dopplers = max_doppler * np.cos(2 * np.pi * rng.random(6))
    return list(zip(gains, VEH_A_DELAYS * delay_spread, dopplers, strict=True))


def apply(
    iq,
    rate,
    rng,
    *,
    delay_spread=0,
    max_doppler=0,
    snr_db,
    bandwidth,
    cfo=0,
    cfo_rate=0,
    clock_ppm=0,
    dc=0,
    gain=1,
    paths=None,
    lead=1000,
):
    """`iq` as a receiver would capture it: complex64, after `lead` samples without signal.

    One draw of Veh-A serves the whole capture, unless `paths` lists (gain, delay, doppler);
    `paths=[(1, 0, 0)]` is AWGN. The SNR is the input's mean power, leaving out samples that are
    exactly zero, over the noise in `bandwidth`; None adds no noise. `dc` is relative to the
    signal's rms. With a positive `clock_ppm` the transmitter's clock is fast, so that bursts
    arrive short. Time counts from the first sample returned.
    """
    iq = np.asarray(iq)
    power = np.sum(abs(iq) ** 2, dtype=float) / max(np.count_nonzero(iq), 1)
    if paths is None:
        paths = veh_a(rng, delay_spread, max_doppler)
    longest = int(np.ceil(rate * max(delay for _, delay, _ in paths)))
    length = lead + len(iq) + longest + TAIL
    padded = np.zeros(fft.next_fast_len(length + TAIL), np.complex64)
    padded[lead : lead + len(iq)] = iq

    out = _through_paths(padded, rate, paths)
    out = _on_another_clock(out, length, clock_ppm) if clock_ppm else out[:length]
    times = np.arange(len(out)) / rate
    out *= _phasor(cfo * times + cfo_rate * times**2 / 2)
    if snr_db is not None:
        variance = power * 10 ** (-snr_db / 10) * rate / bandwidth
        noise = rng.standard_normal(2 * len(out), np.float32).view(np.complex64)
        out += np.float32(np.sqrt(variance / 2)) * noise
    return (gain * (out + dc * np.sqrt(power))).astype(np.complex64)


def _phasor(cycles):
    """exp(j 2 pi cycles), in single precision once the whole turns are gone."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _through_paths(samples, rate, paths):
    """The paper's equation 3."""
    spectrum = fft.fft(samples)
    frequencies = fft.fftfreq(len(samples), 1 / rate)
    times = np.arange(len(samples)) / rate
    out = np.zeros_like(samples)
    for gain, delay, doppler in paths:
        delayed = fft.ifft(spectrum * _phasor(-frequencies * delay))
        out += np.complex64(gain) * delayed * _phasor(doppler * (times - delay))
    return out


def _on_another_clock(samples, length, clock_ppm):
    """The signal at the times n (1 + ppm), expanded about the nearest sample."""
    step = 1 + clock_ppm * 1e-6
    times = np.arange(int(length / step)) * step
    nearest = np.rint(times).astype(int)
    offsets = (times - nearest).astype(np.float32)
    spectrum = fft.fft(samples)
    slope = (2j * np.pi * fft.fftfreq(len(samples))).astype(np.complex64)
    out, weights = samples[nearest], np.ones_like(offsets)
    for order in range(1, TAYLOR_TERMS):
        spectrum *= slope
        weights *= offsets / order
        out += weights * fft.ifft(spectrum)[nearest]
    return out
