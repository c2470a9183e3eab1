"""Four folded cavities with a negative cross coupling, which puts a zero on each side.

The sign comes from a TE102 first cavity, whose two windows stand on lobes of opposite sign. Real
windows couple more as the frequency rises, which moves both zeros up; a small bypass window
from the third cavity to the output guide brings them back.

A wide band, or a design that states any size of a slot, takes the sign from slots instead: an S in
the top copper of the cross window and its mirror image in the ground. Each S leaves two tongues,
and a via joins each top tongue to the ground tongue of the other cavity, so the two planes cross
over. The window around them couples with the other sign, and tuning opens it until what is left is
right.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import shapely
from shapely import Polygon, affinity

from siwcad.core.errors import InputError
from siwcad.design.complete import CompleteDesign, GuidedDesign, passband_of, sizes_of
from siwcad.design.goal import Goal
from siwcad.design.keys import Design, Fab, fab_limits
from siwcad.design.substrates import stackup_of, working_er
from siwcad.design.validation import Problem
from siwcad.parts.filters.base import Estimate, Topology, centre_opening, from_centres
from siwcad.parts.filters.folded import Folded, SideWindow
from siwcad.parts.filters.folded_sizes import FINE_FAB, Shape, refuse_wide_band
from siwcad.parts.gaps import setback, usual_gap
from siwcad.parts.placer import Placer
from siwcad.physics.constants import SPEED_OF_LIGHT

_LONGEST_SLOT = 0.42  # of its own wavelength, unfolded; it resonates and radiates at a half
_THINNEST_VIA = 1 / 30  # wavelengths; slots around thinner ones need a length that skews the zeros
_LENGTHENING = 1.15
_SHORTENING = 0.94  # of an end cavity's estimate, which knows nothing of the slots' loading
_SLOT_KEYS = ("slot_length", "slot_span", "slot_width")
_SLOTS_FROM, _WIDEST_ON_VIAS = 0.04, 0.045  # fractional bandwidths
_SLOT_NOTE = (
    "a quadruplet this wide takes its negative coupling from slots in both planes, so keep metal "
    "away from the board's underside there"
)
_MOST_SKEW = 0.1  # difference of the zeros' distances from the centre, over their sum


class Quadruplet(Folded):
    name = "quadruplet"
    keys = (*Folded.keys, "bypass_opening", *_SLOT_KEYS, "slot_via_diameter")
    tuned_keys: ClassVar[tuple[str, ...]] = (*Folded.tuned_keys, "bypass_opening")
    optional_keys: ClassVar[tuple[str, ...]] = keys[len(Folded.tuned_keys) :]
    fixed_order = 4
    zero_sides = (-1, 1)
    shape = Shape(1.1, first_lobes=2)  # the second cavity has to reach the first one's far lobe

    def suited_to(self, design: Design) -> Topology:
        return _SLOTTED if any(sizes_of(design).slot) or design.filter.slot_via_diameter else self

    def is_mirrored(self, design: Design) -> bool:
        return False

    def side_windows(self, design: Design) -> list[SideWindow]:
        windows = super().side_windows(design)
        if design.filter.bypass_opening is not None:
            lower, upper = self.rows(design)
            stop = lower[-1] + centre_opening(design, design.filter.bypass_opening)
            windows.append(
                SideWindow("dout", "bypass_opening", lower[-1], stop, lower[-1], upper[-1])
            )
        return windows

    def estimate(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate:
        under, over = sorted(goal.prototype.zeros)
        if abs(under + over) > _MOST_SKEW * (over - under):
            mean = (over - under) / 2
            pair = ", ".join(f"{goal.band.frequency(side * mean):.4g}" for side in (-1, 1))
            raise InputError(
                "spec.zeros: a quadruplet's zeros stand about equally far from the band, and no "
                f"topology gives these; the nearest pair is [{pair}]"
            )
        values = self._closed_forms(design, goal)
        free = not any(getattr(design.filter, key) for key in self.tuned_keys)
        wide = self is TOPOLOGY and free and goal.band.fraction > _SLOTS_FROM
        if wide and (slotted := self._with_slots(design, goal, classic)):
            return slotted
        return Estimate(self.fitted(design, values | self._own_estimate(design, values)))

    def _with_slots(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate | None:
        """None if there can be no slots, and vias alone may do."""
        lack = "slots need a two-layer board"
        if design.substrate.stackup is None:
            with suppress(InputError):
                return replace(_SLOTTED.estimate(design, goal, classic), notes=[_SLOT_NOTE])
            lack = "slots would be too long at this frequency, though one zero needs none"
            with suppress(InputError):
                _SLOTTED.estimate(replace(design, fab=Fab(profile=FINE_FAB)), goal, classic)
                lack = f'slots need a finer fab (profile = "{FINE_FAB}" has room for them)'
        refuse_wide_band(design, goal, _WIDEST_ON_VIAS, f"a quadruplet of vias alone, and {lack}")
        return None

    def _own_estimate(self, design: GuidedDesign, values: dict[str, Any]) -> dict[str, Any]:
        return {"bypass_opening": values["cross_opening"]}


class SlottedQuadruplet(Quadruplet):
    tuned_keys = Folded.tuned_keys
    optional_keys = (*Folded.optional_keys, "bypass_opening", "slot_via_diameter")
    shape = Shape(0.75)
    opposed_cross = True

    def is_mirrored(self, design: Design) -> bool:
        """Turning the board over swaps its ends, and leaves the slots as they were."""
        return design.filter.bypass_opening is None and Topology.is_mirrored(self, design)

    def problems(self, design: Design) -> Iterator[Problem]:
        yield from super().problems(design)
        filter_ = design.filter
        absent = [key for key in _SLOT_KEYS if getattr(filter_, key) is None]
        for key in absent if design.spec.passband and filter_.cross_opening else ():
            yield f"filter.{key}", "missing; give it, or leave cross_opening to be synthesized too"
        if absent or filter_.cross_opening is None or filter_.cavities is None:
            return
        length, span, gap = (getattr(filter_, key) for key in _SLOT_KEYS)
        jamb = design.guide.via_diameter or 0.0
        clear = centre_opening(design, filter_.cross_opening) - jamb
        diameter = filter_.slot_via_diameter or jamb
        if span >= clear:
            yield "filter.slot_span", f"cuts the cross window's vias; keep it under {clear:g} mm"
        if span <= (least := 3 * gap + 2 * diameter):
            yield "filter.slot_span", f"leaves no room for two vias; make it over {least:g} mm"
        least, most = 2 * gap + diameter, min(filter_.cavities[0], filter_.cavities[-1])
        if not least < length < most:
            yield "filter.slot_length", f"does not fit; keep it between {least:g} and {most:g} mm"

    def place(self, design: CompleteDesign, placer: Placer) -> None:
        super().place(design, placer)
        length, span, gap = sizes_of(design).slot
        cross = self.rows(design)[0][1]
        slot = affinity.translate(_s_shape(length, span, gap), cross)
        placer.top_slots.append(slot)
        placer.bottom_slots.append(affinity.scale(slot, -1, 1, origin=(cross, 0)))
        for side in (-1, 1):
            placer.via(cross, side * (span - gap) / 4, design.filter.slot_via_diameter)
        left, bottom, right, top = slot.bounds
        placer.dimension("ls", (left, bottom), (right, bottom))
        placer.dimension("bs", (left, bottom), (left, top))
        if (diameter := design.filter.slot_via_diameter) is not None:
            y = (span - gap) / 4
            placer.dimension("ds", (right, y - diameter / 2), (right, y + diameter / 2))

    def _own_estimate(self, design: GuidedDesign, values: dict[str, Any]) -> dict[str, Any]:
        """The smallest slots that hold their vias, in the narrowest window that holds them."""
        stated, limits = design.filter, fab_limits(design.fab)
        gap, diameter = stated.slot_width or usual_gap(design), stated.slot_via_diameter
        if diameter is None and stated.slot_span is None:
            # The thinnest whose size the fab keeps, since the window must cancel any excess.
            kept = limits.least_pad_hole + limits.drill_oversize
            wanted = _THINNEST_VIA * _in_air(design) / math.sqrt(working_er(design))
            diameter = max(limits.thinnest_via(stackup_of(design).thickness), kept, wanted)
            diameter = min(limits.stock_diameters_around(diameter)[1], design.guide.via_diameter)
        room = setback(design, diameter)
        for width in (gap, stated.slot_width or limits.copper_spacing):
            gap, length = width, stated.slot_length or 2 * (width + room)
            span = stated.slot_span or 3 * gap + 4 * room
            if (unfolded := _unfolded(length, span, gap)) <= (longest := _longest_slot(design)):
                break
        else:
            raise InputError(
                f"filter.slot_width: each slot would be {unfolded:.3g} mm long, unfolded, and "
                f"resonates past {longest:.3g} mm; use narrower slots, thinner vias or a lower εr, "
                "or leave the slots out"
            )
        opening = from_centres(design, span + 2 * setback(design) + design.guide.via_diameter)
        # Tuning moves each pair of a list as one, so they must start equal.
        mirrored = {
            key: tuple(map(min, values[key], values[key][::-1])) for key in self.list_lengths(4)
        }
        first, upper = _SHORTENING * mirrored["cavities"][0], mirrored["cavities"][1]
        mirrored |= {"cavities": (first, upper, upper, first), "offsets": (first / 2,) * 2}
        sizes = dict(zip(_SLOT_KEYS, (length, span, gap), strict=True))
        return mirrored | sizes | {"cross_opening": opening, "slot_via_diameter": diameter}

    def strengthened(self, design: CompleteDesign, stated: Design) -> CompleteDesign | None:
        length, span, gap = sizes_of(design).slot
        length = round(_LENGTHENING * length, 4)
        if stated.filter.slot_length or _unfolded(length, span, gap) > _longest_slot(design):
            return None
        return design.with_values("filter", slot_length=length)


def _unfolded(length: float, span: float, gap: float) -> float:
    return 3 * length + span - 3 * gap


def _in_air(design: Design) -> float:
    return SPEED_OF_LIGHT / passband_of(design.spec)[1]


def _longest_slot(design: Design) -> float:
    """A narrow slot's field is half in the air and half in the substrate."""
    return _LONGEST_SLOT * _in_air(design) / math.sqrt((working_er(design) + 1) / 2)


def _s_shape(length: float, span: float, gap: float) -> Polygon:
    x, y = (length - gap) / 2, (span - gap) / 2
    path = shapely.LineString([(-x, y), (x, y), (x, 0), (-x, 0), (-x, -y), (x, -y)])
    return path.buffer(gap / 2, cap_style="square", join_style="mitre")


TOPOLOGY, _SLOTTED = Quadruplet(), SlottedQuadruplet()
