"""Where a guide could be: stretches over which two via rows, or a row and an edge, run abreast.

From the middle of each step of a row, a rung is cast to each side. Rungs of one length that stand
side by side make a span, be it straight or curved. Points are complex.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from siwcad.analysis.walls.rows import ALIKE, STRAIGHT, groups_of
from siwcad.core.arrays import Complexes, Flags, Indices, Reals, as_points

LOOSEST_WALL = 5.5  # p/d: a row that is looser still is stitching
_NARROWEST, _WIDEST = 2.0, 22.0  # pitches across a guide, which the rules hold to 2 to 10
_SMOOTH = np.radians(25)  # most that a row turns at one via
_ABREAST = np.radians(10)
_SAME_WIDTH = 0.03


@dataclass(frozen=True, eq=False)
class Span:
    """Each rung runs from `starts` to `ends`, and stands on the two vias of one of `steps`.

    `row_length` is that of the longer of its rows, counting what runs on past it.
    """

    starts: Complexes
    ends: Complexes
    steps: Indices
    pitches: Reals
    diameter: float
    row_length: float
    half_mode: bool

    @cached_property
    def width(self) -> float:
        """The usual length of a rung."""
        return float(np.median(np.abs(self.ends - self.starts)))

    @cached_property
    def pitch(self) -> float:
        """The usual step."""
        return float(np.median(self.pitches))

    @property
    def wall_pitch(self) -> float:
        """That of the looser row, since one that two cavities share may be tighter."""
        rungs = (self.ends - self.starts)[self.straight]
        sides, pitches = (rungs / rungs[0]).real > 0, self.pitches[self.straight]
        return max(float(np.median(pitches[side])) for side in (sides, ~sides) if side.any())

    @property
    def length(self) -> float:
        """Along the rows, less their gaps."""
        return float(self.pitches.sum()) / (1 if self.half_mode else 2)

    @property
    def is_stubby(self) -> bool:
        """Whether it is shorter than it is wide."""
        return self.length < self.width

    @cached_property
    def vias(self) -> Indices:
        """Those of its rows."""
        return np.unique(self.steps)

    @cached_property
    def middles(self) -> Complexes:
        """Points of its axis."""
        return np.asarray((self.starts + self.ends) / 2)

    @cached_property
    def centre(self) -> complex:
        """A point of its axis, about midway."""
        return complex(self.middles[np.abs(self.middles - self.middles.mean()).argmin()])

    @cached_property
    def straight(self) -> Flags:
        """The rungs of its longest straight run."""
        doubled = np.angle((self.ends - self.starts) ** 2)
        bins = np.round(doubled / STRAIGHT).astype(int)
        usual = np.median(doubled[bins == np.bincount(bins - bins.min()).argmax() + bins.min()])
        parallel = np.abs(np.angle(np.exp(1j * (doubled - usual)))) < 2 * STRAIGHT
        lines = (self.middles * np.exp(-0.5j * usual)).real
        middle = np.quantile(lines[parallel], 0.5, method="lower")
        return np.asarray(parallel & (np.abs(lines - middle) < 0.1 * self.width))

    @cached_property
    def rungs(self) -> Geometry:
        """As lines, each a little short of the rows."""
        inset = np.sign(self.ends - self.starts) * 0.75 * self.diameter
        return shapely.linestrings(as_points(np.c_[self.starts + inset, self.ends - inset]))

    @cached_property
    def area(self) -> Geometry:
        """What lies between the rows."""
        along = 0.75j * np.sign(self.ends - self.starts) * self.pitches
        corners = np.c_[
            self.starts - along, self.starts + along, self.ends + along, self.ends - along
        ]
        if self.straight.all():
            return shapely.multipoints(as_points(corners.ravel())).convex_hull
        return shapely.union_all(shapely.polygons(as_points(corners)))


def row_steps(points: Complexes, diameters: Reals) -> Indices:
    """Pairs of like vias that follow one another in a smooth row of three or more."""
    if len(points) < 3:
        return np.empty((0, 2), dtype=int)
    apart, near = KDTree(as_points(points)).query(
        as_points(points), k=range(2, min(9, len(points)) + 1)
    )
    usable = (np.abs(diameters[near] / diameters[:, None] - 1) < ALIKE) & (apart > 0)
    usable &= apart < LOOSEST_WALL * diameters[:, None]
    usable &= apart < 1.9 * np.where(usable, apart, np.inf).min(axis=1, keepdims=True)
    spokes = points[near] - points[:, None]
    turn = np.abs(np.angle(-spokes[:, :, None] * spokes[:, None].conj()))
    even = apart[:, :, None] < 1.6 * apart[:, None]
    through = usable[:, :, None] & usable[:, None] & (turn < _SMOOTH) & even & even.mT
    via, neighbour = np.nonzero(through.any(axis=2))
    return np.unique(np.sort(np.c_[via, near[via, neighbour]], axis=1), axis=0)


def find_spans(
    points: Complexes, diameters: Reals, steps: Indices, edges: Complexes | None = None
) -> list[Span]:
    """Those between two rows; or, given the ends of the copper's `edges`, the half-mode ones."""
    if not len(steps):
        return []
    own = np.tile(np.arange(len(steps)), 2)
    runs = np.diff(points[steps], axis=1)[:, 0]
    starts, ways = points[steps].mean(axis=1)[own], 1j * np.r_[runs, -runs]
    obstacles = points[steps] if edges is None else np.vstack([points[steps], edges])
    # A short cast first spares the long one wherever vias stand in a field.
    least = _NARROWEST if edges is None else _NARROWEST / 2
    clear = _cast(starts, ways, obstacles, least)[0] < 0
    own, starts, ways = own[clear], starts[clear], ways[clear]
    met, reach = _cast(starts, ways, obstacles, _WIDEST)
    facing = np.diff(obstacles[met], axis=1)[:, 0]
    kept = (met >= 0) & (np.abs(np.angle((facing * runs[own].conj()) ** 2)) < 2 * _ABREAST)
    if edges is None:
        kept &= np.abs(diameters[steps[met, 0]] / diameters[steps[own, 0]] - 1) < ALIKE
    else:
        kept &= met >= len(steps)
    own, met, starts, ends = own[kept], met[kept], starts[kept], (starts + reach * ways)[kept]
    if not len(own):
        return []
    rows = _smooth_rows(points, steps)
    row_lengths, pitches = np.bincount(rows, np.abs(runs))[rows], np.abs(runs[own])
    groups = _side_by_side(starts, ends)
    order = np.argsort(groups, kind="stable")
    spans = [
        Span(
            starts[k],
            ends[k],
            steps[own[k]],
            pitches[k],
            float(np.median(diameters[steps[own[k]]])),
            float(row_lengths[own[k]].max()),
            edges is not None,
        )
        for k in np.split(order, 1 + np.flatnonzero(np.diff(groups[order])))
        if len(k) >= 3
    ]
    # The rungs across a round cavity all meet in its middle.
    return [s for s in spans if np.abs(s.middles - s.centre).max() > 0.4 * s.pitch]


