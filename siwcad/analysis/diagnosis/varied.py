"""A layout's field, solved once, for any nearby laminate and any small moves of its vias."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from siwcad.core.arrays import Complexes, Frequencies, Points, Reals, SMatrices
from siwcad.layout.model import Layout
from siwcad.layout.symmetry import Symmetry, find_symmetry
from siwcad.layout.vias import Via
from siwcad.physics.materials import Stackup
from siwcad.solvers.planar.equations import conductance
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.reduced import Solution
from siwcad.solvers.planar.sweep import covering_models
from siwcad.solvers.planar.system import System

_MARGIN = 0.03  # of the frequency, for the change of εr that one basis must hold


def with_moved_vias(layout: Layout, moves: Reals) -> Layout:
    """Each via changed by its row of x, y and diameter."""
    return replace(layout, vias=tuple(map(Via._make, (layout.vias + moves).round(6).tolist())))


class VariedLayout:
    """`patterns[k, via]` is the change of x, y and diameter for a unit of the k-th amount.

    The amounts change the equations linearly, not the response, so resonances move as they should.
    Patterns must keep a mirror plane along the guide, if the layout has one.
    """

    def __init__(self, layout: Layout, patterns: Reals, frequencies: Frequencies) -> None:
        symmetry = Symmetry(None, find_symmetry(layout).y)
        system = System(layout, float(frequencies[-1]), symmetry=symmetry)
        meshed = KDTree(np.array(layout.vias)[:, :2]).query(system.domain.vias[:, :2])[1]
        moves = patterns[:, meshed] * [1, 1, 0.5]
        self._parts = [
            (model, covered, model.stiffness_changes(moves)[0])
            for model, covered in covering_models(system, frequencies, _MARGIN)
        ]
        self._system = system

    def solve(self, stack: Stackup, amounts: Reals) -> SMatrices:
        """S at each of the frequencies."""
        return np.concatenate([each.s for each in self._solutions(stack, amounts)])

    def slopes(self, stack: Stackup, amounts: Reals) -> tuple[SMatrices, Complexes]:
        """S, and its change by frequency, port, port and amount.

        The equations are symmetric, so their change δK gives δSᵢⱼ = −uᵢᵀ·δK·uⱼ/(2j·k0·g).
        """
        solutions, slopes = self._solutions(stack, amounts), []
        for (_, covered, changes), solution in zip(self._parts, solutions, strict=True):
            (fields,) = solution.coefficients
            images = np.tensordot(fields, changes, (1, 2)).transpose(0, 2, 3, 1)
            scale = -2j * wavenumber(covered) * conductance(self._system, stack)
            slopes.append(
                np.moveaxis(fields.mT[:, None] @ images, 1, 3) / scale[:, None, None, None]
            )
        return np.concatenate([each.s for each in solutions]), np.concatenate(slopes)

    def voltages(self, stack: Stackup, amounts: Reals, points: Points) -> Complexes:
        """The lossless field by frequency, point and driven port."""
        solutions = zip(self._parts, self._solutions(stack, amounts, lossy=False), strict=True)
        return np.concatenate([each.voltages(part[0].probe(points)) for part, each in solutions])

    def _solutions(self, stack: Stackup, amounts: Reals, lossy: bool = True) -> list[Solution]:
        return [
            model.solve(
                covered, stack=stack, lossy=lossy, changes=[np.tensordot(amounts, slopes, 1)]
            )
            for model, covered, slopes in self._parts
        ]
