"""Finds paths one at a time: the highest peak of what is left, and then all of them again."""

from __future__ import annotations

import math

import numpy as np

from .ambiguity import Ambiguity
from .fit import Fit, Guess
from .options import Search
from .scene import Scene, energy
from .screening import screened

# Paths just under the dynamic range are fitted too, so that they do not pull at the others.
_FITTED_BEYOND_DB = 6.0
_LEAST_RIDGE = 3e-6
# Of the highest peak that is left: lower ones may be its sidelobes.
_SIDELOBES = 0.1


class Pursuit:
    def __init__(self, scene: Scene, search: Search) -> None:
        self._scene, self._search = scene, search
        self.ambiguity = Ambiguity(scene)
        self._threshold = self.ambiguity.threshold(search.false_alarm)
        self._range = 10 ** (-(search.dynamic_range + _FITTED_BEYOND_DB) / 10)
        self.noise = self.ambiguity.noise(scene.received)
        self._total = energy(scene.received)

    def run(self) -> Fit:
        nothing = Guess(np.zeros(0), np.zeros(0), self._scene.clock)
        fit = self._settled(nothing.plus(*self._peak(self.ambiguity.of(self._scene.received))))
        for _ in range(2 * self._search.max_paths):
            if fit.guess.wander is None and self._phase_wanders(fit):
                fit = self._settled(fit.guess._replace(wander=np.zeros(self._scene.blocks)))
                fit = self._pruned(fit)
            place = self._next_path(fit) if fit.count < self._search.max_paths else None
            if place is None:
                break
            grown = self._settled(fit.guess.plus(*place))
            if grown.cost > fit.cost - self.floor(grown) / 4:
                break
            fit = grown
        fit = self._pruned(self._settled(fit.guess, tolerance=0.1))
        self.noise = self.ambiguity.noise(fit.residual)
        return fit

    def floor(self, fit: Fit) -> float:
        """The least energy that counts as a path."""
        return max(self._threshold * self.noise, self._range * fit.energies.max())

    def peaks_left(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """The delay and Doppler of the residual's peak at each shift where it counts as a path."""
        heights = self.ambiguity.of(fit.residual)
        counts = heights.max(axis=1) > max(self.floor(fit), _SIDELOBES * heights.max())
        return self.ambiguity.delays[heights.argmax(axis=1)[counts]], self.ambiguity.dopplers[
            counts
        ]

    @staticmethod
    def residual_db(fit: Fit) -> float:
        """What the paths leave unexplained, over what they explain."""
        return 10 * math.log10(energy(fit.residual) / energy(fit.model))

    def _settled(self, guess: Guess, tolerance: float = 1.0) -> Fit:
        # As a prior, this ridge gives each path the variance of the whole signal.
        ridge = max(self.noise / self._total, _LEAST_RIDGE)
        enough = tolerance * max(self.noise, 0.01 * self._range * self._total)
        fit = Fit(self._scene, guess, ridge).refined(enough)
        self.noise = self.ambiguity.noise(fit.residual)
        return fit

    def _peak(self, heights: np.ndarray) -> tuple[float, float]:
        doppler, delay = np.unravel_index(np.argmax(heights), heights.shape)
        return self.ambiguity.delays[delay], self.ambiguity.dopplers[doppler]

    def _next_path(self, fit: Fit) -> tuple[float, float] | None:
        """A peak counts only if no common phase error, tone or clipping explains it."""
        residual, share = screened(fit)
        floor = max(
            self._threshold * self.ambiguity.noise(residual),
            share**2 * self._range * fit.energies.max(),
        )
        passing = self.ambiguity.of(residual) > floor
        return self._peak(passing * self.ambiguity.of(fit.residual)) if passing.any() else None

    def _phase_wanders(self, fit: Fit) -> bool:
        """A missing path errs as much in amplitude as in phase; an oscillator, in phase alone."""
        blocks, errors = self._scene.blocks, fit.block_errors
        amplitude, phase = (
            part**2 @ fit.block_energies - blocks * self.noise / 2
            for part in (errors.real, errors.imag)
        )
        chance = 4 * math.sqrt(blocks / 2) * self.noise
        return phase > max(4 * max(amplitude, 0) + chance, self.floor(fit))

    def _pruned(self, fit: Fit) -> Fit:
        """Drops each path without which the others fit almost as well."""
        while fit.count > 1:
            rises, floor = fit.significance(), self.floor(fit)
            for path in np.argsort(rises)[:2]:
                if rises[path] > 2 * floor:
                    return fit
                fewer = Fit(self._scene, fit.guess.without(path), fit.ridge).refined(floor / 20)
                if fewer.cost < fit.cost + floor:
                    fit = fewer
                    break
            else:
                return fit
        return fit
