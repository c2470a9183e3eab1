"""Each port's line beyond the port: into an absorber, or as a stub that ends in a resistor.

Voltage and current are read at the port itself. Once every port has been driven they give S,
whatever the leads reflect, so a stub's rough end costs only time.
"""

import math
from dataclasses import dataclass, replace

from shapely import Polygon

from siwcad.core.errors import SolverError
from siwcad.layout.coplanar import coplanar_section
from siwcad.layout.feed_ends import port_box
from siwcad.layout.model import Layout, Port

_JOINT = 2e-3  # mm by which a stub overlaps its strip


@dataclass(frozen=True)
class Lead:
    """Lengths in mm. A coplanar line has a `gap`, and solid walls that begin `wall` off its axis.

    `stub` is how far behind the port its resistor stands, or 0 if it runs on into an absorber.
    """

    port: Port
    gap: float = 0.0
    wall: float = 0.0
    fenced: bool = False
    stub: float = 0.0

    @property
    def axis(self) -> int:
        """0 or 1: whether it runs more along x or along y."""
        return int(abs(self.port.heading[1]) > abs(self.port.heading[0]) + 1e-9)

    @property
    def sign(self) -> int:
        """Which way along that axis the board lies."""
        return 1 if self.port.heading[self.axis] > 0 else -1

    @property
    def oblique(self) -> bool:
        """Whether it lies off the grid's axes."""
        return self.port.heading[1 - self.axis] != 0

    @property
    def centre(self) -> tuple[float, float]:
        """The port's place along the axis, and across it."""
        return (self.port.y, self.port.x) if self.axis else (self.port.x, self.port.y)

    @property
    def reach(self) -> float:
        """How far off its axis its metal ends."""
        return self.wall + self.port.width / 2 if self.gap else self.port.width / 2

    def outline(self, length: float, beyond: float = 0.0) -> Polygon:
        """What it covers for this length behind the port, and `beyond` to each side."""
        return port_box(self.port, -length, -_JOINT, -self.reach - beyond, self.reach + beyond)

    @property
    def stub_length(self) -> float:
        """With room for the resistor, which lies along a mesh line."""
        return self.stub + self.port.width * (0.8 if self.oblique else 0.3)

    def stub_copper(self) -> list[Polygon]:
        """The strip of a stub, and any top grounds."""
        half = self.port.width / 2
        return self._bars([(-half, half)]) + self._beside(half + self.gap)

    def stub_walls(self) -> list[Polygon]:
        """What joins a coplanar stub's top grounds to the plane."""
        return self._beside(self.wall)

    def _beside(self, inner: float) -> list[Polygon]:
        return self._bars([(inner, self.reach), (-self.reach, -inner)] if self.gap else [])

    def _bars(self, sides: list[tuple[float, float]]) -> list[Polygon]:
        length = self.stub_length
        return [port_box(self.port, -length, _JOINT, *each) for each in sides if self.stub]


def leads_of(layout: Layout, solver: str) -> tuple[Lead, ...]:
    """One for each port. Raises SolverError if none fits."""
    height, bounds = layout.stackup.height, layout.circuit.bounds
    far, leads, taken = 2 * math.dist(bounds[:2], bounds[2:]), [], list[Polygon]()
    for number, port in enumerate(layout.circuit_ports, 1):
        lead = Lead(port)
        if section := coplanar_section(layout, port):
            edge = port.width / 2 + section.gap
            wall = max(section.wall or edge + height, edge)
            lead = Lead(port, section.gap, wall, section.wall is not None)
        # The source's own near field must die out before the probes.
        stub = replace(lead, stub=3 * height + 1.5 * port.width)
        for trial, length in ((lead, far), (stub, stub.stub_length + height))[lead.oblique :]:
            room = trial.outline(length, height)
            if not (
                room.intersects(layout.circuit) or any(map(trial.outline(length).intersects, taken))
            ):
                leads.append(trial)
                taken.append(trial.outline(length))
                break
        else:
            raise SolverError(
                f"{solver} cannot model port {number}, since copper or another port's line lies "
                f"within {stub.stub_length + height:.3g} mm behind it; run its line out to the "
                "board's edge"
            )
    return tuple(leads)
