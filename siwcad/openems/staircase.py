"""Corrects the staircase error of round vias.

openEMS shorts Ez at the mesh nodes inside a cylinder, and that set of nodes acts thinner than the
circle, by a third of a cell on average. Seen from outside, a conductor is its logarithmic
capacity and its centre of charge, and both follow from the mesh: two nodes interact as line
charges, and one node is a wire of radius 0.14·√(Δx² + Δy²) (Peaceman 1983). So each via is drawn
as the circle whose nodes come nearest to the true radius and centre, and what is left over is
carried to the next via of its wall. A post, or a via beside an opening, has no neighbours to even
out its error, so the mesh lines through it are moved until it has none.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from siwcad.layout import Layout, Via

_NODE_RADIUS = np.exp(-np.euler_gamma) / 4  # of a cell's diagonal
_FINE_VIA_CELLS = 12  # past this radius only concentric circles are tried
# Shifts of the centre and additions to the radius, in cells. A wall evens out its vias' errors;
# a post or the via beside an opening stands alone, and is searched for more closely.
_SMALL_FIRST = (0, -0.08, 0.08, -0.16, 0.16, -0.24, 0.24, -0.32, 0.32)
_IN_WALL = np.array(list(product(*[(0, -0.22, 0.22)] * 2, np.linspace(0.1, 0.7, 7))))
_ALONE = np.array(list(product(*[_SMALL_FIRST] * 2, np.linspace(0.05, 0.7, 14))))
_SLIGHT = 0.2  # weight of an error that hardly matters, or that is mended afterwards
_MOST_STRETCH = 0.15
_PASSES = 3
_ALIGNED = 0.03  # cells
_BLEND = 4  # cells over which a move of the lines fades out


def node_set_equivalents(
    nodes: NDArray[Any], node_radii: NDArray[Any], members: NDArray[Any]
) -> NDArray[Any]:
    """Centre of charge (x, y) and equivalent radius of each set; `members` has one set a row."""
    distances = np.hypot(*(nodes[:, None] - nodes[None]).transpose(2, 0, 1))
    np.fill_diagonal(distances, node_radii)
    far = 10 * distances.max()
    pairs = members[:, :, None] & members[:, None, :]
    potentials = np.where(pairs, np.log(far / distances), np.eye(len(nodes)))
    charges = np.linalg.solve(potentials, members[..., None].astype(float))[..., 0]
    total = charges.sum(axis=1)
    return np.column_stack([charges @ nodes / total[:, None], far * np.exp(-1 / total)])


def aligned_lines(
    layout: Layout, wanted: set[Via], x: NDArray[Any], y: NDArray[Any], mirror: float | None
) -> NDArray[Any]:
    """The x lines, shifted and stretched around each lone via to give it its centre and radius."""
    x, free = x.copy(), np.ones(x.size, dtype=bool)
    mesh = _Mesh(x, y, mirror)
    ports = np.searchsorted(x, [port.x for port in layout.ports[:2]])
    free[: ports[0] + 2] = free[ports[1] - 1 :] = False
    for via in (row[0] for row, side in _rows(layout) if not side and row[0] in wanted):
        weights, claimed = np.diag([_SLIGHT, 1, _SLIGHT]), slice(0)
        # Moved lines may favour another set of nodes, so each move is fitted again.
        for _ in range(_PASSES):
            fit = mesh.fit(via, _ALONE, np.zeros(3), weights)
            first, last = fit.columns.min(), fit.columns.max()
            if first == last or not free[first : last + 1].all():
                break
            centre_error, _, radius_error = fit.miss
            # Capacity is the mean of the half axes, so one axis stretches by twice the error.
            stretch = np.clip(4 * radius_error / via.diameter, -_MOST_STRETCH, _MOST_STRETCH)
            moves = centre_error + stretch * (x[[first, last]] - via.x)
            index = np.arange(max(first - _BLEND, 0), min(last + _BLEND, x.size))
            knots = [first - _BLEND, first, last, last + _BLEND]
            x[index] += np.interp(index, knots, [0, *moves, 0]) * free[index]
            weights, claimed = np.eye(3), slice(first - 1, last + 2)
            if np.abs(fit.miss[::2]).max() < _ALIGNED * fit.cell:
                break
        free[claimed] = False
    return x.round(6)


def drawn_vias(
    layout: Layout, wanted: set[Via], x: NDArray[Any], y: NDArray[Any], mirror: float | None
) -> list[Via]:
    """The circles to draw on this mesh for the `wanted` vias. One on y = `mirror` stays on it."""
    mesh = _Mesh(x, y, mirror)
    drawn: dict[Via, Via] = {}
    for row, side in _rows(layout):
        owed = np.zeros(3)
        for k, via in enumerate(row):
            if via not in wanted or via in drawn:
                continue
            weights = np.eye(3)
            if k:
                # A via that is a little out of place along its wall changes nothing.
                along = np.array([via.x - row[k - 1].x, via.y - row[k - 1].y, 0])
                weights -= (1 - _SLIGHT) * np.outer(along, along) / max(along @ along, 1e-12)
            fit = mesh.fit(via, _IN_WALL if k or side else _ALONE, owed, weights)
            drawn[via], owed = fit.circle, np.clip(weights @ fit.miss, -fit.cell / 4, fit.cell / 4)
    return list(drawn.values())


def _rows(layout: Layout) -> list[tuple[list[Via], bool]]:
    """Each wall and whether it is a side wall, then each via that is in none."""
    walled = {i for wall in layout.walls for i in wall.vias}
    rows = [([layout.vias[i] for i in wall.vias], wall.side) for wall in layout.walls]
    return rows + [([via], False) for i, via in enumerate(layout.vias) if i not in walled]


class _Fit(NamedTuple):
    """A circle to draw, what its nodes miss of x, y and radius, and their x lines."""

    circle: Via
    miss: NDArray[Any]
    columns: NDArray[Any]
    cell: float


class _Mesh:
    def __init__(self, x: NDArray[Any], y: NDArray[Any], mirror: float | None) -> None:
        self.axes, self.mirror = (x, y), mirror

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
            index = np.arange(max(start, 1), min(stop, lines.size - 1))
            near.append((index, lines[index] - centre, (lines[index + 1] - lines[index - 1]) / 2))
        cell = float(sum(cells) / 2)
        (columns, xs, dx), (_, ys, dy) = near
        distance = np.hypot(xs[:, None], ys)
        # Only the rim of a set carries charge.
        i, j = np.nonzero((distance < radius + 1.05 * cell) & (distance > radius - 2 * max(cells)))
        nodes = np.column_stack([xs[i], ys[j]])

        if radius > _FINE_VIA_CELLS * cell:
            trials = trials[~trials[:, :2].any(axis=1)]
        elif self.mirror is not None and abs(via.y - self.mirror) < 1e-4:
            trials = trials[trials[:, 1] == 0]
        centres, radii = trials[:, :2] * cells, radius + cell * trials[:, 2]
        reach = np.hypot(nodes[:, 0] - centres[:, :1], nodes[:, 1] - centres[:, 1:])
        members = reach < radii[:, None]
        distinct = {row.tobytes(): k for k, row in reversed(list(enumerate(members)))}
        distinct.pop(bytes(len(nodes)), None)
        usable = sorted(distinct.values())
        node_radii = _NODE_RADIUS * np.hypot(dx[i], dy[j])
        misses = owed + (0, 0, radius) - node_set_equivalents(nodes, node_radii, members[usable])
        choice = int(np.argmin((((misses @ weights) ** 2).sum(axis=1) / cell**2).round(9)))
        best = usable[choice]
        # Midway between the last node in and the first node out, rounding cannot change the set.
        inner = reach[best, members[best]].max()
        outer = reach[best, ~members[best]].min(
            initial=radius + 1.05 * cell - np.hypot(*centres[best])
        )
        circle = Via(*(centres[best] + via[:2]), inner + max(outer, radii[best]))
        return _Fit(circle, misses[choice], columns[i[members[best]]], cell)
