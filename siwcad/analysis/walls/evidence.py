"""Tells a guide from a line's fences, a row of pins and stitching, by the copper or the holes."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from siwcad.analysis.walls.rows import ALIKE
from siwcad.analysis.walls.spans import Span
from siwcad.core.arrays import Complexes, Indices, Reals, as_points
from siwcad.layout.polygons import areas
from siwcad.physics.guide import LEAKAGE_LIMITS

_FEWEST_RUNGS = 6
_FENCED_LINE = 6.5  # a/d up to which two rows are likelier a line's fences; a guide should have 8
_PIN_PITCH, _PIN_HOLE = 2.54, 0.7  # mm
_MOST_PINS = 80
_TIGHT = 2.2  # p/d
_ALONE = 0.9  # of the board's holes: a header has the rest of a circuit around it
_OWN_SHARE = 0.25  # of the board's holes of that size


class Evidence:
    """About one board. Linked vias share one of `components`. `top` is its copper, if known."""

    def __init__(
        self,
        points: Complexes,
        diameters: Reals,
        steps: Indices,
        components: Indices,
        top: Geometry | None,
    ) -> None:
        self._components = components
        self._points, self._diameters, self._steps, self.top = points, diameters, steps, top
        self._holes = shapely.STRtree(shapely.points(as_points(points)))
        self._fed: dict[Span, bool] = {}
        shapely.prepare(top)

    def rules_out(self, span: Span) -> bool:
        """Whether it cannot be a guide at all, and is not worth the user's while."""
        if len(span.steps) < _FEWEST_RUNGS:
            return True
        if self.top is None:
            return False
        # Slots may cut most rungs, but a coplanar line's cut them all.
        return bool(shapely.covers(self.top, span.rungs).mean() < 0.25)

    def objection(self, span: Span) -> str | None:
        """Why it is likelier something else."""
        could_be_walls = span.pitch <= _TIGHT * span.diameter or not _is_on_grid(span)
        joined = np.isin(self._components, self._components[span.vias])
        is_header = _is_pin_grid(span) and joined.mean() < _ALONE
        if is_header and not (could_be_walls and self.is_fed(span)):
            return "its holes stand on the grid of a pin header"
        if self.is_fed(span):
            return None
        if span.half_mode:
            return "no line feeds it"
        if span.width < _FENCED_LINE * span.diameter or span.width < 2.8 * span.pitch:
            return "it is as narrow as the fences of a line"
        within = self._holes.query(span.area.buffer(-0.25 * span.width), "contains")
        # Shaped cavities may follow a short lead.
        if span.length < 0.5 * span.width and joined.sum() < 4 * len(span.vias):
            return "it is far shorter than it is wide"
        if (~joined[within]).sum() > 0.35 * len(span.vias):
            return "it is full of other holes"
        alike = np.abs(self._diameters / span.diameter - 1) < ALIKE
        leaks = span.pitch > LEAKAGE_LIMITS[1] * span.diameter
        if leaks and len(span.vias) < _OWN_SHARE * alike.sum():
            return "its rows would leak, and are like the stitching elsewhere"
        if span.length < 2 * span.width and joined.sum() < _OWN_SHARE * alike.sum():
            return "it is short, and its holes are like those elsewhere"
        return None

    def is_fed(self, span: Span) -> bool:
        """Whether its copper narrows to a strip with no via, and no row stands before that."""
        if self.top is not None and span not in self._fed:
            self._fed[span] = any(self._leads_to(span, strip) for strip in self._strips(span))
        return self._fed.get(span, False)

    def is_closed(self, span: Span) -> bool:
        """Whether a wall crosses its axis at both ends, as round a side cavity."""
        along = 1j * np.sign(span.ends - span.starts)[span.straight][0]
        order = span.middles[np.argsort((span.middles / along).real)]
        rays = order[[0, -1], None] + np.array([[0, -3], [0, 3]]) * span.pitch * along
        return (
            len(set(self._rows.query(shapely.linestrings(as_points(rays)), "intersects")[0])) == 2
        )

    def _strips(self, span: Span) -> list[Any]:
        width = span.width * (2 if span.half_mode else 1)
        around = span.area.buffer(3 * width, quad_segs=2)
        near = areas(shapely.intersection(self._pieces(span), around))
        sheet = shapely.union_all([piece for piece in near if piece.intersects(span.area)])
        reach = 0.3 * span.width
        body = sheet.buffer(-reach, quad_segs=2).buffer(1.01 * reach, join_style="mitre")
        body = shapely.make_valid(body, method="structure")  # mitres can cross
        return [
            strip
            for strip in areas(shapely.difference(sheet, body))
            if shapely.distance(shapely.points(strip.exterior.coords), body).max() > 0.3 * width
            if not self._holes.query(strip, "intersects").size
        ]

    def _pieces(self, span: Span) -> Geometry:
        parts = shapely.get_parts(self.top)
        return shapely.multipolygons(parts[shapely.intersects(span.area, parts)])

    def _leads_to(self, span: Span, strip: Any) -> bool:
        ends = shapely.points(as_points(span.middles))
        way = shapely.shortest_line(ends[shapely.distance(ends, strip).argmin()], strip)
        blocked = self._rows.query(way, "intersects").size
        return bool(way.length < 2 * span.width and not blocked)

    @cached_property
    def _rows(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(as_points(self._points[self._steps])))


def _is_pin_grid(span: Span) -> bool:
    on_pitch = abs(span.pitch / _PIN_PITCH - 1) < 0.02
    is_loose = span.pitch > _TIGHT * span.diameter and len(span.vias) <= _MOST_PINS
    return span.diameter >= _PIN_HOLE and on_pitch and (_is_on_grid(span) or is_loose)


def _is_on_grid(span: Span) -> bool:
    return span.half_mode or abs((span.width / _PIN_PITCH + 0.5) % 1 - 0.5) < 0.01
