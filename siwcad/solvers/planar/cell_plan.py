"""How large each via's cell should be, and where its corners go.

The sizes and shapes here only trade nodes for accuracy, which `benchmarks/convergence.py` measures.
"""

import numpy as np
import shapely

from siwcad.core.arrays import Complexes, Indices, Points, Reals, as_complex, as_points
from siwcad.solvers.planar.domain import Domain, shares_of_turns
from siwcad.solvers.planar.spacing import Circles

# Each pair is for a via by itself or at a row's end, where the current crowds, and for one within a
# row. That one's cell is drawn out across the row, to where the row's ripple has died away.
_LEAST_SIDES = np.array([12, 6])
_LONGEST_SIDE = np.array([0.4, 0.7])  # bulk elements
_GATE_STRETCH = np.array([1.0, 1.6])
_CORNER_STRETCH = np.array([1.25, 1.45])
_THICKEST = 0.33  # bulk elements; a cell's field is static, so it must be thin beside a wavelength
_ROW_GAP = 1.2  # bulk elements, past which vias are no row
_OPPOSED = -0.85  # the cosine between a row's two directions


class CellPlan:
    """Regular polygons, whose `circles` pass through their corners. Near ones share a side."""

    def __init__(self, domain: Domain, element: float, refinement: float) -> None:
        self._domain, vias, gaps = domain, domain.vias, domain.gaps
        self.centres, self.radii = as_complex(vias), vias[:, 2] / 2
        offsets = as_complex(domain.neighbours) - self.centres[:, None]
        distances = np.abs(offsets)
        self._towards = towards = offsets / distances
        near = (distances < 2 * distances[:, :1]) & (gaps < _ROW_GAP * element * refinement)
        opposed = (towards[:, :, None] * towards[:, None].conj()).real < _OPPOSED
        between = (opposed & near[:, :, None] & near[:, None]).any(axis=(1, 2))
        # The copper's edge is a mirror, so a row that runs into it has no end there.
        onward = as_points(self.centres - offsets[:, 0])
        between |= near[:, 0] & ~shapely.contains_xy(domain.copper, onward)
        self._in_row = in_row = np.asarray(between, int)

        thickness = np.minimum(gaps.min(axis=1) / 2, 1.3 * domain.annuli + 0.3 * self.radii)
        thickness = np.minimum(thickness, _THICKEST * element)
        self.apothems = apothems = self.radii + thickness
        counts = 2 * np.pi * apothems / (_LONGEST_SIDE[in_row] * element)
        counts = np.maximum(counts, np.maximum(_LEAST_SIDES[in_row] * refinement, 6))
        counts = 2 * np.round(counts / 2).astype(int)
        self._sides = sides = 2 * apothems * np.tan(np.pi / counts)
        outer = np.maximum(apothems, 1.1 * self.radii) / np.cos(np.pi / counts)
        self.circles = Circles(
            vias[:, :2], _CORNER_STRETCH[in_row] * outer, sides, counts, 2 * np.pi / counts
        )
        reach = _CORNER_STRETCH[in_row] * apothems - self.radii
        self._meets = gaps < (2 * reach + 0.5 * sides)[:, None]
        self._halfway = self.radii[:, None] + gaps / 2

    def gates(self) -> tuple[Points, Reals]:
        """The corners that two cells share, finest first, and each one's element size.

        In a row there is one in the middle too, where the field in the throat all but vanishes.
        """
        via, k = np.nonzero(self._meets)
        order = np.argsort(self._sides[via], kind="stable")
        via, k = via[order, None], k[order, None]
        across = self._sides[via] / 2 * _GATE_STRETCH[self._in_row[via]] * [1j, -1j, 0]
        points = self.centres[via] + self._towards[via, k] * (self._halfway[via, k] + across)
        wanted = (across != 0) | (self._in_row[via] == 1)
        return self._own(points[wanted], np.repeat(via, 3, axis=1)[wanted], 0.7)

    def corners(self) -> tuple[Points, Reals]:
        """Those of each polygon, turned so that a side faces the nearest via, and their sizes."""
        via, turn = shares_of_turns(self.circles.counts, 0.5)
        spokes = self.circles.radii[via] * self._towards[via, 0] * np.exp(2j * np.pi * turn)
        return self._own(self.centres[via] + spokes, via, 0.85)

    def _own(self, points: Complexes, via: Indices, share: float) -> tuple[Points, Reals]:
        """Without those that lie well inside a neighbour's cell."""
        others = self._domain.neighbours[via]
        theirs = (np.abs(points[:, None] - as_complex(others)) - others[..., 2] / 2).min(axis=1)
        own = theirs > 0.6 * (np.abs(points - self.centres[via]) - self.radii[via])
        return as_points(points[own]), share * self._sides[via[own]]

    def on_planes(self) -> Points:
        """The centre of each via on a mirror plane, and where its cell's sides cross that plane."""
        cut, axis = np.nonzero(self._domain.on_planes)
        cut, along = np.repeat(cut, 2), np.outer(np.array([1j, 1])[axis], [1, -1]).ravel()
        ahead = (self._towards[cut] / along[:, None]).real > 1 - 1e-9
        halfway = np.where(ahead, self._halfway[cut], np.inf).min(axis=1)
        meets = (ahead & self._meets[cut]).any(axis=1)
        reach = np.where(meets, halfway, np.minimum(halfway, self.circles.radii[cut]))
        return as_points(np.concatenate([self.centres[cut], self.centres[cut] + along * reach]))
