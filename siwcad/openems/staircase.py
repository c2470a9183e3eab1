"""Corrects the staircase error of round vias.

openEMS shorts Ez at the mesh nodes inside a cylinder, and that set of nodes acts thinner than the
circle, by a third of a cell on average. Seen from outside, a conductor is its logarithmic
capacity and its centre of charge, and both follow from the mesh: two nodes interact as line
charges, and one node is a wire of radius 0.14·√(Δx² + Δy²) (Peaceman 1983). So each via is drawn
as the circle whose nodes come nearest to the true radius and centre, and what is left over is
carried to the next via of its wall.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siwcad.layout import Layout, Via

_NODE_RADIUS = np.exp(-np.euler_gamma) / 4  # of a cell's diagonal
_FINE_VIA_CELLS = 12  # past this radius only concentric circles are tried
# Shifts of the centre and additions to the radius, in cells. A wall evens out its vias' errors;
# a post or the via beside an opening stands alone, and is searched for more closely.
_IN_WALL = np.array([0, -0.22, 0.22]), np.linspace(0.1, 0.7, 5)
_ALONE = np.array([0, -0.12, 0.12, -0.25, 0.25]), np.linspace(0.05, 0.7, 11)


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


def drawn_vias(
    layout: Layout, wanted: set[Via], x: NDArray[Any], y: NDArray[Any], mirror: float | None
) -> list[Via]:
    """The circles to draw on this mesh for the `wanted` vias. One on y = `mirror` stays on it."""
    widths_x, widths_y = np.gradient(x), np.gradient(y)
    drawn: dict[Via, Via] = {}
    rows = [[layout.vias[i] for i in wall.vias] for wall in layout.walls]
    for row in rows + [[via] for via in layout.vias]:
        owed = np.zeros(3)
        for via in row:
            if via in wanted and via not in drawn:
                shifts, swells = _ALONE if via is row[0] else _IN_WALL
                on_mirror = mirror is not None and abs(via.y - mirror) < 1e-4
                trials = np.array(
                    list(product(shifts, shifts[:1] if on_mirror else shifts, swells))
                )
                drawn[via], owed = _best_circle(via, owed, trials, (x, widths_x), (y, widths_y))
    return list(drawn.values())


def _best_circle(
    via: Via, owed: NDArray[Any], trials: NDArray[Any], *axes: tuple[NDArray[Any], NDArray[Any]]
) -> tuple[Via, NDArray[Any]]:
    radius, near, cells = via.diameter / 2, [], []
    for (lines, widths), centre in zip(axes, via[:2], strict=True):
        cells.append(widths[min(np.searchsorted(lines, centre), lines.size - 1)])
        span = radius + 1.1 * cells[-1]
        start, stop = np.searchsorted(lines, (centre - span, centre + span))
        near.append((lines[start:stop] - centre, widths[start:stop]))
    cell = float(np.mean(cells))
    (xs, dx), (ys, dy) = near
    distance = np.hypot(xs[:, None], ys)
    # Only the rim of a set carries charge.
    i, j = np.nonzero((distance < radius + 1.05 * cell) & (distance > radius - 2 * max(cells)))
    nodes = np.column_stack([xs[i], ys[j]])

    if radius > _FINE_VIA_CELLS * cell:
        trials = trials[~trials[:, :2].any(axis=1)]
    centres, radii = trials[:, :2] * cells, radius + cell * trials[:, 2]
    reach = np.hypot(nodes[:, 0] - centres[:, :1], nodes[:, 1] - centres[:, 1:])
    members = reach < radii[:, None]
    usable = np.flatnonzero(members.any(axis=1))
    node_radii = _NODE_RADIUS * np.hypot(dx[i], dy[j])
    misses = owed + np.array([0, 0, radius])
    misses = misses - node_set_equivalents(nodes, node_radii, members[usable])
    choice = int(np.argmin(np.round((misses**2).sum(axis=1) / cell**2, 9)))
    best = usable[choice]
    # Midway between the last node in and the first node out, rounding cannot change the set.
    inner = reach[best, members[best]].max()
    outer = reach[best, ~members[best]].min(initial=np.inf)
    outer = min(outer, radius + 1.05 * cell - np.hypot(*centres[best]))
    circle = Via(
        via.x + centres[best, 0], via.y + centres[best, 1], inner + max(outer, radii[best])
    )
    return circle, np.clip(misses[choice], -cell / 4, cell / 4)
