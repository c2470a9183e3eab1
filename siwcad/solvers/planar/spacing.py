"""Where a mesh's points go: along its boundary, in rings around fine detail, and on a lattice."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Polygon

from siwcad.core.arrays import Flags, Indices, Points, Reals
from siwcad.solvers.planar.domain import TOUCH, shares_of_turns

_CORNER_COUNT = 8
_CROWDING = 0.7  # of its element size: how near a new point may come to another


class Circles(NamedTuple):
    """Circles with `counts` elements of the size `least` round them.

    Further out, an element is larger by `growth` times its distance.
    """

    centres: Points
    radii: Reals
    least: Reals
    counts: Indices
    growth: Reals


class Sizes:
    """The wanted element size: small at the circles and at inner corners, and at most `element`."""

    def __init__(
        self, circles: Circles, corners: Points, element: float, share: float, growth: float
    ) -> None:
        """At `corners` the size is that `share` of `element`, and grows from them by `growth`."""
        each = np.ones(len(corners), dtype=int)
        more = corners, 0 * each, share * element * each, _CORNER_COUNT * each, growth * each
        both: list[Any] = [np.concatenate(pair) for pair in zip(circles, more, strict=True)]
        self._circles = Circles(*both)
        self.element, self._tree = element, KDTree(self._circles.centres)

    def at(self, points: Points) -> Reals:
        return self.with_clearance(points)[0]

    def with_clearance(self, points: Points) -> tuple[Reals, Reals]:
        """Also how far each point lies outside the circles."""
        _, radii, least, _, growth = self._circles
        if not len(radii):
            return np.full(len(points), self.element), np.full(len(points), np.inf)
        distance, index = self._tree.query(points, k=range(1, min(3, len(radii)) + 1))
        distance -= radii[index]
        sizes = least[index] + growth[index] * np.maximum(distance, 0)
        return np.minimum(sizes.min(axis=1), self.element), distance.min(axis=1)

    def rings(self) -> Iterator[tuple[Points, Reals]]:
        """Rings around all the circles, from the inside out, and the size each point is for."""
        centres, radii, least, counts, growth = self._circles
        radius, step, stagger = radii, least, 0.5
        while (active := np.flatnonzero(step < 0.7 * self.element)).size:
            radius = radius + 0.9 * step * (1 + growth / 2)
            step = least + growth * (radius - radii)
            owner, turn = shares_of_turns(counts[active], stagger)
            owner, angle = active[owner], 2 * np.pi * turn
            ring = centres[owner] + radius[owner, None] * np.c_[np.cos(angle), np.sin(angle)]
            yield ring, np.minimum(step[owner], self.element)
            stagger = 0.5 - stagger


def lattice(region: Polygon, pitch: float) -> Points:
    """The corners of equilateral triangles over a region's bounds."""
    (left, bottom, right, top), row_pitch = region.bounds, 0.866 * pitch
    row, column = np.mgrid[1 : (top - bottom) / row_pitch, 1 : (right - left) / pitch + 1]
    return np.column_stack(
        [(right - pitch * (column - row % 2 / 2)).ravel(), (bottom + row_pitch * row).ravel()]
    )


class Outline(NamedTuple):
    """Straight sides between points, with the region on their left, and a label for each."""

    points: Points
    sides: Indices
    labels: Indices

    def halved(self, which: Flags) -> "Outline":
        """The halves come after the other sides."""
        points, sides, labels = self
        split = sides[which]
        first, second = split.copy(), split.copy()
        first[:, 1] = second[:, 0] = len(points) + np.arange(len(split))
        return Outline(
            np.concatenate([points, (points[split[:, 0]] + points[split[:, 1]]) / 2]),
            np.concatenate([sides[~which], first, second]),
            np.concatenate([labels[~which], labels[which], labels[which]]),
        )

    def divided(self, sizes: Sizes) -> "Outline":
        """With each side whose label is negative halved until it is short enough."""
        outline, unsure = self, self.labels < 0
        while unsure.any():
            starts, ends = outline.points[outline.sides[unsure].T]
            long = unsure.copy()
            long[unsure] = np.hypot(*(ends - starts).T) > 1.25 * sizes.at((starts + ends) / 2)
            outline = outline.halved(long)
            unsure = np.arange(len(outline.sides)) >= (~long).sum()
        return outline


def outline_of(region: Polygon) -> Outline:
    """A region's own corners and sides, each labelled −1."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    rings = shapely.remove_repeated_points(rings, TOUCH)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    opens = np.append(ring[1:] == ring[:-1], False)
    points, ring = points[opens], ring[opens]
    start, last = np.arange(len(points)), np.append(ring[1:] != ring[:-1], True)
    sides = np.column_stack([start, np.where(last, np.searchsorted(ring, ring), start + 1)])
    return Outline(points, sides, np.full(len(sides), -1))


class Filling:
    """An outline's `points`, and then those inside it that crowd no earlier one."""

    def __init__(self, region: Polygon, outline: Outline) -> None:
        shapely.prepare(region)
        starts, ends = outline.points[outline.sides.T]
        self._region, self.points = region, outline.points
        self._middles = _quick_tree((starts + ends) / 2)
        self._half_lengths = np.hypot(*(ends - starts).T) / 2

    def add(self, candidates: Points, spacing: Reals) -> None:
        """Each candidate is for elements of the size `spacing`."""
        keep = shapely.contains_xy(self._region, candidates)
        candidates, least = candidates[keep], _CROWDING * spacing[keep]
        distance, nearest = self._middles.query(candidates)
        keep = distance > 1.05 * self._half_lengths[nearest]
        reach = 1.01 * least.max(initial=0)
        keep &= _quick_tree(self.points).query(candidates, distance_upper_bound=reach)[0] > least
        self.points = np.concatenate([self.points, _thinned(candidates[keep], least[keep])])


def _quick_tree(points: Points) -> KDTree:
    """For one that is asked once, building is most of the cost."""
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def _thinned(points: Points, clearance: Reals) -> Points:
    """Drop the later point of every pair that is too close."""
    if len(points) < 2:
        return points
    pairs = _quick_tree(points).query_pairs(clearance.max(), output_type="ndarray")
    earlier, later = pairs.T
    apart = np.hypot(*(points[earlier] - points[later]).T)
    pairs = pairs[apart < np.minimum(clearance[earlier], clearance[later])]
    kept = [True] * len(points)
    for one, other in pairs[np.argsort(pairs[:, 0])].tolist():
        if kept[one]:
            kept[other] = False
    return np.asarray(points[kept])
