"""The placed board. Rules, exporters and solvers see this, and never a topology's name.

Lengths are in mm on a 1 nm grid. A design's are from the lower left corner of its outline.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from siwcad.core.arrays import (
    Holes,
)
from siwcad.layout.launch import Launch
from siwcad.layout.origin import Origin
from siwcad.layout.vias import GuideSection, Point, Via, Wall, measure_guide
from siwcad.physics.materials import Stackup

Copper: TypeAlias = Polygon | MultiPolygon
_PORT_SLACK = 1e-4  # mm
GRID_SLACK = 3e-6  # mm: how far snapping to the grid can move a distance


@dataclass(frozen=True)
class Port:
    """The centre of a strip's end. The strip runs from it along `heading`.

    `direction` is +1 or −1 along the port's axis, which is x turned left by `angle` degrees.
    """

    x: float
    y: float
    width: float
    direction: int
    z0: float
    angle: float = 0.0

    @classmethod
    def heading_along(cls, x: float, y: float, width: float, z0: float, degrees: float) -> "Port":
        """With its strip running this many degrees left of x."""
        half_turns, angle = divmod(round(degrees, 7), 180)
        return cls(x, y, width, -1 if half_turns % 2 else 1, z0, angle)

    @property
    def heading(self) -> Point:
        """The unit vector into the board."""
        turn = math.radians(self.angle)
        # Rounding makes the quarter turns exact.
        x, y = (round(self.direction * part, 15) + 0.0 for part in (math.cos(turn), math.sin(turn)))
        return x, y

    def is_on(self, copper: Copper) -> bool:
        """Whether it touches this copper."""
        return bool(shapely.dwithin(copper, shapely.Point(self.x, self.y), _PORT_SLACK))


@dataclass(frozen=True)
class Dimension:
    """A length for the drawing to show, between two points."""

    symbol: str
    start: Point
    end: Point


@dataclass(frozen=True)
class Layout:
    """Copper by role, vias, outline, ports and stack-up.

    `circuit` is the top copper that solvers see, as one polygon or several, and `circuit_ports` are
    the ports on it. `lands` (connector pads and test lines) and `copies` (a panel's other filters)
    are the rest, with any further ports. Slots are holes in `circuit` and `ground`; vias never are.
    `launch` is the connector on every port, where there is one that the solvers can model.
    Only a board that was drawn elsewhere has an `origin`.
    """

    name: str
    stackup: Stackup
    outline: Polygon
    circuit: Copper
    ground: Copper
    vias: tuple[Via, ...]
    ports: tuple[Port, ...]
    walls: tuple[Wall, ...] = ()
    lands: tuple[Polygon, ...] = ()
    top_mask_openings: tuple[Polygon, ...] = ()
    bottom_mask_openings: tuple[Polygon, ...] = ()
    unplated_holes: tuple[Via, ...] = ()
    silkscreen: tuple[Polygon, ...] = ()
    dimensions: tuple[Dimension, ...] = ()
    copies: tuple[Polygon, ...] = ()
    launch: Launch | None = None
    origin: Origin | None = None

    @cached_property
    def circuits(self) -> tuple[Polygon, ...]:
        """Each polygon of the circuit, then its copies."""
        return (*shapely.get_parts(self.circuit), *self.copies)

    @cached_property
    def grounds(self) -> tuple[Polygon, ...]:
        """Each polygon of the ground."""
        return tuple(shapely.get_parts(self.ground))

    @cached_property
    def circuit_ports(self) -> tuple[Port, ...]:
        """The ports of a solver's S-matrix, in order."""
        return tuple(port for port in self.ports if port.is_on(self.circuit))

    @cached_property
    def top(self) -> tuple[Polygon, ...]:
        """All top copper, merged into separate polygons."""
        if not self.lands:
            return self.circuits
        return tuple(
            shapely.get_parts(shapely.union_all([*self.circuits, *self.lands], grid_size=1e-6))
        )

    @cached_property
    def grounded_lands(self) -> tuple[Polygon, ...]:
        """Those of `lands` that vias stitch to the ground."""
        if not (self.lands and self.vias):
            return ()
        centres = shapely.multipoints([via[:2] for via in self.vias])
        return tuple(land for land in self.lands if land.intersects(centres))

    @cached_property
    def guide(self) -> GuideSection | None:
        """The guide between the side walls, if there are any."""
        if self.origin is not None:
            return next(iter(self.origin.guides), None)
        return measure_guide(self.vias, self.walls)


def circuit_vias(layout: Layout) -> Holes:
    """Rows of x, y, diameter for the vias that touch the circuit's copper."""
    vias = np.array(layout.vias, dtype=float).reshape(-1, 3)
    return np.asarray(
        vias[shapely.dwithin(layout.circuit, shapely.points(vias[:, :2]), vias[:, 2] / 2)]
    )
