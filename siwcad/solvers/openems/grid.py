"""The graded rectilinear mesh."""

import math
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from shapely import Polygon

from siwcad.core.arrays import (
    Flags,
    Reals,
)
from siwcad.layout.model import circuit_vias
from siwcad.layout.polygons import slots_of
from siwcad.layout.symmetry import faces_along_x
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.solvers.enclosure import grid_air_margin
from siwcad.solvers.openems.axis import WALL_DEPTH, Axis, Limits
from siwcad.solvers.openems.leads import Lead
from siwcad.solvers.openems.narrows import intervals, narrows_of
from siwcad.solvers.openems.scope import Scope

_AIR_GROWTH = 1.5


@dataclass(frozen=True)
class Density:
    """Cells across a via, a wavelength in the dielectric, the substrate, and a copper gap."""

    per_via: float
    per_wavelength: float
    per_height: int
    per_gap: int


DENSITIES = {
    "coarse": Density(2.0, 18, 2, 2),
    "normal": Density(3.0, 28, 4, 4),
    "fine": Density(4.5, 42, 5, 6),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """Mesh lines in mm. Along x and y, absorbers lie outside the `core` where leads leave it.

    The lines in each interval of `held`, and their neighbours, must stay where they are.
    """

    x: Reals
    y: Reals
    z: Reals
    core: tuple[Limits, ...]
    absorbed: tuple[tuple[bool, bool], ...]
    held: tuple[list[Limits], ...]

    @property
    def plan(self) -> tuple[Reals, Reals]:
        """The lines along x, and along y."""
        return self.x, self.y

    def free(self, axis: int, lines: Reals) -> Flags:
        """Which of these lines may be moved to fit a via."""
        before, after, free = np.roll(lines, 1), np.roll(lines, -1), np.ones(lines.size, dtype=bool)
        for start, stop in self.held[axis]:
            free &= (before > stop) | (after < start)
        return free

    @property
    def cells(self) -> int:
        """The count that openEMS reports."""
        return self.x.size * self.y.size * self.z.size

    @property
    def timestep(self) -> float:
        """The Courant limit in ns; openEMS takes this step or a little more."""
        inverse = sum(float(np.diff(lines).min()) ** -2 for lines in (self.x, self.y, self.z))
        return float(1 / (SPEED_OF_LIGHT * math.sqrt(inverse)))


def build_grid(scope: Scope, top_frequency: float, density: Density) -> Grid:
    """Mesh the circuit, or only its part above the ports' axis if that is a mirror plane."""
    layout, stack = scope.layout, scope.layout.stackup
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
    for lead in (lead for lead in scope.leads if lead.stub):
        bounds = lead.outline(lead.stub_length).buffer(lead.port.width / 2).bounds
        regions.append(np.array([[*bounds, min(cell, lead.port.width / 4)]]))
    fine = np.vstack(regions)

    clearance = grid_air_margin(stack, top_frequency)
    z = np.linspace(0, stack.height, density.per_height + 1)
    air = _widening(z[1], clearance, in_air / 12)
    # A solid ground needs only the one cell behind it that lets it be a lossy sheet.
    below = air[:1] if scope.openings.is_empty else air
    if gaps := [lead.gap for lead in scope.leads if lead.gap]:
        # A gap's field needs cells as small as its own just under it.
        while (last := z[-1] - z[-2]) > 1.5 * _gap_cell(min(gaps), density):
            z = np.insert(z, -1, z[-1] - 0.4 * last)
    if thick := scope.thickness:
        air = thick + np.r_[0, _widening(min(z[1], 2 * thick), clearance, in_air / 12)]
    z = np.r_[-below[::-1], z, stack.height + air]

    air = _widening(longest, clearance, in_air / 12)
    axes = [Axis(k, scope, fine[:, [k, k + 2, 4]], longest) for k in (0, 1)]
    for lead in scope.leads:
        axes[lead.axis].add_port(lead)
        axes[1 - lead.axis].add_strip(lead, *_edge_cells(lead, cell, stack.height, density))
    _resolve_narrows(scope, axes, density, longest)
    x, y = (axis.lines(air).round(6) for axis in axes)
    return Grid(
        x,
        y,
        z.round(6),
        tuple(axis.core for axis in axes),
        tuple((bool(axis.absorbed[0]), bool(axis.absorbed[1])) for axis in axes),
        tuple(axis.held for axis in axes),
    )


def _edge_cells(lead: Lead, cell: float, height: float, density: Density) -> tuple[float, float]:
    """The cell over a port's strip, and the one at its edge."""
    width = lead.port.width
    edge = min(cell, 1.5 * height / density.per_height, width / 4)
    edge = max(edge, min(cell, width / 4) / 1.5)
    return edge, _gap_cell(lead.gap, density) if lead.gap else edge


def _gap_cell(gap: Any, density: Density) -> Any:
    return gap / (density.per_gap - 2 * WALL_DEPTH)


def _resolve_narrows(scope: Scope, axes: list[Axis], density: Density, longest: float) -> None:
    """Every strip gets as many cells as a feed does, and every gap enough to stay open."""
    ends, copper, gaps = narrows_of(scope.copper, 4 * longest)
    ports = [lead.port for lead in scope.leads]
    if faces_along_x(ports) and scope.layout.walls:  # the feeds' own lines serve their tapers too
        copper[copper > 0.9 * min(port.width for port in ports)] = np.inf
    for k, axis in enumerate(axes):
        across_gaps = intervals(ends, _gap_cell(gaps, density), k)
        across_gaps = across_gaps[across_gaps[:, 2] < longest]
        axis.wanted += [intervals(ends, copper / max(1.3 * density.per_via, 3), k), across_gaps]
        axis.held += [(start, stop) for start, stop, _ in across_gaps.tolist()]


def _widening(first: float, length: float, longest: float) -> Reals:
    """Distances of lines whose spacing grows from `first` until they cover `length`."""
    distances, step = [first], first
    while distances[-1] < length:
        step = max(step, min(step * _AIR_GROWTH, longest))
        distances.append(distances[-1] + step)
    return np.array(distances)
