"""A board in a DXF drawing. ezdxf parses it, and flattens its blocks, curves and wide lines."""

import io
import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ezdxf.path
import numpy as np
import shapely
from ezdxf import recover
from ezdxf.render.trace import TraceBuilder
from shapely import Polygon

from siwcad.core.errors import InputError
from siwcad.core.files import read_bytes
from siwcad.layout.drawn import DrawnBoard
from siwcad.layout.polygons import areas
from siwcad.layout.vias import Via
from siwcad.readers.boards import drawn, shapes
from siwcad.readers.boards.drawn import Choices
from siwcad.readers.boards.layered import Layer, board_of

_INSUNITS = {1: 25.4, 4: 1.0, 5: 10.0, 6: 1000.0, 9: 0.0254, 13: 0.001}
_DEEPEST_BLOCK = 20
_CURVES = ("LINE", "ARC", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_SOLIDS = ("REGION", "3DSOLID", "BODY", "MESH", "3DFACE")


def read_dxf(path: Path, choices: Choices) -> DrawnBoard:
    """`choices.scale` overrides the file's own unit."""
    content = read_bytes(path)
    if not content.rstrip(b"\x1a \r\n\t").endswith(b"EOF"):
        raise InputError("is cut short, or is not a text DXF; export it again as ASCII DXF")
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    layers: dict[str, Layer] = defaultdict(Layer)
    strokes, unread = defaultdict(list), defaultdict[str, int](int)
    with drawn.reading("DXF"):
        document, _ = recover.read(io.BytesIO(content))
        scale, how = choices.scale, "as --units says"
        if scale is None:
            # ezdxf fills in metres for a file that has no header.
            code = document.header.get("$INSUNITS") if b"$INSUNITS" in content else 0
            scale, how = _INSUNITS.get(code), "as the file says"
        if scale is None:
            raise InputError("does not state its unit; give it with --units mm, in, mil or um")
        if _expanded_size(document.modelspace(), {}, 0) > drawn.MOST_SHAPES:
            raise drawn.too_many_shapes()
        for name, entity in _flattened(document.modelspace(), "0"):
            if entity.dxftype() in _SOLIDS:
                unread[entity.dxftype()] += 1
            elif line := _draw(entity, layers[name], scale):
                strokes[name].append(line)
        for name, lines in strokes.items():
            for loop in shapes.loops_of(lines):
                layers[name].add(loop, filled=False)
        slack = drawn.INCH_SLACK if scale in (25.4, 0.0254) else drawn.METRIC_SLACK
        if unread:
            kind, count = max(unread.items(), key=lambda each: each[1])
            raise InputError(f"holds {count} {kind} entities, which are not flat; export it in 2-D")
        used = {n: each for n, each in layers.items() if any(vars(each).values())}
        board = board_of(used, choices, slack, circles_are_filled=False)
    board.notes.insert(0, f"the drawing unit is {scale:g} mm, {how}")
    return board


def _expanded_size(entities: Any, sizes: dict[str, int], depth: int) -> int:
    if depth > _DEEPEST_BLOCK:
        raise drawn.too_many_shapes()
    total = 0
    for entity in entities:
        size = 1
        if entity.dxftype() == "INSERT":
            name = entity.dxf.name
            if name not in sizes:
                sizes[name] = _expanded_size(entity.block() or (), sizes, depth + 1)
            size = entity.mcount * (1 + sizes[name])
        total += size
    return total


def _flattened(entities: Any, inherited: str) -> Iterator[tuple[str, Any]]:
    for entity in entities:
        name = entity.dxf.get("layer", "0") if entity.is_supported_dxf_attrib("layer") else "0"
        name = inherited if name == "0" else name
        if entity.dxftype() != "INSERT":
            yield name, entity
            continue
        for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield from _flattened(insert.virtual_entities(), name)


def _draw(entity: Any, layer: Layer, scale: float) -> list[complex] | None:
    """Adds it to the layer, or returns it if it is an open line that others may close."""

    def points(path: Any) -> list[complex]:
        flat = path.flattening(shapes.SAG / scale, segments=4)
        return [complex(point.x, point.y) * scale for point in flat]

    kind = entity.dxftype()
    if kind == "CIRCLE":
        centre = entity.ocs().to_wcs(entity.dxf.center) * scale
        layer.circles.append(Via(centre.x, centre.y, 2 * entity.dxf.radius * scale))
    elif kind == "HATCH":
        nested = Layer()
        for path in ezdxf.path.from_hatch(entity):
            for part in path.sub_paths():
                nested.contours += areas(shapes.contour(points(part)))
        _fill(layer, nested.image([], False))
    elif kind in ("SOLID", "TRACE"):
        _fill(layer, shapes.contour(points(ezdxf.path.make_path(entity))))
    elif kind in ("LWPOLYLINE", "POLYLINE") and entity.has_width:
        _draw_wide(entity, layer, scale, points(ezdxf.path.make_path(entity)))
    elif kind in _CURVES and len(line := points(ezdxf.path.make_path(entity))) > 1:
        if abs(line[0] - line[-1]) > 1e-6:
            return line
        for polygon in areas(shapes.contour(line)):
            layer.add(polygon, filled=False)
    return None


def _fill(layer: Layer, shape: Any) -> None:
    for polygon in areas(shape):
        layer.add(polygon, filled=True)


def _draw_wide(entity: Any, layer: Layer, scale: float, middle: list[complex]) -> None:
    """A track, or AutoCAD's donut: a round polyline whose width makes it a ring or a disc."""
    faces = TraceBuilder.from_polyline(entity, segments=64).faces_wcs(entity.ocs(), 0)
    parts = [shapes.contour([complex(at.x, at.y) * scale for at in face]) for face in faces]
    is_round = entity.is_closed and len(middle) > 8 and shapes.as_circle(Polygon(shapes.xy(middle)))
    if not is_round:
        layer.filled += areas(shapes.copper_of(parts))
        return
    x, y, _ = is_round
    # A ring is a barrel, and what the field sees of that is its outside.
    outside = np.hypot(*(shapely.get_coordinates(parts) - (x, y)).T).max()
    layer.circles.append(Via(x, y, round(2 * float(outside), 5)))
