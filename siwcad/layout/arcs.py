"""Polygons with round holes cut from them, as loops of straight lines and true arcs."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from siwcad.core.errors import SolverError
from siwcad.layout.vias import Point, Via

FINEST = 2e-5  # mm: CAD kernels take points nearer than about half of this as one
_GROWTH = 2e-4  # mm of diameter
_MOST_GROWTHS = 8


class Edge(NamedTuple):
    """From `start` to `end`, with the material on its left.

    On a `circle` it turns left (`turn` 1) or right (−1), and goes all round if its ends are one.
    """

    start: Point
    end: Point
    circle: Via | None = None
    turn: int = 0


Loop = list[Edge]
Face = list[Loop]
"""The outer loop, then those of the holes."""


def settled(holes: Sequence[Via], shapes: Iterable[Any]) -> list[Via]:
    """The holes, with any that only grazes an edge or another hole made about 0.2 µm larger.

    A point of contact would leave a solid with no thickness there. Raises SolverError.
    """
    holes, layers = list(holes), [_sides(shapely.get_parts(shape)) for shape in shapes]
    for step in range(1, _MOST_GROWTHS + 2):
        distinct = list(dict.fromkeys(holes))
        grazing = {distinct[k] for sides in layers for k in _Crossings(sides, distinct).grazing}
        if not grazing:
            return holes
        x, y, _ = min(grazing)
        holes = [_grown(hole, step) if hole in grazing else hole for hole in holes]
    raise SolverError(f"the hole at ({x:g}, {y:g}) grazes too many others; move it a little")


def _grown(hole: Via, step: int) -> Via:
    """Those that graze from inside stay so if they grow alike, so later steps are unlike."""
    share = 1.0 if step == 1 else random.Random(repr(hole)).random()
    return hole._replace(diameter=round(hole.diameter + _GROWTH * share, 6))


def drilled(shape: Any, holes: Sequence[Via], within: Sequence[Via] | None = None) -> list[Face]:
    """The shape less the holes; with `within`, only its part in those discs. All `settled`."""
    sides, kept = _sides(shapely.get_parts(shape)), list(dict.fromkeys(within or ()))
    removed = set(holes)
    kept = [disc for disc in kept if disc not in removed]
    discs = [*kept, *dict.fromkeys(holes)]
    crossings = _Crossings(sides, discs)
    edges = []
    for k, (start, end) in enumerate(sides):
        points = sorted(crossings.on_side[k], key=lambda point: math.dist(point, start))
        edges += [Edge(*ends) for ends in pairwise([start, *points, end])]
    owners = [-1] * len(edges)
    for k, disc in enumerate(discs):
        arcs = list(_arcs(disc, crossings.on_circle[k], 1 if k < len(kept) else -1))
        edges += arcs
        owners += [k] * len(arcs)
    if not edges:
        return []

    owner, middles = np.array(owners), np.array([_along(edge, 0.5) for edge in edges])
    edge, disc = crossings.discs_over(middles)
    edge, disc = edge[owner[edge] != disc], disc[owner[edge] != disc]
    in_kept, in_hole = (
        np.bincount(edge[chosen], minlength=len(edges)) > 0
        for chosen in (disc < len(kept), disc >= len(kept))
    )
    wanted = ~in_hole & ((owner < 0) | shapely.contains_xy(shape, *middles.T))
    if within is not None:
        wanted &= in_kept != ((owner >= 0) & (owner < len(kept)))
    return _faces(list(_loops([edges[k] for k in np.flatnonzero(wanted)])))


def _sides(polygons: Iterable[Polygon]) -> list[tuple[Point, Point]]:
    rings = shapely.get_rings(shapely.orient_polygons(list(polygons)))
    return [(a, b) for ring in rings for a, b in pairwise(ring.coords) if a != b]


class _Crossings:
    """Where circles cross straight sides and each other, and which of them barely do or do not."""

    def __init__(self, sides: Sequence[tuple[Point, Point]], discs: Sequence[Via]) -> None:
        self.on_side: dict[int, list[Point]] = defaultdict(list)
        self.on_circle: dict[int, list[Point]] = defaultdict(list)
        self.grazing: set[int] = set()
        self._table = np.array(discs, dtype=float).reshape(-1, 3)
        centres, reach = self._table[:, :2], self._table[:, 2:] / 2 + FINEST
        boxes = shapely.box(*np.c_[centres - reach, centres + reach].T)
        self._tree = shapely.STRtree(boxes)
        lines = shapely.linestrings(np.array(sides, dtype=float).reshape(-1, 2, 2))
        for side, k in self._tree.query(lines, "intersects").T.tolist():
            self._cross_side(side, sides[side], k, discs[k])
        for j, k in self._tree.query(boxes).T.tolist():
            if j < k:
                self._cross_circle(j, discs[j], k, discs[k])
        for k, points in self.on_circle.items():
            if any(math.dist(a, b) < FINEST for i, a in enumerate(points) for b in points[:i]):
                self.grazing.add(k)

    def _cross_side(self, side: int, ends: tuple[Point, Point], k: int, disc: Via) -> None:
        start, end = ends
        length, radius = math.dist(start, end), disc.diameter / 2
        x, y = (end[0] - start[0]) / length, (end[1] - start[1]) / length
        east, north = disc.x - start[0], disc.y - start[1]
        foot, off = east * x + north * y, abs(north * x - east * y)
        gaps = [math.dist(corner, disc[:2]) for corner in (start, end)]
        if any(abs(gap - radius) < FINEST for gap in [*gaps, *[off] * (0 < foot < length)]):
            self.grazing.add(k)
        elif off < radius:
            half = math.sqrt(radius**2 - off**2)
            for at in (at for at in (foot - half, foot + half) if 0 < at < length):
                point = start[0] + at * x, start[1] + at * y
                self.on_side[side].append(point)
                self.on_circle[k].append(point)

    def _cross_circle(self, j: int, one: Via, k: int, other: Via) -> None:
        gap, a, b = math.dist(one[:2], other[:2]), one.diameter / 2, other.diameter / 2
        if abs(gap - a - b) < FINEST:
            self.grazing |= {j, k}
        elif abs(gap - abs(a - b)) < FINEST:
            self.grazing.add(j if a > b else k)
        elif abs(a - b) < gap < a + b:
            x, y = (other.x - one.x) / gap, (other.y - one.y) / gap
            foot = (gap**2 + a**2 - b**2) / (2 * gap)
            half = math.sqrt(a**2 - foot**2)
            for aside in (half, -half):
                point = one.x + foot * x - aside * y, one.y + foot * y + aside * x
                self.on_circle[j].append(point)
                self.on_circle[k].append(point)

    def discs_over(self, points: Any) -> tuple[Any, Any]:
        """Each pair of a point's index and that of a disc which holds it."""
        point, disc = self._tree.query(shapely.points(points))
        inside = np.hypot(*(points[point] - self._table[disc, :2]).T) < self._table[disc, 2] / 2
        return point[inside], disc[inside]


