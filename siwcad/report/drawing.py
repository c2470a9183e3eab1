"""The dimensioned drawing of a board, with its findings marked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shapely import Geometry, Polygon

from siwcad.core.findings import Finding
from siwcad.layout.model import Dimension, Layout, Port
from siwcad.layout.origin import Origin
from siwcad.layout.polygons import slots_of
from siwcad.layout.vias import Point, Via, Wall
from siwcad.report import svg
from siwcad.report.found import KEY_WIDTH, OTHER_HOLE, WALL, found_parts

_BOARD_PX, _TALLEST_PX = 1000, 520
_MARGIN, _TIER = 60.0, 24.0
_DIMENSION = "#17457f"


@dataclass(frozen=True)
class Artwork:
    """What there is to draw. A board with an `origin` also shows what was taken for what."""

    title: str
    bounds: tuple[float, float, float, float]
    vias: Sequence[Via]
    fills: Sequence[tuple[Polygon, str]] = ()
    unplated_holes: Sequence[Via] = ()
    walls: Sequence[Wall] = ()
    dimensions: Sequence[Dimension] = ()
    origin: Origin | None = None
    ports: Sequence[Port] = ()
    candidates: Sequence[Geometry] = ()


def artwork_of(layout: Layout) -> Artwork:
    """A layout from the top, with the ground showing through."""
    left, bottom, right, top = layout.outline.bounds
    title = f"{layout.name}: {right - left:g} × {top - bottom:g} mm, {len(layout.vias)} vias"
    if (guide := layout.guide) and not layout.origin:
        title += f" (d {guide.diameter:g} mm, typical p {guide.pitch:.3f} mm)"
    fills = [(layout.outline, "#dfe8d8"), *((each, "#c9d8bf") for each in layout.grounds)]
    fills += [(polygon, "#e9b36c") for polygon in layout.top]
    fills += [(slot, "#7d5a2b55") for slot in slots_of(layout.ground)]
    fills += [(letter, "#39424e") for letter in layout.silkscreen]
    return Artwork(
        title,
        layout.outline.bounds,
        layout.vias,
        fills,
        layout.unplated_holes,
        layout.walls if layout.origin else (),
        layout.dimensions,
        layout.origin,
        layout.circuit_ports,
    )


class _Sheet:
    """Maps mm to px, and hands out the tiers on which dimension lines do not collide."""

    def __init__(self, art: Artwork) -> None:
        self.left, bottom, right, self.top = art.bounds
        length, width = right - self.left, self.top - bottom
        self.scale = min(max(_BOARD_PX, 30 * len(art.dimensions)) / length, _TALLEST_PX / width)
        self.width, self.height = length * self.scale, width * self.scale
        self.via_radius = art.vias[0].diameter / 2 * self.scale if art.vias else 0.0
        self.radii = {(x, y): diameter / 2 * self.scale for x, y, diameter in art.vias}
        self.tiers: dict[int, list[list[tuple[float, float]]]] = {-1: [], 1: []}
        self.columns: list[tuple[float, float, float]] = []

    def px(self, point: Sequence[float]) -> Point:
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
        return self.height * (side > 0) + side * _TIER * (level + 1)

    def column(self, x: float, low: float, high: float) -> float:
        """x of the nearest free upright line, outward from the board's middle."""
        while any(abs(x - at) < 0.8 * _TIER and low < b and high > a for at, a, b in self.columns):
            x += _TIER if x >= self.width / 2 else -_TIER
        self.columns.append((x, low, high))
        return x


def draw(art: Artwork, findings: Sequence[Finding] = ()) -> str:
    """The SVG. Marks carry the findings' numbers, counted from 1."""
    sheet = _Sheet(art)
    parts = [*_board(art, sheet)]
    if art.origin is not None:
        parts += found_parts(art.origin, art.ports, art.candidates, art.bounds, sheet.px)
        sheet.tiers[1] = [[], []]  # room for its rulers and its key
    parts += _marks(art, findings, sheet)
    for dimension in sorted(
        art.dimensions, key=lambda each: round(math.dist(each.start, each.end), 5)
    ):
        parts += _dimension(dimension, sheet)
    above, below = (_TIER * (len(sheet.tiers[side]) + 0.9) for side in (-1, 1))
    legend = [
        svg.text(
            0.0,
            sheet.height + below + 16 * number,
            f"{number}  {finding.severity}: {finding.rule}",
            "start",
            fill=svg.SEVERITY_COLOURS[finding.severity],
        )
        for number, finding in enumerate(findings, 1)
    ]
    title = svg.text(0.0, -above - 4, art.title, "start", font_size=14, font_weight="bold")
    origin = f"translate({_MARGIN} {above + 26})"
    drawing = svg.tag("g", "\n".join([title, *parts, *legend]), transform=origin)
    width = (
        max(sheet.width, KEY_WIDTH * bool(art.origin), 1.2 * svg.LETTER_WIDTH * len(art.title))
        + 2 * _MARGIN
    )
    return svg.document(
        width, sheet.height + above + below + 16 * len(legend) + 36, [drawing], art.title
    )


