"""A bounded measure of how far a filter with zeros is from its prototype.

S11/S21 has a pole at each zero, so it misleads until the zeros are nearly in place. Divided by
√det S instead, a lossless S11 and S21 become F/|E| and j·P/|E|, for the filter's polynomials E, F
and P (Cameron 1999). Those keep their signs, never pass 1, and hold no phase of the feeds but for a
linear one in F where the two ends differ.
"""

import numpy as np

from siwcad.core.arrays import Reals
from siwcad.design.goal import Goal
from siwcad.synthesis.tuning.knobs import Linearised

_OMEGA = np.r_[-2.3, -1.8, -1.45, np.linspace(-1.2, 1.2, 13), 1.45, 1.8, 2.3]
_WEIGHT = 4  # beside the knobs' limits
_STOP_WEIGHT, _ZERO_WEIGHT = 2, 5  # S21 is small there


class Outline:
    """Residuals over a step of the knobs."""

    def __init__(self, goal: Goal) -> None:
        prototype = goal.prototype
        self._frequencies = np.r_[goal.band.frequency(_OMEGA), goal.spec.zeros or ()]
        ratio = prototype.epsilon * prototype.characteristic(_OMEGA)
        signs = np.sign(np.prod([1 - _OMEGA / zero for zero in prototype.zeros], axis=0))
        self._transmission = signs / np.hypot(1, ratio)
        self._reflection = ratio * self._transmission
        self._weights = np.where(np.abs(_OMEGA) > 1.3, _STOP_WEIGHT, 1)
        self.band = float(self._frequencies.min()), float(self._frequencies.max())

    def residuals(self, board: Linearised, step: Reals) -> Reals:
        """Of the reflection, the transmission, the zeros and the knobs' limits.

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
        under, over = reflection[[0, -1]] * self._reflection[[0, -1]]
        linear = np.angle(under) + np.angle(over / under) * (_OMEGA / _OMEGA[-1] + 1) / 2
        misses = reflection * np.exp(-1j * linear) - self._reflection
        shape = np.r_[
            misses.real,
            misses.imag,
            self._weights * (transmission[:count] - self._transmission),
            _ZERO_WEIGHT * transmission[count:],
        ]
        return np.r_[_WEIGHT * shape, board.overrun(step)]
