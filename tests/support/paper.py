"""The equations of arXiv 2601.15602 in plain NumPy. Delay is in 1/B, and Doppler in 1/T."""

import numpy as np


def pulse(shape, x, roll_off=0.0):
    """W1 or W2 at x bins."""
    x = np.asarray(x, float)
    if shape == "gauss":
        return (2 * 1.584 / np.pi) ** 0.25 * np.exp(-1.584 * x**2)
    if shape == "gauss-sinc":
        return 1.0278 * np.sinc(x) * np.exp(-0.044 * x**2)
    if shape == "sinc" or roll_off == 0:
        return np.sinc(x)
    x = x + 1e-7  # past the singular points
    rising = np.sin(np.pi * x * (1 - roll_off))
    falling = 4 * roll_off * x * np.cos(np.pi * x * (1 + roll_off))
    return (rising + falling) / (np.pi * x * (1 - (4 * roll_off * x) ** 2))


def time_window(shape, t, roll_off=0.0):
    """w2 at t frames: the Fourier integral of W2 in equation 28."""
    if shape == "sinc" or (shape == "rrc" and roll_off == 0):
        return ((t >= -0.5) & (t < 0.5)).astype(float)
    nu = np.arange(-60, 60, 1 / 8)
    return np.cos(2 * np.pi * np.outer(t, nu)) @ pulse(shape, nu, roll_off) / 8


def frame(grid, shape, t, roll_offs=(0.0, 0.0)):
    """The sum of the grid's pulsones (equation 28) at times t, in bins, at power 1."""
    M, N = grid.shape
    k, n = np.meshgrid(np.arange(M), np.arange(-2 * N, 2 * N), indexing="ij")
    centres = (n * M + k).ravel()
    tones = np.exp(2j * np.pi * np.outer(np.arange(N), n[0]) / N)
    heights = (grid @ tones).ravel() * time_window(shape, centres / (M * N), roll_offs[1])
    used = abs(heights) > 1e-7
    return pulse(shape, t[:, None] - centres[used], roll_offs[0]) @ heights[used] / np.sqrt(N)


def effective_channel(shape, paths, cells, delays, dopplers):
    """h_eff[k, l] (equations 22 and 24) for paths of (gain, delay, doppler) in bins."""
    x = np.arange(-16, 16, 1 / 16)
    taps = np.zeros((len(delays), len(dopplers)), complex)
    k, l = delays[:, None], dopplers[:, None]
    for gain, tau, nu in paths:
        # With a separable pulse the two twisted convolutions come apart into two integrals.
        along_delay = pulse(shape, x) * pulse(shape, k - tau - x)
        along_delay = (along_delay * np.exp(2j * np.pi * nu * (k - tau - x) / cells)).sum(1) / 16
        along_doppler = pulse(shape, x) * pulse(shape, l - nu - x)
        twist = np.exp(2j * np.pi * np.outer(x, delays) / cells)
        taps += gain * along_delay[:, None] * (along_doppler @ twist).T / 16
    return taps


def twisted_convolution(taps, delays, dopplers, grid):
    """Equation 25, on the quasi-periodic extension of equation 11."""
    M, N = grid.shape
    k, l = np.meshgrid(np.arange(M), np.arange(N), indexing="ij")
    out = np.zeros(grid.shape, complex)
    for row, kk in zip(taps, delays, strict=True):
        for tap, ll in zip(row, dopplers, strict=True):
            extended = grid[(k - kk) % M, (l - ll) % N]
            extended = extended * np.exp(2j * np.pi * ((k - kk) // M) * (l - ll) / N)
            out += tap * extended * np.exp(2j * np.pi * ll * (k - kk) / (M * N))
    return out


def error_db(actual, expected):
    return 10 * np.log10(np.sum(abs(actual - expected) ** 2) / np.sum(abs(expected) ** 2) + 1e-30)


def qpsk(rng, count):
    return (rng.choice([-1, 1], count) + 1j * rng.choice([-1, 1], count)) / np.sqrt(2)


def noise(rng, count, variance):
    return np.sqrt(variance / 2) * (rng.standard_normal(count) + 1j * rng.standard_normal(count))
