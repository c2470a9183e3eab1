"""The board as Palace will see it from above: what is meshed, and where there is air."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry, Polygon

from siwcad.core.arrays import Holes, Points, Reals
from siwcad.core.errors import SolverError
from siwcad.layout.feed_ends import port_box
from siwcad.layout.model import Layout, Port, circuit_vias
from siwcad.layout.polygons import slots_of
from siwcad.layout.symmetry import Symmetry
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.solvers.enclosure import TOUCH, air_margin, fence_at, ground_openings
from siwcad.solvers.palace.connector import Connectors

_SEALED = 1.3  # diameters: discs of this radius join up along a wall that does not leak


@dataclass(frozen=True)
class Density:
    """How fine a mesh is, and the `order` of the polynomials on its cells."""

    order: int
    per_wavelength: float
    edge: float
    """The cell at an open copper edge, across it, in substrate heights."""
    ratio: float
    """Of each cell across that edge to the one before it."""
    corner: float
    """The cell along that edge at a corner, in substrate heights."""
    growth: float
    """How much larger cells get for each mm from a via or corner."""


DENSITIES = {
    "coarse": Density(2, 7, 1 / 5, 3.7, 1.0, 1.0),
    "normal": Density(2, 10, 1 / 14, 3.7, 0.5, 0.7),
    "fine": Density(3, 6, 1 / 14, 4.8, 0.8, 1.3),
}


@dataclass(frozen=True, eq=False)
class Plan:
    """Lengths in mm. `region` is all that is meshed, and is cut at the mirror planes.

    The ground plane runs on past the board, as a fixture's does, except at its `openings`. Air
    reaches `margin` from the open edges. Behind a via wall the copper's edge is a magnetic wall.
    """

    layout: Layout
    symmetry: Symmetry
    ports: tuple[Port, ...]
    region: Geometry
    vias: Holes
    openings: Geometry
    open_edges: Geometry
    """The edges of the top copper that the field reaches."""
    air_above: Geometry
    air_below: Geometry
    margin: float
    wavelength: float
    """The shortest in the substrate."""
    connectors: Connectors | None = None


def plan_of(layout: Layout, band: tuple[float, float], symmetry: Symmetry) -> Plan:
    """Choose what to mesh for a band in GHz."""
    stack, ports, vias = layout.stackup, layout.circuit_ports, circuit_vias(layout)
    wavelength = SPEED_OF_LIGHT / band[1] / math.sqrt(stack.er)
    size = math.dist(layout.outline.bounds[:2], layout.outline.bounds[2:])
    margin = air_margin(layout, band)

    openings = ground_openings(layout)
    edges = _open_edges(layout, vias, openings, wavelength)
    above = _boxes_around(shapely.union(edges, openings), margin)
    below = _boxes_around(openings, margin)
    region = shapely.union_all([layout.circuit, above, below])
    far = 2 * (size + margin)
    for port in ports:
        region = shapely.difference(region, _behind(port, layout, far, margin))
    connectors = Connectors(layout, layout.launch, ports) if layout.launch else None
    if connectors:
        region = shapely.union_all([region, *connectors.stubs])
    kept = shapely.box(
        ports[0].x - far,
        ports[0].y - far if symmetry.y is None else symmetry.y,
        ports[0].x + far,
        ports[0].y + far,
    )
    if symmetry.x is not None:
        side = math.copysign(far, ports[0].x - symmetry.x)
        kept &= shapely.box(symmetry.x, ports[0].y - far, symmetry.x + side, ports[0].y + far)
        ports = ports[:1]
    for axis, plane in enumerate((symmetry.x, symmetry.y)):
        if plane is not None:
            vias[np.abs(vias[:, axis] - plane) < 3 * TOUCH, axis] = plane
    parts = shapely.get_parts(shapely.intersection(region, kept))
    region = shapely.union_all(parts[shapely.area(shapely.intersection(parts, layout.circuit)) > 0])
    for port in ports:
        if wall := fence_at(layout, port):  # the port's face needs nodes there
            region = shapely.snap(region, _port_box(port, 0.0, 0.0, wall).exterior, TOUCH)
    vias = vias[shapely.dwithin(region, shapely.points(vias[:, :2]), vias[:, 2] / 2)]
    return Plan(
        layout,
        symmetry,
        ports,
        region,
        vias,
        openings,
        edges,
        above,
        below,
        margin,
        wavelength,
        connectors,
    )


def port_frame(port: Port, points: Points) -> tuple[Reals, Reals]:
    """How far points lie ahead of a port, and to its left."""
    (x, y), (east, north) = port.heading, (points - (port.x, port.y)).T
    return east * x + north * y, north * x - east * y


def _port_box(port: Port, back: float, ahead: float, half_width: float) -> Polygon:
    return port_box(port, -back, ahead, -half_width, half_width)


def _behind(port: Port, layout: Layout, far: float, margin: float) -> Polygon:
    """What is cut away so that a port lies on an outer face: all behind it, or else a notch."""
    for depth, half_width in ((far, far), (2 * margin, margin), (margin / 2, margin / 2)):
        if not _port_box(port, depth, -TOUCH, half_width + port.width).intersects(layout.circuit):
            return _port_box(port, depth, 0.0, half_width + port.width)
    raise SolverError(
        f"Palace cannot model the port at ({port.x:g}, {port.y:g}), since copper lies close behind "
        "it; run its line out to the board's edge"
    )


def _open_edges(layout: Layout, vias: Holes, openings: Geometry, wavelength: float) -> Geometry:
    """The edges of slots, and those that no tight via wall cuts off from the ports and slots."""
    copper, centres = layout.circuit, shapely.points(vias[:, :2])
    ends = [_port_box(port, TOUCH, TOUCH, port.width / 2 + TOUCH) for port in layout.circuit_ports]
    rim = shapely.difference(copper.boundary, shapely.union_all(ends))
    # A gap this short between a wall's end and the edge is far below cutoff.
    bridges = shapely.shortest_line(centres[shapely.dwithin(centres, rim, wavelength / 8)], rim)
    barrier = shapely.union_all(
        [
            *shapely.buffer(centres, _SEALED * vias[:, 2], quad_segs=4),
            *shapely.buffer(bridges, 1e-3),
        ]
    )
    slots = [ring for part in shapely.get_parts(copper) for ring in part.interiors]
    sources = shapely.union_all([*ends, *slots, openings])
    pieces = shapely.get_parts(shapely.difference(copper, barrier))
    # Thick fences can seal a whole coplanar line, so its slots are found by closing their mouths.
    fence = layout.launch.fence if layout.launch and layout.launch.gap else None
    walls = ((port, fence or fence_at(layout, port)) for port in layout.circuit_ports)
    if bars := [_port_box(port, TOUCH, TOUCH, wall) for port, wall in walls if wall]:
        slots = [slot.exterior for slot in slots_of(shapely.union_all([copper, *bars]))]
    lit = shapely.union_all([*pieces[shapely.intersects(pieces, sources)], *slots])
    reached = shapely.intersection(rim, lit.buffer(TOUCH))
    spill = max(2 * layout.stackup.height, _SEALED * vias[:, 2].min(initial=wavelength / 20))
    return shapely.intersection(rim, reached.buffer(spill))


def _boxes_around(shapes: Geometry, margin: float) -> Geometry:
    clusters = shapely.get_parts(shapes.buffer(margin))
    bounds = shapely.bounds(shapely.intersection(clusters, shapes)).reshape(-1, 4)
    bounds = bounds[np.isfinite(bounds).all(axis=1)] + margin * np.array([-1, -1, 1, 1])
    return shapely.union_all(shapely.box(*bounds.T))
