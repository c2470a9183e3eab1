"""Links neighbouring vias, and lines up the two rows of a guide."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from siwcad.core.arrays import Complexes, Indices, Reals, as_points
from siwcad.physics.guide import LEAKAGE_LIMITS

STEP_SPREAD = 1.35  # a wall's longest step over its usual one
STRAIGHT = np.radians(3)
ALIKE = 0.15  # most that the diameters within one wall differ by


class Row(NamedTuple):
    """Collinear vias in order, and their place across the direction."""

    vias: Indices
    offset: float


class Guide(NamedTuple):
    """Two rows, and every via's position with the guide along the real axis."""

    rows: tuple[Row, Row]
    at: Complexes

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


def find_links(points: Complexes, diameters: Reals) -> Indices:
    """Pairs of like vias, a wall's step apart, with no third via nearer to both."""
    if len(points) < 6:
        return np.empty((0, 2), dtype=int)
    distance, near = KDTree(as_points(points)).query(
        as_points(points), k=range(2, min(15, len(points)) + 1)
    )
    usual = np.quantile(distance[near, 0], 0.7, axis=1)
    first = np.repeat(np.arange(len(points)), 5)
    second, length = near[:, :5].ravel(), distance[:, :5].ravel()
    others = points[near[first]]
    between = np.maximum(
        np.abs(others - points[first, None]), np.abs(others - points[second, None])
    )
    longest = np.maximum(
        STEP_SPREAD * np.minimum(usual[first], usual[second]),
        1.02 * LEAKAGE_LIMITS[1] * diameters[first],
    )
    alike = np.abs(diameters[first] / diameters[second] - 1) < ALIKE
    kept = alike & (length <= longest) & (between.min(axis=1) > 0.98 * length)
    return np.unique(np.sort(np.c_[first, second][kept], axis=1), axis=0)


def bridges(points: Complexes, diameters: Reals, links: Indices) -> Indices:
    """Pairs of loose ends of tight walls, which one missing via could have parted."""
    lengths = np.abs(np.diff(points[links], axis=1))[:, 0]
    tight = links[lengths < LEAKAGE_LIMITS[1] * diameters[links[:, 0]]]
    ends = np.flatnonzero(np.bincount(tight.ravel()) == 1)
    if not ends.size:
        return links[:0]
    reach = 2 * LEAKAGE_LIMITS[0] * float(np.median(diameters[ends]))
    return np.asarray(
        ends[KDTree(as_points(points[ends])).query_pairs(reach, output_type="ndarray")]
    )


def groups_of(links: Indices, count: int) -> Indices:
    """A number for each of `count` things, which those that are linked share."""
    graph = sparse.coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def guide_between(points: Complexes, diameters: Reals, walls: Indices, rung: Complexes) -> Guide:
    """The two rows at the ends of `rung`. `walls` are some of their vias, which give the angle."""
    across = np.sign(rung[1] - rung[0])
    sides = ((points[walls] - rung.mean()) / across).real > 0
    centred = np.concatenate(
        [row - row.mean() for row in (points[walls[sides]], points[walls[~sides]]) if row.size]
    )
    along = np.sign(np.sqrt((centred**2).sum()))
    at, diameter = (points - rung.mean()) / along, float(np.median(diameters[walls]))
    rows = []
    for rough in ((rung - rung.mean()) / along).imag:
        own = walls[np.abs(at[walls].imag - rough) < diameter]
        offset = float(np.median(at[own].imag)) if own.size else rough
        on_line = np.abs(at.imag - offset) < 0.15 * diameter
        members = np.flatnonzero(on_line & (np.abs(diameters / diameter - 1) < ALIKE))
        rows.append(Row(members[np.argsort(at[members].real)], offset))
    axis = (rows[0].offset + rows[1].offset) / 2
    # A half-mode guide has its one row twice.
    one, other = (row if row.vias.size else row._replace(vias=rows[0].vias) for row in rows)
    return Guide((one, other), at - 1j * axis)


def screened_vias(guide: Guide, links: Indices) -> Indices:
    """Those at the ends of a row that a coplanar feed's fence screens from the axis."""
    starts, ends = guide.at[links].T
    lengthwise = np.abs((ends - starts).real) > 0.3 * np.abs(ends - starts)
    starts, ends, screened = starts[lengthwise], ends[lengthwise], [np.empty(0, dtype=int)]
    for row in guide.rows:
        at = guide.at[row.vias, None]
        share = (at - starts).real / (ends - starts).real
        depth = (starts + share * (ends - starts)).imag / np.median(at.imag)
        # A fence may stop one step short of the board's edge, where the row does not.
        behind = ((np.abs(share - 0.5) < 1.5) & (depth > 0) & (depth < 0.85)).any(axis=1)
        if (facing := np.flatnonzero(~behind)).size > 2:
            screened += [row.vias[: facing[0]], row.vias[facing[-1] + 1 :]]
    return np.concatenate(screened)
