"""Three cavities with one inductive cross coupling, which puts a zero above the band.

For a zero below it, the upper cavity is a TE102 one. Its two windows stand on lobes of opposite
sign, and that turns the sign of the loop.
"""

from typing import ClassVar

from siwcad.design.keys import Design
from siwcad.parts.filters.base import Topology
from siwcad.parts.filters.folded import Folded
from siwcad.parts.filters.folded_sizes import Shape


class Triplet(Folded):
    name = "triplet"
    fixed_order = 3
    zero_sides: ClassVar[tuple[int, ...]] = (1,)
    shape = Shape(0.95)  # long, so that it shares enough wall with both of its neighbours

    def forms(self) -> tuple[Topology, ...]:
        return TOPOLOGY, _BELOW

    def suited_to(self, design: Design) -> Topology:
        """A table says by its upper cavity's size which mode that has; a spec, by its zero."""
        spec, cavities = design.spec, design.filter.cavities or ()
        if spec.zeros and spec.passband:
            return _BELOW if spec.zeros[0] < spec.passband[0] else TOPOLOGY
        across, width = design.filter.upper_width, design.guide.width
        if len(cavities) != 3 or not (across and width):
            return TOPOLOGY
        lower = cavities[0] ** -2 + width**-2
        one, two = (abs((lobes / cavities[1]) ** 2 + across**-2 - lower) for lobes in (1, 2))
        return _BELOW if two < one else TOPOLOGY


class TripletWithZeroBelow(Triplet):
    zero_sides = (-1,)
    shape = Shape(1.4, upper_lobes=2)  # so that its ends stand clear of the irises under it
    signed_cross = True


TOPOLOGY, _BELOW = Triplet(), TripletWithZeroBelow()
