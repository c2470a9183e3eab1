"""Half-wave cavities between symmetric inductive irises."""

from collections.abc import Iterator
from typing import Any

from siwcad.design.complete import CompleteDesign, GuidedDesign, sizes_of
from siwcad.design.goal import Goal
from siwcad.design.keys import Design, fab_limits
from siwcad.design.substrates import stackup_of
from siwcad.design.validation import Problem
from siwcad.parts.filters.base import (
    IRIS_KEYS,
    Estimate,
    Step,
    Topology,
    centre_opening,
    coupling_planes,
    from_centres,
    half_wave_cavities,
    jamb_diameter,
    opening_problems,
)
from siwcad.parts.placer import Placer
from siwcad.physics.guide import wall_inset
from siwcad.physics.obstacles import iris_opening, thin_inverter

_OTHER_SIZES = (0.85, 1.15, 0.7, 1.3, 0.55, 1.5, 0.4)  # of the walls' vias, nearest first


class Iris(Topology):
    name = "iris"
    tuned_keys = ("cavities", "openings")
    optional_keys = IRIS_KEYS
    keys = (*tuned_keys, *optional_keys)

    def problems(self, design: Design) -> Iterator[Problem]:
        width, diameter = design.guide.width, design.filter.iris_via_diameter
        if width and diameter and diameter >= width / 2:
            yield (
                "filter.iris_via_diameter",
                f"two {diameter:g} mm vias close a {width:g} mm guide; check the unit, and keep "
                f"them under {width / 4:.3g} mm",
            )
            return
        yield from opening_problems(design, "openings", design.filter.openings or (), width)

    def place(self, design: CompleteDesign, placer: Placer) -> None:
        planes = coupling_planes(sizes_of(design).cavities)
        lower, upper = (
            [placer.via(x, side * placer.half_width) for x in planes] for side in (-1, 1)
        )
        placer.side_wall(lower)
        placer.side_wall(upper)
        for i, opening in enumerate(sizes_of(design).openings):
            gap = centre_opening(design, opening)
            jambs = placer.window(lower[i], upper[i], gap, f"d{i + 1}")
        if (diameter := design.filter.iris_via_diameter) and jambs[1] != upper[-1]:
            x, y, _ = placer.vias[jambs[1]]
            placer.dimension("di", (x - diameter / 2, y), (x + diameter / 2, y))
        placer.dimension_cavities(planes, -placer.half_width)

    def with_other_vias(self, design: CompleteDesign, stated: Design) -> Iterator[CompleteDesign]:
        """Thinner vias leave more room beside a wide opening, and others divide it otherwise."""
        if stated.guide.via_diameter or any(getattr(stated.filter, key) for key in self.keys):
            return
        limits, usual = fab_limits(design.fab), design.guide.via_diameter
        thinnest = limits.thinnest_via(stackup_of(design).thickness)
        if limits.listed(usual) >= limits.least_pad_hole:  # keep a size that the fab controls
            thinnest = max(thinnest, limits.least_pad_hole + limits.drill_oversize)
        sizes = (limits.nearest_stock_diameter(max(s * usual, thinnest)) for s in _OTHER_SIZES)
        for diameter in dict.fromkeys((usual, *sizes)):
            sized = design.with_values("filter", iris_via_diameter=diameter)
            # No even division crowds its holes if its steps may be twice the shortest.
            for pitch in (_pitch_in_proportion(sized), round(2 * _least_pitch(sized), 4)):
                yield _coupled_as(design, sized.with_values("filter", iris_via_pitch=pitch))

    def estimate(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate:
        inverters = goal.inverters()
        clear = tuple(iris_opening(k, goal.width, goal.guided) for k in inverters)
        cavities, angles = half_wave_cavities([thin_inverter(k) for k in inverters], goal)
        values: dict[str, Any] = {}
        if classic and design.filter.opening_reference is None and not design.filter.openings:
            # The formula gives the clear gap, so the table says so.
            design = design.with_values("filter", opening_reference="edge")
            values["opening_reference"] = "edge"
        if design.filter.iris_via_diameter and not design.filter.iris_via_pitch:
            values["iris_via_pitch"] = _pitch_in_proportion(design)
            design = design.with_values("filter", iris_via_pitch=values["iris_via_pitch"])
        allowance = jamb_diameter(design)
        if not classic:
            # A via row is a thick wall: it takes from each cavity, and narrows each window.
            cavities = tuple(length + _inset(design) for length in cavities)
            allowance = _allowance(design)
        values["cavities"] = cavities
        values["openings"] = tuple(from_centres(design, gap + allowance) for gap in clear)
        return Estimate(values, [Step("w", "clear opening of each thin iris", clear, "mm"), angles])


def _inset(design: GuidedDesign) -> float:
    diameter = jamb_diameter(design)
    pitch = design.filter.iris_via_pitch or design.guide.via_pitch
    return wall_inset(diameter, max(pitch, diameter))


def _allowance(design: GuidedDesign) -> float:
    """An opening between via centres, less the thin iris's that couples as much."""
    return jamb_diameter(design) + _inset(design)


def _coupled_as(design: CompleteDesign, other: CompleteDesign) -> CompleteDesign:
    """`other`, resized for its vias to answer about as `design` does."""
    wider, longer = _allowance(other) - _allowance(design), _inset(other) - _inset(design)
    sizes = sizes_of(design)
    openings = (from_centres(other, centre_opening(design, w) + wider) for w in sizes.openings)
    return other.with_values(
        "filter",
        openings=tuple(round(each, 4) for each in openings),
        cavities=tuple(round(each + longer, 4) for each in sizes.cavities),
    )


def _least_pitch(design: GuidedDesign) -> float:
    diameter = jamb_diameter(design)
    thicker = max(diameter, (diameter + design.guide.via_diameter) / 2)
    return thicker + fab_limits(design.fab).hole_spacing


def _pitch_in_proportion(design: GuidedDesign) -> float:
    """The walls' p/d, as far as the fab's spacing of holes allows."""
    scaled = design.guide.via_pitch * jamb_diameter(design) / design.guide.via_diameter
    return round(max(scaled, _least_pitch(design) + 5e-5), 4)


TOPOLOGY = Iris()
