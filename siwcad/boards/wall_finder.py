"""Finds the via walls in a bare list of holes, at any angle.

Neighbouring vias are linked, the guide is the best pair of parallel rows of links, and each break
in a run of links is judged: an opening, an open end, or a place where vias are missing.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from siwcad.errors import InputError
from siwcad.layout import Via, Wall
from siwcad.physics.guide import LEAKAGE_LIMITS

_STEP_SPREAD = 1.35  # a wall's longest step over its usual one
_STRAIGHT = np.radians(3)
_CURVING = np.radians(38)  # most that a wall turns from one step to the next
_SMALLEST_WALL = 8  # vias; a smaller group outside the guide is a connector's or a pad's


class _Row(NamedTuple):
    """Collinear vias in order, their place across the direction, and their linked length."""

    vias: NDArray[Any]
    offset: float
    length: float


class _Guide(NamedTuple):
    """Two rows, and every via's position with the guide along the real axis."""

    rows: tuple[_Row, _Row]
    at: NDArray[Any]

    @property
    def width(self) -> float:
        return abs(self.rows[0].offset - self.rows[1].offset)

    def crosses_axis(self, first: int, second: int) -> bool:
        start, stop = self.at[self.rows[0].vias[[0, -1]]].real
        one, other = self.at[[first, second]]
        inside = max(abs(one.imag), abs(other.imag)) < 0.6 * self.width
        return bool(
            inside and one.imag * other.imag < 0 and start - 1e-3 <= one.real <= stop + 1e-3
        )


def find_walls(vias: list[Via], slack: float, notes: list[str]) -> list[Wall]:
    """The walls, with each missing via as a long step. Raises InputError if there is no guide."""
    holes = np.array(vias)
    points, diameters = holes[:, 0] + 1j * holes[:, 1], holes[:, 2]
    links = _links(points, diameters) if len(vias) >= 6 else np.empty((0, 2), dtype=int)
    guide = _find_guide(points, diameters, links)
    links = _of_walls(links[[not guide.crosses_axis(*link) for link in links]], guide)
    missing, openings = _judge_breaks(guide, links, diameters, slack)
    steps = {frozenset(pair) for pair in [*links.tolist(), *missing]}

    walls = []
    for row in guide.rows:
        order = row.vias.tolist()
        pairs = [frozenset(pair) for pair in pairwise(order)]
        cuts = [k + 1 for k, pair in enumerate(pairs) if pair not in steps]
        walls += [
            Wall(tuple(run.tolist()), True) for run in np.split(row.vias, cuts) if len(run) > 1
        ]
        steps -= set(pairs)
    walls += [Wall(pair) for pair in sorted(tuple(sorted(step)) for step in steps)]

    if openings:
        widths = ", ".join(f"{abs(points[i] - points[j]):.3f}" for i, j in openings[:32])
        notes.append(f"taken as intended openings, in mm between centres: {widths}")
    for i, j in missing[:10]:
        middle = (points[i] + points[j]) / 2
        notes.append(
            f"a wall is broken at ({middle.real:.3f}, {middle.imag:.3f}): is a via missing?"
        )
    for odd in points[_without_twin(guide, links)]:
        notes.append(f"the via at ({odd.real:.3f}, {odd.imag:.3f}) has no twin across the guide")
    if loose := len(vias) - len({i for wall in walls for i in wall.vias}):
        notes.append(f"{loose} holes are in no wall, such as posts or a connector's vias")
    return walls


def _xy(points: NDArray[Any]) -> NDArray[Any]:
    return np.stack([points.real, points.imag], axis=-1)


