"""DXF in mm: closed polylines and true circles."""

import io
from collections.abc import Iterator

from siwcad.layout.model import Layout
from siwcad.layout.polygons import ring_points
from siwcad.layout.vias import Point, Via
from siwcad.writers.layers import OUTLINE, VIAS, layers_of, polygons_by_layer

VERSIONS = ("R12", "R2000")
_MILLIMETRES = 4


def dxf_bytes(layout: Layout, version: str = "R12") -> bytes:
    """The board as R12, which every simulator reads, or as R2000."""
    return ("".join(_r12(layout)) if version == "R12" else _r2000(layout)).encode("ascii")


def _outlines(layout: Layout) -> Iterator[tuple[str, list[Point]]]:
    for layer, polygons in polygons_by_layer(layout).items():
        yield from ((layer.name, ring_points(polygon.exterior)) for polygon in polygons)


def _circles(layout: Layout) -> Iterator[tuple[str, Via]]:
    for layer, holes in ((VIAS, layout.vias), (OUTLINE, layout.unplated_holes)):
        yield from ((layer.name, hole) for hole in holes)


def _tags(*pairs: tuple[int, object]) -> str:
    return "".join(f"{code:3}\n{value}\n" for code, value in pairs)


def _point(x: float, y: float) -> str:
    return f" 10\n{x:.9f}\n 20\n{y:.9f}\n 30\n0.0\n"


def _r12(layout: Layout) -> Iterator[str]:
    """Tag by tag, since importing ezdxf would take a third of a quick build."""
    left, bottom, right, top = layout.outline.bounds
    yield _tags((0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009"))
    yield _tags((9, "$EXTMIN")) + _point(left, bottom) + _tags((9, "$EXTMAX")) + _point(right, top)
    # Not part of R12; readers that know it use it, and the rest skip it.
    yield _tags((9, "$INSUNITS"), (70, _MILLIMETRES), (0, "ENDSEC"))

    yield _tags((0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LTYPE"), (70, 1), (0, "LTYPE"))
    yield _tags((2, "CONTINUOUS"), (70, 0), (3, "Solid line"), (72, 65), (73, 0), (40, 0.0))
    colours = {"0": 7} | {layer.name: layer.dxf_colour for layer in layers_of(layout.stackup)}
    yield _tags((0, "ENDTAB"), (0, "TABLE"), (2, "LAYER"), (70, len(colours)))
    for name, colour in colours.items():
        yield _tags((0, "LAYER"), (2, name), (70, 0), (62, colour), (6, "CONTINUOUS"))
    yield _tags((0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "BLOCKS"), (0, "ENDSEC"))

    yield _tags((0, "SECTION"), (2, "ENTITIES"))
    for name, corners in _outlines(layout):
        yield _tags((0, "POLYLINE"), (8, name), (66, 1)) + _point(0, 0) + _tags((70, 1))
        yield from (_tags((0, "VERTEX"), (8, name)) + _point(*corner) for corner in corners)
        yield _tags((0, "SEQEND"), (8, name))
    for name, (x, y, diameter) in _circles(layout):
        yield _tags((0, "CIRCLE"), (8, name)) + _point(x, y) + _tags((40, f"{diameter / 2:.9f}"))
    yield _tags((0, "ENDSEC"), (0, "EOF"))


def _r2000(layout: Layout) -> str:
    from ezdxf import options

    # ezdxf offers no other way to leave out the clock and random identifiers.
    before = options.write_fixed_meta_data_for_testing
    options.write_fixed_meta_data_for_testing = True
    try:
        return _drawn(layout)
    finally:
        options.write_fixed_meta_data_for_testing = before


def _drawn(layout: Layout) -> str:
    from ezdxf.document import Drawing

    document = Drawing.new("R2000")
    document.header["$INSUNITS"] = _MILLIMETRES
    space = document.modelspace()
    for layer in layers_of(layout.stackup):
        document.layers.add(layer.name, color=layer.dxf_colour)
    for name, corners in _outlines(layout):
        space.add_lwpolyline(corners, close=True, dxfattribs={"layer": name})
    for name, (x, y, diameter) in _circles(layout):
        space.add_circle((x, y), diameter / 2, dxfattribs={"layer": name})
    left, bottom, right, top = layout.outline.bounds
    space.reset_extents((left, bottom, 0), (right, top, 0))
    # ezdxf copies extents to the header only if neither corner is the origin.
    document.header["$EXTMIN"], document.header["$EXTMAX"] = (left, bottom, 0), (right, top, 0)
    # Saving registers these in the order of a set, which differs from run to run.
    for name in sorted(document.entitydb.dxf_types_in_use()):
        document.classes.add_class(name)
    stream = io.StringIO()
    document.write(stream)
    return stream.getvalue()