def _cast(
    starts: Complexes, ways: Complexes, sides: Complexes, reach: float
) -> tuple[Indices, Reals]:
    """The first side that each ray meets, or −1, and after how many times its `way`."""
    rays = shapely.linestrings(as_points(np.c_[starts + 0.05 * ways, starts + reach * ways]))
    ray, side = shapely.STRtree(shapely.linestrings(as_points(sides))).query(rays)
    ends = (sides[side] - starts[ray, None]) / ways[ray, None]
    rise = ends[:, 1].imag - ends[:, 0].imag
    share = -ends[:, 0].imag / np.where(rise == 0, 1e-30, rise)
    far = (ends[:, 0] + share * (ends[:, 1] - ends[:, 0])).real
    hits = np.flatnonzero((np.abs(share - 0.5) < 0.501) & (far > 0.05) & (far < reach))
    hits = hits[np.argsort(-far[hits], kind="stable")]
    met, distances = np.full(len(starts), -1), np.zeros(len(starts))
    met[ray[hits]], distances[ray[hits]] = side[hits], far[hits]  # the nearest is written last
    return met, distances


def _smooth_rows(points: Complexes, steps: Indices) -> Indices:
    """A number for each step, which those that run on into one another share."""
    ends, runs = points[steps].ravel(), np.repeat(np.diff(points[steps], axis=1), 2)
    pairs = KDTree(as_points(ends)).query_pairs(0, output_type="ndarray")
    smooth = np.abs(np.angle((runs[pairs[:, 0]] * runs[pairs[:, 1]].conj()) ** 2)) < 2 * _SMOOTH
    return groups_of(pairs[smooth] // 2, len(steps))


def _side_by_side(starts: Complexes, ends: Complexes) -> Indices:
    """A number for each rung, which those of one span share."""
    middles, rungs = (starts + ends) / 2, ends - starts
    widths = np.abs(rungs)
    apart, near = KDTree(as_points(middles)).query(
        as_points(middles), k=range(1, min(12, len(rungs)) + 1)
    )
    one, other = np.repeat(np.arange(len(rungs)), near.shape[1]), near.ravel()
    turn = np.angle((rungs[other] * rungs[one].conj()) ** 2) / 2
    aside = ((middles[other] - middles[one]) / (np.sign(rungs[one]) * np.exp(0.5j * turn))).real
    together = (apart.ravel() < widths[one]) & (np.abs(turn) < _SMOOTH)
    together &= np.abs(aside) < _SAME_WIDTH * widths[one]
    together &= np.abs(widths[other] / widths[one] - 1) < _SAME_WIDTH
    return groups_of(np.c_[one, other][together], len(rungs))


def joined_in_line(spans: list[Span], components: Indices) -> list[Span]:
    """Spans on one axis become one if a wall joins them, as a filter's two feed guides are."""
    by_wall: dict[int, list[int]] = {}
    for number, span in enumerate(spans):
        for component in set(components[span.vias].tolist()):
            by_wall.setdefault(component, []).append(number)
    axes = [(s.middles[s.straight][0], (s.ends - s.starts)[s.straight][0]) for s in spans]
    pairs = []
    for members in by_wall.values():
        at, rung = np.array([axes[k] for k in members]).T
        alike = np.abs((rung[:, None] / rung) ** 2 - 1) < 2 * _SAME_WIDTH
        in_line = np.abs(((at[:, None] - at) / rung).real) < _SAME_WIDTH
        pairs += np.array(members)[np.argwhere(alike & in_line)].tolist()
    groups = groups_of(np.reshape(pairs, (-1, 2)).astype(int), len(spans))
    return [_merged([spans[k] for k in np.flatnonzero(groups == g)]) for g in np.unique(groups)]


def _merged(parts: list[Span]) -> Span:
    starts, ends, steps, pitches = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("starts", "ends", "steps", "pitches")
    )
    first, row_length = parts[0], max(part.row_length for part in parts)
    return Span(starts, ends, steps, pitches, first.diameter, row_length, first.half_mode)
