"""What surrounds a board in every 3-D model: how far the air reaches, and where the ports stand.

Palace, openEMS, gds2openEMS, HFSS and CST all take these from here. Lengths are in mm.
"""

import math

import shapely
from shapely import Geometry

from siwcad.core.errors import SolverError
from siwcad.layout.coplanar import coplanar_section
from siwcad.layout.feed_ends import port_box
from siwcad.layout.launch import Launch
from siwcad.layout.model import Layout, Port
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.physics.materials import Stackup
from siwcad.solvers.surroundings import ends_a_strip

TOUCH = 1e-5  # mm: points this close are one
_AIR_WAVELENGTHS = 0.35  # from an open edge to the absorbing faces
_AIR_HEIGHTS = 10  # the same, so that those faces also clear a thick board's fringe


def air_margin(layout: Layout, band: tuple[float, float]) -> float:
    """From the copper to the absorbing faces of a finite-element model, for a band in GHz."""
    size = math.dist(layout.outline.bounds[:2], layout.outline.bounds[2:])
    margin = min(_AIR_WAVELENGTHS * SPEED_OF_LIGHT / (sum(band) / 2), size)
    return max(margin, _AIR_HEIGHTS * layout.stackup.height)


def grid_air_margin(stack: Stackup, frequency: float) -> float:
    """The same on an FDTD grid, where air costs as much as the board and so is kept thinner."""
    return max(8 * stack.height, SPEED_OF_LIGHT / frequency / 8)


def ground_openings(layout: Layout) -> Geometry:
    """Slots, and any other gap under the circuit; not the clearance along the board's rim.

    The field passes through these, so a model that has any needs air under the board.
    """
    gaps = shapely.get_parts(shapely.difference(layout.outline, layout.ground))
    under = shapely.area(shapely.intersection(gaps, layout.circuit)) > TOUCH
    return shapely.multipolygons(
        gaps[under | ~shapely.dwithin(gaps, layout.outline.boundary, TOUCH)]
    )


def fence_at(layout: Layout, port: Port) -> float | None:
    """How far from a coplanar port's axis its face is walled, to shut out the plates' own mode."""
    if layout.launch is not None:  # its port is in the connector
        return None
    section = coplanar_section(layout, port)
    if section and section.wall is None:
        raise SolverError(
            f"Palace cannot model the coplanar port at ({port.x:g}, {port.y:g}), whose grounds "
            "float; run a like via fence along each side"
        )
    return section.wall if section else None


def stub_length(launch: Launch) -> float:
    """Of coaxial line behind the board's edge; over it the step's other modes fall to a twentieth.

    The wave port ends the stub, and its reference plane is moved back to the edge.
    """
    return launch.part.bore


def refuse_unusable_ports(layout: Layout) -> None:
    """Raise unless the circuit has ports, each the end of a strip with ground under it."""
    if not layout.circuit_ports:
        raise SolverError("the circuit has no port; run a strip out to the board's edge")
    for number, port in enumerate(layout.ports, 1):
        if not any(map(port.is_on, layout.top)):
            raise SolverError(f"port {number} touches no copper; put it on the end of a strip")
    for port in layout.circuit_ports:
        place = f"the port at ({port.x:g}, {port.y:g})"
        if not ends_a_strip(port, layout):
            raise SolverError(f"{place} is not the whole end of a strip along its heading")
        under = port_box(port, 10 * TOUCH, 20 * TOUCH, -port.width / 2, port.width / 2)
        if not layout.ground.covers(under):
            raise SolverError(f"{place} has no ground under it; carry the ground out to its end")
