"""What was taken for what on a drawn board: guides, candidates and ports, with rulers and a key."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from shapely import Geometry

from siwcad.layout.model import Port
from siwcad.layout.origin import Origin
from siwcad.layout.polygons import areas
from siwcad.layout.vias import Point
from siwcad.report import svg

WALL, OTHER_HOLE, KEY_WIDTH = "#1766c4", "#8d96a3", 620
_PORT = "#17713a"
_GUIDE = {"fill": "#1766c4", "fill_opacity": 0.25}
_CANDIDATE = {"fill": "none", "stroke": "#8a3fb5", "stroke_dasharray": "4 3"}
_HALO: dict[str, Any] = {
    "stroke": "#fff",
    "stroke_width": 3,
    "paint_order": "stroke",
    "font_weight": "bold",
}

ToPixels = Callable[[Sequence[float]], Point]


def found_parts(
    origin: Origin,
    ports: Sequence[Port],
    candidates: Sequence[Geometry],
    bounds: tuple[float, float, float, float],
    px: ToPixels,
) -> Iterator[str]:
    """To lay over the board. The rulers and the key take some 60 px under it."""
    for shapes, style in ((candidates, _CANDIDATE), ([s.area for s in origin.structures], _GUIDE)):
        for part in (part for shape in shapes for part in areas(shape)):
            rings = (part.exterior, *part.interiors)
            data = "".join(svg.path_data(map(px, ring.coords[:-1]), closed=True) for ring in rings)
            yield svg.tag("path", d=data, fill_rule="evenodd", **style)
    for number, guide in enumerate(origin.guides, 1):
        x, y = px(guide.at or (0, 0))
        yield svg.text(x, y + 4, f"guide {number}", fill=WALL, **_HALO)
    yield from port_marks(ports, px)
    yield from _rulers(bounds, px)
    yield from _key(px(bounds[:2])[1] + 44)


def port_marks(ports: Sequence[Port], px: ToPixels) -> Iterator[str]:
    """A bar across each port, and its number beside that."""
    for number, port in enumerate(ports, 1):
        (dx, dy), half = port.heading, port.width / 2
        ends = [px((port.x - side * dy, port.y + side * dx)) for side in (-half, half)]
        yield svg.line(ends, _PORT, stroke_width=4)
        x, y = ends[1]
        yield svg.text(
            x + 12 * (dx - dy), y - 12 * (dy + dx) + 4, f"P{number}", fill=_PORT, **_HALO
        )


def _rulers(bounds: tuple[float, float, float, float], px: ToPixels) -> Iterator[str]:
    left, bottom, right, top = bounds
    least = 70 / (px((1, 0))[0] - px((0, 0))[0])
    step = next(s for m in (1, 2, 5, 10) if (s := m * 10 ** math.floor(math.log10(least))) >= least)

    def ticks(low: float, high: float) -> list[float]:
        return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]

    for at in ticks(left, right):
        x, y = px((at, bottom))
        yield svg.line([(x, y + 2), (x, y + 7)], svg.FAINT)
        yield svg.text(x, y + 20, f"{at:g}", fill=svg.FAINT)
    for at in ticks(bottom, top):
        x, y = px((left, at))
        yield svg.line([(x - 2, y), (x - 7, y)], svg.FAINT)
        yield svg.text(x - 10, y + 4, f"{at:g}", "end", fill=svg.FAINT)


def _key(y: float) -> Iterator[str]:
    box = {"y": y - 10, "width": 16, "height": 12}
    yield svg.tag("rect", x=0, **box, **_GUIDE) + svg.text(22.0, y, "guide", "start")
    yield svg.line([(75, y - 4), (91, y - 4)], WALL, stroke_width=2.5)
    yield svg.text(97.0, y, "wall", "start")
    for x, colour, words in ((145, "#3b3126", "its vias"), (220, OTHER_HOLE, "other holes")):
        yield svg.tag("circle", cx=x, cy=y - 4, r=4, fill=colour)
        yield svg.text(x + 10.0, y, words, "start")
    yield svg.tag("rect", x=312, **box, **_CANDIDATE) + svg.text(334.0, y, "not taken", "start")
    yield svg.text(410.0, y, "The rulers are in the files' own mm.", "start", fill=svg.FAINT)