def _angle(circle: Via, point: Point) -> float:
    return math.atan2(point[1] - circle.y, point[0] - circle.x)


def _arcs(circle: Via, points: list[Point], turn: int) -> Iterator[Edge]:
    points = sorted(points, key=lambda point: turn * _angle(circle, point))
    points = points or [(round(circle.x + circle.diameter / 2, 9), circle.y)]
    return (Edge(start, end, circle, turn) for start, end in pairwise([*points, points[0]]))


def _sweep(edge: Edge, circle: Via) -> float:
    """The angle that an arc turns through, to the left."""
    turned = edge.turn * (_angle(circle, edge.end) - _angle(circle, edge.start))
    return edge.turn * (turned % math.tau or math.tau)


def _along(edge: Edge, share: float) -> Point:
    (x, y), (to_x, to_y), circle, _ = edge
    if circle is None:
        return x + share * (to_x - x), y + share * (to_y - y)
    angle, radius = _angle(circle, edge.start) + share * _sweep(edge, circle), circle.diameter / 2
    return circle.x + radius * math.cos(angle), circle.y + radius * math.sin(angle)


def _loops(edges: list[Edge]) -> Iterator[Loop]:
    """Where rings touch at a corner, each goes on by its own next side."""
    leaving: dict[Point, list[int]] = defaultdict(list)
    for k, edge in enumerate(edges):
        leaving[edge.start].append(k)
    for first, edge in enumerate(edges):
        loop, k = [], first
        while k in leaving[edge.start]:
            leaving[edge.start].remove(k)
            loop.append(edge)
            if edge.end == loop[0].start:
                yield loop
                break
            if not (onward := leaving[edge.end]):
                x, y = edge.end
                raise SolverError(f"the edges at ({x:g}, {y:g}) do not join up; mend the drawing")
            k = k + 1 if k + 1 in onward else onward[0]
            edge = edges[k]


def _area(loop: Loop) -> float:
    """Positive for a loop that runs to the left."""
    (x, y), twice = loop[0].start, 0.0
    for edge in loop:
        (ax, ay), (bx, by), circle, _ = edge
        twice += (ax - x) * (by - y) - (bx - x) * (ay - y)
        if circle is not None:
            sweep = _sweep(edge, circle)
            twice += (circle.diameter / 2) ** 2 * (sweep - math.sin(sweep))
    return twice / 2


def _faces(loops: list[Loop]) -> list[Face]:
    """Each hole goes to the smallest outer loop around it."""
    areas = [_area(loop) for loop in loops]
    faces = [[loop] for loop, area in zip(loops, areas, strict=True) if area > 0]
    holes = [loop for loop, area in zip(loops, areas, strict=True) if area < 0]
    if len(faces) == 1 or not holes:
        return [face + holes for face in faces]
    sizes = [area for area in areas if area > 0]
    boxes = shapely.STRtree([_box_around(face[0]) for face in faces])
    for hole in holes:
        point = _along(hole[0], 0.4)
        *smaller, largest = sorted(boxes.query(shapely.Point(point)), key=sizes.__getitem__)
        faces[next((k for k in smaller if _encloses(faces[k][0], point)), largest)].append(hole)
    return faces


def _box_around(loop: Loop) -> Polygon:
    reach = max(edge.circle.diameter if edge.circle else 0.0 for edge in loop)
    corners = np.array([edge.start for edge in loop])
    return shapely.box(*corners.min(axis=0) - reach, *corners.max(axis=0) + reach)


def _encloses(loop: Loop, point: Point) -> bool:
    """By the angle that it turns through, seen from a point that is not on it."""
    turned = 0.0
    for (ax, ay), (bx, by), circle, turn in loop:
        ax, ay, bx, by = ax - point[0], ay - point[1], bx - point[0], by - point[1]
        angle = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
        if circle is not None and math.dist(point, circle[:2]) < circle.diameter / 2:
            angle = turn * (turn * angle % math.tau or math.tau)
        turned += angle
    return turned > math.pi
