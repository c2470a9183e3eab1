"""Lets the voltage jump across the mesh's seams, which are the centre lines of the slots.

Each node of a slot gets one more unknown, the slot's own voltage V. The triangles on its left see
u + V at that node, and those on its right see u. Slots in the two planes may overlap or cross,
since their jumps simply add.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse

from siwcad.core.arrays import Indices, Points, Reals
from siwcad.core.errors import SolverError
from siwcad.solvers.planar.elements import SIDE_POINTS, SIDE_WEIGHTS, side_shapes
from siwcad.solvers.planar.mesh import SEAM, Mesh
from siwcad.solvers.planar.slotted import SNAP, Slot

_MOST_SIDES = 400  # that the air's integrals are taken over


@dataclass(frozen=True, eq=False)
class Samples:
    """Quadrature points along some sides, and what takes the unknowns to a value and its slope."""

    points: Points
    directions: Points
    weights: Reals
    side: Indices
    values: sparse.csr_array
    slopes: sparse.csr_array


class Seams:
    """`mesh` has a spare node for each new unknown, so that it numbers them all.

    In `cut`, the triangles beside a slot have nodes of their own, whose values `lift` gives.
    `sides` run along each slot in turn; `slot` and `gaps` say whose each is, and how wide.
    """

    def __init__(self, mesh: Mesh, slots: list[Slot]) -> None:
        self.slots = slots
        nodes, seams, jumps = mesh.nodes, mesh.sides[mesh.side_via == SEAM], []
        found = [_along(slot, mesh.nodes, seams) for slot in slots]
        self.sides, self.gaps = (np.concatenate(each) for each in zip(*found, strict=True))
        if len(self.sides) > _MOST_SIDES:
            raise SolverError(
                "the planar solver cannot model slots this many wavelengths long; shorten them, "
                "or lower the band"
            )
        self.slot = np.repeat(np.arange(len(slots)), [len(sides) for sides, _ in found])
        own = []
        for slot, (sides, _) in zip(slots, found, strict=True):
            # A closed end has no voltage, and so no unknown.
            live = np.r_[sides[int(slot.port is None) :, 0], sides[:, 2]]
            unknown = np.full(len(mesh.nodes), -1)
            unknown[live] = len(nodes) + np.arange(live.size)
            nodes = np.vstack([nodes, mesh.nodes[live]])
            own.append(unknown[sides])
            jumps.append(np.where(_on_left(mesh, sides), unknown[mesh.triangles], -1))
        self.voltages: Indices = np.vstack(own)
        """The unknowns at the start, end and middle of each side; −1 at a closed end."""
        self.mesh = replace(mesh, nodes=nodes)

        beside = (np.array(jumps) >= 0).any(axis=(0, 2))
        columns = np.array([each[beside].ravel() for each in (mesh.triangles, *jumps)])
        rows = np.broadcast_to(np.arange(columns.shape[1]), columns.shape)[columns >= 0]
        copies = sparse.csr_array(
            (np.ones(rows.size), (rows, columns[columns >= 0])), (columns.shape[1], len(nodes))
        )
        self.lift = sparse.csr_array(sparse.vstack([sparse.eye_array(len(nodes)), copies]))
        triangles = mesh.triangles.copy()
        triangles[beside] = len(nodes) + np.arange(columns.shape[1]).reshape(-1, 6)
        self.cut = replace(mesh, nodes=np.vstack([nodes, nodes[columns[0]]]), triangles=triangles)

    def slot_voltage(self, step: Reals | None = None) -> Samples:
        """V at each side's three Gauss points, or else at midpoints about `step` apart."""
        return self._sampled(self.sides, self.voltages, len(self.mesh.nodes), step)

    def on_left(self, sides: Indices, step: Reals | None = None, right: bool = False) -> Samples:
        """The same for u, on the left of any sides, or on their `right`."""
        order, count = [1, 0, 2] if right else [0, 1, 2], len(self.mesh.nodes)
        whole, cut = (
            mesh.triangles[:, [[0, 1, 3], [1, 2, 4], [2, 0, 5]]].reshape(-1, 3)
            for mesh in (self.mesh, self.cut)
        )
        keys = whole[:, 2] * count + whole[:, 0]
        ranks = np.argsort(keys)
        found = ranks[np.searchsorted(keys, sides[:, 2] * count + sides[:, order[0]], sorter=ranks)]
        samples = self._sampled(sides, cut[found][:, order], len(self.cut.nodes), step)
        return replace(
            samples, values=samples.values @ self.lift, slopes=samples.slopes @ self.lift
        )

    def _sampled(self, sides: Indices, columns: Indices, size: int, step: Reals | None) -> Samples:
        starts = self.mesh.nodes[sides[:, 0]]
        runs = self.mesh.nodes[sides[:, 1]] - starts
        lengths = np.hypot(*runs.T)
        counts = np.full(len(sides), 3) if step is None else np.ceil(lengths / step).astype(int)
        side = np.repeat(np.arange(len(sides)), counts)
        rank = np.arange(side.size) - (np.cumsum(counts) - counts)[side]
        at = SIDE_POINTS[rank] if step is None else (rank + 0.5) / counts[side]
        shares = SIDE_WEIGHTS[rank] if step is None else 1 / counts[side]
        live, (values, slopes) = columns[side] >= 0, side_shapes(at)

        def matrix(shapes: Reals) -> sparse.csr_array:
            where = np.nonzero(live)[0], columns[side][live]
            return sparse.csr_array((shapes[live], where), shape=(side.size, size))

        return Samples(
            starts[side] + at[:, None] * runs[side],
            (runs / lengths[:, None])[side],
            shares * lengths[side],
            side,
            matrix(values),
            matrix(slopes / lengths[side, None]),
        )


def _along(slot: Slot, nodes: Points, seams: Indices) -> tuple[Indices, Reals]:
    """A slot's own sides, in order and pointing its way, and its width at each."""
    sides = seams[shapely.dwithin(slot.line, shapely.points(nodes[seams]), 3 * SNAP).all(axis=1)]
    places = shapely.line_locate_point(slot.line, shapely.points(nodes[sides]))
    sides = np.where(places[:, :1] < places[:, 1:2], sides, sides[:, [1, 0, 2]])
    corners = np.cumsum(np.hypot(*np.diff(slot.path, axis=0).T))[:-1]
    order = np.argsort(places[:, 2])
    return sides[order], slot.gaps[np.searchsorted(corners, places[order, 2])]


def _on_left(mesh: Mesh, sides: Indices) -> Indices:
    """For each node of each triangle, whether the triangle is left of the path through it."""
    places = mesh.nodes @ (1, 1j)
    runs = places[sides[:, 1]] - places[sides[:, 0]]
    onward, back = np.ones((2, len(places)), dtype=complex)
    onward[sides[:, 0]] = onward[sides[:, 2]] = runs
    back[sides[:, 0]] = back[sides[:, 2]] = -runs
    back[sides[:, 1]] = -runs
    inward = places[mesh.triangles[:, :3]].mean(axis=1)[:, None] - places[mesh.triangles]
    turn, most = (
        np.angle(each / onward[mesh.triangles]) % (2 * np.pi)
        for each in (inward, back[mesh.triangles])
    )
    return np.asarray(turn < most)
