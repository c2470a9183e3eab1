"""A bounded measure of how far a filter with zeros is from its prototype.

S11/S21 has a pole at each zero, so it misleads until the zeros are nearly in place. Divided by
√det S instead, a lossless S11 and S21 become F/|E| and j·P/|E|, for the filter's polynomials E, F
and P (Cameron 1999). Those keep their signs, never pass 1, and hold no phase of the feeds but for a
linear one in F where the two ends differ.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from siwcad.core.arrays import Complexes, Reals
from siwcad.core.progress import Progress
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import Goal
from siwcad.parts.filters import topology_of
from siwcad.synthesis.tuning.knobs import Knob, Linearised, all_free, is_sound, stepped
from siwcad.synthesis.tuning.least_squares import minimise

_OMEGA = np.r_[-2.3, -1.8, -1.45, np.linspace(-1.2, 1.2, 13), 1.45, 1.8, 2.3]
_WEIGHT = 4  # which brings the residuals to about the scale of ripples
_STOP_WEIGHT, _ZERO_WEIGHT = 2, 5  # S21 is small there
_MOST_ROUNDS = 14
_REACH = 1.0  # of each knob's scale
_NEAR = 2.2  # about what dispersion leaves of a tuned filter that is 10 % wide
_STALLED = 0.85  # of the error, left after a step


class Outline:
    """Residuals over a step of the knobs."""

    def __init__(self, goal: Goal, mirrored: bool) -> None:
        prototype, self._mirrored = goal.prototype, mirrored
        self._frequencies = np.r_[goal.band.frequency(_OMEGA), goal.spec.zeros or ()]
        ratio = prototype.epsilon * prototype.characteristic(_OMEGA)
        signs = np.sign(np.prod([1 - _OMEGA / zero for zero in prototype.zeros], axis=0))
        self._transmission = signs / np.hypot(1, ratio)
        self._reflection = ratio * self._transmission
        self._weights = np.where(np.abs(_OMEGA) > 1.3, _STOP_WEIGHT, 1)
        self.band = float(self._frequencies.min()), float(self._frequencies.max())

    def residuals(self, board: Linearised, step: Reals) -> Reals:
        """Of the reflection, the transmission and the zeros.

        The vias' spacing is left out: it would hold each wall to the count that it started with.
        """
        s, count = board.solve(self._frequencies, step, lossy=False).s, len(_OMEGA)
        phase = np.angle(np.linalg.det(s))
        # The phase only ever falls, and by nearly a whole turn across a sharp resonance.
        falls = (np.diff(phase[:count]) - 1) % (-2 * np.pi) + 1
        phase[1:count] = phase[0] + np.cumsum(falls)
        turned = s[:, :, 0] * np.exp(-0.5j * phase)[:, None]
        reflection, transmission = turned[:count, 0], turned[:, 1].imag
        transmission *= np.sign(transmission[:count] @ self._transmission)
        misses = self._in_phase(reflection) - self._reflection
        shape = np.r_[
            misses.real,
            misses.imag,
            self._weights * (transmission[:count] - self._transmission),
            _ZERO_WEIGHT * transmission[count:],
        ]
        return np.asarray(_WEIGHT * shape)

    def _in_phase(self, reflection: Complexes) -> Complexes:
        if self._mirrored:
            return np.asarray(reflection * np.sign(reflection.real @ self._reflection))
        under, over = reflection[[0, -1]] * self._reflection[[0, -1]]
        linear = np.angle(under) + np.angle(over / under) * (_OMEGA / _OMEGA[-1] + 1) / 2
        return np.asarray(reflection * np.exp(-1j * linear))


def outlined(
    design: CompleteDesign, knobs: Sequence[Knob], goal: Goal, progress: Progress
) -> CompleteDesign:
    """Near its prototype, zeros and all. Where it stalls, its windows are given more room."""
    outline, still = Outline(goal, topology_of(design).is_mirrored(design)), np.zeros(len(knobs))
    stalls: list[tuple[float, CompleteDesign]] = []
    errors: list[float] = []
    for round_ in range(1, _MOST_ROUNDS + 1):
        board = Linearised(design, knobs, outline.band)
        residuals = partial(outline.residuals, board)
        error = float(np.linalg.norm(residuals(still)))
        progress(f"Placing the zeros: round {round_}, error {error:.2f}", None)
        step = minimise(residuals, still, _REACH, _NEAR / 15, board.fence())
        design, before = stepped(design, knobs, step), design
        left = float(np.linalg.norm(residuals(step)))
        if left < _NEAR:
            return design
        errors.append(error)
        circling = len(errors) > 2 and error > 0.95 * errors[-3]
        if (
            circling
            or design == before
            or (left > _STALLED * error and np.abs(step).max() < 0.7 * _REACH)
        ):
            stalls.append((left, design))
            wider = topology_of(design).opened(design) if all_free(design, knobs) else None
            if wider is None or not is_sound(wider):
                break
            design, errors = wider, []
    return min([*stalls, (left, design)], key=lambda each: each[0])[1]
