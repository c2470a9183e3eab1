"""Reads the DXF and GDSII back with KLayout, and compares them with the layout."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import klayout.db as kdb
import numpy as np
import shapely

from siwcad.core.errors import SiwcadError
from siwcad.layout.klayout_regions import NANOMETRES, to_region
from siwcad.layout.model import Layout
from siwcad.layout.vias import Via
from siwcad.writers.layers import OUTLINE, TOP, VIAS, Layer, planes_of

_TOLERANCE_NM = 1000


def verify_read_back(layout: Layout, content: bytes, ending: str) -> None:
    """Raise unless a ".dxf" or ".gds" file holds this layout to within a micrometre."""
    options, found = kdb.LoadLayoutOptions(), kdb.Layout()
    # KLayout's DXF reader overflows past a metre of nanometres.
    grid = 10 if ending == ".dxf" and max(layout.outline.bounds) > 1000 else 1
    options.dxf_unit, options.dxf_dbu = 1000, 0.001 * grid
    options.dxf_polyline_mode = 2  # a closed polyline is a polygon
    options.dxf_circle_points, options.dxf_circle_accuracy = 64, 0
    with tempfile.TemporaryDirectory(prefix="siwcad-") as scratch:
        path = Path(scratch) / f"board{ending}"
        path.write_bytes(content)
        found.read(str(path), options)

    def shapes(layer: Layer) -> list[kdb.Polygon]:
        info = kdb.LayerInfo(layer.name) if ending == ".dxf" else kdb.LayerInfo(layer.number, 0)
        return [shape.polygon * grid for shape in found.top_cell().each_shape(found.layer(info))]

    # An outline with cut-outs is in pieces, so the holes are told from those by their own places.
    holes = np.array(layout.unplated_holes).reshape(-1, 3) * NANOMETRES
    outline, unplated = list[kdb.Polygon](), list[kdb.Polygon]()
    for shape in shapes(OUTLINE):
        box = shape.bbox()
        near = np.abs(holes - (box.center().x, box.center().y, box.width())) <= 2 * _TOLERANCE_NM
        (unplated if near.all(axis=1).any() else outline).append(shape)
    same = {
        TOP: _same_area(shapes(TOP), to_region(layout.top)),
        **{
            plane: _same_area(shapes(plane), to_region(layout.grounds))
            for plane in planes_of(layout.stackup)
        },
        VIAS: _same_holes(shapes(VIAS), layout.vias),
        OUTLINE: _same_area(outline, to_region([layout.outline]))
        and _same_holes(unplated, layout.unplated_holes),
    }
    wrong = [layer.name for layer, equal in same.items() if not equal]
    if wrong or abs(found.dbu - 0.001 * grid) > 1e-9:
        raise SiwcadError(
            f"the {ending} file did not read back as the layout ({', '.join(wrong) or 'units'}), "
            "so nothing was written; this is a fault in siwcad: please report it with the design"
        )


def _same_area(polygons: list[kdb.Polygon], expected: kdb.Region) -> bool:
    return bool((kdb.Region(polygons) ^ expected).sized(-_TOLERANCE_NM // 2).is_empty())


def _same_holes(polygons: list[kdb.Polygon], holes: Sequence[Via]) -> bool:
    if len(polygons) != len(holes):
        return False
    boxes = (polygon.bbox() for polygon in polygons)
    found = np.array([(box.left, box.bottom, box.right, box.top) for box in boxes]).reshape(-1, 4)
    x, y, diameter = np.array(holes).reshape(-1, 3).T * NANOMETRES
    expected = np.c_[x - diameter / 2, y - diameter / 2, x + diameter / 2, y + diameter / 2]
    if (np.abs(found - expected) <= _TOLERANCE_NM).all():
        return True
    # KLayout does not promise to keep the file's order.
    centres = shapely.points((found[:, :2] + found[:, 2:]) / 2)
    nearest = shapely.STRtree(centres).nearest(shapely.points(x, y))
    return bool((np.abs(found[nearest] - expected) <= _TOLERANCE_NM).all())
