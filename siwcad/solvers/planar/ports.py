"""From the small equations of a board to its S-parameters."""

from typing import Any

import numpy as np

from siwcad.core.arrays import Complexes, Reals, SMatrices


def summed(factors: Reals | Complexes, matrices: Reals | Complexes) -> Any:
    """One weighted sum of the matrices for each row of factors."""
    return (factors @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])


class Terminated:
    """A board's equations at some frequencies, with each port ended in the impedance `lines`.

    The air's last rows and columns belong to the ports' currents, which are eliminated first.
    """

    def __init__(self, equations: Complexes, air: Complexes, lines: Complexes) -> None:
        size = equations.shape[1]
        self._ports, self._unit = -air[:, :size, size:], np.eye(air.shape[1] - size)
        admittance = np.linalg.inv(lines[:, None, None] * self._unit - air[:, size:, size:])
        self._drive, self._through = self._ports @ admittance, lines[:, None, None] * admittance
        equations += air[:, :size, :size]
        equations += self._drive @ self._ports.mT
        self._equations = equations

    def solved(self, change: Complexes | None) -> tuple[SMatrices, Complexes]:
        """S, and the basis coefficients for a unit wave at each port, with `change` added."""
        equations = self._equations if change is None else self._equations + change
        fields = np.asarray(np.linalg.solve(equations, 2 * self._drive), complex)
        return self._unit - self._through @ (2 * self._unit - self._ports.mT @ fields), fields
