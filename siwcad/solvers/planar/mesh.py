"""Quadratic triangles, curved along the vias and graded away from them."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from siwcad.core.arrays import Flags, Indices, Points, Reals
from siwcad.core.errors import SolverError
from siwcad.solvers.planar.domain import TOUCH, Domain

SEAM = -2
_MOST_POINTS = 400_000
_CORNER_SIZE = 0.25  # of the bulk element
_CROWDING = 0.7  # of its element size: how near a new point may come to another


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each triangle lists three corners, then the midpoints of sides 01, 12 and 20.

    Each boundary side lists its start, end and midpoint, with the domain on its left.
    `side_via` is the index of the via that a side lies on, or −1. The sides along the domain's
    seams are listed too, with `SEAM` for it.
    """

    nodes: Points
    triangles: Indices
    sides: Indices
    side_via: Indices


class _Sizes:
    """The wanted element size: small at vias and inner corners, growing with distance."""

    def __init__(self, domain: Domain, element: float, growth: float) -> None:
        corners = len(domain.corners)
        radii = domain.vias[:, 2] / 2
        self.centres = np.vstack([domain.vias[:, :2], domain.corners])
        self.radii = np.r_[radii, np.zeros(corners)]
        self.least = np.r_[
            2 * np.pi * radii / domain.sides, np.full(corners, _CORNER_SIZE * element)
        ]
        self.element, self.growth = element, growth
        self._tree = KDTree(self.centres)

    def at(self, points: Points) -> Reals:
        if not len(self.centres):
            return np.full(len(points), self.element)
        distance, index = self._tree.query(points, k=range(1, min(3, len(self.centres)) + 1))
        sizes = self.least[index] + self.growth * np.maximum(distance - self.radii[index], 0)
        return np.asarray(np.minimum(sizes.min(axis=1), self.element))


def triangulate(domain: Domain, element: float, growth: float) -> Mesh:
    """Mesh a domain with elements up to `element` mm, growing by `growth` of their distance."""
    if domain.region.area / element**2 > _MOST_POINTS:
        raise SolverError(
            "the planar solver cannot model a board this many wavelengths across; lower the band"
        )
    sizes = _Sizes(domain, element, growth)
    points, sides, side_via = _boundary(domain, sizes)
    shapely.prepare(domain.region)
    points = _fill(domain, sizes, points, sides)
    for _ in range(12):
        # The vias' centres and a far frame keep co-circular and collinear points off the hull.
        low, high = points.min(axis=0), points.max(axis=0)
        frame = (low + high) / 2 + np.ptp(points) * np.array([[-2, -2], [2, -2], [2, 2], [-2, 2]])
        triangles = Delaunay(np.vstack([points, domain.vias[:, :2], frame]) - low).simplices
        triangles = triangles[(triangles < len(points)).all(axis=1)].astype(np.int64)
        missing = ~np.isin(_keys(sides, len(points)), _keys(_sides_of(triangles), len(points)))
        if not missing.any():
            inside = shapely.contains_xy(domain.region, points[triangles].mean(axis=1))
            return _quadratic(domain, points, triangles[inside], sides, side_via)
        points, sides, side_via = _halved(points, sides, side_via, missing)
    raise SolverError("the planar solver cannot mesh this copper: it has a sliver; widen it")


def _boundary(domain: Domain, sizes: _Sizes) -> tuple[Points, Indices, Indices]:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(domain.region)))
    rings = shapely.remove_repeated_points(rings, TOUCH)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    opens = np.r_[ring[1:] == ring[:-1], False]
    points, ring = points[opens], ring[opens]
    start = np.arange(len(points))
    last = np.r_[ring[1:] != ring[:-1], True]
    sides = np.c_[start, np.where(last, np.searchsorted(ring, ring), start + 1)]

    side_via = np.full(len(sides), -1)
    if len(domain.vias):
        middles = points[sides].mean(axis=1)
        near = range(1, min(4, len(domain.vias)) + 1)
        distance, index = KDTree(domain.vias[:, :2]).query(middles, k=near)
        within = distance < domain.vias[index, 2] / 2
        side_via = np.where(within.any(axis=1), index[start, within.argmax(axis=1)], -1)
        ends = np.linalg.norm(points[sides] - domain.vias[side_via, None, :2], axis=2)
        side_via[ends.max(axis=1) > domain.vias[side_via, 2] / 2 + TOUCH] = -1

    if len(domain.seams):
        ends, index = np.unique(domain.seams.reshape(-1, 2), axis=0, return_inverse=True)
        distance, numbers = KDTree(points).query(ends)
        new = distance > TOUCH
        numbers[new] = len(points) + np.arange(new.sum())
        points = np.vstack([points, ends[new]])
        sides = np.vstack([sides, numbers[index].reshape(-1, 2)])
        side_via = np.r_[side_via, np.full(len(domain.seams), SEAM)]

    while True:
        ends = points[sides]
        length = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        long = (side_via < 0) & (length > 1.25 * sizes.at(ends.mean(axis=1)))
        if not long.any():
            return points, sides, side_via
        points, sides, side_via = _halved(points, sides, side_via, long)


