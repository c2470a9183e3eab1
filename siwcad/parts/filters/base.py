"""What a topology must provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar

from siwcad.design.complete import CompleteDesign, GuidedDesign, sizes_of
from siwcad.design.goal import Goal
from siwcad.design.keys import Design
from siwcad.design.validation import Problem
from siwcad.layout.vias import Point
from siwcad.parts.placer import Placer
from siwcad.physics.obstacles import Inverter

_LOADED_CAVITY = 0.87  # an end cavity's usual length, in half wavelengths
IRIS_KEYS = ("iris_via_diameter", "iris_via_pitch")


@dataclass(frozen=True)
class Step:
    """One line of the working."""

    symbol: str
    meaning: str
    values: tuple[float, ...]
    unit: str = ""


@dataclass(frozen=True)
class Estimate:
    """Values for `[filter]` by closed forms, with the working and what to know of its limits."""

    values: dict[str, Any]
    working: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Topology(ABC):
    """One kind of filter, in a frame centred on the body with the ports on the x axis."""

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    """The keys of `[filter]` that it reads."""
    optional_keys: ClassVar[tuple[str, ...]] = ()
    inferred: ClassVar[bool] = True
    """Whether a table that names no topology may be taken for this one."""

    fixed_order: ClassVar[int | None] = None
    zero_sides: ClassVar[tuple[int, ...]] = ()
    """−1 for each transmission zero that it puts under the band, and +1 for each over it."""
    tuned_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that set its couplings and resonances."""
    drilled_keys: ClassVar[tuple[str, ...]] = ()
    """Those of them that must end on stock drill sizes."""

    spare_dimensions: ClassVar[bool] = False
    """Whether it has more of them than its response needs, to spend on spacing its vias."""

    opposed_cross: ClassVar[bool] = False
    """Whether its cross coupling is the difference of two, so that tuning could change its sign."""

    signed_cross: ClassVar[bool] = False
    """Whether a stray path opposes its cross window, so that a narrow one has the wrong sign."""

    def suited_to(self, design: Design) -> "Topology":
        """The form of it that the design's keys ask for."""
        return self

    def forms(self) -> tuple["Topology", ...]:
        """Those of its forms that differ in their zeros."""
        return (self,)

    def strengthened(self, design: CompleteDesign, stated: Design) -> CompleteDesign | None:
        """With more of an opposed cross coupling, by a size that is neither stated nor tuned."""
        return None

    def with_other_vias(self, design: CompleteDesign, stated: Design) -> Iterator[CompleteDesign]:
        """Much the same filter, on each other size of via that its couplings may have."""
        return iter(())

    def settled(self, before: CompleteDesign, after: CompleteDesign) -> CompleteDesign:
        """`after`, a step of tuning on from `before`, with vias that must coincide doing so."""
        return after

    def opened(self, design: CompleteDesign) -> CompleteDesign | None:
        """With more room for those windows that have run out of it; None if there are none."""
        return None

    def list_lengths(self, order: int) -> dict[str, int]:
        """How many values each of its lists holds."""
        return {
            key: order if key == "cavities" else order + 1
            for key in ("cavities", "openings", "diameters", "offsets")
            if key in self.keys
        }

    def order(self, design: Design) -> int | None:
        """The number of cavities that the design's lists imply."""
        if self.fixed_order is not None:
            return self.fixed_order
        for key, count in self.list_lengths(0).items():
            if (values := getattr(design.filter, key)) is not None:
                return len(values) - count
        return None

    def missing_keys(self, design: Design) -> list[str]:
        """The keys that synthesis has to fill in."""
        needed = (key for key in self.keys if key not in self.optional_keys)
        return [key for key in needed if getattr(design.filter, key) is None]

    def problems(self, design: Design) -> Iterator[Problem]:
        """What makes the stated dimensions impossible. Any value may still be missing."""
        return iter(())

    def span(self, design: Design) -> float:
        """Length along the guide from the first coupling's plane to the last one's."""
        return sum(design.filter.cavities or ())

    def resonant_wavelength(self, design: Design, width: float) -> float | None:
        """Roughly the passband's wavelength in the dielectric, to say where a sweep should be."""
        if design.filter.cavities is None:
            return None
        guided = 2 * design.filter.cavities[-1] / _LOADED_CAVITY
        return 1 / math.hypot(1 / guided, 0.5 / width)

    def breadth(self, design: GuidedDesign) -> float:
        """Width across the via centres that `body_width` has to cover."""
        return design.guide.width

    @abstractmethod
    def place(self, design: CompleteDesign, placer: Placer) -> None:
        """Place the vias of a complete design."""

    def estimate(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate:
        """Its dimensions by closed forms: the textbook's if `classic`, else a start for tuning."""
        return Estimate({})

    def is_mirrored(self, design: Design) -> bool:
        """Whether the stated lists allow a board whose ends are alike."""
        lists = (value for value in vars(design.filter).values() if isinstance(value, tuple))
        return all(values == values[::-1] for values in lists)

    def cavity_centres(self, design: CompleteDesign) -> list[Point]:
        """Where each cavity's field is strongest."""
        planes = coupling_planes(sizes_of(design).cavities)
        return [((left + right) / 2, 0.0) for left, right in pairwise(planes)]

    def cavity_lobes(self, design: CompleteDesign) -> list[list[Point]]:
        """Peaks of each cavity's mode, of alternate sign, which together shut out its others."""
        return [[centre] for centre in self.cavity_centres(design)]

    def coupled_pairs(self, order: int) -> list[tuple[int, int]]:
        """The cavities, counted from 0, that a window or post joins."""
        return list(pairwise(range(order)))


def centre_opening(design: Design, opening: float) -> float:
    """An opening of the table, measured between via centres."""
    by_edge = design.filter.opening_reference == "edge"
    return opening + jamb_diameter(design) * by_edge


def jamb_diameter(design: Design) -> float:
    """Of the vias on either side of an opening; 0 while it is not known."""
    return design.filter.iris_via_diameter or design.guide.via_diameter or 0.0


def coupling_planes(cavities: tuple[float, ...]) -> list[float]:
    """x of the planes that bound a centred row of cavities."""
    return [(sum(cavities[:i]) - sum(cavities[i:])) / 2 for i in range(len(cavities) + 1)]


def opening_problems(
    design: Design, key: str, openings: tuple[float, ...], room: float | None
) -> Iterator[Problem]:
    """Openings that do not fit a wall `room` long."""
    for number, opening in enumerate(openings, 1):
        if room is not None and centre_opening(design, opening) > room:
            which = f"opening {number}" if len(openings) > 1 else "the opening"
            most = room - centre_opening(design, 0.0)
            yield (
                f"filter.{key}",
                f"{which}, {opening:g} mm, is wider than the guide or wall it stands in; "
                f"make it less than {most:g} mm",
            )


def from_centres(design: Design, opening: float) -> float:
    """An opening between via centres, as the design's table measures it."""
    return opening - centre_opening(design, 0.0)


def half_wave_cavities(inverters: Sequence[Inverter], goal: Goal) -> tuple[tuple[float, ...], Step]:
    """Cavity lengths between inverters (Matthaei, Young and Jones, section 8.06), and their θ."""
    angles = [math.pi - (left.phase + right.phase) / 2 for left, right in pairwise(inverters)]
    step = Step("θ", "electrical length of each cavity", tuple(map(math.degrees, angles)), "°")
    return tuple(angle * goal.guided / (2 * math.pi) for angle in angles), step
