"""The narrow strips and gaps of the top copper, which a grid would otherwise break or short."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from siwcad.core.arrays import Reals

_FACING = -0.7  # cosine between two edges; any blunter, they are a corner
_SLIVER = 0.02  # mm: no fab etches anything so narrow
_PIECES = 4  # of the reach; a long edge is measured in pieces no longer than that


class Narrows(NamedTuple):
    """Straight pieces of edge, by their two ends, with the copper behind each and the gap ahead.

    A width that is past the reach is infinite.
    """

    ends: Reals
    copper: Reals
    gaps: Reals


def narrows_of(copper: Any, reach: float) -> Narrows:
    """Measured square to the middle of each piece of the outer edges."""
    outlines = shapely.get_parts(shapely.orient_polygons(copper))
    rings = shapely.segmentize(shapely.get_exterior_ring(outlines), _PIECES * reach)
    points, owner = shapely.get_coordinates(rings, return_index=True)
    ends = np.stack([points[:-1], points[1:]], axis=1)[owner[:-1] == owner[1:]]
    ends = ends[np.ptp(ends, axis=1).max(axis=1) > 1e-5]
    starts, runs = ends[:, 0] @ (1, 1j), (ends[:, 1] - ends[:, 0]) @ (1, 1j)
    ways, middles = runs / np.abs(runs), starts + runs / 2
    tree, widths = shapely.STRtree(shapely.linestrings(ends)), []
    for normals in (1j * ways, -1j * ways):
        rays = np.stack([middles, middles + reach * normals], axis=1)
        ray, met = tree.query(shapely.linestrings(rays.real, rays.imag), "intersects")
        facing = (ways[ray] / ways[met]).real < _FACING
        ray, met = ray[facing], met[facing]
        apart = ((starts[met] - middles[ray]) / ways[met]).imag / (normals[ray] / ways[met]).imag
        least = np.full(len(ends), np.inf)
        np.minimum.at(least, ray, apart)
        widths.append(np.where(least < _SLIVER, np.inf, least))
    return Narrows(ends, *widths)


def intervals(ends: Reals, sizes: Reals, axis: int) -> Reals:
    """Rows of start, stop and cell along one axis, for cells of `sizes` square to each piece."""
    runs = np.abs(ends[:, 1] - ends[:, 0])
    share = runs[:, 1 - axis] / np.hypot(*runs.T)
    wanted = np.isfinite(sizes) & (share > 1e-3)
    along, sizes = ends[wanted, :, axis], sizes[wanted]
    return np.c_[along.min(axis=1) - sizes, along.max(axis=1) + sizes, sizes / share[wanted]]