def _halved(
    points: Points, sides: Indices, side_via: Indices, which: Flags
) -> tuple[Points, Indices, Indices]:
    split, new = sides[which], len(points) + np.arange(which.sum())
    return (
        np.vstack([points, points[split].mean(axis=1)]),
        np.vstack([sides[~which], np.c_[split[:, 0], new], np.c_[new, split[:, 1]]]),
        np.r_[side_via[~which], side_via[which], side_via[which]],
    )


def _fill(domain: Domain, sizes: _Sizes, points: Points, sides: Indices) -> Points:
    """Add rings of points around each via and corner, from the inside out, then a lattice."""
    middles = KDTree(points[sides].mean(axis=1))
    half_lengths = np.hypot(*(points[sides[:, 1]] - points[sides[:, 0]]).T) / 2

    def add(candidates: Points, spacing: Reals) -> Points:
        keep = shapely.contains_xy(domain.region, candidates)
        candidates, spacing = candidates[keep], spacing[keep]
        distance, nearest = middles.query(candidates)
        keep = distance > 1.05 * half_lengths[nearest]
        least = _CROWDING * spacing
        near = _quick_tree(points).query(
            candidates, distance_upper_bound=1.01 * least.max(initial=0)
        )
        keep &= near[0] > least
        return np.vstack([points, _thinned(candidates[keep], least[keep])])

    radius, step, stagger = sizes.radii.copy(), sizes.least.copy(), 0.5
    counts = np.r_[domain.sides, np.full(len(domain.corners), 8)]
    while (active := np.flatnonzero(step < 0.7 * sizes.element)).size:
        radius = radius + 0.9 * step * (1 + sizes.growth / 2)
        step = sizes.least + sizes.growth * (radius - sizes.radii)
        owner = np.repeat(active, counts[active])
        first = np.repeat(np.cumsum(counts[active]) - counts[active], counts[active])
        angle = 2 * np.pi * (np.arange(owner.size) - first + stagger) / counts[owner]
        ring = sizes.centres[owner] + radius[owner, None] * np.c_[np.cos(angle), np.sin(angle)]
        spacing = sizes.at(ring)
        own = spacing > 0.8 * np.minimum(step[owner], sizes.element)
        points, stagger = add(ring[own], spacing[own]), 0.5 - stagger

    left, bottom, right, top = domain.region.bounds
    pitch, row_pitch = sizes.element, sizes.element * 0.866
    row, column = np.mgrid[1 : (top - bottom) / row_pitch, 1 : (right - left) / pitch + 1]
    lattice = np.c_[
        (right - pitch * (column - row % 2 / 2)).ravel(), (bottom + row_pitch * row).ravel()
    ]
    return add(lattice, np.full(len(lattice), 0.9 * pitch))


def _quick_tree(points: Points) -> KDTree:
    """For one that is asked once, building is most of the cost."""
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def _thinned(points: Points, clearance: Reals) -> Points:
    """Drop the later point of every pair that is too close."""
    if len(points) < 2:
        return points
    pairs = _quick_tree(points).query_pairs(clearance.max(), output_type="ndarray")
    apart = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T)
    pairs = pairs[apart < clearance[pairs].min(axis=1)]
    kept = [True] * len(points)
    for earlier, later in sorted(pairs.tolist()):
        if kept[earlier]:
            kept[later] = False
    return np.asarray(points[kept])


def _sides_of(triangles: Indices) -> Indices:
    return triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)


def _keys(pairs: Indices, count: int) -> Indices:
    first, second = pairs.T
    return np.asarray(np.minimum(first, second) * count + np.maximum(first, second))


def _quadratic(
    domain: Domain,
    points: Points,
    triangles: Indices,
    sides: Indices,
    side_via: Indices,
) -> Mesh:
    count = len(points)
    keys, index = np.unique(_keys(_sides_of(triangles), count), return_inverse=True)
    nodes = np.vstack([points, (points[keys // count] + points[keys % count]) / 2])
    sides = np.c_[sides, count + np.searchsorted(keys, _keys(sides, count))]
    curved, vias = sides[side_via >= 0], domain.vias[side_via[side_via >= 0], None]
    spokes = nodes[curved] - vias[..., :2]
    scale = vias[..., 2:] / 2 / np.linalg.norm(spokes, axis=2, keepdims=True)
    nodes[curved] = vias[..., :2] + spokes * scale
    return Mesh(nodes, np.c_[triangles, count + index.reshape(-1, 3)], sides, side_via)
