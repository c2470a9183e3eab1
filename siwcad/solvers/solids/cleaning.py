"""Rids a drawn shape of what no CAD kernel can raise: cracks, films and edges that touch."""

from typing import Any

import numpy as np
import shapely

from siwcad.core.errors import SolverError
from siwcad.layout.arcs import FINEST
from siwcad.layout.polygons import areas, edges_of

_NOTCHES = (2e-4, 3.3e-4)  # mm from a pinch to the sides of the square that is cut around it


def cleaned(shape: Any) -> Any:
    """The same polygons to within half a micrometre, and as they were if all is well.

    Raises SolverError.
    """
    if not len(_pinches(shape)):
        return shape
    for step in (FINEST, -2 * FINEST, FINEST):
        shape = shapely.buffer(shape, step, join_style="mitre")
    shape = shapely.simplify(shapely.set_precision(shape, 1e-6), FINEST / 4)
    for reach in _NOTCHES:
        pinches = _pinches(shape)
        notches = shapely.union_all(shapely.box(*np.c_[pinches - reach, pinches + reach].T))
        shape = shapely.difference(shape, notches, grid_size=1e-6)
        if not len(pinches := _pinches(shape)):
            return shapely.multipolygons(areas(shape))
    x, y = pinches[0]
    raise SolverError(f"the edges at ({x:g}, {y:g}) all but touch; part them, or join them")


def _pinches(shape: Any) -> Any:
    """The corners that lie on more sides than their own two."""
    sides = edges_of(shape)
    corners = sides[:, 0]
    tree = shapely.STRtree(shapely.linestrings(sides))
    near, _ = tree.query(shapely.points(corners), "dwithin", FINEST)
    return corners[np.bincount(near, minlength=len(corners)) > 2]
