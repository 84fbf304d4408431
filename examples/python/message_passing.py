"""A message-passing detector for Zak-OTFS, measured beside the built-in receivers.

    ./run python examples/python/message_passing.py --output message_passing.png
    ./run simulate --mcs 7 --snr 8 --detector examples/python/message_passing.py:MessagePassing

The received grid is y = H x + noise, where each sent cell reaches many received ones. The
detector runs belief propagation on that graph, and takes the interference on each edge as Gaussian.
"""

from __future__ import annotations

import argparse

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import zakotfs
from numpy.typing import NDArray
from scipy import sparse

Complexes = NDArray[np.complex64]
Reals = NDArray[np.float32]
Indices = NDArray[np.intp]

ITERATIONS = 12
DAMPING = 0.6  # the share of a new message that is taken
# The weakest taps get no edges, and count as noise. This caps their energy, over the noise's.
LEFT_OUT = 0.02
MCS = 7


class MessagePassing:
    """A `detector`. The library makes one for each link, and calls it for each frame."""

    def __init__(self, link: zakotfs.Link) -> None:
        self.zak = zakotfs.ZakFrame(link)
        self.data_cells = np.flatnonzero(self.zak.data_mask)
        self.pilot_cells = np.flatnonzero(self.zak.pilot)

    def channel_matrix(self, taps: Complexes, cells: Indices) -> sparse.csr_matrix:
        """The twisted convolution, from these sent `cells` to the whole received grid.

        Tap h[k', l'] moves cell (k, l) to (k + k', l + l'), and turns it by exp(j 2π l' k / MN).
        The grid is quasi-periodic, so a cell that wraps in delay is turned once more.
        """
        M, N = self.zak.data_mask.shape
        k, l = np.divmod(cells, N)
        rows, columns = np.nonzero(taps)
        delay, doppler = self.zak.delays[rows, None], self.zak.dopplers[columns, None]
        wraps, to_k = np.divmod(k + delay, M)
        to_l = (l + doppler) % N
        gains = taps[rows, columns, None] * np.exp(
            2j * np.pi * (doppler * k / (M * N) - wraps * to_l / N)
        )
        sent = np.broadcast_to(np.arange(len(cells)), gains.shape)
        places = ((to_k * N + to_l).ravel(), sent.ravel())
        return sparse.csr_matrix((gains.ravel(), places), (M * N, len(cells)), np.complex64)

    def __call__(
        self, frame: zakotfs.Frame, taps: Complexes, qm: int, feedback: zakotfs.Feedback | None
    ) -> Reals:
        """The LLRs. Naming `feedback` asks for another call after each failed CRC."""
        pilot = self.zak.pilot.ravel()[self.pilot_cells]
        y = frame.grid.ravel() - self.channel_matrix(taps, self.pilot_cells) @ pilot
        strong, lost = strongest(self.zak.data_amplitude * taps, LEFT_OUT * frame.noise)
        H = self.channel_matrix(strong, self.data_cells).tocoo()
        prior = feedback.prior_llr if feedback else np.zeros(H.shape[1] * qm, np.float32)
        return propagate(H, y, frame.noise + lost, prior.reshape(-1, qm))


def strongest(taps: Complexes, energy: float) -> tuple[Complexes, float]:
    """The taps without the weakest, which together hold at most `energy`; and what they held."""
    power = abs(taps) ** 2
    rising = np.sort(power, axis=None)
    first_kept = min(int(np.searchsorted(np.cumsum(rising), energy)), rising.size - 1)
    kept = power >= rising[first_kept]
    return taps * kept, float(power[~kept].sum())


def propagate(H: sparse.coo_matrix, y: Complexes, noise: float, prior: Reals) -> Reals:
    """The extrinsic LLRs of x in y = H x + noise. `prior` has a row of LLRs for each symbol."""
    cell, symbol, gain, power = H.row, H.col, H.data, abs(H.data) ** 2
    qm, edges = prior.shape[1], np.arange(H.nnz)
    ones = np.ones(H.nnz, np.float32)
    sum_by_cell = sparse.csr_matrix((ones, (cell, edges)), (H.shape[0], H.nnz))
    sum_by_symbol = sparse.csr_matrix((ones, (symbol, edges)), (H.shape[1], H.nnz))
    edge_prior = prior[symbol].ravel()
    mean, variance = zakotfs.nr.soft_symbols(edge_prior, qm)
    for _ in range(ITERATIONS):
        # Cell to symbol: the cell, less what all the other symbols are expected to put there.
        residual = (y - sum_by_cell @ (gain * mean))[cell] + gain * mean
        doubt = noise + np.maximum((sum_by_cell @ (power * variance))[cell] - power * variance, 0)
        precision, evidence = power / doubt, gain.conj() * residual / doubt
        all_precision, all_evidence = sum_by_symbol @ precision, sum_by_symbol @ evidence
        # Symbol to cell: what the other cells, the constellation and the decoder say of it.
        others = np.maximum(all_precision[symbol] - precision, 1e-6)
        llr = zakotfs.nr.demap((all_evidence[symbol] - evidence) / others, 1 / others, qm)
        new_mean, new_variance = zakotfs.nr.soft_symbols(llr + edge_prior, qm)
        mean += DAMPING * (new_mean - mean)
        variance += DAMPING * (new_variance - variance)
    all_precision = np.maximum(all_precision, 1e-6)
    return zakotfs.nr.demap(all_evidence / all_precision, 1 / all_precision, qm)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=1000, help="the most for each point")
    parser.add_argument("--output", default="message_passing.png", help="the figure's file")
    args = parser.parse_args()

    snrs = [4.0, 6.0, 8.0, 10.0, 12.0]
    print("SNR in dB:", *snrs)
    figure, axes = plt.subplots(layout="constrained")
    for name, detector, colour in (("best", None, "C0"), ("message passing", MessagePassing, "C1")):
        for rounds, style, words in ((0, "o--", "first pass"), (8, "o-", "with decoder feedback")):
            # One seed gives every receiver the same data, channels and noise.
            points = zakotfs.simulate(
                zakotfs.Link(mcs=MCS, feedback_rounds=rounds),
                "veh-a",
                snr=snrs,
                detector=detector,
                frames=args.frames,
                errors=100,
                no_bounds=True,
            )["points"]
            bler = np.array([point["bler"] for point in points])
            low, high = np.transpose([point["bler_interval"] for point in points])
            label = f"{name}, {words}"
            axes.plot(
                snrs, np.where(np.equal(bler, 0), np.nan, bler), style, color=colour, label=label
            )
            axes.fill_between(snrs, low, high, color=colour, alpha=0.12, linewidth=0)
            print(f"{label}:", *(f"{value:.3g}" for value in bler), flush=True)
    axes.set(xlabel="SNR (dB)", ylabel="Block error rate", yscale="log")
    axes.set_title(f"Zak-OTFS on Veh-A, 4.7 µs, 2 kHz, MCS {MCS}; shaded: 95 % intervals")
    axes.set_ylim(max(axes.get_ylim()[0], 1 / args.frames), 1)
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(args.output, dpi=150)


if __name__ == "__main__":
    main()
