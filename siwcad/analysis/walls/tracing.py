"""Traces the walls of one structure, with each missing via as a long step."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import KDTree

from siwcad.analysis.walls.breaks import judge_breaks, without_twin
from siwcad.analysis.walls.rows import Guide, find_links, guide_between, screened_vias
from siwcad.analysis.walls.spans import Span
from siwcad.core.arrays import Complexes, Flags, Indices, Reals, as_points
from siwcad.layout.vias import Wall


class Traced(NamedTuple):
    """By the board's own numbers for its vias. `odd` ones have no twin across the guide."""

    members: Indices
    walls: list[Wall]
    missing: list[tuple[int, int]]
    openings: list[tuple[int, int]]
    odd: list[int]
    spacings: list[float]
    """Between the rows of each span."""


def trace(
    spans: Sequence[Span], members: Indices, points: Complexes, diameters: Reals, slack: float
) -> Traced:
    """`members` are the structure's vias, and `spans` its guides, the main one first."""
    at, sizes = points[members], diameters[members]
    links = find_links(at, sizes)
    guides = [_guide_of(span, members, at, sizes) for span in spans]
    screened = screened_vias(guides[0], links)
    if (screened := np.setdiff1d(members[screened], np.concatenate([s.vias for s in spans]))).size:
        return trace(spans, np.setdiff1d(members, screened), points, diameters, slack)
    links = links[[not guides[0].crosses_axis(*link) for link in links]].reshape(-1, 2)
    if not len(links):
        return Traced(members, [], [], [], [], [guide.width for guide in guides])
    missing, openings = map(set, judge_breaks(guides[0], links, sizes, slack))
    for guide in guides[1:]:
        missing |= set(judge_breaks(guide, links, sizes, slack)[0]) - openings
    branches = spans if spans[1:] else ()
    mouths = {pair for pair in missing if any(_is_mouth(span, at[list(pair)]) for span in branches)}
    missing, openings = missing - mouths, openings | mouths

    steps, walls = {frozenset(pair) for pair in [*links.tolist(), *missing]}, []
    for row in (row for guide in guides for row in guide.rows):
        pairs = [frozenset(pair) for pair in pairwise(row.vias.tolist())]
        cuts = [k + 1 for k, pair in enumerate(pairs) if pair not in steps]
        runs = (members[run] for run in np.split(row.vias, cuts) if len(run) > 1)
        walls += [Wall(tuple(run.tolist()), True) for run in runs]
        steps -= set(pairs)

    def named(pairs: Iterable[tuple[int, ...]]) -> list[tuple[int, int]]:
        return [(int(members[one]), int(members[other])) for one, other in sorted(pairs)]

    walls += map(Wall, named({tuple(sorted(step)) for step in steps}))
    odd = members[without_twin(guides[0], links)].tolist()
    return Traced(members, walls, named(missing), named(openings), odd, [g.width for g in guides])


def _guide_of(span: Span, members: Indices, at: Complexes, sizes: Reals) -> Guide:
    straight = np.flatnonzero(span.straight)
    middle = straight[np.abs(span.middles[straight] - span.centre).argmin()]
    walls = np.searchsorted(members, np.unique(span.steps[straight]))
    return guide_between(at, sizes, walls, np.array([span.starts[middle], span.ends[middle]]))


def _is_mouth(span: Span, ends: Complexes) -> bool:
    """Whether a break lies across a branch's axis, at its end."""
    nearest = np.abs(span.middles - ends.mean()).argmin()
    along = 2.5j * span.pitch * np.sign(span.ends - span.starts)[nearest]
    axis = shapely.LineString(as_points(span.middles[nearest] + np.array([-along, along])))
    return bool(axis.intersects(shapely.LineString(as_points(ends))))


def with_backing(wall: Wall, backing: Flags, points: Complexes) -> Wall:
    """Across each step, the way through the rows behind it whose widest gap is least."""
    behind = np.flatnonzero(backing)
    if not behind.size:
        return wall
    tree, path = KDTree(as_points(points[behind])), [wall.vias[0]]
    for first, second in pairwise(wall.vias):
        step = abs(points[second] - points[first])
        near = behind[tree.query_ball_point(as_points(points[[first, second]].mean()), step)]
        nodes = np.r_[first, second, near[:40]]
        spanning = minimum_spanning_tree(np.abs(points[nodes, None] - points[nodes]))
        toward, node = breadth_first_order(spanning, 1, directed=False)[1], 0
        detour = [first]
        while (node := toward[node]) >= 0:
            detour.append(int(nodes[node]))
        widest = np.abs(np.diff(points[detour])).max()
        path += detour[1:] if widest < 0.98 * step else [second]
    return Wall(tuple(path), wall.side)
