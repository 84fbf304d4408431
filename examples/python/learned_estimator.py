"""Learns a Zak-OTFS channel estimator from labelled frames, and judges it in the simulator.

The model is the best linear map from the cells around the pilot to the channel's taps. It is told
nothing of pulses, delay profiles or Doppler spectra: it takes their effect from the training set.
To try another model, replace `train` and `LearnedEstimator`, and keep the rest.

    python3 learned_estimator.py --output learned_estimator.png
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass

import numpy as np
from gnuradio import zakotfs
from matplotlib.figure import Figure
from numpy.typing import NDArray

CHANNEL = "veh-a"
SNRS = (4, 7, 10, 13, 16)
# Frame n depends on the seed, so two seeds keep the judged frames out of the training set.
TRAINING_SEED, TEST_SEED = 1, 2


@dataclass(frozen=True)
class LearnedEstimator:
    """taps = C U diag(1 / (λ + noise)) Uᴴ cells, where U diag(λ) Uᴴ is the cells' covariance.

    C is the covariance of taps and cells. The noise enters only on the diagonal, so one training
    set with no noise serves every SNR.
    """

    strip: NDArray[np.bool_]  # the cells that carry no data
    analysis: NDArray[np.complex64]  # Uᴴ
    synthesis: NDArray[np.complex64]  # C U
    powers: NDArray[np.float64]  # λ
    gains: NDArray[np.float64]  # the energy of each column of C U
    tap_energy: float
    data_power: float

    def __call__(self, frame: zakotfs.Frame) -> tuple[NDArray[np.complex64], float]:
        """The taps, and the variance on a data cell of the noise plus the estimate's own error."""
        weights = 1 / (self.powers + frame.noise)
        taps = self.synthesis @ (
            weights.astype(np.float32) * (self.analysis @ frame.grid[self.strip])
        )
        error = max(self.tap_energy - float(self.gains @ weights), 0)
        return taps, frame.noise + self.data_power * error


def train(link: zakotfs.Link, frames: int) -> LearnedEstimator:
    """Sums the covariances batch by batch, so that memory does not grow with `frames`."""
    layout = zakotfs.ZakFrame(link)
    strip = ~layout.data_mask
    inputs, outputs = int(strip.sum()), layout.delays.size * layout.dopplers.size
    of_cells = np.zeros((inputs, inputs), complex)
    of_taps = np.zeros((outputs, inputs), complex)
    tap_energy = 0.0
    batches = zakotfs.frames(link, CHANNEL, snr="off", seed=TRAINING_SEED, frames=frames, batch=500)
    for batch in batches:
        cells = batch.received[:, strip].astype(complex)
        taps = batch.channel.reshape(len(cells), outputs)
        of_cells += cells.T @ cells.conj() / frames
        of_taps += taps.T @ cells.conj() / frames
        tap_energy += float(np.sum(abs(taps) ** 2)) / frames
    powers, modes = np.linalg.eigh(of_cells)
    synthesis = of_taps @ modes
    return LearnedEstimator(
        strip=strip,
        analysis=modes.conj().T.astype(np.complex64),
        synthesis=synthesis.astype(np.complex64),
        powers=powers.clip(0),
        gains=np.sum(abs(synthesis) ** 2, axis=0),
        tap_energy=tap_energy,
        data_power=layout.data_amplitude**2,
    )


def judge(
    link: zakotfs.Link, estimator: LearnedEstimator | None, frames: int
) -> tuple[list[float | None], list[float]]:
    """The estimate's error in dB and the BLER at each SNR. None is the link's own estimator."""
    errors, blers = [], []
    for snr in SNRS:
        result = zakotfs.simulate(
            link,
            CHANNEL,
            snr=snr,
            seed=TEST_SEED,
            frames=frames,
            estimator=estimator,
            no_bounds=True,
        )
        errors.append(result["estimate_error_db"])
        blers.append(result["bler"])
    return errors, blers


def main() -> None:
    parser = argparse.ArgumentParser(description="Trains a channel estimator and plots its result.")
    parser.add_argument("--train", type=int, default=10_000, help="frames to learn from")
    parser.add_argument("--frames", type=int, default=2_000, help="frames for each point")
    parser.add_argument("--output", default="learned_estimator.png", help="the figure's file")
    args = parser.parse_args()

    # With no decoder feedback, each receiver has only the estimate that is being judged.
    links = {
        "paper": zakotfs.Link(receiver="paper"),
        "best": zakotfs.Link(receiver="best", feedback_rounds=0),
    }
    learned = train(links["paper"], args.train)

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    print(f"{'receiver':8} {'estimator':9} {'SNR, dB':>7} {'error, dB':>9} {'BLER':>7}")
    for (receiver, link), colour in zip(links.items(), ("#b2182b", "#2166ac"), strict=True):
        for name, estimator, style in (("built-in", None, "o--"), ("learned", learned, "x-")):
            errors, blers = judge(link, estimator, args.frames)
            for snr, error, bler in zip(SNRS, errors, blers, strict=True):
                print(f"{receiver:8} {name:9} {snr:7} {error:9.2f} {bler:7.4f}")
            label = f"receiver {receiver}, {name} estimator"
            left.plot(SNRS, errors, style, color=colour, fillstyle="none")
            seen = [bler or np.nan for bler in blers]
            right.plot(SNRS, seen, style, color=colour, fillstyle="none", label=label)
    left.set(xlabel="SNR (dB)", ylabel="Normalized error of the taps (dB)", xticks=SNRS)
    left.set_title("The learned estimate is the same in both receivers", fontsize=10)
    right.set_title("Points with no failed frame are left out", fontsize=10)
    right.set(xlabel="SNR (dB)", ylabel="BLER", yscale="log", xticks=SNRS)
    right.set_ylim(0.5 / args.frames, 1)
    for axes in (left, right):
        axes.grid(alpha=0.3)
    right.legend(loc="lower left")
    figure.suptitle(f"Veh-A at 4.7 µs and 2 kHz, MCS 7: {args.train:,} training frames")
    figure.savefig(args.output, dpi=120)


if __name__ == "__main__":
    main()
