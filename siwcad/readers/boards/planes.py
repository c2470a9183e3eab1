"""The copper layers under the ground, which a `Layout` holds only as copies of it."""

from collections.abc import Mapping

import shapely
from shapely import Geometry

from siwcad.layout.drawn import DrawnBoard
from siwcad.readers.boards.shapes import copper_of


def note_other_planes(board: DrawnBoard, planes: Mapping[str, Geometry]) -> None:
    """Those that differ from the ground, or have no place in the stack-up, are `omitted`."""
    for name, plane in planes.items():
        copper, ground = copper_of(plane, board.vias), board.ground
        is_copy = ground is not None and len(board.plies) == len(planes) + 1
        if not is_copy or shapely.symmetric_difference(copper, ground).area > 1e-3 * copper.length:
            board.omitted.append(f"the copper of {name}")
