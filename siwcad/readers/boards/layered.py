"""A board from a drawing's named layers, as DXF and GDSII have them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import Geometry, Polygon

from siwcad.core.errors import InputError, suggest
from siwcad.layout.drawn import DrawnBoard, RoutedSlot
from siwcad.layout.vias import Via
from siwcad.readers.boards import roles, shapes
from siwcad.readers.boards.drawn import Choices
from siwcad.readers.boards.outlines import take_outline
from siwcad.readers.boards.planes import note_other_planes

_FEWEST_VIAS = 6


@dataclass
class Layer:
    """`filled` areas add up. Of `contours`, one that lies within another is an opening in it."""

    circles: list[Via] = field(default_factory=list)
    filled: list[Geometry] = field(default_factory=list)
    contours: list[Polygon] = field(default_factory=list)

    def add(self, polygon: Polygon, filled: bool) -> None:
        """As a circle, if it is one."""
        if not polygon.interiors and (circle := shapes.as_circle(polygon)):
            self.circles.append(circle)
        else:
            (self.filled if filled else self.contours).append(polygon)

    def discs(self) -> list[Polygon]:
        """The circles as polygons."""
        return [shapes.disc(complex(x, y), size) for x, y, size in self.circles if size > 0]

    def image(self, vias: list[Via], circles_are_filled: bool) -> Geometry:
        """Its area. A circle on a via is that via's pad, and no opening."""
        discs, pads = np.array(self.discs(), dtype=object), list(self.filled)
        is_pad = np.full(len(discs), circles_are_filled)
        if vias and len(discs):
            centres = shapely.STRtree(shapely.points([via[:2] for via in vias]))
            is_pad[centres.query(shapely.centroid(discs), "dwithin", 0.01)[0]] = True
        loops = np.array([*self.contours, *discs[~is_pad]], dtype=object)
        outer, inner = shapely.STRtree(loops).query(loops, "contains_properly")
        depths = np.bincount(inner, minlength=len(loops)) if len(outer) else np.zeros(len(loops))
        nested = [(loops[k], depths[k] % 2 == 0) for k in np.argsort(depths, kind="stable")]
        return shapes.exposed([*nested, *((pad, True) for pad in (*pads, *discs[is_pad]))])


def board_of(
    layers: Mapping[str, Layer], choices: Choices, slack: float, circles_are_filled: bool
) -> DrawnBoard:
    """Each layer's part follows from its name, unless the user gives it."""
    board, found = DrawnBoard(slack=slack), {name: roles.of_name(name) for name in layers}
    holes = _via_layer(layers, choices.layer)
    board.vias = _innermost(layers[holes].circles)
    board.notes.append(f"the vias are the {len(board.vias)} circles on layer {holes}")
    if (pads := len(layers[holes].circles) - len(board.vias)) > 0:
        board.notes.append(f"{pads} circles around those are taken as their pads")
    if found[holes] == roles.HOLES:
        drawn = [*layers[holes].contours, *layers[holes].filled]
        board.slots = [slot for shape in drawn if (slot := _as_slot(shape))]
        if odd := len(drawn) - len(board.slots):
            board.notes.append(f"{odd} shapes on layer {holes} are no holes or slots: left out")
            board.omitted.append(f"{odd} shapes on layer {holes}")

    def one(role: str, option: str = "", asked: str | None = None) -> str | None:
        if asked is not None:
            return _named(option, asked, layers)
        names = [name for name, each in found.items() if each == role]
        if len(names) > 1 and option:
            listed = ", ".join(names[:6])
            raise InputError(f"has several layers of {role} ({listed}); name one with {option}")
        return next(iter(names), None)

    top = one(roles.TOP, "--top", choices.top)
    ground = one(roles.ground_among(found.values()), "--ground", choices.ground)
    for plane, name in (("top", top), ("ground", ground)):
        if name is not None:
            image = layers[name].image(board.vias, circles_are_filled)
            setattr(board, plane, shapes.copper_of(image, board.vias))
            board.notes.append(f"layer {name} is the {plane}" + " copper" * (plane == "top"))
    if top is None and (unused := [n for n, e in layers.items() if e.filled or e.contours]):
        board.notes.append(
            f"to read the copper, name its layer with --top: {', '.join(unused[:9])}"
        )
    if name := one(roles.OUTLINE):
        edge = layers[name]
        take_outline(board, [*edge.contours, *edge.filled, *edge.discs()], f"layer {name}")
    if choices.whole:
        rest = (n for n, role in found.items() if roles.is_copper(role) and n not in (top, ground))
        note_other_planes(
            board, {f"layer {n}": layers[n].image(board.vias, circles_are_filled) for n in rest}
        )
    return board


def _named(option: str, asked: str, layers: Mapping[str, Layer]) -> str:
    for name in layers:
        if asked.casefold() in (name.casefold(), name.split("/")[0]):
            return name
    raise InputError(f"{option}: nothing is drawn on a layer {asked!r}; {suggest(asked, layers)}")


def _via_layer(layers: Mapping[str, Layer], asked: str | None) -> str:
    counts = {name: len(layer.circles) for name, layer in layers.items() if layer.circles}
    if asked is not None:
        return _named("--layer", asked, layers)
    if named := [name for name in layers if roles.of_name(name) == roles.HOLES]:
        chosen = [name for name in named if name in counts] or named
    else:
        plain = [name for name in counts if roles.of_name(name) is None]
        chosen = [name for name in plain if counts[name] >= _FEWEST_VIAS] or plain
    if len(chosen) == 1:
        return chosen[0]
    if not counts:
        raise InputError("has no circles or round polygons; export the vias too")
    listed = ", ".join(f"{name} ({counts.get(name, 0)})" for name in (chosen or list(counts))[:12])
    if chosen:
        raise InputError(f"has circles on several layers: {listed}; name the vias' with --layer")
    raise InputError(
        f"has no layer of holes, and the circles on {listed} may be mere pads; export the drills "
        "too, or name the vias' layer with --layer"
    )


def _innermost(circles: list[Via]) -> list[Via]:
    """Of circles with one centre the smallest is the hole. Twins are told apart later."""
    if not circles:
        return []
    table = np.array(circles)
    centres = shapely.points(table[:, :2])
    one, other = shapely.STRtree(centres).query(centres, "dwithin", 0.02 * table[:, 2])
    pads = set(one[table[one, 2] > 1.02 * table[other, 2]].tolist())
    return [circle for k, circle in enumerate(circles) if k not in pads]


def _as_slot(shape: Geometry) -> RoutedSlot | None:
    """An oblong with round or square ends."""
    frame = shapely.oriented_envelope(shape)
    corners = shapely.get_coordinates(frame)[:3] @ (1, 1j)
    short, long = sorted(np.diff(corners), key=abs)
    if shape.area < frame.area - 0.23 * abs(short) ** 2 or abs(long) < 1.1 * abs(short):
        return None
    middle, reach = (corners[0] + corners[2]) / 2, long * (1 - abs(short / long)) / 2
    start, end = shapes.xy([middle - reach, middle + reach]).tolist()
    return RoutedSlot(tuple(start), tuple(end), float(abs(short)))
