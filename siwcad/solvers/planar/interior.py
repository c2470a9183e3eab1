"""The field between the planes, meshed in one of two ways: with a cell for each via, or to its rim.

Cells need about a third of the unknowns. A board with slots, or with a via that the copper's
edge cuts or grazes, is meshed to the rims.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from siwcad.core.arrays import Complexes, Flags, Points, Reals, as_complex
from siwcad.core.errors import SolverError
from siwcad.layout.model import Layout
from siwcad.solvers.planar.cell_mesh import mesh_to_cells
from siwcad.solvers.planar.cells import Cells
from siwcad.solvers.planar.domain import Domain, drilled, side_counts, with_seams
from siwcad.solvers.planar.elements import assembled, located, triangle_blocks
from siwcad.solvers.planar.mesh import Mesh, mesh_to_rims
from siwcad.solvers.planar.seams import Seams
from siwcad.solvers.planar.slot_field import slotted_plates
from siwcad.solvers.planar.slotted import Slotted
from siwcad.solvers.planar.via_moves import HARMONICS

_PER_WAVELENGTH = 14
_ACROSS_A_GUIDE = 11  # with cells, while one mode alone travels
_RIM_SIDES = 12
_MOST_RIMS = 5000
_MOST_POINTS = 400_000


class Celled:
    """`plates` holds stiffness + j·mass, for the even and for any odd problem."""

    seams = None

    def __init__(self, mesh: Mesh, domain: Domain) -> None:
        self.mesh, self._centres = mesh, domain.vias[:, :2]
        self._cells = cells = Cells(mesh, domain)
        size = len(mesh.nodes)
        shared = assembled([triangle_blocks(mesh), *cells.blocks(0)], size)
        self.plates: dict[int, sparse.csr_array] = {
            parity: shared + assembled(own, size) if (own := cells.blocks(parity)) else shared
            for parity in (1, -1)
        }
        self.shorted: Flags = np.zeros(size, dtype=bool)

    def currents(self, fields: Reals, parity: int, shift: float) -> Complexes:
        """∮ ∂u/∂n·exp(−jmφ) ds round each whole via, by via, harmonic and field, but for a sign."""
        return self._cells.currents(fields, parity, HARMONICS)

    def values_at(self, points: Points, fields: dict[int, Reals]) -> list[Reals]:
        """Each parity's fields at `points`; zero in a via and outside the mesh."""
        cells, nodes, triangles = self._cells, self.mesh.nodes, self.mesh.triangles
        fans = np.hstack([nodes[cells.sides[:, :2]], self._centres[cells.owners, None]])
        found, shapes = located(np.vstack([nodes[triangles[:, :3]], fans]), points)
        in_cell = found >= len(triangles)
        vias, around = cells.owners[found[in_cell] - len(triangles)], triangles[found * ~in_cell]
        values = [np.einsum("pn,pnf->pf", shapes, each[around]) for each in fields.values()]
        for some, (parity, each) in zip(values, fields.items(), strict=True):
            if vias.size:
                some[in_cell] = cells.values_at(points[in_cell], vias, each, parity)
        return values


class Rimmed:
    """As `Celled`, with the nodes on the vias `shorted`, and with `seams` along any slots."""

    def __init__(
        self, layout: Layout, board: Slotted, domain: Domain, element: float, refinement: float
    ) -> None:
        if len(layout.vias) > _MOST_RIMS:
            raise SolverError(
                f"the planar solver cannot model over {_MOST_RIMS:,} vias on a board with slots, "
                "or with a via at the copper's edge; shorten the board, or build with --no-simulate"
            )
        self._domain, sides = domain, 4 * round(_RIM_SIDES * refinement / 4)
        counts = side_counts(domain, element, sides)
        domain = drilled(domain, counts)
        if slots := board.within(domain.symmetry):
            domain = with_seams(domain, slots, board.wall_marks())
        mesh = mesh_to_rims(domain, counts, element, 2 * math.pi / sides)
        self.seams = seams = Seams(mesh, slots) if slots else None
        self.mesh = mesh = seams.mesh if seams else mesh
        plates = (
            slotted_plates(seams, layout, domain.symmetry)
            if seams
            else assembled([triangle_blocks(mesh)], len(mesh.nodes))
        )
        self.plates: dict[int, sparse.csr_array] = {1: plates, -1: plates}
        self.shorted: Flags = np.zeros(len(mesh.nodes), dtype=bool)
        self.shorted[mesh.sides[mesh.side_via >= 0]] = True

    @cached_property
    def _harmonics(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The Fourier sums of the stiffness's rows at each via's nodes, and of the mass's."""
        mesh, vias, on_via = self.mesh, self._domain.vias, self.mesh.side_via >= 0
        nodes, first = np.unique(mesh.sides[on_via], return_index=True)
        owner, orders = np.repeat(mesh.side_via[on_via], 3)[first], np.arange(HARMONICS)
        angles = np.angle(as_complex(mesh.nodes[nodes] - vias[owner, :2]))
        rows = owner[:, None] * HARMONICS + orders
        sums = sparse.csr_array(
            (
                np.exp(-1j * np.outer(angles, orders)).ravel(),
                (rows.ravel(), nodes.repeat(HARMONICS)),
            ),
            shape=(len(vias) * HARMONICS, len(mesh.nodes)),
        )
        return sums @ self.plates[1].real, sums @ self.plates[1].imag

    def currents(self, fields: Reals, parity: int, shift: float) -> Complexes:
        """The residuals at a via's nodes are its current, for fields whose εr·k0² is `shift`.

        A via that a mirror plane cuts gets its image's current too.
        """
        (stiffness, mass), (cut_x, cut_y) = self._harmonics, self._domain.on_planes.T
        current = ((stiffness - shift * mass) @ fields).reshape(-1, HARMONICS, fields.shape[1])
        current = np.where(cut_y[:, None, None], 2 * current.real, current)
        image = parity * (-1.0) ** np.arange(HARMONICS)[:, None] * current.conj()
        return np.where(cut_x[:, None, None], current + image, current)

    def values_at(self, points: Points, fields: dict[int, Reals]) -> list[Reals]:
        """Each parity's fields at `points`; zero outside the mesh."""
        seams = self.seams
        mesh = seams.cut if seams else self.mesh
        found, shapes = located(mesh.nodes[mesh.triangles[:, :3]], points)
        lifted = (seams.lift @ each if seams else each for each in fields.values())
        return [np.einsum("pn,pnf->pf", shapes, each[mesh.triangles[found]]) for each in lifted]


def interior_of(
    layout: Layout, board: Slotted, domain: Domain, wavelength: float, refinement: float
) -> Celled | Rimmed:
    """Meshed for waves of this length in the substrate, which is no more than a guide's width."""
    element = wavelength / _PER_WAVELENGTH / refinement
    if domain.region.area / element**2 > _MOST_POINTS:
        raise SolverError(
            "the planar solver cannot model a board this many wavelengths across; lower the band"
        )
    in_band = layout.guide is not None and wavelength >= layout.guide.equivalent_width
    coarser = wavelength / _ACROSS_A_GUIDE / refinement if in_band else element
    if not board.slots and (mesh := mesh_to_cells(domain, coarser, refinement)):
        with suppress(np.linalg.LinAlgError, SolverError):
            return Celled(mesh, domain)
    return Rimmed(layout, board, domain, element, refinement)
