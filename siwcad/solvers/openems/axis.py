"""The mesh lines along x or along y: those that the ports pin, and graded ones between."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from siwcad.core.arrays import Reals
from siwcad.solvers.openems.leads import Lead
from siwcad.solvers.openems.scope import Scope

PML_CELLS = 8
# Cells by which a gap's outer lines lie inside its walls. Their square corners are less singular
# than a sheet's edge, so this is half of the rule of thirds.
WALL_DEPTH = 1 / 6
_GROWTH = 0.3  # a cell may be this much longer than its neighbour
_MOST_SAMPLES = 400_000
_FLUSH = 1e-3  # mm within which a port lies on the copper's outermost edge

Limits = tuple[float, float]


class Axis:
    """Collects what is asked of one axis. `wanted` holds rows of start, stop and cell size.

    `absorbed` holds the leads that leave at its low end, and those at its high end.
    """

    def __init__(self, axis: int, scope: Scope, wanted: Reals, longest: float) -> None:
        self.wanted, self._longest = [wanted], longest
        self._height = scope.layout.stackup.height
        self._mirror = scope.symmetry.y if axis else None
        self._edges: list[tuple[float, float]] = []  # each line, and the room that it needs
        self._planes: list[float] = []
        own = [lead for lead in scope.leads if lead.axis == axis and not lead.stub]
        self.absorbed = [[lead for lead in own if lead.sign == sign] for sign in (1, -1)]
        limits = []
        for leads, bound, outward in zip(
            self.absorbed, scope.copper.bounds[axis::2], (-1, 1), strict=True
        ):
            flush = (lead.centre[0] for lead in leads if abs(lead.centre[0] - bound) < _FLUSH)
            limits.append(next(flush, bound + outward * longest))
        self.core: Limits = limits[0], limits[1]
        beyond = (-math.inf, limits[0]), (limits[1], math.inf)
        self.held = [each for each, leads in zip(beyond, self.absorbed, strict=True) if leads]

    def add_port(self, lead: Lead) -> None:
        """A lead that runs along this axis needs a line for its probes."""
        self._planes.append(lead.centre[0])
        self.held.append((lead.centre[0],) * 2)

    def add_strip(self, lead: Lead, cell: float, edge: float) -> None:
        """A lead that runs across it needs lines at its edges, with cells of size `edge` there."""
        centre, rim = lead.centre[1], lead.port.width / 2
        self.wanted.append(np.array([[centre - rim, centre + rim, cell]]))
        self.held.append((centre - rim - lead.gap, centre + rim + lead.gap))
        if lead.oblique:
            self._planes.append(centre)
            return
        # The field at a strip's edge is singular: a zero-thickness strip acts a third of a cell
        # wider than its last mesh line (the rule of thirds).
        offsets = [rim - edge / 3, rim + 2 * edge / 3]
        if lead.gap:
            offsets = np.arange(rim - WALL_DEPTH * edge, rim + lead.gap + edge / 2, edge).tolist()
        self._edges += [(centre + sign * at, edge / 2) for at in offsets for sign in (1, -1)]

    def lines(self, air: Reals) -> Reals:
        """Past the core they run into an absorber, or else lie at the distances of `air`."""
        wanted, pinned = np.vstack(self.wanted), list(self.core)
        # Two pins that all but meet would shorten every timestep.
        least = min(self._longest, wanted[:, 2].min(initial=math.inf)) / 2
        for at, room in [*self._edges, *((plane, least) for plane in self._planes)]:
            if min(abs(at - other) for other in pinned) > room:
                pinned.append(at)
        before = None
        if (mirror := self._mirror) is not None:
            # openEMS puts a magnetic wall midway between its first two lines.
            gap = wanted[(wanted[:, 0] < mirror) & (wanted[:, 1] > mirror), 2].min()
            pinned, before = [mirror + gap / 2, *(at for at in pinned if at > mirror)], [gap]
        core = _graded(sorted(pinned), wanted, self._longest)
        low, high = (
            self._into_absorber(leads, step) if leads else air
            for leads, step in zip(self.absorbed, np.diff(core)[[0, -1]], strict=True)
        )
        return np.r_[core[0] - (before or low[::-1]), core, core[-1] + high]

    def _into_absorber(self, leads: list[Lead], step: float) -> Reals:
        # The source's own near field must die out before the probes at the board's edge.
        clear = 3 * self._height + max(lead.port.width for lead in leads)
        return np.asarray(step * np.arange(1, PML_CELLS + 3 + max(4, math.ceil(clear / step))))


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
