"""Puts the circuit on a board: outline, ground plane and mask, with the origin at the corner."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon, affinity

from siwcad.core.errors import InputError
from siwcad.core.limits import MAX_BOARD_MM
from siwcad.design.complete import as_complete
from siwcad.design.keys import Design, fab_limits
from siwcad.layout.model import Dimension, Layout
from siwcad.layout.vias import Point, Via
from siwcad.parts.legend import NAME_MARGIN, name_in_corner, name_in_margin
from siwcad.parts.panel import ROW_HEIGHT, lay_out_rows, mask_setback, with_every_connector

_SOLDER_WINDOW = 4.0  # mm of each port that a covered board leaves bare


def lay_out(design: Design) -> Layout:
    """The board of a complete design. Raises InputError past the size limits."""
    design = as_complete(design)
    limits, (board, rows) = fab_limits(design.fab), lay_out_rows(design)
    if design.feed.connector is not None:
        board = with_every_connector(board, design)
    planes = shapely.union_all(rows)
    up, down = (affinity.translate(planes, 0, side * limits.edge_clearance) for side in (1, -1))
    plane = shapely.simplify(shapely.intersection(up, down), 1e-9)
    board = replace(board, ground=Polygon(plane.exterior, board.ground.interiors))

    if (hole := design.board.mounting_holes) is not None:
        # Each pair gets a margin of its own, so that no screw head touches copper.
        margin, holes = 2 * hole + limits.edge_clearance, []
        for row, side in ((0, -1), (-1, 1)):
            left, bottom, right, top = rows[row].bounds
            y = (top if side > 0 else bottom) + side * hole
            inset = min(hole + limits.edge_clearance, (right - left) / 4)
            holes += [Via(left + inset, y, hole), Via(right - inset, y, hole)]
            rows[row] = _grown(rows[row], side * margin)
        board = replace(board, unplated_holes=tuple(holes))
    board = _with_mask(replace(board, outline=_merged(rows)), design.board.solder_mask == "bare")
    if design.board.silkscreen is not False:
        letters = name_in_corner(board)
        if not letters and design.board.silkscreen:
            left, bottom, right, _ = rows[0].bounds
            letters = name_in_margin(board.name, left, right, bottom)
            board = replace(board, outline=_merged([_grown(rows[0], -NAME_MARGIN), *rows[1:]]))
        board = replace(board, silkscreen=board.silkscreen + letters)
    return _moved_to_origin(board)


def _grown(row: Polygon, by: float) -> Polygon:
    """Upward, or downward if `by` is negative."""
    left, bottom, right, top = row.bounds
    return shapely.box(left, bottom + min(by, 0), right, top + max(by, 0))


def _merged(shapes: Any) -> Any:
    return shapely.simplify(shapely.union_all(shapes), 1e-9)


def _with_mask(board: Layout, bare: bool) -> Layout:
    if bare:
        copper = [*(Polygon(each.exterior) for each in board.circuits), *board.lands]
        top = shapely.buffer(copper, mask_setback(board), join_style="mitre")
        bottom = [shapely.buffer(Polygon(board.ground.exterior), 0.1, join_style="mitre")]
    else:
        depth = max([_SOLDER_WINDOW, *(np.ptp(each.bounds[::2]) for each in board.grounded_lands)])
        if board.launch is not None and board.launch.gap is not None:
            depth = max(depth, board.launch.length)
        top = bottom = [
            shapely.box(x - depth, y - ROW_HEIGHT / 2, x + depth, y + ROW_HEIGHT / 2)
            for x, y in ((port.x, port.y) for port in board.ports)
        ]

    def openings(shapes: Any) -> tuple[Polygon, ...]:
        parts = shapely.get_parts(shapely.intersection(_merged(shapes), board.outline))
        return tuple(Polygon(part.exterior) for part in parts if part.area > 0)

    return replace(board, top_mask_openings=openings(top), bottom_mask_openings=openings(bottom))


def _moved_to_origin(layout: Layout) -> Layout:
    left, bottom, right, top = layout.outline.bounds
    if max(right - left, top - bottom) > MAX_BOARD_MM + 1e-6:
        raise InputError(
            f"the board would be {right - left:g} by {top - bottom:g} mm, past the limit of "
            f"{MAX_BOARD_MM:g} mm; check the units, or raise the frequency"
        )
    corner = np.round([left, bottom], 6)

    def moved(points: Any) -> Any:
        # Snapping before the shift keeps mirror images exact.
        return np.round(np.round(points, 6) - corner, 6) + 0.0

    def point(x: float, y: float) -> Point:
        return tuple(moved((x, y)).tolist())

    def shapes(geometries: Any) -> Any:
        return tuple(shapely.transform(geometry, moved) for geometry in geometries)

    def holes(vias: tuple[Via, ...]) -> tuple[Via, ...]:
        table = np.array(vias).reshape(-1, 3)
        return tuple(map(Via._make, np.c_[moved(table[:, :2]), table[:, 2]].tolist()))

    outline, circuit, ground = shapes([layout.outline, layout.circuit, layout.ground])
    return replace(
        layout,
        outline=outline,
        circuit=circuit,
        ground=ground,
        lands=shapes(layout.lands),
        copies=shapes(layout.copies),
        top_mask_openings=shapes(layout.top_mask_openings),
        bottom_mask_openings=shapes(layout.bottom_mask_openings),
        silkscreen=shapes(layout.silkscreen),
        vias=holes(layout.vias),
        unplated_holes=holes(layout.unplated_holes),
        ports=tuple(
            replace(port, x=point(port.x, port.y)[0], y=point(port.x, port.y)[1])
            for port in layout.ports
        ),
        dimensions=tuple(
            Dimension(each.symbol, point(*each.start), point(*each.end))
            for each in layout.dimensions
        ),
    )
