"""A connector on the end of a strip: the copper under it, and its own metal as solvers see it."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from siwcad.design.catalogue.connectors import Connector
from siwcad.physics.materials import Stackup

PTFE = 2.05  # εr of the connector's bore
_COAXIAL_RATIO = 3.3  # of the diameters of a 50 Ω line in that
# Where each stair of a round shape ends, in radii.
_BORE_STAIRS, _PIN_STAIRS = (0.5, 0.87, 1.0), (0.6, 1.0)
WIDEST_LAND = 0.85  # of the bore: a wider strip could touch the connector's body at the edge


class Bar(NamedTuple):
    """A rectangle in the half of a cross-section. z is up from the ground plane."""

    inner: float
    outer: float
    bottom: float
    top: float


@dataclass(frozen=True)
class Launch:
    """What stands at every port of a board. Lengths are in mm.

    The strip is `land_width` wide for `land_length` from the edge, and `line_width` from there on.
    The top grounds are `opening` apart, and their nearest vias begin `fence` off the axis.
    On a coplanar feed they close in to `gap` from the line, and its fences act as walls at `fence`.
    """

    part: Connector
    land_width: float
    land_length: float
    line_width: float
    opening: float
    fence: float
    gap: float | None = None

    @property
    def opening_length(self) -> float:
        """A coplanar line's grounds close in one gap past the land, to clear its corners."""
        return self.part.ground_length if self.gap is None else self.land_length + self.gap

    @property
    def length(self) -> float:
        """From the edge to where the line is the plain feed."""
        return max(self.land_length, self.opening_length, self.part.ground_length)

    @property
    def core(self) -> float:
        """The diameter of the inner conductor in the bore, which ends in the pin."""
        return max(self.part.bore / _COAXIAL_RATIO, self.part.pin)

    def axis(self, stack: Stackup) -> float:
        """The height of the pin's centre, as it lies on the strip."""
        return stack.height + stack.copper + self.part.pin / 2

    def bore_bars(self, stack: Stackup) -> list[Bar]:
        """The hole in the connector's body."""
        return _disc(self.axis(stack), self.part.bore / 2, _BORE_STAIRS)

    def core_bars(self, stack: Stackup) -> list[Bar]:
        """The conductor in that hole."""
        return _disc(self.axis(stack), self.core / 2, _PIN_STAIRS)

    def pin_bars(self, stack: Stackup) -> list[Bar]:
        """The pin, with the solder that fills the wedges under it."""
        bars = _disc(self.axis(stack), self.part.pin / 2, _PIN_STAIRS)
        return [bar._replace(bottom=stack.height + stack.copper) for bar in bars]

    def leg_bar(self, stack: Stackup) -> Bar:
        """A leg or a clamp, taken to be as tall as the bore."""
        return Bar(*self.part.legs, stack.height + stack.copper, self.bore_bars(stack)[0].top)


def _disc(centre: float, radius: float, stairs: tuple[float, ...]) -> list[Bar]:
    """Upright bars, each with the area of its slice of the disc."""

    def area(to: float) -> float:
        return (to * math.sqrt(1 - to**2) + math.asin(to)) / 2

    bars = []
    for inner, outer in pairwise((0.0, *stairs)):
        half = radius * (area(outer) - area(inner)) / (outer - inner)
        sides = radius * inner, radius * outer, centre - half, centre + half
        bars.append(Bar(*(round(side, 6) for side in sides)))
    return bars
