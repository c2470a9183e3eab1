"""How a reduced board's stiffness changes as its vias move or widen.

Moving a shorted boundary into the field by δn changes ∫∇u·∇v by ∮ ∂u/∂n·∂v/∂n·δn ds (Hadamard).
With the Fourier sums of a via's current, c_m = ∮ ∂u/∂n·exp(−jmφ) ds, its field is
∂u/∂n = Σ c_m·exp(jmφ)/(πd).

Widening has δn = δr, and gives (2·Σ_m≥0 Re c_m(u)·c̄_m(v) − c_0(u)·c_0(v))/(πd). A shift has
δn = δx·cos φ + δy·sin φ, which couples neighbouring harmonics: with
T = Σ_m≥0 c_m(u)·c̄_m+1(v) + c_m(v)·c̄_m+1(u), it gives (δx·Re T + δy·Im T)/(πd). Harmonics past the
third are too small to matter while d is under a quarter of a wavelength.
"""

import numpy as np

from siwcad.core.arrays import Complexes, Reals
from siwcad.solvers.planar.domain import Domain

HARMONICS = 3


def _forms() -> Reals:
    """For δx, δy and δr: those sums as symmetric forms in Re c_0, Im c_0, Re c_1 and so on."""
    harmonics = np.kron(np.eye(HARMONICS), [1, 1j])
    shifting = harmonics[:-1].T @ harmonics[1:].conj()
    shifting = shifting + shifting.T
    widening = np.diag([1, 0] + [2, 2] * (HARMONICS - 1))
    return np.array([shifting.real, shifting.imag, widening]).reshape(3, -1)


_FORMS = _forms()


class ViaMoves:
    """From the `currents` by via, harmonic and field. One that a plane cuts counts in part."""

    def __init__(self, currents: Complexes, domain: Domain) -> None:
        rims = np.pi * domain.vias[:, 2] * domain.parts
        parts = (
            np.stack([currents.real, currents.imag], axis=2) / np.sqrt(rims)[:, None, None, None]
        )
        self._parts = parts.reshape(len(rims), 2 * HARMONICS, currents.shape[2])

    def change(self, moves: Reals) -> Reals:
        """For a row of (δx, δy, δr) for each via; or one matrix for each such table."""
        vias, count, size = self._parts.shape
        forms = (moves @ _FORMS).reshape(*moves.shape[:-1], count, count)
        images = (forms @ self._parts).reshape(*moves.shape[:-2], vias * count, size)
        return np.asarray(self._parts.reshape(-1, size).T @ images)

    def widening(self) -> Reals:
        """For a unit of δr on every via."""
        return self.change(np.tile([0.0, 0.0, 1.0], (len(self._parts), 1)))