def _links(points: NDArray[Any], diameters: NDArray[Any]) -> NDArray[Any]:
    """Pairs of like vias, a wall's step apart, with no third via nearer to both."""
    distance, near = KDTree(_xy(points)).query(_xy(points), k=range(2, min(15, len(points)) + 1))
    usual = np.quantile(distance[near, 0], 0.7, axis=1)
    first = np.repeat(np.arange(len(points)), 5)
    second, length = near[:, :5].ravel(), distance[:, :5].ravel()
    others = points[near[first]]
    between = np.maximum(
        np.abs(others - points[first, None]), np.abs(others - points[second, None])
    )
    longest = np.maximum(
        _STEP_SPREAD * np.minimum(usual[first], usual[second]),
        1.02 * LEAKAGE_LIMITS[1] * diameters[first],
    )
    alike = np.abs(diameters[first] / diameters[second] - 1) < 0.15
    kept = alike & (length <= longest) & (between.min(axis=1) > 0.98 * length)
    return np.unique(np.sort(np.c_[first, second][kept], axis=1), axis=0)


def _find_guide(points: NDArray[Any], diameters: NDArray[Any], links: NDArray[Any]) -> _Guide:
    steps = points[links[:, 1]] - points[links[:, 0]]
    candidates: list[tuple[float, _Guide]] = []
    remaining = np.ones(len(links), dtype=bool)
    for _ in range(4):
        if not remaining.any():
            break
        # Squaring makes a link and its reverse alike.
        doubled = np.angle(steps**2)
        counts, edges = np.histogram(doubled[remaining], 90, (-np.pi, np.pi))
        peak = edges[1 + np.argmax(counts + np.roll(counts, -1))]
        parallel = np.abs(np.angle(np.exp(1j * (doubled - peak)))) < 2 * _STRAIGHT
        remaining &= ~parallel
        rough = np.exp(
            0.5j * np.median(np.angle(np.exp(1j * (doubled[parallel] - peak)))) + 0.5j * peak
        )
        direction = _refined(rough, points, links[parallel])
        candidates += _row_pairs(points / direction, diameters, links[parallel])
    if not candidates:
        raise InputError("has no two parallel rows of vias, so there is no guide to check")
    best = max(score for score, _ in candidates)
    # Of doubled rows, the inner pair is the guide.
    return min(
        (guide for score, guide in candidates if score > 0.85 * best),
        key=lambda g: round(g.width, 2),
    )


def _refined(direction: complex, points: NDArray[Any], links: NDArray[Any]) -> complex:
    """Along the longest run, whose ends give the angle far better than one rounded step does."""
    groups = _groups(links, len(points))
    run = points[groups == np.argmax(np.bincount(groups))]
    along = (run / direction).real
    chord = run[np.argmax(along)] - run[np.argmin(along)]
    return complex(chord / abs(chord))


def _groups(links: NDArray[Any], count: int) -> NDArray[Any]:
    graph = sparse.coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _row_pairs(
    at: NDArray[Any], diameters: NDArray[Any], links: NDArray[Any]
) -> Iterator[tuple[float, _Guide]]:
    """Pairs of rows along the real axis, scored by their length and how well their ends agree."""
    groups = _groups(links, len(at))
    links = links[np.bincount(groups)[groups[links[:, 0]]] >= 3]
    if not len(links):
        return
    links = links[np.argsort(at[links[:, 0]].imag, kind="stable")]
    tolerance = 0.15 * float(np.median(diameters[links]))
    lengths = np.abs(at[links[:, 1]] - at[links[:, 0]])
    lines = np.split(
        np.arange(len(links)), 1 + np.flatnonzero(np.diff(at[links[:, 0]].imag) > tolerance)
    )
    rows = []
    for line in sorted(lines, key=lambda line: -lengths[line].sum())[:24]:
        offset, diameter = np.median(at[links[line]].imag), np.median(diameters[links[line]])
        on_line = (np.abs(at.imag - offset) < tolerance) & (np.abs(diameters / diameter - 1) < 0.15)
        members = np.flatnonzero(on_line)
        if len(members) >= 3:
            rows.append(
                _Row(members[np.argsort(at[members].real)], float(offset), lengths[line].sum())
            )
    for one, other in combinations(rows, 2):
        ends = np.array([at[row.vias[[0, -1]]].real for row in (one, other)])
        overlap = (ends[:, 1].min() - ends[:, 0].max()) / np.ptp(ends)
        if overlap > 0 and abs(one.offset - other.offset) > 2 * np.median(lengths):
            axis = 0.5j * (one.offset + other.offset)
            yield min(one.length, other.length) * overlap**2, _Guide((one, other), at - axis)


