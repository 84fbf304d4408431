"""A band-limited signal that is known exactly at any time, and ways to compare and cut one."""

import numpy as np


class Tones:
    """Random tones of total power 1 across `bandwidth`, with one at each edge."""

    def __init__(self, bandwidth, count=24, seed=0):
        rng = np.random.default_rng(seed)
        self.frequencies = bandwidth * np.r_[-0.5, 0.5, rng.uniform(-0.5, 0.5, count - 2)]
        self.amplitudes = np.exp(2j * np.pi * rng.random(count)) / np.sqrt(count)

    def __call__(self, times):
        return np.exp(2j * np.pi * np.outer(times, self.frequencies)) @ self.amplitudes

    def through(self, paths, times):
        """The paper's equation 3, for paths of (gain, delay, doppler)."""
        return sum(
            gain * self(times - delay) * np.exp(2j * np.pi * doppler * (times - delay))
            for gain, delay, doppler in paths
        )


def error_db(got, wanted):
    return 10 * np.log10(np.sum(abs(got - wanted) ** 2) / np.sum(abs(wanted) ** 2) + 1e-30)


def streamed(stream, samples, cuts=()):
    """All that `stream` gives for `samples`, cut at the indices `cuts`, and then flushed."""
    pieces = [stream.process(piece) for piece in np.split(samples, sorted(cuts))]
    return np.concatenate([*pieces, stream.flush()])
