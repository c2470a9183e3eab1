"""The dimensioned drawing of a board, with its findings marked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shapely import Geometry, Polygon

from siwcad.core.findings import Finding
from siwcad.layout.model import Dimension, Layout, Port
from siwcad.layout.origin import Origin
from siwcad.layout.polygons import slots_of
from siwcad.layout.vias import Via, Wall
from siwcad.report import svg
from siwcad.report.found import KEY_WIDTH, OTHER_HOLE, WALL, found_parts
from siwcad.report.labels import Labels, millimetres
from siwcad.report.sheet import MARGIN, TIER, Sheet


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
    size = f"{millimetres(right - left)} × {millimetres(top - bottom)} mm"
    title = f"{layout.name}: {size}, {len(layout.vias)} vias"
    if (guide := layout.guide) and not layout.origin:
        title += f" (d {millimetres(guide.diameter)} mm, typical p {millimetres(guide.pitch)} mm)"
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


def draw(art: Artwork, findings: Sequence[Finding] = ()) -> str:
    """The SVG. Marks carry the findings' numbers, counted from 1."""
    holes, shapes = [*art.vias, *art.unplated_holes], [polygon for polygon, _ in art.fills]
    sheet = Sheet(art.bounds, holes, shapes, len(art.dimensions))
    labels = Labels(sheet)
    parts = [*_board(art, sheet)]
    if art.origin is not None:
        parts += found_parts(art.origin, art.ports, art.candidates, art.bounds, sheet.px)
        sheet.tiers[1] = [[], []]  # room for its rulers and its key
    parts += _marks(findings, sheet, labels)
    for dimension in sorted(
        art.dimensions, key=lambda each: round(math.dist(each.start, each.end), 5)
    ):
        parts += labels.dimension(dimension)
    parts += labels.words()
    above, below = (TIER * (len(sheet.tiers[side]) + 0.9) for side in (-1, 1))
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
    origin = f"translate({MARGIN} {above + 26})"
    drawing = svg.tag("g", "\n".join([title, *parts, *legend]), transform=origin)
    least = max(KEY_WIDTH * bool(art.origin), 1.2 * svg.LETTER_WIDTH * len(art.title))
    width = max(sheet.width, least) + 2 * MARGIN
    return svg.document(
        width, sheet.height + above + below + 16 * len(legend) + 36, [drawing], art.title
    )


def _board(art: Artwork, sheet: Sheet) -> Iterator[str]:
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


def _marks(findings: Sequence[Finding], sheet: Sheet, labels: Labels) -> Iterator[str]:
    radius = max(5.0, 1.2 * sheet.via_radius)
    for number, finding in reversed(list(enumerate(findings, 1))):  # errors end up on top
        colour = svg.SEVERITY_COLOURS[finding.severity]
        points = [sheet.px(place) for place in finding.at]
        rings = "".join(svg.tag("circle", cx=x, cy=y, r=radius) for x, y in points)
        yield svg.tag("g", rings, fill="none", stroke=colour, stroke_width=1.4)
        for x, y in points[:1]:
            labels.number(number, (x, y), radius, colour)
