"""Corrects the staircase error of round vias.

openEMS shorts Ez at the mesh nodes inside a cylinder, and that set of nodes acts thinner than the
circle, by a third of a cell on average. Seen from outside, a conductor is its centre of
charge, logarithmic capacity and ovality, and all follow from the mesh: two nodes interact as line
charges, and one node is a wire of radius 0.14·√(Δx² + Δy²) (Peaceman 1983).

So a wall's via is drawn as the circle whose nodes come nearest to the true radius and centre, and
what is left over is carried to the next via. A post, or the via beside an opening, has no
neighbours to even out its error: the mesh lines through its nodes are moved until it has none, and
it is drawn as the rounded outline of those nodes.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from siwcad.core.arrays import Flags, Indices, Points, Reals
from siwcad.layout.model import Layout
from siwcad.layout.vias import Via
from siwcad.solvers.openems.grid import Grid

_NODE_RADIUS = np.exp(-np.euler_gamma) / 4  # of a cell's diagonal
_FINE_VIA_CELLS = 12  # past this radius only concentric circles are tried
# Trial circles: shifts of the centre and additions to the radius, in cells.
_IN_WALL = np.array(list(product(*[(0, -0.22, 0.22)] * 2, np.linspace(0.1, 0.7, 7))))
_ALONE = np.array(list(product(*[(0, -0.12, 0.12, -0.25, 0.25)] * 2, np.linspace(0.05, 0.7, 11))))
_SLIGHT = 0.2  # weight of an error that hardly matters, or that is mended afterwards
_MATTERS = np.array([1, 1, 1, 0.6, 0.3])  # weight of each moment's error
_SHORTEST_CELL = 0.75  # of its length before a move
_CANDIDATES = 6
_PASSES = 3
_BLEND = 4  # cells over which a move of the lines fades out


class Staircase(NamedTuple):
    """The adjusted mesh lines, and the shapes that stand for the vias on them."""

    x: Reals
    y: Reals
    circles: list[Via]
    outlines: list[Polygon]


def corrected_vias(layout: Layout, wanted: set[Via], grid: Grid, mirror: float | None) -> Staircase:
    """Fit the `wanted` vias to a grid. One that stands on y = `mirror` stays symmetric."""
    x, y = grid.plan
    if mirror is not None:
        y = np.r_[2 * mirror - y[:1:-1], y]
    mesh, walled = _Mesh(x.copy(), y.copy(), mirror), {i for w in layout.walls for i in w.vias}
    lone = [layout.vias[wall.vias[0]] for wall in layout.walls if not wall.side]
    lone += [via for i, via in enumerate(layout.vias) if i not in walled]
    lone = [via for via in dict.fromkeys(lone) if via in wanted]
    node_sets = _align(mesh, lone, (grid.free(0, x), grid.free(1, y)), layout.circuit_ports[0].y)

    circles: dict[Via, Via] = {}
    for wall in layout.walls:
        row, owed = [layout.vias[i] for i in wall.vias], np.zeros(5)
        for via, neighbour in zip(row, [row[1], *row], strict=False):
            if via in wanted and via not in circles and via not in node_sets:
                # A via that is a little out of place along its wall changes nothing.
                along = np.array([via.x - neighbour.x, via.y - neighbour.y, 0, 0, 0])
                along /= np.linalg.norm(along) + 1e-12
                weights = np.diag([1.0, 1, 1, 0, 0]) - (1 - _SLIGHT) * np.outer(along, along)
                fit = next(mesh.fits(via, _IN_WALL, owed, weights))
                circles[via], owed = (
                    fit.circle,
                    np.clip(weights @ fit.miss, -fit.cell / 4, fit.cell / 4),
                )
    outlines = [mesh.outline(nodes) for nodes in node_sets.values()]
    x, y = (lines.round(6) for lines in mesh.axes)
    return Staircase(x, y[-grid.y.size :], list(circles.values()), outlines)


def _align(
    mesh: "_Mesh", lone: list[Via], free: tuple[Flags, Flags], axis: float
) -> dict[Via, Indices]:
    """Choose each lone via's nodes, and move the mesh lines that no other has claimed."""
    node_sets = {}
    # The narrowest opening is the most sensitive, so it has first claim.
    for via in sorted(lone, key=lambda via: abs(via.y - axis)):
        movable = [
            bool(mask[np.abs(lines - centre) < 0.7 * via.diameter].all())
            for mask, lines, centre in zip(free, mesh.axes, via[:2], strict=True)
        ]
        weights = np.diag(np.where([*movable, any(movable), all(movable), False], 2 * _SLIGHT, 1))
        fits = islice(mesh.fits(via, _ALONE, np.zeros(5), weights), _CANDIDATES)
        tried = [(*_moved(mesh, free, via, fit.nodes), fit.nodes) for fit in fits]
        _, mesh.axes, node_sets[via] = min(tried, key=lambda each: round(each[0], 7))
        for mask, indices in zip(free, node_sets[via], strict=True):
            mask[indices.min() : indices.max() + 1] = False
    return node_sets


