"""Conversions between the forms of a network's parameters."""

import numpy as np
from numpy.typing import ArrayLike

from siwcad.core.arrays import Complexes, SMatrices


def from_port_states(voltages: Complexes, currents: Complexes, z0: float) -> SMatrices:
    """S at `z0`, from as many independent states as there are ports, one to each column."""
    incident, leaving = voltages + z0 * currents, voltages - z0 * currents
    return np.asarray(np.linalg.solve(incident.mT, leaving.mT).mT, dtype=complex)


def renormalised(s: SMatrices, impedances: ArrayLike, z0: float) -> SMatrices:
    """From each port's own impedance to `z0`. A complex one is taken as that of a travelling wave,
    (V ± Z·I)/(2·√Z), as field solvers have it (Marks and Williams 1992).
    """
    roots, unit = np.sqrt(np.asarray(impedances, dtype=complex))[..., None], np.eye(s.shape[1])
    return from_port_states(roots * (unit + s), (unit - s) / roots, z0)
