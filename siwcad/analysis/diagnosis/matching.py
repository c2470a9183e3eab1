"""Fits a board's field model, and the bench before it, to measured S-parameters."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from siwcad.analysis.diagnosis import bench
from siwcad.analysis.diagnosis.varied import VariedLayout, with_moved_vias
from siwcad.analysis.fitting.estimate import systematic_part
from siwcad.core.arrays import Flags, Frequencies, Reals, SMatrices
from siwcad.core.errors import SolverError
from siwcad.design.keys import known
from siwcad.layout.model import Layout
from siwcad.physics.materials import Stackup

ER, LOSS, DRILL, FIRST_SUSPECT = range(4)
"""The unknowns: the logarithm of εr's ratio, the change of tan δ and of every hole's diameter, each
suspect's amount, and last the bench's."""
_NUDGE = 1e-6
_SHAPE_FLOOR = 0.002  # rms of S by which the best fit misses Palace, on boards with no fault


@dataclass(frozen=True, eq=False)
class Prior:
    """What is expected of the unknowns: `rows @ values − targets` is standard normal."""

    rows: Reals
    targets: Reals

    @classmethod
    def of(cls, spreads: Reals) -> "Prior":
        """Each about zero, by itself."""
        return cls(np.diag(1 / spreads), np.zeros(len(spreads)))

    def given(self, first: Reals, covariance: Reals) -> "Prior":
        """With another measurement of the first few unknowns."""
        rows = np.linalg.inv(np.linalg.cholesky(covariance))
        wide = np.pad(rows, ((0, 0), (0, self.rows.shape[1] - len(first))))
        return Prior(np.vstack([self.rows, wide]), np.r_[self.targets, rows @ first])

    def misses(self, values: Reals) -> Reals:
        """In standard deviations."""
        return np.asarray(self.rows @ values - self.targets)


class Matcher:
    """One layout against one measurement, of which only the entries `held` were measured."""

    def __init__(
        self,
        layout: Layout,
        patterns: Reals,
        frequencies: Frequencies,
        seen: SMatrices,
        held: Flags,
    ) -> None:
        self.layout, self.frequencies, self.seen, self.held = layout, frequencies, seen, held
        drill = np.broadcast_to([0.0, 0.0, 1.0], (1, len(layout.vias), 3))
        self.patterns = np.concatenate([drill, patterns])
        self.on_board = FIRST_SUSPECT + len(patterns)
        self.size = self.on_board + len(bench.NAMES)
        self.meshed = np.zeros(self.size)
        self._model: VariedLayout | None = None

    def stack(self, values: Reals) -> Stackup:
        """The laminate that the unknowns stand for."""
        stack, er = self.layout.stackup, self.layout.stackup.er * np.exp(values[ER])
        return replace(stack, er=max(er, 1.001), tan_delta=stack.tan_delta + values[LOSS])

    def built(self, values: Reals) -> Layout:
        """The board that they stand for."""
        moves = np.tensordot(values[DRILL : self.on_board], self.patterns, 1)
        return replace(with_moved_vias(self.layout, moves), stackup=self.stack(values))

    def mesh(self, values: Reals) -> None:
        """Solve the field anew for these values, near which it is then exact."""
        self._model = VariedLayout(self.built(values), self.patterns, self.frequencies)
        self.meshed = values.copy()

    def remesh(self, values: Reals) -> None:
        """The same, unless the holes would run into each other: then the last field serves."""
        with suppress(SolverError):
            if min(via.diameter for via in self.built(values).vias) > 0:
                self.mesh(values)

    def _at(self, values: Reals) -> tuple[VariedLayout, Stackup, Reals]:
        return (
            known(self._model),
            self.stack(values),
            (values - self.meshed)[DRILL : self.on_board],
        )

    def board(self, values: Reals) -> SMatrices:
        """S at the board's own ports."""
        model, stack, amounts = self._at(values)
        return model.solve(stack, amounts)

    def at_analyser(self, values: Reals, s: SMatrices | None = None) -> SMatrices:
        """S behind the launch errors and the cables. `s` spares solving the board."""
        s = self.board(values) if s is None else s
        return bench.on_bench(s, self.frequencies, values[self.on_board :])[0]

    def with_cables(self, values: Reals) -> Reals:
        """The board's values, and a first guess of the bench for them."""
        guess = bench.first_guess(self.seen, self.board(values), self.frequencies, self.held)
        return np.r_[values[: self.on_board], guess]

    def misses(self, values: Reals) -> Reals:
        """Model less measurement: each entry's real parts over the sweep, then the imaginary."""
        return self._flat(self.at_analyser(values) - self.seen)

    def slopes(self, values: Reals) -> Reals:
        """Of `misses`, with a column for each unknown."""
        model, stack, amounts = self._at(values)
        s, by_via = model.slopes(stack, amounts)
        nudged = values + _NUDGE * np.eye(self.size)
        by_stack = [(self.board(nudged[k]) - s) / _NUDGE for k in (ER, LOSS)]
        inside = np.concatenate([by_stack, np.moveaxis(by_via, 3, 0)])
        outside, leaving, gains = bench.on_bench(s, self.frequencies, values[self.on_board :])
        by_bench = [
            (self.at_analyser(each, s) - outside) / _NUDGE for each in nudged[self.on_board :]
        ]
        columns = np.concatenate([gains * (leaving @ inside @ leaving.mT), by_bench])
        return np.column_stack([self._flat(column) for column in columns])

    def _flat(self, s: SMatrices) -> Reals:
        entries = s[:, self.held].T.ravel()
        return np.r_[entries.real, entries.imag]

    def fitted(self, start: Reals, prior: Prior, noise: float, most: int = 25) -> Reals:
        """The likeliest values, for this rms of each residual."""
        solution = least_squares(
            lambda values: np.r_[self.misses(values) / noise, prior.misses(values)],
            start,
            lambda values: np.vstack([self.slopes(values) / noise, prior.rows]),
            method="lm",
            x_scale="jac",
            ftol=1e-3,
            max_nfev=most,
        )
        return np.asarray(solution.x)

    def noise(self, values: Reals, order: int) -> float:
        """The rms of white noise that would mislead as much as what these values leave.

        More points do not average out a smooth misfit. It has only about two free stretches for
        each cavity and each skirt, so it counts as often as a stretch has points.
        """
        misses = self.misses(values)
        smooth = systematic_part(misses)
        points = max(len(self.frequencies) / (2 * order + 4), 1.0)
        white = max(float(np.mean(misses**2)) - smooth**2, 0.0)
        return float((white + points * max(smooth, _SHAPE_FLOOR) ** 2) ** 0.5)