def _moved(
    mesh: "_Mesh", free: tuple[Flags, ...], via: Via, nodes: Indices
) -> tuple[float, tuple[Reals, Reals]]:
    """The error that is left once the free lines through these nodes have moved, and the lines."""
    trial = _Mesh(mesh.axes[0].copy(), mesh.axes[1].copy(), mesh.mirror)
    ends = np.array([nodes.min(axis=1), nodes.max(axis=1)]).T
    axes = [k for k, (a, b) in enumerate(ends) if a < b and free[k][a : b + 1].all()]
    for _ in range(_PASSES if axes else 0):
        miss = _wanted(via) - trial.equivalents(nodes)[0]
        for k in axes:
            lines, (start, stop) = trial.axes[k], ends[k]
            # The radius is the mean of the two half axes, and the ovality half their difference.
            # One axis alone cannot mend both, and the radius matters more.
            half_axis = (miss[2] + (miss[3], -miss[3])[k]) if len(axes) == 2 else 2 * miss[2]
            moves = miss[k] + 2 * half_axis / via.diameter * (lines[ends[k]] - via[k])
            index = np.arange(max(start - _BLEND, 0), min(stop + _BLEND, lines.size))
            knots = [start - _BLEND, start, stop, stop + _BLEND]
            change = np.interp(index, knots, [0, *moves, 0]) * free[k][index]
            # A much shorter cell would shorten every timestep.
            spare = np.diff(lines[index]) - _SHORTEST_CELL * np.diff(mesh.axes[k][index])
            lines[index] += change * np.min(spare / np.maximum(-np.diff(change), 1e-12), initial=1)
    return float(
        np.linalg.norm(_MATTERS * (_wanted(via) - trial.equivalents(nodes)[0]))
    ), trial.axes


def _wanted(via: Via) -> Reals:
    return np.array([via.x, via.y, via.diameter / 2, 0, 0])


class _Fit(NamedTuple):
    """A circle to draw, what it misses of `equivalents`, and the two indices of its nodes."""

    circle: Via
    miss: Reals
    nodes: Indices
    cell: float


class _Mesh:
    def __init__(self, x: Reals, y: Reals, mirror: float | None) -> None:
        self.axes, self.mirror = (x, y), mirror

    def points(self, nodes: Indices) -> Points:
        return np.column_stack([self.axes[0][nodes[0]], self.axes[1][nodes[1]]])

    def equivalents(self, nodes: Indices, members: Flags | None = None) -> Reals:
        """Of the nodes, or of each row of `members`: x, y, radius, and ovality along x and at 45°.

        These are the charge's first three moments, as those of an ellipse.
        """
        members = np.ones((1, nodes.shape[1]), dtype=bool) if members is None else members
        points, widths = self.points(nodes), (self.points(nodes + 1) - self.points(nodes - 1)) / 2
        distances = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
        np.fill_diagonal(distances, _NODE_RADIUS * np.hypot(*widths.T))
        far = 10 * distances.max()
        pairs = members[:, :, None] & members[:, None, :]
        potentials = np.where(pairs, np.log(far / distances), np.eye(len(points)))
        charges = np.linalg.solve(potentials, members[..., None].astype(float))[..., 0]
        total = charges.sum(axis=1)
        shares, places, radii = charges / total[:, None], points @ [1, 1j], far * np.exp(-1 / total)
        centres = shares @ places
        ovality = (shares * (places - centres[:, None]) ** 2).sum(axis=1) / (2 * radii)
        return np.column_stack([centres.real, centres.imag, radii, ovality.real, ovality.imag])

    def outline(self, nodes: Indices) -> Polygon:
        """A shape around these nodes that reaches halfway to the nearest other."""
        hull = shapely.convex_hull(shapely.multipoints(self.points(nodes)))
        low, high = nodes.min(axis=1) - 1, nodes.max(axis=1) + 2
        around = self.points(np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1))
        gaps = shapely.distance(hull, shapely.points(around))
        return hull.buffer(gaps[gaps > 1e-6].min() / 2, quad_segs=2)

    def fits(self, via: Via, trials: Reals, owed: Reals, weights: Reals) -> Iterator[_Fit]:
        """The trial circles that hold distinct nodes, least weighted miss first."""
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
        misses = owed + _wanted(via) - self.equivalents(nodes, members[usable])
        costs = ((misses @ weights) ** 2).sum(axis=1) / cell**2
        for choice in np.argsort(costs.round(9), kind="stable"):
            k = usable[choice]
            # Midway between the last node in and the first out, rounding cannot change the set.
            inner = reach[k, members[k]].max()
            outer = reach[k, ~members[k]].min(initial=furthest - np.hypot(*shifts[k]))
            circle = Via(via.x + shifts[k, 0], via.y + shifts[k, 1], inner + max(outer, radii[k]))
            yield _Fit(circle, misses[choice], nodes[:, members[k]], cell)
