"""The dimensions that tuning may move, and how the solver's equations change with each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from siwcad.core.arrays import Frequencies, Reals
from siwcad.design.complete import CompleteDesign, passband_of
from siwcad.design.keys import Design, fab_limits
from siwcad.design.substrates import stackup_of, working_er
from siwcad.parts.aims import equivalent_width
from siwcad.parts.checks import design_problems
from siwcad.parts.circuit import lay_out_circuit, place_vias
from siwcad.parts.filters import topology_of
from siwcad.parts.filters.base import from_centres
from siwcad.physics.guide import SINGLE_MODE_BAND, VIA_SIZE_LIMIT, width_for_cutoff
from siwcad.solvers.planar.reduced import ReducedModel, Solution
from siwcad.solvers.planar.system import System
from siwcad.synthesis.tuning.least_squares import Fence

_NUDGE = 1e-4  # of a knob's scale, to see how the vias move
_DECIMALS = 4
_FURTHEST_STEP = 1.2  # of a knob's scale, that any stage of tuning takes
_CLEAR = 1.015  # of a rule's limit on the width, since the placed pitch moves the cutoff
_CROWDING_WEIGHT = 8  # a wall an eighth of a via from dividing cleanly costs as much as one ripple


@dataclass(frozen=True)
class Knob:
    """One number of a design: a key, or those entries of its list that stay equal.

    `scale` is a large step for it, in mm.
    """

    section: str
    key: str
    entries: tuple[int, ...]
    scale: float
    least: float
    most: float = math.inf

    def value(self, design: CompleteDesign) -> float:
        value = getattr(getattr(design, self.section), self.key)
        return float(value[self.entries[0]] if self.entries else value)

    def set(self, design: CompleteDesign, value: float) -> CompleteDesign:
        whole: Any = value
        if self.entries:
            old = getattr(getattr(design, self.section), self.key)
            whole = tuple(value if i in self.entries else each for i, each in enumerate(old))
        return design.with_values(self.section, **{self.key: whole})


@dataclass(frozen=True)
class Freedom:
    """What the user stated, which stays, and how to refit the body around a changed filter."""

    stated: Design
    resized: Callable[[CompleteDesign], CompleteDesign]

    def knobs(self, design: CompleteDesign) -> list[Knob]:
        """The filter's dimensions that the user left out."""
        topology, width = topology_of(design), design.guide.width
        mirrored, diameter = topology.is_mirrored(self.stated), design.guide.via_diameter
        knobs = []
        for key in topology.tuned_keys:
            if getattr(self.stated.filter, key) is not None:
                continue
            values = getattr(design.filter, key)
            groups: list[tuple[int, ...]] = [()]
            if isinstance(values, tuple):
                last = len(values) - 1
                groups = [(i, last - i) for i in range(last // 2 + 1)]
                groups = groups if mirrored else [(i,) for i in range(last + 1)]
            for group in groups:
                if key in topology.drilled_keys:
                    least = fab_limits(design.fab).thinnest_via(stackup_of(design).thickness)
                    scale = min(0.3 * values[group[0]], 0.04 * width)
                else:
                    least, scale = (0.0 if key == "offsets" else 1.2 * diameter), 0.05 * width
                    if topology.spare_dimensions and key.endswith("_opening"):
                        closed = diameter + fab_limits(design.fab).hole_spacing + 1e-3
                        least = from_centres(design, max(least, closed))
                knobs.append(Knob("filter", key, group, scale, least))
        if topology.spare_dimensions and self._width_is_free and knobs:
            knobs.append(_single_mode_width(design))
        return knobs

    @property
    def _width_is_free(self) -> bool:
        guide = self.stated.guide
        return not (guide.width or guide.cutoff or guide.standard or guide.body_width)

    def knobs_on_stock_drills(self, design: CompleteDesign) -> list[Knob]:
        """What may still move once the posts have their drills."""
        every = self.knobs(design)
        knobs = [knob for knob in every if knob.key not in topology_of(design).drilled_keys]
        if knobs != every and self._width_is_free:
            # The guide's width scales every post's coupling, between the steps of the drills.
            knobs.append(Knob("guide", "width", (), 0.02 * design.guide.width, 0.0))
        return knobs


def _single_mode_width(design: CompleteDesign) -> Knob:
    """A narrower guide has longer cavities, and so more wall for its windows."""
    width, er = design.guide.width, working_er(design)
    inset = width - equivalent_width(design)
    least, most = (
        width_for_cutoff(edge / ratio, er) + inset
        for edge, ratio in zip(passband_of(design.spec), SINGLE_MODE_BAND, strict=True)
    )
    least = max(least, design.guide.via_diameter / VIA_SIZE_LIMIT)
    least, most = min(_CLEAR * least, width), max(most / _CLEAR, width)
    return Knob("guide", "width", (), 0.05 * width, least, most)


def stepped(
    design: CompleteDesign,
    knobs: Sequence[Knob],
    step: Reals,
    then: Callable[[CompleteDesign], CompleteDesign] = lambda design: design,
) -> CompleteDesign:
    """The design after a step in units of each knob's scale, cut short if it would be invalid."""
    for share in (1.0, 0.5, 0.25, 0.1):
        moved = design
        for knob, change in zip(knobs, step, strict=True):
            value = max(knob.value(design) + share * float(change) * knob.scale, knob.least)
            moved = knob.set(moved, round(min(value, knob.most), _DECIMALS))
        if all_free(design, knobs):
            moved = topology_of(design).settled(design, moved)
        moved = then(moved)
        if is_sound(moved):
            return moved
    return design


def all_free(design: CompleteDesign, knobs: Sequence[Knob]) -> bool:
    """Whether the user stated none of the filter's dimensions, so that any may be changed."""
    return set(topology_of(design).tuned_keys) <= {knob.key for knob in knobs}


def is_sound(design: CompleteDesign) -> bool:
    """Whether it can be placed, with its vias far enough apart to be meshed."""
    if any(design_problems(design)):
        return False
    vias = np.array(place_vias(design).vias)
    distance, index = KDTree(vias[:, :2]).query(vias[:, :2], k=range(2, 5))
    return bool((distance > 0.52 * (vias[:, 2:] + vias[index, 2])).all())


class Linearised:
    """A board's reduced model, whose vias can take any small step of the knobs.

    The step changes the equations, not the response, linearly, so resonances move as they should.
    Its derivatives hold the via counts fixed and need no second mesh, so they are free of noise.
    """

    def __init__(
        self,
        design: CompleteDesign,
        knobs: Sequence[Knob],
        band: tuple[float, float],
        tolerant: bool = False,
    ) -> None:
        self._tolerant = tolerant
        layout = lay_out_circuit(design)
        system = System(layout, passband_of(design.spec)[1])
        self.model = ReducedModel(system, band)
        placed = place_vias(design)
        vias = np.array(placed.vias)
        meshed = KDTree(vias[:, :2]).query(system.domain.vias[:, :2])[1]
        moves = np.zeros((len(knobs), len(meshed), 3))
        self._placed, self._spare = placed, topology_of(design).spare_dimensions
        self._stretches = np.zeros((len(knobs), len(placed.divided)))
        for k, knob in enumerate(knobs):
            nudged = knob.set(design, knob.value(design) + _NUDGE * knob.scale)
            moved = place_vias(nudged, placed.counts)
            moves[k] = (np.array(moved.vias) - vias)[meshed] / _NUDGE
            self._stretches[k] = np.subtract(moved.divided, placed.divided) / _NUDGE
        moves[..., 2] /= 2  # from diameters to radii
        self._slopes = self.model.stiffness_changes(moves)
        self._room = [
            [(limit - knob.value(design)) / knob.scale for limit in (knob.least, knob.most)]
            for knob in knobs
        ]

    def solve(self, frequencies: Frequencies, step: Reals, lossy: bool) -> Solution:
        """The response after a step."""
        changes = [np.tensordot(step, slopes, axes=1) for slopes in self._slopes]
        return self.model.solve(frequencies, lossy=lossy, changes=changes)

    def crowding(self, step: Reals) -> Reals:
        """Residuals that steer any spare dimensions towards walls that divide cleanly."""
        lengths = self._placed.divided + step @ self._stretches if self._spare else ()
        misses = [self._placed.crowding(*each, self._tolerant) for each in enumerate(lengths)]
        return _CROWDING_WEIGHT * np.array(misses)

    def fence(self, held: bool = False) -> Fence | None:
        """For spare dimensions: each knob keeps to its limits, and each wall to `Placer.bounds`."""
        if not (self._spare and self._room):
            return None
        placed = self._placed
        walls = [np.subtract(placed.bounds(k, held), now) for k, now in enumerate(placed.divided)]
        least, most = np.vstack([self._room, np.array(walls) / placed.diameter]).T
        rows = np.vstack([np.eye(len(self._room)), self._stretches.T / placed.diameter])
        slopes, floors = np.vstack([rows, -rows]), np.r_[least, -most]
        sway = np.abs(slopes).sum(axis=1) * _FURTHEST_STEP
        near = (sway > _NUDGE) & (floors > -sway)
        return Fence(slopes[near], floors[near])