def _board(art: Artwork, sheet: _Sheet) -> Iterator[str]:
    for polygon, colour in art.fills:
        rings = (polygon.exterior, *polygon.interiors)
        data = "".join(
            svg.path_data(map(sheet.px, ring.coords[:-1]), closed=True) for ring in rings
        )
        edge = (
            {"stroke": "#6b6250", "stroke_width": 0.5}
            if polygon.area * sheet.scale**2 > 400
            else {}
        )
        yield svg.tag("path", d=data, fill=colour, fill_rule="evenodd", **edge)
    for wall in art.walls:
        yield svg.line((sheet.px(art.vias[i]) for i in wall.vias), WALL, stroke_width=2.5)
    own, others = art.vias, []
    if art.origin is not None:
        used = {k for structure in art.origin.structures for k in structure.vias}
        own = [via for k, via in enumerate(art.vias) if k in used]
        others = [via for k, via in enumerate(art.vias) if k not in used]
    for holes, style in (
        *([(others, {"fill": OTHER_HOLE})] if others else []),
        (own, {"fill": "#3b3126"}),
        (art.unplated_holes, {"fill": "#fff", "stroke": svg.INK}),
    ):
        circles = "".join(
            '<circle cx="{:.2f}" cy="{:.2f}" r="{:.2f}"/>'.format(
                *sheet.px(hole), max(hole.diameter / 2 * sheet.scale, 0.4)
            )
            for hole in holes
        )
        yield svg.tag("g", circles, **style)


def _marks(art: Artwork, findings: Sequence[Finding], sheet: _Sheet) -> Iterator[str]:
    radius = max(5.0, 1.2 * sheet.via_radius)
    for number, finding in reversed(list(enumerate(findings, 1))):  # errors end up on top
        colour = svg.SEVERITY_COLOURS[finding.severity]
        points = [sheet.px(place) for place in finding.at]
        rings = "".join(svg.tag("circle", cx=x, cy=y, r=radius) for x, y in points)
        yield svg.tag("g", rings, fill="none", stroke=colour, stroke_width=1.4)
        for x, y in points[:1]:
            yield svg.text(
                x + 10.0 * (number - 1),
                y - radius - 3,
                str(number),
                fill=colour,
                font_weight="bold",
            )


def _dimension(dimension: Dimension, sheet: _Sheet) -> list[str]:
    (x0, y0), (x1, y1) = sorted((sheet.px(dimension.start), sheet.px(dimension.end)))
    label = f"{dimension.symbol} {round(math.dist(dimension.start, dimension.end), 4):g}"
    half_label = svg.LETTER_WIDTH * len(label) / 2
    middle_x, middle_y = (x0 + x1) / 2, (y0 + y1) / 2
    if abs(y1 - y0) < 0.01:
        side = -1 if y0 <= sheet.height / 2 else 1
        y = sheet.tier(side, min(x0, middle_x - half_label), max(x1, middle_x + half_label))
        ends, words = [(x0, y), (x1, y)], svg.text(middle_x, y - 4, label, fill=_DIMENSION)
    elif abs(x1 - x0) < 0.01:
        reach = max(abs(y1 - y0) / 2, half_label)
        x = sheet.column(x0, middle_y - reach, middle_y + reach)
        post = max(sheet.radii.get(end, 0.0) for end in (dimension.start, dimension.end))
        beside = x - 4 - max(sheet.via_radius, post)  # clear of the vias that it measures
        ends, words = [(x, y0), (x, y1)], svg.upright_text(beside, middle_y, label, fill=_DIMENSION)
    else:
        ends = [(x0, y0), (x1, y1)]
        words = svg.text(middle_x + 6, middle_y, label, "start", fill=_DIMENSION)
    leaders = [
        svg.line([point, end], _DIMENSION, stroke_width=0.5, stroke_dasharray="3 2")
        for point, end in zip([(x0, y0), (x1, y1)], ends, strict=True)
        if point != end
    ]
    ticks = [svg.line([(x - 3, y + 3), (x + 3, y - 3)], _DIMENSION) for x, y in ends]
    return [*leaders, svg.line(ends, _DIMENSION), *ticks, words]
