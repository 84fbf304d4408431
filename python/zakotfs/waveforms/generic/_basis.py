"""The channel as a few terms in delay and time, from nothing but the link's stated spreads."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ._chips import ChipFrame
from ._survey import Survey
from ._tracing import Values, phasors, power, through

MOST_TERMS, MOST_RESPONSES = 1024, 1 << 25
# The noise at which the estimator's rows are chosen, and at which the synchronizer's works.
_LOW_NOISE, _USUAL_NOISE = 3e-3, 0.05


class _Rows(NamedTuple):
    """One choice of what the estimator observes."""

    in_grid: bool
    responses: Values  # (terms, rows), to the pilot
    noise: Values
    data: Values
    neighbours: Values
    own_share: float = 0


class Probe(NamedTuple):
    estimator: Values
    profile: Values
    rotation: Values
    step: float
    lag: float


class Basis:
    """The Karhunen-Loève modes of the prior, as the frame's data weighs them.

    `given` is for a simulation, which tells the receiver timing and carrier. A synchronizer leaves
    both a little off, so its prior is wider.
    """

    def __init__(self, frame: ChipFrame, survey: Survey, max_doppler: float, given: bool) -> None:
        self._frame, self._survey, self._max_doppler = frame, survey, max_doppler
        self._frame_time = frame.layout.duration / frame.layout.sample_rate
        self._spread = frame.delay_spread * frame.chip_rate
        if 2 * max_doppler * self._frame_time * max(self._spread, 2) > MOST_TERMS:
            raise self._too_many()
        self._find_delay_modes(given)
        self._find_time_modes(given)
        self._choose_terms(1.5e-4 if given else 5e-4)

        rows = self._in_time()
        # The grid costs more, and pays where data and pilot share chips but not cells.
        if (error := self._error(rows)) > 2 * self._error(rows, with_data=False):
            in_grid = self._in_grid(rows)
            rows = in_grid if self._error(in_grid) < 0.7 * error else rows
        self.in_grid, self.row_noise, self.own_share = rows.in_grid, rows.noise, rows.own_share
        self.row_data, self.row_neighbours = rows.data, rows.neighbours
        #: The share of the channel's power that the pilot leaves unknown, even with no data.
        self.unresolved = self._error(rows, with_data=False)
        self.pilot_rows = self._heard(rows, rows.data + rows.neighbours)
        self._responses = rows.responses[:, self.pilot_rows]

    def probe(self) -> Probe:
        frame, survey, used = self._frame, self._survey, self.pilot_rows
        weights = 1 / (_USUAL_NOISE * self.row_noise + self.row_data + self.row_neighbours)[used]
        matched = self._responses.conj() * weights
        estimator = np.linalg.solve(matched @ self._responses.T + np.eye(len(matched)), matched)
        delays = np.arange(-6, 2 * math.ceil(self._spread) + 7) / 2
        interval = survey.knot_spacing / frame.chip_rate
        lag = min(self._frame_time / 12, 1 / (6 * self._max_doppler + 1e-9))
        knots = max(1, round(lag / interval))
        early, late = self.time_modes[:, :-knots], self.time_modes[:, knots:]
        return Probe(
            estimator.conj(),
            frame.taps_of(delays) @ self.delay_modes.T,
            (early * survey.knot_shares[:-knots]) @ late.T,
            frame.layout.sample_rate / frame.chip_rate / 2,
            knots * interval,
        )

    def _find_delay_modes(self, given: bool) -> None:
        """The profile falls by 13 dB over the spread, with a faint skirt beyond it."""
        frame, spread = self._frame, self._spread
        # A synchronizer puts the first path somewhere in the first quarter of the spread.
        earliest, latest = (0, 0) if given else (-0.3, 0.3 + math.ceil(spread) / 4)
        skirt, slack = (0.005, 0) if given else (0.02, 1.5)
        points = (np.arange(count := 4 * math.ceil(spread) + 24) + 0.5) / count
        main = earliest + points * (spread + latest - earliest)
        profile = 0.05 ** (np.maximum(main - latest, 0) / (spread + 1e-9))
        faint = points * (min(1.5 * spread + slack, spread + 4) + slack) - slack
        powers = np.r_[(1 - skirt) * profile / profile.sum(), np.full(count, skirt / count)]
        taps = frame.taps_of(np.r_[main, faint]) * np.sqrt(powers)[:, None]
        in_band = np.sinc(frame.band_share * (frame.tap_delays - frame.tap_delays[:, None]))
        values, vectors = np.linalg.eigh(taps @ in_band @ taps.T)
        self.delay_powers, self.delay_modes = values[::-1], vectors[:, ::-1].T @ taps
        self._tap_powers = np.sum(taps**2, axis=0)

    def _find_time_modes(self, given: bool) -> None:
        """The Doppler spectrum is flat, with skirts."""
        survey, cycles = self._survey, self._max_doppler * self._frame_time
        # A carrier tracker centres the mean shift, which can move a path to twice the largest.
        bands = (
            ((1.05, 0, 0.995), (1.55, 0.05, 0.005))
            if given
            else ((0.1, 0.05, 0.35), (1.05, 0.05, 0.53), (1.9, 0.25, 0.12))
        )
        knots = survey.knot_chips / self._frame.chip_rate / self._frame_time
        count = max(48, math.ceil(8 * cycles))
        edges = np.linspace(knots[0], knots[-1], count + 1)
        points = (edges[1:] + edges[:-1]) / 2
        shares = np.diff(np.interp(edges, knots, np.cumsum(survey.knot_shares))) + 0.05 / count
        roots = np.sqrt(shares / shares.sum())

        def correlation(times: Values) -> Values:
            lags = 2 * (times - points[:, None])
            parts = [share * np.sinc((by * cycles + more) * lags) for by, more, share in bands]
            return roots[:, None] * np.sum(parts, axis=0)

        values, vectors = np.linalg.eigh(correlation(points) * roots)
        kept = np.flatnonzero(values > 1e-7)[::-1]
        self.time_powers = values[kept]
        analysis = (vectors[:, kept] / np.sqrt(self.time_powers)).T
        self.time_modes = analysis @ correlation(knots)

        # The same spectrum as lines, three to a Doppler bin, whose powers the receiver learns.
        reaches = np.array([by * cycles + more + 1e-6 for by, more, _ in bands])
        edges = np.linspace(-reaches[-1], reaches[-1], max(13, math.ceil(6 * reaches[-1])) + 1)
        below = np.clip(edges[:, None] / reaches, -1, 1) @ [share / 2 for *_, share in bands]
        tones = np.exp(1j * np.pi * np.outer(edges[1:] + edges[:-1], points))
        self.doppler_lines = np.sqrt(np.diff(below))[:, None] * (tones * roots) @ analysis.T

    def _choose_terms(self, left_out: float) -> None:
        powers = np.outer(self.delay_powers, self.time_powers)
        rising = np.sort(powers, axis=None)
        least = rising[np.searchsorted(np.cumsum(rising), left_out)]
        self.term_delays, self.term_times = np.nonzero(powers >= least)
        self._powers = powers[self.term_delays, self.term_times]
        terms, rows = len(self._powers), max(self._frame.chips, len(self._frame.pilot))
        if terms > MOST_TERMS or terms * rows > MOST_RESPONSES:
            raise self._too_many()
        delays, times = self.term_delays.max() + 1, self.term_times.max() + 1
        self.delay_powers, self.delay_modes = self.delay_powers[:delays], self.delay_modes[:delays]
        self.time_powers, self.time_modes = self.time_powers[:times], self.time_modes[:times]
        self.doppler_lines = self.doppler_lines[:, :times]

    def _too_many(self) -> InputError:
        most = min(MOST_TERMS, MOST_RESPONSES // max(self._frame.chips, len(self._frame.pilot)))
        return InputError(
            f"these spreads need more than {most:,} terms in delay and Doppler, which is the "
            "generic receiver's limit on such a frame; use a shorter frame or a narrower band"
        )

    def _delayed(self, values: Values, taps: Values) -> Values:
        return np.convolve(values, taps)[-self._frame.first_tap :][: len(values)]

    def _at_chips(self, tracks: Values) -> Values:
        chips, knots = np.arange(self._frame.chips), self._survey.knot_chips
        return np.array([np.interp(chips, knots, track) for track in tracks], np.float32)

    def _in_time(self) -> _Rows:
        survey = self._survey
        pilots = [self._delayed(survey.pilot, mode) for mode in self.delay_modes]
        responses = np.array(pilots, np.complex64)[self.term_delays]
        responses *= self._at_chips(self.time_modes)[self.term_times]
        data = self._delayed(survey.data_power, self._tap_powers)
        neighbours = self._delayed(survey.beside, self._tap_powers)
        return _Rows(False, responses, np.ones(self._frame.chips), data, neighbours)

    def _in_grid(self, in_time: _Rows) -> _Rows:
        """What data leaks onto each cell is measured, over channels drawn from the prior."""
        survey, rng = self._survey, np.random.default_rng(2)
        in_delay, over_time = (
            phasors(rng, (len(survey.data), len(modes))).astype(np.complex64) @ modes
            for modes in (self.delay_modes, self._at_chips(self.time_modes))
        )

        def received(chips: Values) -> Values:
            pairs = zip(chips, in_delay, strict=True)
            return over_time * np.array([self._delayed(*pair) for pair in pairs], np.complex64)

        beside = phasors(rng, (16, self._frame.chips)) * np.sqrt(in_time.neighbours)
        data = np.mean(power(survey.analysed(received(survey.data))), axis=0)
        neighbours = np.mean(power(survey.analysed(beside)), axis=0)
        # The cells that data fills differ by the draws alone.
        cells = self._frame.data_cells
        usual = np.median(data[cells])
        data[cells[abs(data[cells] - usual) < 0.7 * usual]] = usual
        # With half the symbols off, a cell that is on has its own symbol's share more.
        is_on = rng.random((len(in_delay), len(cells))) < 0.5
        halved = through(self._frame.to_chips, self._frame.grids(is_on * phasors(rng, is_on.shape)))
        powers = power(survey.analysed(received(halved))[:, cells])
        own = np.clip(np.mean(powers * (2 * is_on - 1)) / np.mean(powers), 0, 0.98)
        responses = survey.analysed(in_time.responses)
        return _Rows(True, responses, survey.cell_noise, data, neighbours, float(own))

    def _heard(self, rows: _Rows, leak: Values | float) -> Values:
        """The rows that hold all but a trace of what the pilot tells."""
        told = np.sum(power(rows.responses), axis=0) / (_LOW_NOISE * rows.noise + leak)
        order = np.argsort(told)
        return np.sort(order[np.cumsum(told[order]) >= 1e-4 * told.sum()])

    def _error(self, rows: _Rows, with_data: bool = True) -> float:
        leak = (rows.data + rows.neighbours) * with_data
        used = self._heard(rows, leak)
        weights = (_LOW_NOISE * rows.noise + leak)[used] ** -0.5
        weighted = rows.responses[:, used] * weights.astype(np.float32)
        gram = (weighted.conj() @ weighted.T).astype(complex)
        gram += np.diag(1 + 4e-6 * gram.diagonal())
        return float(np.linalg.inv(gram).diagonal().real @ self._powers)
