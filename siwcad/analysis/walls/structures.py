"""The vias that belong to a guide, or to several that join: its walls, irises and posts."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from siwcad.analysis.walls.rows import ALIKE, bridges, groups_of
from siwcad.analysis.walls.spans import Span
from siwcad.core.arrays import Complexes, Flags, Indices, Reals, as_points

_BEHIND = 2.2  # pitches within which a parallel row backs a wall
_BREAK = 2.2  # pitches: a wall goes on after one missing via


def grouped(spans: Sequence[Span], components: Indices) -> list[list[Span]]:
    """Spans that share a wall, or whose ends meet, in the order given."""
    pairs = [
        (i, j)
        for i, one in enumerate(spans)
        for j, other in enumerate(spans[:i])
        if one.area.distance(other.area) < one.pitch
        or (
            one.area.distance(other.area) < 2 * one.width
            and np.isin(components[one.vias], components[other.vias]).any()
        )
    ]
    groups = groups_of(np.reshape(pairs, (-1, 2)).astype(int), len(spans)).tolist()
    return [
        [span for span, own in zip(spans, groups, strict=True) if own == group]
        for group in dict.fromkeys(groups)
    ]


def backing_vias(spans: Sequence[Span], points: Complexes, steps: Indices) -> Flags:
    """Those of the rows that run close behind a wall, and double it."""
    behind = np.zeros(len(points), dtype=bool)
    middles, runs = points[steps].mean(axis=1), np.diff(points[steps], axis=1)[:, 0]
    for span in spans:
        apart, rung = KDTree(as_points(span.starts)).query(as_points(middles))
        inward = np.sign(span.ends - span.starts)[rung]
        offset = (middles - span.starts[rung]) / inward / span.pitch
        parallel = np.abs((np.sign(runs) / inward).real) < 0.2
        backs = (offset.real < -0.25) & (offset.real > -_BEHIND) & (np.abs(offset.imag) < 1)
        behind[steps[parallel & backs & (apart > 0)]] = True
    for span in spans:
        behind[span.vias] = False
    return behind


def members_of(
    spans: Sequence[Span], points: Complexes, diameters: Reals, links: Indices, left_out: Flags
) -> Indices:
    """What stands between the rows, and the walls that run on from them, as far as a width away."""
    main, places = spans[0], as_points(points)
    hull = shapely.GeometryCollection([span.area for span in spans]).convex_hull
    if main.is_stubby:  # a mere lead, and the cavities' walls run on from it
        joined = groups_of(np.vstack([links, bridges(points, diameters, links)]), len(points))
        hull = shapely.multipoints(places[np.isin(joined, joined[main.vias])]).convex_hull
    widest = max(span.width for span in spans)
    near = shapely.contains_xy(hull.buffer(1.25 * widest), places) & ~left_out
    members = np.zeros(len(points), dtype=bool)
    for span in spans:
        members |= shapely.contains_xy(span.area.buffer(span.diameter / 4), places) & near
        members[span.vias] = True
    lengths = np.abs(np.diff(points[links], axis=1))[:, 0]
    tight = links[near[links].all(axis=1) & (lengths < 1.5 * main.pitch)]
    walls = groups_of(tight, len(points))
    alike = near & (np.abs(diameters / main.diameter - 1) < ALIKE)
    in_wall = np.isin(np.arange(len(points)), tight)
    for span in spans:  # a row's last via stands alone if the one before it is missing
        start, end = span.starts[span.straight][0], span.ends[span.straight][0]
        across = ((points - start) / (end - start)).real
        in_wall |= np.abs(np.abs(across - 0.5) - 0.5) * span.width < 0.15 * span.diameter
    while True:
        members |= np.isin(walls, walls[members])
        others = np.flatnonzero(alike & ~members)
        apart = KDTree(places[members]).query(places[others])[0]
        inside = shapely.contains_xy(
            shapely.multipoints(places[members]).convex_hull.buffer(main.diameter / 4),
            places[others],
        )
        joining = others[(apart < _BREAK * main.pitch) & (in_wall[others] | inside)]
        if not joining.size:
            return np.flatnonzero(members)
        members[joining] = True
