"""Joint least squares for every path's delay, Doppler and gain, and for the radio's faults.

    received(t) = exp(j wander(t)) sum gain sent((1 + clock) t - delay) exp(j 2 pi doppler t)
                  + DC + I/Q image + noise

Gains, DC and image are linear, and are solved afresh at every point (variable projection). The rest
move by Levenberg-Marquardt steps. The wander has a value for each block, or is held at zero.
The preamble is stronger than the frames, so an amplifier may compress it more: by `squeeze`.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .scene import Scene, energy

_MOST_STEPS = 25
_LEAST_DAMPING = 1e-6  # about the accuracy of the single-precision sums
_MOST_CLOCK = 2e-3
_MOST_SQUEEZE = 0.7  # nepers


class Guess(NamedTuple):
    delays: np.ndarray
    dopplers: np.ndarray
    clock: float
    squeeze: float = 0.0  # the preamble's gain relative to the frames', in nepers
    wander: np.ndarray | None = None  # radians

    def plus(self, delay: float, doppler: float) -> Guess:
        delays, dopplers = np.append(self.delays, delay), np.append(self.dopplers, doppler)
        return self._replace(delays=delays, dopplers=dopplers)

    def without(self, path: int) -> Guess:
        delays, dopplers = np.delete(self.delays, path), np.delete(self.dopplers, path)
        return self._replace(delays=delays, dopplers=dopplers)


class Fit:
    """The best gains for a guess, and what they leave.

    `ridge` is the cost of a path for each unit of its energy. It keeps two paths from closing in
    on one another with huge gains that cancel.
    """

    def __init__(self, scene: Scene, guess: Guess, ridge: float) -> None:
        self.scene, self.guess, self.ridge = scene, guess, ridge
        self.count = len(guess.delays)
        echoes, self._slopes = scene.echoes(guess.delays, guess.dopplers, guess.clock)
        for rows in (echoes, self._slopes):
            rows[:, : scene.preamble] *= np.float32(math.exp(guess.squeeze))
        received, faults = scene.received, scene.faults
        if guess.wander is not None:
            undo = np.exp(-1j * guess.wander).astype(np.complex64).repeat(scene.block)
            received, faults = received * undo, faults * undo
        self._rows = np.concatenate([echoes, faults])
        conjugates = self._rows.conj()
        gram = (conjugates @ self._rows.T).astype(complex)
        self._penalties = ridge * gram.diagonal().real
        self._weights = np.linalg.solve(gram + np.diag(self._penalties), conjugates @ received)
        self.gains = self._weights[: self.count]
        self.energies = np.abs(self.gains) ** 2 * gram.diagonal().real[: self.count]
        self.model = self.gains.astype(np.complex64) @ echoes
        self.residual = received - self.model
        self.residual -= self._weights[self.count :].astype(np.complex64) @ faults
        self.cost = energy(self.residual) + self._penalties @ np.abs(self._weights) ** 2

    def refined(self, tolerance: float) -> Fit:
        """The nearest minimum, to within about `tolerance` of its cost."""
        fit, damping = self, 1e-4
        for _ in range(_MOST_STEPS):
            guess, promised = fit._step(damping)
            if promised < tolerance and damping <= 1e-4:
                break
            trial = Fit(self.scene, guess, self.ridge)
            if trial.cost < fit.cost:
                fit, damping = trial, max(damping / 10, _LEAST_DAMPING)
            elif promised < tolerance:
                break
            else:
                damping *= 20
        return fit

    def significance(self) -> np.ndarray:
        """How much the cost would rise without each path, to second order (Wald's statistic)."""
        covariance = np.linalg.inv(self._damped(_LEAST_DAMPING))
        rises = []
        for path, gain in enumerate(self.gains):
            places, parts = [path, len(self._rows) + path], np.array([gain.real, gain.imag])
            rises.append(parts @ np.linalg.solve(covariance[np.ix_(places, places)], parts))
        return np.array(rises)

    @cached_property
    def block_energies(self) -> np.ndarray:
        """The model's energy in each block, kept from zero where the burst is silent."""
        energies = self._by_block(np.abs(self.model) ** 2)
        return energies + 1e-3 * energies.mean()

    @cached_property
    def block_errors(self) -> np.ndarray:
        """Each block's residual along the model: amplitude error + j phase error."""
        return self._by_block(self.residual * self.model.conj()) / self.block_energies

    def _by_block(self, samples: np.ndarray) -> np.ndarray:
        return samples.reshape(*samples.shape[:-1], self.scene.blocks, -1).sum(axis=-1)

    @cached_property
    def _normal_equations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Matrix, right side, scale, and the coupling to the wander, which is eliminated.

        The unknowns are the weights' real and imaginary parts, delays, Dopplers, clock, squeeze.
        """
        times, linear = self.scene.times, len(self._rows)
        by_clock = -times * (self.gains.astype(np.complex64) @ self._slopes)
        by_squeeze = self.model * (np.arange(len(times)) < self.scene.preamble)
        by_doppler = self._rows[: self.count] * times
        rows = np.vstack([self._rows, self._slopes, by_doppler, by_clock, by_squeeze])
        conjugates = rows.conj()
        # Each unknown's derivative is one of the rows times a factor.
        row = np.r_[:linear, : len(rows)]
        factor = np.r_[[1] * linear, [1j] * linear, self.gains, 2j * np.pi * self.gains, 1, 1]
        gram = (conjugates @ rows.T)[np.ix_(row, row)]
        matrix = (factor.conj()[:, None] * gram * factor).real
        side = (factor.conj() * (conjugates @ self.residual)[row]).real
        penalties = np.tile(self._penalties, 2)
        matrix[: 2 * linear, : 2 * linear] += np.diag(penalties)
        side[: 2 * linear] -= penalties * np.r_[self._weights.real, self._weights.imag]
        scale, coupling = matrix.diagonal().copy(), np.zeros(0)
        if self.guess.wander is not None:
            coupling = (factor[:, None] * self._by_block(rows * self.model.conj())[row]).imag
            matrix -= (coupling / self.block_energies) @ coupling.T
            side -= coupling @ self.block_errors.imag
        return matrix, side, scale, coupling

    def _damped(self, damping: float) -> np.ndarray:
        matrix, _, scale, _ = self._normal_equations
        return matrix + np.diag(damping * scale + 1e-20)

    def _step(self, damping: float) -> tuple[Guess, float]:
        """The next guess, and the fall in cost that it promises."""
        _, side, _, coupling = self._normal_equations
        step = np.linalg.solve(self._damped(damping), side)
        delays, dopplers, clock, squeeze, wander = self.guess
        promised = step @ side
        if wander is not None:
            wander = wander + self.block_errors.imag - step @ coupling / self.block_energies
            promised += self.block_errors.imag**2 @ self.block_energies
        by_delay, by_doppler = step[2 * len(self._rows) : -2].reshape(2, -1)
        lags = self.scene.lags
        delays = np.clip(delays + by_delay, lags[0] - 1, lags[-1] + 1)
        clock = float(np.clip(clock + step[-2], -_MOST_CLOCK, _MOST_CLOCK))
        squeeze = float(np.clip(squeeze + step[-1], -_MOST_SQUEEZE, _MOST_SQUEEZE))
        return Guess(delays, dopplers + by_doppler, clock, squeeze, wander), promised
