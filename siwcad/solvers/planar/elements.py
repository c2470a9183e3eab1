"""Integrals over quadratic triangles and their sides.

A few array products do here what scikit-fem does, in a fraction of its time; the tests hold the
two equal.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from siwcad.core.arrays import Complexes, Indices, Points, Reals
from siwcad.core.errors import SolverError
from siwcad.solvers.planar.domain import TOUCH
from siwcad.solvers.planar.mesh import Mesh


def _shapes(xi: Any, eta: Any) -> tuple[Any, Any, Any]:
    """The six shape functions, and their slopes along ξ and η."""
    rest, zero = 1 - xi - eta, 0 * xi
    corners = [at * (2 * at - 1) for at in (rest, xi, eta)]
    values = [*corners, 4 * rest * xi, 4 * xi * eta, 4 * eta * rest]
    along_xi = [1 - 4 * rest, 4 * xi - 1, zero, 4 * (rest - xi), 4 * eta, -4 * eta]
    along_eta = [1 - 4 * rest, zero, 4 * eta - 1, -4 * xi, 4 * xi, 4 * (rest - eta)]
    return np.array(values).T, np.array(along_xi).T, np.array(along_eta).T


def side_shapes(along: Reals) -> tuple[Reals, Reals]:
    """The shapes of a side's start, end and middle at these shares of it, and their slopes."""
    values, slopes, _ = _shapes(along, 0 * along)
    return values[:, [0, 1, 3]], slopes[:, [0, 1, 3]]


def _outer(first: Any, second: Any) -> Any:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


# Dunavant's six-point rule, exact to degree four.
_A, _B = 0.445948490915965, 0.091576213509771
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3) / 2
_VALUE, _XI, _ETA = _shapes(
    np.array([_A, _A, 1 - 2 * _A, _B, _B, 1 - 2 * _B]),
    np.array([_A, 1 - 2 * _A, _A, _B, 1 - 2 * _B, _B]),
)
_SLOPE_PRODUCTS = np.vstack(
    [_outer(_XI, _XI), _outer(_XI, _ETA) + _outer(_ETA, _XI), _outer(_ETA, _ETA)]
)

# Three Gauss points along a side, whose nodes are its start, end and midpoint.
SIDE_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
SIDE_WEIGHTS = np.array([5, 8, 5]) / 18
SIDE_VALUES, SIDE_SLOPES = side_shapes(SIDE_POINTS)


class Blocks(NamedTuple):
    """Small matrices, each among one row of `nodes`.

    Sorting their entries is most of the work of assembly, so a stiffness and its mass go through
    it together, as the real and the imaginary part.
    """

    nodes: Indices
    matrices: Reals | Complexes


def assembled(parts: list[Blocks], size: int) -> sparse.csr_array:
    """The sum of all the blocks."""
    numbers = [part.nodes.astype(np.int32) for part in parts]
    rows = np.concatenate([np.repeat(each, each.shape[1], axis=1).ravel() for each in numbers])
    columns = np.concatenate([np.tile(each, each.shape[1]).ravel() for each in numbers])
    entries = np.concatenate([part.matrices.ravel() for part in parts])
    matrix = sparse.csr_array((entries, (rows, columns)), shape=(size, size))
    matrix.sum_duplicates()  # SciPy 1.13 leaves them
    return matrix


def triangle_blocks(mesh: Mesh) -> Blocks:
    """∫∇u·∇v and ∫u·v over each triangle."""
    x, y = mesh.nodes[:, 0][mesh.triangles], mesh.nodes[:, 1][mesh.triangles]
    x_xi, x_eta, y_xi, y_eta = x @ _XI.T, x @ _ETA.T, y @ _XI.T, y @ _ETA.T
    jacobian = x_xi * y_eta - x_eta * y_xi
    if (jacobian <= 0).any():
        raise SolverError(
            "the planar solver cannot mesh a via this close to a copper edge; widen the copper"
        )
    metric = [x_eta**2 + y_eta**2, -(x_xi * x_eta + y_xi * y_eta), x_xi**2 + y_xi**2]
    stiffness = np.hstack([part * _WEIGHTS / jacobian for part in metric]) @ _SLOPE_PRODUCTS
    mass = (jacobian * _WEIGHTS) @ _outer(_VALUE, _VALUE)
    return Blocks(mesh.triangles, np.stack([stiffness, mass], axis=-1).view(complex))


def side_samples(mesh: Mesh, sides: Indices, shapes: Reals) -> sparse.csr_array:
    """The matrix that takes nodal values to `shapes` (values or slopes) at each Gauss point."""
    return sparse.csr_array(
        (
            np.tile(shapes.ravel(), len(sides)),
            np.repeat(sides, 3, axis=0).ravel(),
            np.arange(0, 9 * len(sides) + 1, 3),
        ),
        shape=(3 * len(sides), len(mesh.nodes)),
    )


def located(corners: Reals, points: Points) -> tuple[Indices, Reals]:
    """The triangle that each point lies in, and its six shapes there; −1 and zeros for none."""
    near = KDTree(corners.mean(axis=1)).query(points, k=range(1, min(2, len(corners)) + 1))[1]
    triangle, xi, eta, depth = _deepest(corners, near, points)
    if (lost := np.flatnonzero(depth < 0)).size:  # most points lie in one of the nearest two
        tree = shapely.STRtree(shapely.polygons(corners))
        which, own = tree.query(shapely.points(points[lost]), "dwithin", TOUCH)
        lost = lost[which]
        triangle[lost], xi[lost], eta[lost], depth[lost] = _deepest(
            corners, own[:, None], points[lost]
        )
    found = depth > -1e-3
    return np.where(found, triangle, -1), _shapes(xi, eta)[0] * found[:, None]


def _deepest(corners: Reals, near: Indices, points: Points) -> tuple[Indices, Reals, Reals, Reals]:
    """Of its `near` triangles, the one that each point lies deepest in; ξ, η and that depth."""
    origin = corners[near, 0]
    (ax, ay), (bx, by), (px, py) = (
        (each - origin).transpose(2, 0, 1)
        for each in (corners[near, 1], corners[near, 2], points[:, None])
    )
    area = ax * by - ay * bx
    xi, eta = (px * by - py * bx) / area, (ax * py - ay * px) / area
    depth = np.minimum(np.minimum(xi, eta), 1 - xi - eta)
    best = np.arange(len(points)), depth.argmax(axis=1)
    return near[best], xi[best], eta[best], depth[best]
