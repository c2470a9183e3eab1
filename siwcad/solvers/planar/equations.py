"""The small equations of a reduced board, at any frequency and on any like stack-up.

Their unknowns are the basis's coefficients and then the ports' currents. At each frequency they are
one weighted sum of a few dozen fixed matrices.
"""

from typing import Any

import numpy as np

from siwcad.core.arrays import Complexes, Frequencies, Reals, SMatrices
from siwcad.physics.constants import FREE_SPACE_IMPEDANCE
from siwcad.physics.materials import Stackup
from siwcad.solvers.planar.air import Air
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.system import System
from siwcad.solvers.planar.via_moves import ViaMoves


class Half:
    """The even or the odd problem about the x plane, or the whole one where there is no plane."""

    def __init__(self, system: System, air: Air, basis: Reals, parity: int, shift: float) -> None:
        """`basis` holds real fields, for which εr·k0² is near `shift`."""
        self.basis, edges, size = basis, system.edges, basis.shape[1]
        self.via_moves = ViaMoves(system.interior.currents(basis, parity, shift), system.domain)
        weights = (air.width_weights * edges.weights[:, None]).T

        def by_width(samples: Reals) -> Reals:
            return np.asarray((weights[:, None, :] * samples.T) @ samples)

        plates = basis.T @ (system.interior.plates[parity] @ basis).view(float)
        slots = system.slot_changes.matrices if system.slot_changes else []
        whole = [plates[:, ::2], self.via_moves.widening(), plates[:, 1::2]]
        whole += [basis.T @ (each @ basis) for each in slots]
        inner = np.concatenate(
            [whole, by_width(edges.slopes @ basis), by_width(edges.values @ basis)]
        )
        outer = np.concatenate(air.projected(basis, parity))
        # In the order of `factors_at`, but by row and column first.
        terms = np.zeros((len(inner) + len(outer) + 1, *outer.shape[1:]))
        terms[: len(inner), :size, :size], terms[len(inner) : -1] = inner, outer
        terms[-1, size:, size:] = -np.eye(outer.shape[1] - size)
        self._terms = np.ascontiguousarray(terms.transpose(2, 1, 0))

    def solved(self, factors: Complexes, change: Reals | None) -> tuple[SMatrices, Complexes]:
        """S, and the coefficients for a unit wave at each port, with the stiffness changed."""
        terms, size = self._terms, self.basis.shape[1]
        if change is not None:
            terms = terms.copy()
            terms[:size, :size, 0] += change
        count = len(terms)
        summed = (terms.reshape(count**2, -1) @ factors.view(float)).view(complex)
        drives = -2 * np.eye(count, dtype=complex)[None, :, size:]
        found = np.linalg.solve(summed.reshape(count, count, -1).T, drives)
        s = np.eye(count - size) - factors[-1, :, None, None] * found[:, size:]
        return s, np.asarray(found[:, :size], complex)


def conductance(system: System, stack: Stackup) -> float:
    """The first port's, over the meshed share of its width."""
    share = 1.0 if system.symmetry.y is None else 0.5
    return share * FREE_SPACE_IMPEDANCE * stack.height / system.layout.circuit_ports[0].z0


def factors_at(
    air: Air, system: System, frequencies: Frequencies, stack: Stackup, lossy: bool, etch: float
) -> Complexes:
    """The weight of each of a half's matrices; one column a frequency.

    The rows are for the stiffness, the vias' widening, the mass, any slots, the edges' stiffness
    and mass by width, the air and its radiation by frequency, and last the ports' lines.
    """
    k0, between = wavenumber(frequencies), air.weights(frequencies)
    permittivity = stack.permittivity(frequencies)
    plates, loading = air.edge_loading(frequencies, between, stack, lossy, etch)
    # Field enters copper by (1 − j)·δ/2 (Wheeler): the planes part, and the vias shrink.
    depth = stack.skin_depth(frequencies)
    planes = 1 + depth / stack.height * (1 - 1j * lossy * stack.roughness_factor(frequencies))
    barrels = -depth / 2 * (1 - 1j * lossy)
    slots = system.slot_changes
    rows: list[Any] = [
        [1 / planes, barrels / planes, -(k0**2) * (permittivity if lossy else permittivity.real)],
        *([slots.factors(frequencies, stack, lossy, etch).T] if slots else []),
        plates.T / planes,
        -(k0**2) * loading.T,
        between.T,
        1j * lossy * air.radiation_weights(frequencies).T,
        [1 / (1j * k0 * conductance(system, stack))],
    ]
    return np.ascontiguousarray(np.concatenate(rows))
