"""The sheet that a board is drawn on: its scale, and the room that is left for lines and words."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry, Polygon

from siwcad.core.arrays import Flags, Reals
from siwcad.layout.vias import Point, Via

MARGIN, TIER = 60.0, 24.0
_BOARD_PX, _TALLEST_PX = 1000, 520


class Sheet:
    """Maps mm to px, and hands out the places at which dimensions do not collide."""

    def __init__(
        self,
        bounds: tuple[float, float, float, float],
        holes: Sequence[Via],
        shapes: Sequence[Polygon],
        dimensions: int,
    ) -> None:
        self.left, bottom, right, self.top = bounds
        length, width = right - self.left, self.top - bottom
        self.scale = min(max(_BOARD_PX, 30 * dimensions) / length, _TALLEST_PX / width)
        self.width, self.height = length * self.scale, width * self.scale
        self.via_radius = holes[0].diameter / 2 * self.scale if holes else 0.0
        self.tiers: dict[int, list[list[tuple[float, float]]]] = {-1: [], 1: []}
        self._columns: list[tuple[float, float, float]] = []
        self._holes, self._shapes = holes, shapes
        self._taken: list[Geometry] = []

    def px(self, point: Sequence[float]) -> Point:
        """Where a point of the board lies."""
        return (point[0] - self.left) * self.scale, (self.top - point[1]) * self.scale

    def tier(self, side: int, start: float, stop: float) -> float:
        """y of the nearest free line above (−1) or below (+1) the board."""
        tiers = self.tiers[side]
        free = (
            k
            for k, used in enumerate(tiers)
            if all(stop <= a + 0.5 or start >= b - 0.5 for a, b in used)
        )
        level = next(free, len(tiers))
        if level == len(tiers):
            tiers.append([])
        tiers[level].append((start, stop))
        return self.height * (side > 0) + side * TIER * (level + 1)

    def column(self, x: float, low: float, high: float) -> float:
        """x of the nearest free upright line, outward from the board's middle."""
        while any(abs(x - at) < 0.8 * TIER and low < b and high > a for at, a, b in self._columns):
            x += TIER if x >= self.width / 2 else -TIER
        self._columns.append((x, low, high))
        return x

    def take(self, shape: Geometry) -> None:
        """Keep words off this shape, which is in px."""
        self._taken.append(shape)

    def place(self, centres: Iterable[Point], size: tuple[float, float]) -> Point | None:
        """Takes the first centre at which a box of this size covers no hole, edge or mark."""
        at = np.array(list(centres))
        low, high = at - np.array(size) / 2, at + np.array(size) / 2
        boxes = shapely.box(*low.T, *high.T)
        free: Flags = (low >= (-MARGIN, 0)).all(axis=1)
        free &= (high <= (self.width + MARGIN, self.height)).all(axis=1)
        for tree in (self._board, shapely.STRtree(self._taken)):
            free[tree.query(boxes, "intersects")[0]] = False
        if not free.any():
            return None
        first = int(free.argmax())
        self.take(boxes[first])
        return float(at[first, 0]), float(at[first, 1])

    @cached_property
    def _board(self) -> shapely.STRtree:
        """A square round each hole, and every edge."""
        holes = np.array(self._holes, dtype=float).reshape(-1, 3)
        centres, radii = self._all_px(holes[:, :2]), holes[:, 2:] / 2 * self.scale + 0.5
        pieces = [shapely.box(*(centres - radii).T, *(centres + radii).T)]
        for ring in shapely.get_rings(list(self._shapes)) if self._shapes else ():
            corners = self._all_px(shapely.get_coordinates(ring))
            pieces.append(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
        return shapely.STRtree(np.concatenate(pieces))

    def _all_px(self, points: Reals) -> Reals:
        return np.column_stack(self.px(list(points.T)))
