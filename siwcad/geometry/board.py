"""Puts the circuit on a board: outline, ground plane and mask, with the origin at the corner."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from siwcad.catalog import fab_limits
from siwcad.design import Design
from siwcad.errors import InputError
from siwcad.geometry.circuit import lay_out_circuit, stackup_of
from siwcad.layout import Dimension, Layout, Point, Via
from siwcad.limits import MAX_BOARD_MM

__all__ = ["lay_out", "stackup_of"]


def lay_out(design: Design) -> Layout:
    """The board of a complete design."""
    circuit = lay_out_circuit(design)
    clearance = fab_limits(design.fab).edge_clearance
    left, bottom, right, top = circuit.circuit.bounds
    plane = shapely.box(left, bottom, right, top)
    outline = shapely.box(left, bottom - clearance, right, top + clearance)
    bare = design.board.solder_mask == "bare"
    board = replace(
        circuit,
        outline=outline,
        ground=Polygon(plane.exterior, circuit.ground.interiors),
        top_mask_openings=(outline,) if bare else (),
        bottom_mask_openings=(outline,) if bare else (),
    )
    return _moved_to_origin(board)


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
