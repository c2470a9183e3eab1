"""The vias and the unplated holes of a solid model."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from shapely import Geometry

from siwcad.layout.model import Layout
from siwcad.layout.polygons import areas
from siwcad.layout.vias import Point, Via
from siwcad.solvers.enclosure import TOUCH
from siwcad.solvers.solids import shapes
from siwcad.solvers.solids.shapes import COPPER_TOP, SURFACE, Cut, Length, Prism, Rod


def reaching(holes: Sequence[Via], shape: Geometry) -> list[bool]:
    """Whether each hole cuts into the shape."""
    table = np.array(holes).reshape(-1, 3)
    shapely.prepare(shape)
    return list(shapely.dwithin(shape, shapely.points(table[:, :2]), table[:, 2] / 2 - TOUCH))


def drilled_away(centres: Iterable[Point], diameter: float, holes: Sequence[Via]) -> bool:
    """Whether one hole holds the discs of this diameter around all these centres."""
    return any(
        all(2 * math.dist(at, hole[:2]) + diameter <= hole.diameter + TOUCH for at in centres)
        for hole in holes
    )


def drilling(
    vias: list[Via],
    unplated: list[Via],
    board: list[Prism],
    laminate: Geometry,
    via_bottom: Length,
    underside: Length,
) -> Iterator[Prism | Rod | Cut]:
    """The vias fill their holes between the outer coppers, and end at the board's edge."""
    cut = reaching(vias, laminate.boundary)
    reach = [shapely.box(x - d, y - d, x + d, y + d) for x, y, d in np.array(vias)[cut].tolist()]
    for k, plan in enumerate(areas(shapely.difference(shapely.union_all(reach), laminate)), 1):
        yield Prism(f"past_edge{k}", shapes.VOID, via_bottom, SURFACE, plan)
        yield Cut((shapes.VIAS,), f"past_edge{k}", False)
    if vias:
        inner = (each for each in board if each.top != COPPER_TOP and each.bottom != underside)
        yield Cut(tuple(each.name for each in inner), shapes.VIAS, True)
    for k, hole in enumerate(unplated, 1):
        x, y, diameter = hole
        met = [each.name for each in board if reaching([hole], each.plan)[0]]
        if any((x - a) ** 2 + (y - b) ** 2 < ((diameter + d) / 2) ** 2 for a, b, d in vias):
            met.append(shapes.VIAS)
        yield Rod(f"hole{k}", shapes.VOID, "z", x, y, underside, COPPER_TOP - underside, diameter)
        yield Cut(tuple(met), f"hole{k}", False)


def by_diameter(
    vias: list[tuple[Via, Via]], layout: Layout, lengths: dict[str, float]
) -> dict[Length, list[Point]]:
    """Each via comes as settled and as drawn. A variable for each drawn size is added to `lengths`.

    `via_d` is the size of the guide's walls.
    """
    counts = Counter(drawn.diameter for _, drawn in vias)
    usual = layout.guide.diameter if layout.guide else None
    sizes = sorted(counts, key=lambda size: (size != usual, -counts[size], size))
    names = {size: f"via_d{k if k > 1 else ''}" for k, size in enumerate(sizes, 1)}
    lengths |= {name: size for size, name in names.items()}
    groups: dict[Length, list[Point]] = {}
    for via, drawn in sorted(dict.fromkeys(vias), key=lambda pair: sizes.index(pair[1].diameter)):
        size = Length.of(names[drawn.diameter]) + round(via.diameter - drawn.diameter, 6)
        groups.setdefault(size, []).append((via.x, via.y))
    return groups
