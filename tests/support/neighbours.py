"""Other people's signals, placed beside a link's band."""

import numpy as np
from scipy import signal


def beside(link, samples, count, low, high):
    """`samples` of unit power, repeated to `count`, between `low` and `high` times the band."""
    edges = np.array([low, high]) * link.signal_bandwidth / link.sample_rate
    kept = max(2, int(count * abs(edges[1] - edges[0])))
    # Resampling by FFT leaves nothing outside the slot.
    narrow = signal.resample(np.resize(samples - samples.mean(), kept), count)
    moved = narrow * np.exp(2j * np.pi * edges.mean() * np.arange(count))
    return moved / np.sqrt(np.mean(abs(moved) ** 2))
