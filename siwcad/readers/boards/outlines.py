"""The board's edge, and the holes that are drawn with it."""

from collections.abc import Sequence

import shapely
from shapely import Polygon

from siwcad.layout.drawn import DrawnBoard
from siwcad.readers.boards.shapes import as_circle


def take_outline(board: DrawnBoard, loops: Sequence[Polygon], name: str) -> None:
    """The largest of the closed figures on the layer `name`, with those that abut it."""
    if not loops:
        board.notes.append(f"{name} draws no closed outline")
        return
    pieces = sorted(shapely.get_parts(shapely.union_all(loops)), key=lambda piece: -piece.area)
    board.outline = outline = shapely.simplify(Polygon(pieces[0].exterior), 5e-6)
    inner = [loop for loop in loops if outline.contains_properly(loop)]
    circles = [as_circle(loop) for loop in inner]
    board.unplated += [circle for circle in circles if circle]
    if cutouts := circles.count(None):
        board.omitted.append(f"{cutouts} cut-outs in {name}")
    if len(pieces) > 1:
        board.omitted.append(f"{len(pieces) - 1} further outlines in {name}")
