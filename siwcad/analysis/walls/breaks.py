"""Judges each break in a run of vias: an opening, or a place where vias are missing."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from siwcad.analysis.walls.rows import ALIKE, STEP_SPREAD, STRAIGHT, Guide
from siwcad.core.arrays import Complexes, Indices, Reals, as_points

_CURVING = np.radians(38)  # most that a wall turns from one step to the next


def judge_breaks(
    guide: Guide, links: Indices, diameters: Reals, slack: float
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The breaks where vias are missing, and those that are meant."""
    at = guide.at
    breaks = _breaks(guide, links, diameters)
    fence = shapely.STRtree(shapely.linestrings(as_points(at[np.vstack([links, *breaks])])))

    def open_to_outside(first: int, second: int) -> bool:
        """Whether a fan of rays from one side of the break meets hardly any wall."""
        middle, normal = (at[first] + at[second]) / 2, 1j * np.sign(at[second] - at[first])
        for side in (normal, -normal):
            rays = side * np.exp(1j * np.linspace(-0.5, 0.5, 7))
            ends = middle + guide.width * np.c_[1e-3 * rays, 2.5 * rays]
            if len(set(fence.query(shapely.linestrings(as_points(ends)), "intersects")[0])) <= 2:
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


def _breaks(guide: Guide, links: Indices, diameters: Reals) -> dict[tuple[int, int], list[float]]:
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

    tree = KDTree(as_points(at))
    for end, linked in neighbours.items():
        headings = at[end] - at[linked]
        for heading in headings:
            if (np.abs(np.angle(-headings / heading)) < _CURVING).any():
                continue  # the wall goes on
            near = np.array(tree.query_ball_point(as_points(at[end]), 0.8 * guide.width))
            near = near[(near != end) & (np.abs(diameters[near] / diameters[end] - 1) < ALIKE)]
            ahead = (at[near] - at[end]) / heading
            straight = np.abs(np.angle(ahead)) < STRAIGHT
            # A curved wall is followed over one missing via, or to a loose end that faces it.
            facing = np.array([_faces(at, neighbours, other, end) for other in near], dtype=bool)
            curving = np.abs(np.angle(ahead)) < _CURVING
            curving &= facing | (np.abs(np.abs(ahead) - 2) < 0.15)
            curving &= (len(linked) == 1) & ~np.isin(near, guide.rows[0].vias)
            if (choices := straight | curving).any():
                other = int(near[choices][np.argmin(np.abs(ahead[choices]))])
                loose = len(linked) == 1 or len(neighbours.get(other, ())) <= 1
                pair = min(end, other), max(end, other)
                if loose or pair in found or guide.crosses_axis(end, other):
                    found.setdefault(pair, []).append(float(abs(heading)))
    return found


def _faces(at: Complexes, neighbours: dict[int, list[int]], end: int, other: int) -> bool:
    """Whether `end` is a wall's loose end, and points at `other`."""
    if len(linked := neighbours.get(end, [])) != 1:
        return False
    return bool(abs(np.angle((at[other] - at[end]) / (at[end] - at[linked[0]]))) < _CURVING)


def _vacancies(guide: Guide, links: Indices) -> list[tuple[int, int]]:
    """Pairs of vias on either side of one missing via that leaves no straight break to follow."""
    at, tree = guide.at, KDTree(as_points(guide.at))
    ends, behind = np.vstack([links, links[:, ::-1]]).T
    ahead, step = 2 * at[ends] - at[behind], float(np.median(np.abs(at[ends] - at[behind])))
    empty = tree.query(as_points(ahead))[0] > step / 2
    ends, ahead, pairs = ends[empty], ahead[empty], []
    # At a corner or a junction, two walls each lack their next via, and it is the same one.
    for one, other in KDTree(as_points(ahead)).query_pairs(0.03 * step):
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
            if abs(at[nearest] - at[lone]) < 2 * STEP_SPREAD * step:
                pairs.append((int(min(lone, nearest)), int(max(lone, nearest))))
    # So has a lone via beside an opening, if its twin across the axis is still in a wall.
    for lone in np.setdiff1d(np.arange(len(at)), links):
        apart, twin = tree.query(as_points(at[lone].conjugate()))
        if apart < 0.03 * step and (twin == links).any():
            stride = at[links[(links == twin).any(axis=1)][0]].sum() - 2 * at[twin]
            apart, beyond = tree.query(as_points(at[lone] + 2 * stride.conjugate()))
            if apart < 0.03 * step:
                pairs.append((int(min(lone, beyond)), int(max(lone, beyond))))
    for odd in without_twin(guide, links):
        images = at[np.setdiff1d(links[(links == odd).any(axis=1)], odd)].conjugate()
        if len(images) == 2:
            first, second = sorted(tree.query(as_points(images))[1].tolist())
            pairs.append((first, second))
    return sorted({pair for pair in pairs if pair[0] != pair[1]})


def without_twin(guide: Guide, links: Indices) -> Indices:
    """The one or two wall vias that spoil an otherwise perfect mirror image about the axis."""
    walled = np.unique(links)
    apart = KDTree(as_points(guide.at)).query(as_points(guide.at[walled].conjugate()))[0]
    odd = walled[apart > 0.02 * guide.width]
    return odd if len(odd) <= 2 else odd[:0]
