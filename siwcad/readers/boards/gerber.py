"""One Gerber file as copper, as an outline or as holes. gerbonara parses it."""

import cmath
import re
import warnings
from collections.abc import Iterator
from typing import Any

import shapely
from gerbonara import GerberFile
from gerbonara import graphic_primitives as drawn_as
from gerbonara.apertures import CircleAperture, ObroundAperture, RectangleAperture
from gerbonara.graphic_objects import Flash, Line, Region
from gerbonara.utils import MM, Inch
from shapely import Geometry, Polygon

from siwcad.core.errors import InputError
from siwcad.layout.drawn import RoutedSlot
from siwcad.layout.vias import Via
from siwcad.readers.boards import drawn, shapes
from siwcad.readers.boards.shapes import Shape

# Commands that change the image, and that gerbonara passes over or only half obeys.
_UNREAD = re.compile(
    r"%(IPNEG|AB(?=D)|LM(?=[XY])|LR(?!0(\.0*)?\*)|LS(?!1(\.0*)?\*)|IR(?!0)|ASAY|MI(?=A1|(A0)?B1)|IF)"
)
_REPEAT = re.compile(r"%SRX(\d+)Y(\d+)")


def is_gerber(text: str) -> bool:
    """Whether it has the format statement that every Gerber file needs."""
    return bool(re.search(r"(^|[%*])\s*FS[LTD]?[AI]\w*X\d\dY\d\d", text[:50_000], re.MULTILINE))


class Gerber:
    """Raises InputError for a damaged file."""

    def __init__(self, name: str, text: str) -> None:
        if not re.search(r"M0?[02]\*", text[-2000:]):
            raise InputError(f"{name} is cut short, with no end mark; export it again")
        if found := _UNREAD.search(text):
            raise InputError(
                f"{name} uses the command {found[1][:5]}, which siwcad does not read; export it as "
                "a plain positive image"
            )
        copies = max((int(x[:9]) * int(y[:9]) for x, y in _REPEAT.findall(text)), default=1)
        if copies * text.count("*") > drawn.MOST_SHAPES:
            raise drawn.too_many_shapes()
        if not re.search(r"MO(IN|MM)\*|G7[01]\*", text):
            raise InputError(f"{name} does not state its unit; export it as RS-274X")
        self.name = name
        with drawn.reading("Gerber", name), warnings.catch_warnings(action="ignore"):
            self._objects = GerberFile.from_string(text).objects
        self.in_inches = any(item.unit == Inch for item in self._objects[:1])

    def image(self) -> Geometry:
        """All that it draws."""
        with drawn.reading("Gerber", self.name):
            return shapes.exposed(self._exposures())

    def _exposures(self) -> Iterator[tuple[Shape, bool]]:
        pads: dict[int, Any] = {}

        def pad(item: Any, at: complex) -> Shape:
            if (key := id(item.aperture)) not in pads:
                parts = item.aperture.flash(0, 0, MM, True)
                pads[key] = shapes.exposed((_shape(part), part.polarity_dark) for part in parts)
            return shapes.placed(pads[key], at)

        for item in self._objects:
            if isinstance(item, Flash):
                yield pad(item, _point(item, item.x, item.y)), item.polarity_dark
            elif isinstance(item, Line) and isinstance(item.aperture, RectangleAperture):
                ends = [pad(item, _point(item, *end)) for end in (item.p1, item.p2)]
                yield shapely.GeometryCollection(ends).convex_hull, item.polarity_dark
            else:
                yield from ((_shape(part), item.polarity_dark) for part in item.to_primitives(MM))

    def loops(self) -> list[Polygon]:
        """The closed figures along the middle of its strokes."""
        with drawn.reading("Gerber", self.name):
            drawing = (item for item in self._objects if not isinstance(item, Flash))
            return shapes.loops_of([_path(p) for item in drawing for p in item.to_primitives(MM)])

    def holes(self) -> tuple[list[Via], list[RoutedSlot]]:
        """Where drills are drawn as Gerber. A drill map, of crosses and letters, is refused."""
        vias, slots = [], []
        for item in self._objects:
            tool = getattr(item, "aperture", None)
            if isinstance(item, Flash) and isinstance(tool, CircleAperture):
                at = _point(item, item.x, item.y)
                vias.append(Via(at.real, at.imag, MM(tool.diameter, tool.unit)))
                continue
            part = next(iter(item.to_primitives(MM)), None)
            is_slot = isinstance(item, Line) or isinstance(tool, ObroundAperture)
            if is_slot and isinstance(part, drawn_as.Line):
                slots.append(RoutedSlot((part.x1, part.y1), (part.x2, part.y2), part.width))
            elif isinstance(item, Region) and (via := _round(_shape(part))):
                vias.append(via)
            else:
                raise InputError(f"{self.name} draws shapes that are no holes; name the drill file")
        return vias, slots


def _round(shape: Shape) -> Via | None:
    return shapes.as_circle(shape) if isinstance(shape, Polygon) else None


def _point(item: Any, x: float, y: float) -> complex:
    return complex(MM(x, item.unit), MM(y, item.unit))


def _path(part: Any) -> list[complex]:
    if isinstance(part, drawn_as.ArcPoly):
        points = [complex(*corner) for corner in part.outline[:1]]
        for _, end, (clockwise, centre) in part.segments if points else ():
            if clockwise is None:
                points.append(complex(*end))
            else:
                points += shapes.arc(points[-1], complex(*end), complex(*centre), clockwise)[1:]
        return points
    start, end = complex(part.x1, part.y1), complex(part.x2, part.y2)
    if isinstance(part, drawn_as.Arc):
        return shapes.arc(start, end, complex(part.cx, part.cy), part.clockwise)
    return [start, end]


def _shape(part: Any) -> Shape:
    if isinstance(part, drawn_as.Circle):
        return shapes.disc(complex(part.x, part.y), 2 * part.r)
    if isinstance(part, drawn_as.Rectangle):
        upright = shapely.box(-part.w / 2, -part.h / 2, part.w / 2, part.h / 2)
        return shapes.placed(upright, complex(part.x, part.y), cmath.rect(1, part.rotation))
    if isinstance(part, drawn_as.ArcPoly):
        return shapes.contour(_path(part))
    return shapes.stroke(_path(part), part.width)
