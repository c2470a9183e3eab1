"""Corrects the staircase error of round vias.

openEMS shorts Ez at the mesh nodes inside a cylinder, and that set of nodes acts thinner than the
circle, by a third of a cell on average. Seen from outside, a conductor is its logarithmic
capacity and its centre of charge, and both follow from the mesh: two nodes interact as line
charges, and one node is a wire of radius 0.14·√(Δx² + Δy²) (Peaceman 1983).

So a wall's via is drawn as the circle whose nodes come nearest to the true radius and centre, and
what is left over is carried to the next via. A post, or the via beside an opening, has no
neighbours to even out its error: the mesh lines through its nodes are moved until it has none, and
it is drawn as the rounded outline of those nodes.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Polygon

from siwcad.layout import Layout, Via

_NODE_RADIUS = np.exp(-np.euler_gamma) / 4  # of a cell's diagonal
_FINE_VIA_CELLS = 12  # past this radius only concentric circles are tried
# Trial circles: shifts of the centre and additions to the radius, in cells.
_IN_WALL = np.array(list(product(*[(0, -0.22, 0.22)] * 2, np.linspace(0.1, 0.7, 7))))
_ALONE = np.array(list(product(*[(0, -0.12, 0.12, -0.25, 0.25)] * 2, np.linspace(0.05, 0.7, 11))))
_SLIGHT = 0.2  # weight of an error that hardly matters, or that is mended afterwards
_MOST_STRETCH = 0.12  # in each pass
_PASSES = 3
_BLEND = 4  # cells over which a move of the lines fades out


class Staircase(NamedTuple):
    """The adjusted mesh lines, and the shapes that stand for the vias on them."""

    x: NDArray[Any]
    y: NDArray[Any]
    circles: list[Via]
    outlines: list[Polygon]


def corrected_vias(
    layout: Layout, wanted: set[Via], x: NDArray[Any], y: NDArray[Any], mirror: float | None
) -> Staircase:
    """Fit the `wanted` vias to a mesh. One that stands on y = `mirror` stays symmetric."""
    mesh, walled = _Mesh(x.copy(), y.copy(), mirror), {i for w in layout.walls for i in w.vias}
    lone = [layout.vias[wall.vias[0]] for wall in layout.walls if not wall.side]
    lone += [via for i, via in enumerate(layout.vias) if i not in walled]
    lone = [via for via in dict.fromkeys(lone) if via in wanted]
    node_sets = _align(mesh, lone, layout)

    circles: dict[Via, Via] = {}
    for wall in layout.walls:
        row, owed = [layout.vias[i] for i in wall.vias], np.zeros(3)
        for via, neighbour in zip(row, [row[1], *row], strict=False):
            if via in wanted and via not in circles and via not in node_sets:
                # A via that is a little out of place along its wall changes nothing.
                along = np.array([via.x - neighbour.x, via.y - neighbour.y, 0])
                weights = np.eye(3) - (1 - _SLIGHT) * np.outer(along, along) / (
                    along @ along + 1e-12
                )
                fit = mesh.fit(via, _IN_WALL, owed, weights)
                circles[via], owed = (
                    fit.circle,
                    np.clip(weights @ fit.miss, -fit.cell / 4, fit.cell / 4),
                )
    outlines = [mesh.outline(nodes) for nodes in node_sets.values()]
    return Staircase(mesh.axes[0].round(6), mesh.axes[1].round(6), list(circles.values()), outlines)


def _align(mesh: "_Mesh", lone: list[Via], layout: Layout) -> dict[Via, NDArray[Any]]:
    """Choose each lone via's nodes, and move the mesh lines that no other has claimed."""
    (x, y), (first, second) = mesh.axes, layout.ports[:2]
    beside = np.minimum(*(np.abs(np.roll(y, step) - first.y) for step in (1, -1)))
    # The lines of the ports and of the feeds' edges must stay.
    free = (np.roll(x, 1) > first.x) & (np.roll(x, -1) < second.x), beside > first.width / 2
    node_sets = {}
    # The narrowest opening is the most sensitive, so it has first claim.
    for via in sorted(lone, key=lambda via: abs(via.y - first.y)):
        movable = [
            bool(mask[np.abs(lines - centre) < 0.7 * via.diameter].all())
            for mask, lines, centre in zip(free, mesh.axes, via[:2], strict=True)
        ]
        weights = np.where([*movable, any(movable)], _SLIGHT, 1) * [1, 1, 1 + any(movable)]
        nodes = node_sets[via] = mesh.fit(via, _ALONE, np.zeros(3), np.diag(weights)).nodes
        ends = np.array([nodes.min(axis=1), nodes.max(axis=1)]).T
        axes = [k for k, (a, b) in enumerate(ends) if a < b and free[k][a : b + 1].all()]
        for _ in range(_PASSES if axes else 0):
            miss = np.array([*via[:2], via.diameter / 2]) - mesh.equivalents(nodes)[0]
            # Capacity is the mean of the two half axes.
            stretch = np.clip(4 * miss[2] / via.diameter / len(axes), -_MOST_STRETCH, _MOST_STRETCH)
            for k in axes:
                lines, (start, stop) = mesh.axes[k], ends[k]
                moves = miss[k] + stretch * (lines[ends[k]] - via[k])
                index = np.arange(max(start - _BLEND, 0), min(stop + _BLEND, lines.size))
                knots = [start - _BLEND, start, stop, stop + _BLEND]
                moved = lines.copy()
                moved[index] += np.interp(index, knots, [0, *moves, 0]) * free[k][index]
                # A much shorter cell would shorten every timestep.
                if (np.diff(moved[index]) > 0.75 * np.diff(lines[index])).all():
                    lines[:] = moved
        for k, (start, stop) in enumerate(ends):
            free[k][start : stop + 1] = False
    return node_sets


