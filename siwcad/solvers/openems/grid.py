"""The graded rectilinear mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np
from shapely import Polygon

from siwcad.core.arrays import (
    Reals,
)
from siwcad.layout.model import Layout, circuit_vias
from siwcad.layout.polygons import slots_of
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.solvers.enclosure import grid_air_margin

PML_CELLS = 8
_GROWTH = 0.3  # a cell may be this much longer than its neighbour
_AIR_GROWTH = 1.5
_MOST_SAMPLES = 400_000


@dataclass(frozen=True)
class Density:
    """Cells across a via, a wavelength in the dielectric, and the substrate."""

    per_via: float
    per_wavelength: float
    per_height: int


DENSITIES = {
    "coarse": Density(2.0, 18, 2),
    "normal": Density(3.0, 28, 4),
    "fine": Density(4.5, 42, 5),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """Mesh lines in mm. `lead` lines carry each feed on past its port, into the absorber."""

    x: Reals
    y: Reals
    z: Reals
    lead: int

    @property
    def cells(self) -> int:
        """The count that openEMS reports."""
        return self.x.size * self.y.size * self.z.size

    @property
    def timestep(self) -> float:
        """The Courant limit in ns; openEMS takes this step or a little more."""
        inverse = sum(float(np.diff(lines).min()) ** -2 for lines in (self.x, self.y, self.z))
        return float(1 / (SPEED_OF_LIGHT * math.sqrt(inverse)))


def build_grid(layout: Layout, top_frequency: float, density: Density, half: bool) -> Grid:
    """Mesh the circuit, or with `half` only its part above the ports' axis."""
    stack, (first, second) = layout.stackup, layout.circuit_ports
    in_air = SPEED_OF_LIGHT / top_frequency
    longest = in_air / math.sqrt(stack.er) / density.per_wavelength
    vias = circuit_vias(layout)
    typical = median(vias[:, 2].tolist()) if len(vias) else math.inf
    if layout.guide is not None:
        # In a dense wall the gaps are the finer feature.
        gap = layout.guide.pitch - layout.guide.diameter
        typical = float(np.clip(1.5 * gap, 0.7 * typical, typical))
    cell = min(longest, typical / density.per_via)

    # Rows of x0, y0, x1, y1 and the cell size wanted there. One thin post would set the timestep
    # of the whole run, so it gets somewhat fewer cells across.
    reach = vias[:, 2:] / 2 + cell
    sizes = np.minimum(cell, 1.4 * vias[:, 2] / density.per_via)
    regions = [np.c_[vias[:, :2] - reach, vias[:, :2] + reach, sizes]]
    for ring in (slot.exterior for slot in (*slots_of(layout.circuit), *slots_of(layout.ground))):
        gap = 2 * Polygon(ring).area / ring.length
        regions.append(np.array([[*ring.bounds, min(cell, 2 * gap / density.per_via)]]))
    fine = np.vstack(regions)

    clearance = grid_air_margin(stack, top_frequency)
    z = np.linspace(0, stack.height, density.per_height + 1)
    air = _widening(z[1], clearance, in_air / 12)
    # A solid ground needs only the one cell behind it that lets it be a lossy sheet.
    below = air if slots_of(layout.ground) else air[:1]
    z = np.r_[-below[::-1], z, stack.height + air]

    # The field at a strip's edge is singular: a zero-thickness strip acts a third of a cell
    # wider than its last mesh line (the rule of thirds).
    edge = min(cell, 1.5 * stack.height / density.per_height, first.width / 4)
    edge = max(edge, min(cell, first.width / 4) / 1.5)
    rim = first.width / 2
    _, bottom, _, top = layout.circuit.bounds
    strips = [[port.y - rim, port.y + rim, edge] for port in (first, second)]
    across = np.vstack([fine[:, [1, 3, 4]], strips])
    offsets = (rim - edge / 3, rim + 2 * edge / 3)
    pinned = {port.y + sign * at for port in (first, second) for at in offsets for sign in (1, -1)}
    pinned |= {bottom - longest, top + longest}
    air = _widening(longest, clearance, in_air / 12)
    if half:
        # openEMS puts a magnetic wall midway between its first two lines.
        gap = across[(across[:, 0] < first.y) & (across[:, 1] > first.y), 2].min()
        pinned = {at for at in pinned if at > first.y} | {first.y + gap / 2}
        before = np.array([gap])
    else:
        before = air[::-1]
    y = _graded(sorted(pinned), across, longest)
    y = np.r_[y[0] - before, y, y[-1] + air]

    x = _graded(sorted([first.x, second.x]), fine[:, [0, 2, 4]], longest)
    step = x[1] - x[0]
    # The source's own near field must die out before the probes at the board's edge.
    lead = PML_CELLS + 2 + max(4, math.ceil((3 * stack.height + first.width) / step))
    extension = np.arange(1, lead + 1)
    x = np.r_[x[0] - step * extension[::-1], x, x[-1] + (x[-1] - x[-2]) * extension]
    return Grid(x.round(6), y.round(6), z.round(6), lead)


def _widening(first: float, length: float, longest: float) -> Reals:
    """Distances of lines whose spacing grows from `first` until they cover `length`."""
    distances, step = [first], first
    while distances[-1] < length:
        step = max(step, min(step * _AIR_GROWTH, longest))
        distances.append(distances[-1] + step)
    return np.array(distances)


def _graded(pinned: Sequence[float], intervals: Reals, longest: float) -> Reals:
    """Lines through `pinned`, spaced as each row (start, stop, size) of `intervals` asks."""
    finest = min(longest, intervals[:, 2].min(initial=longest))
    count = min(_MOST_SAMPLES, int(4 * (pinned[-1] - pinned[0]) / finest) + 2)
    at = np.linspace(pinned[0], pinned[-1], count)
    size = np.full(count, longest)
    for start, stop, wanted in zip(
        np.searchsorted(at, intervals[:, 0]),
        np.searchsorted(at, intervals[:, 1]),
        intervals[:, 2],
        strict=True,
    ):
        size[start:stop] = np.minimum(size[start:stop], wanted)
    ramp = _GROWTH * at
    size = np.minimum(
        np.minimum.accumulate(size - ramp) + ramp,
        np.minimum.accumulate((size + ramp)[::-1])[::-1] - ramp,
    )
    cells = np.r_[0, np.cumsum(2 * np.diff(at) / (size[1:] + size[:-1]))]
    lines = [np.array(pinned[:1])]
    for start, stop in pairwise(np.interp(pinned, at, cells)):
        marks = np.linspace(start, stop, max(1, math.ceil(stop - start - 0.25)) + 1)[1:]
        lines.append(np.interp(marks, cells, at))
    return np.concatenate(lines)
