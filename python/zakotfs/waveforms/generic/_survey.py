"""Where a frame's energy lies, and how its synthesis is undone. Random probes measure both."""

from __future__ import annotations

import math

import numpy as np

from ..._errors import InputError
from ._chips import ChipFrame
from ._tracing import Values, phasors, power, through

_PROBES, _FITTED_PROBES, _FITTING_STEPS = 48, 8, 20
_KNOT_SPACING = 16


class Survey:
    def __init__(self, frame: ChipFrame, max_doppler: float) -> None:
        self._frame, rng = frame, np.random.default_rng(1)
        #: Random data with no pilot, and the pilot alone, as chips.
        self.data = self._sent(frame.grids(phasors(rng, (_PROBES, len(frame.data_cells)))))
        self.pilot = self._sent(frame.pilot[None])[0]
        #: At each chip, as the density of white noise that would do the same harm.
        self.data_power = np.mean(power(self.data), axis=0) / frame.band_share
        total = self.data_power + power(self.pilot) / frame.band_share
        self.energy = float(total.sum() * frame.band_share)
        self._invert(phasors(rng, (_FITTED_PROBES, len(frame.pilot))).astype(np.complex64))

        chips, layout = np.arange(frame.chips), frame.layout
        step = layout.step / layout.sample_rate * frame.chip_rate
        spread = frame.delay_spread * frame.chip_rate
        #: What the frames on either side send within this one's window.
        self.beside = np.interp(np.add.outer([-step, step], chips), chips, total, 0, 0).sum(axis=0)
        echoes = 0.05 ** (np.arange(math.ceil(spread) + 1) / max(spread, 0.1))
        self.neighbours = np.convolve(self.beside, echoes / echoes.sum())[: frame.chips]

        # A cubic between knots follows 0.15 cycles within -35 dB.
        is_slow = 1.5 * max_doppler * _KNOT_SPACING / frame.chip_rate < 0.15
        self.knot_spacing = _KNOT_SPACING if is_slow else 1
        self.knot_chips = (np.arange(frame.chips // self.knot_spacing + 3) - 1) * self.knot_spacing
        nearest = (chips + self.knot_spacing // 2) // self.knot_spacing + 1
        shares = np.bincount(nearest, self.data_power, len(self.knot_chips))
        self.knot_shares = shares / shares.sum()
        self.block = 1 << max(5, math.ceil(math.log2(12 * spread + 1)))
        self._place_symbols(rng)

    def analysed(self, chips: Values) -> Values:
        """Rows of chips as grids."""
        return self.cell_gains * self._matched(self.chip_gains * chips)

    def _sent(self, grids: Values) -> Values:
        return through(self._frame.to_chips, grids)

    def _matched(self, chips: Values) -> Values:
        return through(self._frame.to_chips, chips, adjoint=True)

    def _invert(self, grids: Values) -> None:
        """Finds the weights on the chips with which the adjoint best undoes the synthesis.

        They halve a cyclic prefix and what it copies, for instance.
        """
        chips = self._sent(grids)

        def diagonal(weights: Values | float) -> Values:
            """Of A^H diag(weights) A. Entries close to their median differ by the probes alone."""
            found = np.mean((grids.conj() * self._matched(weights * chips)).real, axis=0)
            usual = np.median(found[self._frame.data_cells])
            return np.where(abs(found - usual) < 0.35 * usual, usual, found)

        energies = diagonal(1.0)
        self.symbol_energies = energies[self._frame.data_cells]
        heard = abs(self._matched(chips)).max(axis=0) > 1e-4 * energies.max()
        if not heard[self._frame.data_cells].all():
            raise InputError("synthesize sends nothing for some cells that data_mask marks as data")
        self.symbol_energy = float(self.symbol_energies.mean())
        floor = 0.05 * self.symbol_energy
        self.symbol_energies = np.maximum(self.symbol_energies, floor)
        gains = (heard / np.maximum(energies, floor)).astype(np.float32)

        weights = np.ones(chips.shape[1], np.float32)
        misfit = grids * heard - gains * self._matched(chips)
        direction, previous = np.zeros_like(weights), 1.0
        for _ in range(_FITTING_STEPS):
            if np.mean(power(misfit)) < 2e-4:
                break
            slope = np.sum((chips.conj() * self._sent(gains * misfit)).real, axis=0)
            steepness = float(slope @ slope)
            direction, previous = slope + steepness / previous * direction, steepness
            change = gains * self._matched(direction * chips)
            step = steepness / (float(np.vdot(change, change).real) + 1e-30)
            weights, misfit = weights + step * direction, misfit - step * change
        self.chip_gains = np.maximum(weights, np.float32(0.05))
        self.cell_gains = (heard / np.maximum(diagonal(self.chip_gains), floor)).astype(np.float32)
        #: The variance on each cell, for noise of variance 1 on each chip.
        self.cell_noise = np.maximum(self.cell_gains**2 * diagonal(self.chip_gains**2), 1e-3)

    def _place_symbols(self, rng: np.random.Generator) -> None:
        """Gives each symbol a rectangle in time and frequency.

        Noise is matched to the symbols as it is, with a frequency shift, and with a delay. The
        phase of a correlation then tells a symbol's centre, and its size the width.
        """
        frame, hop = self._frame, self.block // 2
        noise = phasors(rng, (_PROBES, frame.chips)).astype(np.complex64)
        plain = self._matched(noise)[:, frame.data_cells]

        def centres_and_widths(changed: Values) -> tuple[Values, Values]:
            other = self._matched(changed)[:, frame.data_cells]
            sizes = np.linalg.norm(plain, axis=0) * np.linalg.norm(other, axis=0)
            likeness = np.sum(plain.conj() * other, axis=0) / sizes
            widths = np.linspace(1, 0, 101)
            return np.angle(likeness) / (2 * np.pi), np.interp(
                abs(likeness), np.sinc(widths), widths
            )

        turn = np.exp(2j * np.pi * np.arange(frame.chips) / frame.chips).astype(np.complex64)
        times, durations = centres_and_widths(noise * turn)
        times, durations = times % 1 * frame.chips, durations * frame.chips
        passed = np.cumsum(self.data_power) / self.data_power.sum()
        first, last = np.searchsorted(passed, (0.01, 0.99))
        spread = durations > 0.6 * frame.chips
        times[spread], durations[spread] = (first + last) / 2, last - first

        tones, widths = centres_and_widths(np.roll(noise, -1, axis=1))
        # A tone's width is that of its side lobes, which its prefix keeps from mattering.
        widths[1 - np.sinc(widths) < 2 / np.maximum(durations, 16)] = 0
        spread = widths > 0.6 * frame.band_share
        tones[spread], widths[spread] = 0, frame.band_share

        def edges(centres: Values, sizes: Values, end: int) -> Values:
            sizes = np.clip(sizes, 1, end)
            low = np.clip(centres + 0.5 - sizes / 2, 0, end - sizes)
            return np.round(8 * np.c_[low, low + sizes]) / 8

        rectangles = np.c_[
            edges(times / hop, durations / hop, -(-frame.chips // hop) + 1),
            edges(tones * self.block + hop, widths * self.block, self.block),
        ]
        self.footprints, self.symbol_footprints = np.unique(rectangles, axis=0, return_inverse=True)
