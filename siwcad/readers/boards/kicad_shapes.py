"""The geometry of KiCad's pads, drawings and zones, from their s-expressions.

Points are complex, with y negated, so that KiCad's angles turn to the left.
"""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from siwcad.readers.boards import shapes
from siwcad.readers.boards.shapes import Shape

Node = list[Any]
_CORNERS = {
    "top_left": -1 + 1j,
    "top_right": 1 + 1j,
    "bottom_right": 1 - 1j,
    "bottom_left": -1 - 1j,
}


def kind_of(node: Any) -> str:
    """The word that opens a node."""
    return str(node[0]) if isinstance(node, list) and node else ""


def children(node: Node, *names: str) -> Iterator[Node]:
    """The nodes within it that have one of these names."""
    return (item for item in node if kind_of(item) in names)


def words(node: Node, name: str) -> list[str]:
    """The plain items of the first child of that name."""
    child = next(children(node, name), [name])
    return [str(item) for item in child[1:] if not isinstance(item, list)]


def number(node: Node, name: str, default: float = 0.0) -> float:
    """The first item of that child."""
    return float(found[0]) if (found := words(node, name)) else default


def point(node: Node, name: str) -> complex:
    """That child's x and y."""
    x, y = [*words(node, name), "0", "0"][:2]
    return complex(float(x), -float(y))


def turn_of(node: Node) -> complex:
    """The factor that turns by its `at`'s angle."""
    angle = [word for word in words(node, "at")[2:] if word != "unlocked"]
    return cmath.rect(1, math.radians(float(angle[0]))) if angle else 1


def corners(node: Node) -> list[complex]:
    """Those of its `pts`, with any arcs among them."""
    found: list[complex] = []
    for item in next(children(node, "pts"), ())[1:]:
        if kind_of(item) == "arc":
            found += shapes.arc_through(*(point(item, end) for end in ("start", "mid", "end")))
        else:
            found.append(complex(float(item[1]), -float(item[2])))
    return found


def path_of(node: Node) -> list[complex]:
    """The middle of the line that a track or a drawing takes."""
    kind, start, end = kind_of(node).split("_")[-1], point(node, "start"), point(node, "end")
    if kind == "rect":
        return [start, complex(end.real, start.imag), end, complex(start.real, end.imag), start]
    if kind == "circle":
        return shapes.arc(end, end, point(node, "center"), False)
    if kind == "poly":
        return [*(found := corners(node)), *found[:1]]
    if kind == "curve":
        t = np.linspace(0, 1, 33)
        weights = np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
        return list(corners(node) @ weights)
    if kind == "arc" and words(node, "mid"):
        return shapes.arc_through(start, point(node, "mid"), end)
    if kind == "arc":  # before version 6, `start` is its centre and `end` its start
        angle = number(node, "angle")
        last = start + (end - start) * cmath.rect(1, -math.radians(angle))
        return shapes.arc(end, last, start, angle > 0)
    return [start, end]


def drawing(node: Node, in_pad: bool = False) -> list[Shape]:
    """A track's or a drawing's stroke, and its filling."""
    path, kind = path_of(node), kind_of(node).split("_")[-1]
    width = number(next(children(node, "stroke"), node), "width")
    unstated = kind == "poly" or (in_pad and not width)
    filled = words(node, "fill")[0] in ("yes", "solid") if words(node, "fill") else unstated
    return [
        shapes.contour(path) if filled and kind in ("poly", "rect", "circle") else None,
        shapes.stroke(path, width) if width > 0 and len(path) > 1 else None,
    ]


def zone_fill(zone: Node) -> Iterator[tuple[str, list[Shape]]]:
    """Each filled area with its layer. Before version 6 its edge is a stroke of the least width."""
    for area in children(zone, "filled_polygon"):
        is_stroked = not words(area, "layer") and words(zone, "filled_areas_thickness") != ["no"]
        path, width = corners(area), number(zone, "min_thickness") * is_stroked
        layer = (words(area, "layer") or words(zone, "layer") or words(zone, "layers"))[0]
        yield (
            layer,
            [shapes.contour(path), shapes.stroke([*path, path[0]], width) if width else None],
        )


def pad_shapes(pad: Node) -> list[Shape]:
    """About the pad's own centre and axes."""
    kind, size = str(pad[3]), point(pad, "size").conjugate()
    half, least = size / 2, min(size.real, size.imag)
    if kind == "custom":
        anchor = words(next(children(pad, "options"), []), "anchor")
        drawn = next(children(pad, "primitives"), ())[1:]
        parts = [
            shape for item in drawn if kind_of(item) != "gr_bbox" for shape in drawing(item, True)
        ]
        return [*parts, _rounded(half, 0.0 if anchor == ["rect"] else least / 2)]
    if kind == "circle":
        return [shapes.disc(0, size.real)]
    if kind == "trapezoid":
        dx, dy = shapes.xy([point(pad, "rect_delta").conjugate() / 2])[0]
        return [
            shapes.contour(
                [
                    complex(c.real * (half.real - c.imag * dy), c.imag * (half.imag - c.real * dx))
                    for c in _CORNERS.values()
                ]
            )
        ]
    ratio = {"oval": 0.5, "roundrect": number(pad, "roundrect_rratio")}.get(kind, 0.0)
    shape, cut = _rounded(half, ratio * least), number(pad, "chamfer_ratio") * least
    for corner in (_CORNERS[name] for name in words(pad, "chamfer") if cut):
        tip = complex(corner.real * half.real, corner.imag * half.imag)
        chamfer = shapes.contour([tip, tip - cut * corner.real, tip - 1j * cut * corner.imag])
        shape = shapely.difference(shape, chamfer)
    return [shape]


def _rounded(half: complex, radius: float) -> Shape:
    x, y = half.real - radius, half.imag - radius
    if radius <= 0:
        return shapely.box(-x, -y, x, y)
    ends = [shapes.disc(complex(x * c.real, y * c.imag), 2 * radius) for c in _CORNERS.values()]
    return shapely.GeometryCollection(ends).convex_hull