class _Fit(NamedTuple):
    """A circle to draw, what it misses of x, y and radius, and the two indices of its nodes."""

    circle: Via
    miss: NDArray[Any]
    nodes: NDArray[Any]
    cell: float


class _Mesh:
    def __init__(self, x: NDArray[Any], y: NDArray[Any], mirror: float | None) -> None:
        self.axes, self.mirror = (x, y), mirror

    def points(self, nodes: NDArray[Any]) -> NDArray[Any]:
        return np.column_stack([self.axes[0][nodes[0]], self.axes[1][nodes[1]]])

    def equivalents(self, nodes: NDArray[Any], members: NDArray[Any] | None = None) -> NDArray[Any]:
        """Centre of charge and equivalent radius of the nodes, or of each row of `members`."""
        members = np.ones((1, nodes.shape[1]), dtype=bool) if members is None else members
        points, widths = self.points(nodes), (self.points(nodes + 1) - self.points(nodes - 1)) / 2
        distances = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
        np.fill_diagonal(distances, _NODE_RADIUS * np.hypot(*widths.T))
        far = 10 * distances.max()
        pairs = members[:, :, None] & members[:, None, :]
        potentials = np.where(pairs, np.log(far / distances), np.eye(len(points)))
        charges = np.linalg.solve(potentials, members[..., None].astype(float))[..., 0]
        total = charges.sum(axis=1)
        return np.column_stack([charges @ points / total[:, None], far * np.exp(-1 / total)])

    def outline(self, nodes: NDArray[Any]) -> Polygon:
        """A shape around these nodes that reaches halfway to the nearest other."""
        hull = shapely.convex_hull(shapely.multipoints(self.points(nodes)))
        low, high = nodes.min(axis=1) - 1, nodes.max(axis=1) + 2
        around = self.points(np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1))
        gaps = shapely.distance(hull, shapely.points(around))
        return hull.buffer(gaps[gaps > 1e-6].min() / 2, quad_segs=2)

    def fit(
        self, via: Via, trials: NDArray[Any], owed: NDArray[Any], weights: NDArray[Any]
    ) -> _Fit:
        """The best of the trial circles, by the weighted miss."""
        radius, near, cells = via.diameter / 2, [], []
        for lines, centre in zip(self.axes, via[:2], strict=True):
            at = min(max(int(np.searchsorted(lines, centre)), 1), lines.size - 1)
            cells.append(lines[at] - lines[at - 1])
            span = radius + 1.3 * cells[-1]
            start, stop = np.searchsorted(lines, (centre - span, centre + span))
            near.append(np.arange(max(start, 1), min(stop, lines.size - 1)))
        cell = float(sum(cells) / 2)
        distance = np.hypot(self.axes[0][near[0], None] - via.x, self.axes[1][near[1]] - via.y)
        # Only the rim of a set carries charge.
        furthest = radius + 1.05 * cell
        i, j = np.nonzero((distance < furthest) & (distance > radius - 2 * max(cells)))
        nodes = np.array([near[0][i], near[1][j]])

        if radius > _FINE_VIA_CELLS * cell:
            trials = trials[~trials[:, :2].any(axis=1)]
        elif self.mirror is not None and abs(via.y - self.mirror) < 1e-4:
            trials = trials[trials[:, 1] == 0]
        shifts, radii = trials[:, :2] * cells, radius + cell * trials[:, 2]
        x, y = (self.points(nodes) - via[:2]).T
        reach = np.hypot(x - shifts[:, :1], y - shifts[:, 1:])
        members = reach < radii[:, None]
        distinct = {members[k].tobytes(): k for k in reversed(range(len(members)))}
        distinct.pop(bytes(len(x)), None)
        usable = sorted(distinct.values())
        misses = owed + np.array([*via[:2], radius]) - self.equivalents(nodes, members[usable])
        choice = int(np.argmin((((misses @ weights) ** 2).sum(axis=1) / cell**2).round(9)))
        best = usable[choice]
        # Midway between the last node in and the first node out, rounding cannot change the set.
        inner = reach[best, members[best]].max()
        outer = reach[best, ~members[best]].min(initial=furthest - np.hypot(*shifts[best]))
        circle = Via(
            via.x + shifts[best, 0], via.y + shifts[best, 1], inner + max(outer, radii[best])
        )
        return _Fit(circle, misses[choice], nodes[:, members[best]], cell)
