"""The small equations of a reduced board, at any frequency and on any like stack-up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siwcad.core.arrays import Complexes, Frequencies, Reals
from siwcad.physics.constants import FREE_SPACE_IMPEDANCE
from siwcad.physics.materials import Stackup
from siwcad.solvers.planar.air import Air
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.ports import Terminated, summed
from siwcad.solvers.planar.system import System


@dataclass(frozen=True, eq=False)
class Half:
    """The even or the odd problem about the x plane, or the whole one where there is no plane.

    Each array of matrices is projected on `basis`. `air` and `radiation` hold one for each of a few
    frequencies, `edge_*` for each of a few widths, and `via_*` for each meshed via: the change of
    stiffness as it moves in x or y, or widens. `slots` holds those of `SlotChanges`, if any.
    """

    basis: Reals
    stiffness: Reals
    mass: Reals
    air: Reals
    radiation: Reals
    edge_stiffness: Reals
    edge_mass: Reals
    via_moves: Reals
    slots: list[Reals]

    @cached_property
    def terms(self) -> Reals:
        """The matrices in the order of `equations_at`'s factors."""
        whole = [*self.slots, self.stiffness, self.via_moves[:, 2].sum(axis=0), self.mass]
        return np.vstack([whole, self.edge_stiffness, self.edge_mass])


def conductance(system: System, stack: Stackup) -> float:
    """The first port's, over the meshed share of its width."""
    share = 1.0 if system.symmetry.y is None else 0.5
    return share * FREE_SPACE_IMPEDANCE * stack.height / system.layout.circuit_ports[0].z0


def equations_at(
    air: Air,
    system: System,
    halves: list[Half],
    frequencies: Frequencies,
    stack: Stackup,
    lossy: bool,
    etch: float,
) -> tuple[Complexes, list[Terminated]]:
    """What the stiffness is divided by at each frequency, and each half's equations."""
    k0, between = wavenumber(frequencies), air.weights(frequencies)
    permittivity, radiating = (
        stack.permittivity(frequencies),
        air.radiation_weights(frequencies),
    )
    plates, loading = air.edge_loading(frequencies, between, stack, lossy, etch)
    # Field enters copper by (1 − j)·δ/2 (Wheeler): the planes part, and the vias shrink.
    depth = stack.skin_depth(frequencies)
    planes = 1 + depth / stack.height * (1 - 1j * lossy * stack.roughness_factor(frequencies))
    barrels = -depth / 2 * (1 - 1j * lossy)
    factors = np.column_stack(
        [
            1 / planes,
            barrels / planes,
            -(k0**2) * (permittivity if lossy else permittivity.real),
            plates / planes[:, None],
            -(k0[:, None] ** 2) * loading,
        ]
    )
    if slots := system.slot_changes:
        factors = np.c_[slots.factors(frequencies, stack, lossy, etch), factors]
    lines = 1 / (1j * k0 * conductance(system, stack))
    terminated = []
    for half in halves:
        through_air = summed(between, half.air).astype(complex)
        if lossy:
            through_air.imag = summed(radiating, half.radiation)
        terminated.append(Terminated(summed(factors, half.terms), through_air, lines))
    return np.asarray(planes), terminated
