"""A mesh that leaves a polygon, its cell, around each via, for `cells` to fill.

Each via's centre takes part in the triangulation, and the triangles that touch it are its cell.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from siwcad.core.arrays import Flags, Indices, as_complex, as_points
from siwcad.solvers.planar.cell_plan import CellPlan
from siwcad.solvers.planar.domain import TOUCH, Domain
from siwcad.solvers.planar.mesh import Mesh, among, delaunay, quadratic, sides_of, within
from siwcad.solvers.planar.spacing import Filling, Outline, Sizes, lattice, outline_of

_LEAST_ANNULUS = 0.05  # diameters
_CORNER_SIZE = 0.2  # bulk elements
_WIDEST_TURN = np.radians(110)  # that one side may take, as seen from its via
_MOST_ROUNDS = 8
_SPOKE = 0  # the label of a side from a via's centre along a mirror plane


def mesh_to_cells(domain: Domain, element: float, refinement: float) -> Mesh | None:
    """With elements up to `element` mm; None if some via leaves no room for a cell."""
    if not len(domain.vias) or (domain.annuli < _LEAST_ANNULUS * domain.vias[:, 2]).any():
        return None
    plan = CellPlan(domain, element, refinement)
    sizes = Sizes(plan.circles, domain.corners, element, _CORNER_SIZE, np.pi / 6 / refinement)
    outline, hubs = _with_points(domain, plan, sizes)
    for _ in range(_MOST_ROUNDS):
        points = outline.points
        triangles = delaunay(points, points[:0])
        if (missing := ~among(outline.sides, sides_of(triangles))).any():
            if (outline.labels[missing] == _SPOKE).any():
                break
            outline = outline.halved(missing)
            continue
        triangles, via_at = within(domain, points, triangles), np.full(len(points), -1)
        via_at[hubs] = np.arange(len(hubs))
        fans, corner = np.nonzero(via_at[triangles] >= 0)
        owners = via_at[triangles[fans, corner]]
        if np.unique(owners).size < hubs.size:
            break
        facing = np.column_stack([triangles[fans, corner - 1], triangles[fans, corner - 2]])
        cells = Outline(points, facing, owners)
        if not (unfit := _unfit(cells, plan, via_at)).any():
            return _opened(outline, cells, np.delete(triangles, fans, axis=0))
        unfit_sides = Outline(points, facing[unfit], owners[unfit])
        outline = _mended(outline, unfit_sides, plan, via_at)
    return None


def _opened(outline: Outline, cells: Outline, triangles: Indices) -> Mesh:
    """Of the triangles outside the cells, and of only those points that are still in use."""
    kept = outline.labels != _SPOKE
    sides = np.concatenate([outline.sides[kept], cells.sides])
    used = np.zeros(len(outline.points), dtype=bool)
    used[sides], used[triangles] = True, True
    number, labels = np.cumsum(used) - 1, np.concatenate([outline.labels[kept], cells.labels])
    return quadratic(Outline(outline.points[used], number[sides], labels), number[triangles])


def _with_points(domain: Domain, plan: CellPlan, sizes: Sizes) -> tuple[Outline, Indices]:
    """The outline with all of the mesh's points, and which of those is each via's centre."""
    cut, centres = domain.on_planes.any(axis=1), domain.vias[:, :2]
    hubs, region = np.zeros(len(centres), dtype=int), domain.region
    if cut.any():
        region = shapely.snap(region, shapely.multipoints(plan.on_planes()), TOUCH)
    outline = outline_of(region)
    if cut.any():
        hubs[cut] = KDTree(outline.points).query(centres[cut])[1]
        outline.labels[(outline.sides[..., None] == hubs[cut]).any(axis=(1, 2))] = _SPOKE
    outline = outline.divided(sizes)
    hubs[~cut] = len(outline.points) + np.arange((~cut).sum())
    outline = outline._replace(points=np.concatenate([outline.points, centres[~cut]]))

    filling = Filling(domain.region, outline)
    filling.add(*map(np.concatenate, zip(plan.gates(), plan.corners(), strict=True)))
    bulk = lattice(domain.region, sizes.element)
    rings = [*sizes.rings(), (bulk, np.zeros(len(bulk)))]
    points, step = (np.concatenate(each) for each in zip(*rings, strict=True))
    spacing, clearance = sizes.with_clearance(points)
    own = (spacing > 0.8 * step) & (clearance > 0.4 * spacing)
    filling.add(points[own], np.where(step, spacing, 0.9 * sizes.element)[own])
    return outline._replace(points=filling.points), hubs


def _unfit(cells: Outline, plan: CellPlan, via_at: Indices) -> Flags:
    """The sides that cut their via, turn too far round it, or end at another's centre."""
    start, end = as_complex(cells.points)[cells.sides.T] - plan.centres[cells.labels]
    run = end - start
    nearest = np.abs(start + run * np.clip(-(start / run).real, 0, 1))
    wide = np.angle(start / end) > _WIDEST_TURN
    return np.asarray(
        (nearest < plan.radii[cells.labels]) | wide | (via_at[cells.sides] >= 0).any(axis=1)
    )


def _mended(outline: Outline, unfit: Outline, plan: CellPlan, via_at: Indices) -> Outline:
    """With one more point for each unfit side: on the outline, between two vias, or beside one.

    A point that was meant for a thin via may lie in a thick one, and is moved out instead.
    """
    places, owners = as_complex(outline.points), unfit.labels
    centres, radii, apothems = plan.centres[owners], plan.radii[owners], plan.apothems[owners]
    spokes = places[unfit.sides.T] - centres
    units, others = spokes / np.abs(spokes), via_at[unfit.sides.T]
    movable = (others < 0) & ~np.isin(unfit.sides.T, outline.sides)
    sunk = movable & (np.abs(spokes) < (radii + apothems) / 2)
    places[unfit.sides.T[sunk]] = (centres + apothems * units)[sunk]

    between = (np.abs(spokes[0]) + radii - plan.radii[others[0]]) / 2 * units[0]
    beside = apothems * np.exp(1j * np.angle(units.sum(axis=0)))
    inner = ~((others >= 0) | sunk).any(axis=0) & ~among(unfit.sides, outline.sides)
    found = np.concatenate([(centres + between)[others[0] > owners], (centres + beside)[inner]])
    found = np.setdiff1d(found.round(6), places.round(6))
    long = among(outline.sides, unfit.sides) & (outline.labels != _SPOKE)
    return outline._replace(points=as_points(np.concatenate([places, found]))).halved(long)
