"""Three cavities with one inductive cross coupling, which puts a zero above the band.

For a zero below it, the upper cavity is a TE102 one. Its two windows stand on lobes of opposite
sign, and that turns the sign of the loop.
"""

from typing import ClassVar

from siwcad.design.complete import GuidedDesign
from siwcad.design.goal import Goal
from siwcad.design.keys import Design, fab_limits
from siwcad.design.substrates import stackup_of
from siwcad.parts.filters.base import Estimate, Topology
from siwcad.parts.filters.folded import Folded
from siwcad.parts.filters.folded_sizes import FINE_FAB, Shape, refuse_wide_band
from siwcad.physics.constants import SPEED_OF_LIGHT

# A TE102 cavity needs wider windows. These limits are from benchmarks/cross_coupled.py.
_COARSE = 0.09  # the fab's least pitch, in wavelengths
_WIDEST_IF_COARSE = 0.075  # fractional bandwidth


class Triplet(Folded):
    name = "triplet"
    fixed_order = 3
    zero_sides: ClassVar[tuple[int, ...]] = (1,)
    widest: ClassVar[float] = 0.125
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
    widest = Folded.widest
    signed_cross = True

    def estimate(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate:
        limits = fab_limits(design.fab)
        pitch = limits.thinnest_via(stackup_of(design).thickness) + limits.hole_spacing
        if pitch * goal.band.centre * goal.er**0.5 / SPEED_OF_LIGHT > _COARSE:
            what = f'a zero below it on this fab (profile = "{FINE_FAB}" leaves more room)'
            if limits.name == FINE_FAB:
                what = "a zero below it at this frequency and εr"
            refuse_wide_band(design, goal, _WIDEST_IF_COARSE, what)
        return super().estimate(design, goal, classic)


TOPOLOGY, _BELOW = Triplet(), TripletWithZeroBelow()