def _of_walls(links: NDArray[Any], guide: _Guide) -> NDArray[Any]:
    """Leave out small groups of vias that stand clear of the guide."""
    groups = _groups(links, len(guide.at))
    in_rows = np.concatenate([row.vias for row in guide.rows])
    large = np.bincount(groups)[groups] >= _SMALLEST_WALL
    core = guide.at[large | np.isin(groups, groups[in_rows])]
    hull = shapely.convex_hull(shapely.multipoints(_xy(core)))
    inside = shapely.dwithin(hull, shapely.points(_xy(guide.at)), 0.05 * guide.width)
    return np.asarray(links[inside[links].all(axis=1)])


def _judge_breaks(
    guide: _Guide, links: NDArray[Any], diameters: NDArray[Any], slack: float
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The breaks where vias are missing, and those that are meant."""
    at = guide.at
    breaks = _breaks(guide, links, diameters)
    fence = shapely.STRtree(shapely.linestrings(_xy(at[np.vstack([links, *breaks])])))

    def open_to_outside(first: int, second: int) -> bool:
        """Whether a fan of rays from one side of the break meets hardly any wall."""
        middle, normal = (at[first] + at[second]) / 2, 1j * np.sign(at[second] - at[first])
        for side in (normal, -normal):
            rays = side * np.exp(1j * np.linspace(-0.5, 0.5, 7))
            ends = middle + guide.width * np.c_[1e-3 * rays, 2.5 * rays]
            if len(set(fence.query(shapely.linestrings(_xy(ends)), "intersects")[0])) <= 2:
                return True
        return False

    missing, openings = _vacancies(guide, links), []
    explained = {i for pair in missing for i in pair}
    breaks = {pair: steps for pair, steps in breaks.items() if not set(pair) <= explained}
    for (first, second), steps in sorted(breaks.items(), key=lambda item: at[item[0][0]].real):
        length = abs(at[second] - at[first])
        if guide.crosses_axis(first, second):
            openings.append((first, second))
        elif open_to_outside(first, second) or any(
            abs(length - 2 * step) < 0.012 * length + 2 * slack for step in steps
        ):
            missing.append((first, second))
        else:
            openings.append((first, second))
    return missing, openings


def _breaks(
    guide: _Guide, links: NDArray[Any], diameters: NDArray[Any]
) -> dict[tuple[int, int], list[float]]:
    """Pairs of vias that face each other across a break, with the steps that lead up to it."""
    at, found = guide.at, dict[tuple[int, int], list[float]]()
    neighbours: dict[int, list[int]] = {}
    for first, second in links.tolist():
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)

    for row, opposite in (guide.rows, guide.rows[::-1]):
        across = at[opposite.vias].real
        for first, second in pairwise(row.vias.tolist()):
            start, stop = at[first].real + diameters[first], at[second].real - diameters[first]
            # Where both rows stop for long, the guide has ended; shaped cavities may follow.
            if second not in neighbours.get(first, ()) and (
                stop - start < guide.width / 2 or np.ptp(np.searchsorted(across, (start, stop))) > 1
            ):
                found[min(first, second), max(first, second)] = []

    tree = KDTree(_xy(at))
    for end, linked in neighbours.items():
        headings = at[end] - at[linked]
        for heading in headings:
            if (np.abs(np.angle(-headings / heading)) < _CURVING).any():
                continue  # the wall goes on
            near = np.array(tree.query_ball_point(_xy(at[end]), 0.8 * guide.width))
            near = near[(near != end) & (np.abs(diameters[near] / diameters[end] - 1) < 0.15)]
            ahead = (at[near] - at[end]) / heading
            straight = np.abs(np.angle(ahead)) < _STRAIGHT
            # A curved wall is followed over one missing via, and only from its loose end.
            curving = (np.abs(np.angle(ahead)) < _CURVING) & (np.abs(np.abs(ahead) - 2) < 0.15)
            curving &= (len(linked) == 1) & ~np.isin(near, guide.rows[0].vias)
            if (choices := straight | curving).any():
                other = int(near[choices][np.argmin(np.abs(ahead[choices]))])
                loose = len(linked) == 1 or len(neighbours.get(other, ())) <= 1
                pair = min(end, other), max(end, other)
                if loose or pair in found or guide.crosses_axis(end, other):
                    found.setdefault(pair, []).append(float(abs(heading)))
    return found


def _vacancies(guide: _Guide, links: NDArray[Any]) -> list[tuple[int, int]]:
    """Pairs of vias on either side of one missing via that leaves no straight break to follow."""
    at, tree = guide.at, KDTree(_xy(guide.at))
    ends, behind = np.vstack([links, links[:, ::-1]]).T
    ahead, step = 2 * at[ends] - at[behind], float(np.median(np.abs(at[ends] - at[behind])))
    empty = tree.query(_xy(ahead))[0] > step / 2
    ends, ahead, pairs = ends[empty], ahead[empty], []
    # At a corner or a junction, two walls each lack their next via, and it is the same one.
    for one, other in KDTree(_xy(ahead)).query_pairs(0.03 * step):
        first, second = sorted((int(ends[one]), int(ends[other])))
        turn = np.angle((ahead[one] - at[first]) / (at[second] - ahead[one]))
        if first != second and abs(turn) > _CURVING:
            pairs.append((first, second))
    # A via that stands alone in a row has lost its neighbour, on the side of the shorter break.
    for row in guide.rows:
        for k in np.flatnonzero(~np.isin(row.vias, links)):
            lone, beside = (
                row.vias[k],
                [row.vias[n] for n in (k - 1, k + 1) if 0 <= n < len(row.vias)],
            )
            nearest = beside[np.argmin(np.abs(at[beside] - at[lone]))]
            if abs(at[nearest] - at[lone]) < 2 * _STEP_SPREAD * step:
                pairs.append((int(min(lone, nearest)), int(max(lone, nearest))))
    # So has a lone via beside an opening, if its twin across the axis is still in a wall.
    for lone in np.setdiff1d(np.arange(len(at)), links):
        apart, twin = tree.query(_xy(at[lone].conjugate()))
        if apart < 0.03 * step and (twin == links).any():
            stride = at[links[(links == twin).any(axis=1)][0]].sum() - 2 * at[twin]
            apart, beyond = tree.query(_xy(at[lone] + 2 * stride.conjugate()))
            if apart < 0.03 * step:
                pairs.append((int(min(lone, beyond)), int(max(lone, beyond))))
    for odd in _without_twin(guide, links):
        images = at[np.setdiff1d(links[(links == odd).any(axis=1)], odd)].conjugate()
        if len(images) == 2:
            first, second = sorted(tree.query(_xy(images))[1].tolist())
            pairs.append((first, second))
    return sorted(set(pairs))


def _without_twin(guide: _Guide, links: NDArray[Any]) -> NDArray[Any]:
    """The one or two wall vias that spoil an otherwise perfect mirror image about the axis."""
    walled = np.unique(links)
    apart = KDTree(_xy(guide.at)).query(_xy(guide.at[walled].conjugate()))[0]
    odd = walled[apart > 0.02 * guide.width]
    return odd if len(odd) <= 2 else odd[:0]
