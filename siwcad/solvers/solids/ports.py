"""The size of each wave port, and the connector that it stands in if the board has a launch."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import shapely
from shapely import Geometry

from siwcad.core.errors import SolverError
from siwcad.layout.feed_ends import port_box
from siwcad.layout.launch import Launch
from siwcad.layout.model import Layout, Port
from siwcad.layout.vias import Point
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.solvers.enclosure import TOUCH, fence_at, stub_length
from siwcad.solvers.solids.shapes import (
    BORE,
    COPPER_TOP,
    METAL,
    SURFACE,
    ZERO,
    Cut,
    Length,
    Prism,
    Rod,
    WavePort,
)

# From a strip to its port's rim, in substrate heights.
_LEAST_REACH, _SMALL_REACH, _DOUBTED_REACH = 1.0, 4.0, 5.0
_BELOW_CUTOFF = 0.97  # of half a wavelength, past which the port's own box has further modes
_INSIDE_AIR = 0.9  # of the air's margin
_PARALLEL = 0.999  # the cosine between two ports' headings
_THINNEST_WALL = 0.02  # mm
_PAST_BORE = 1.1  # a coaxial port is a square, whose rim lies in the connector's body


def _at(port: Port, ahead: float, left: float) -> Point:
    x, y = port.heading
    return port.x + ahead * x - left * y, port.y + ahead * y + left * x


def strip_port(
    layout: Layout, port: Port, name: str, highest: float, margin: float, remarks: list[str]
) -> tuple[WavePort, list[Prism]]:
    """As large as it can be with one mode up to `highest` GHz, and its walls. Raises SolverError.

    Under a top ground the face would be a filled guide, so a thin wall of metal closes it there.
    """
    height, place = layout.stackup.height, f"the port at ({port.x:g}, {port.y:g})"
    aside, above = _one_mode_reach(layout, port, highest, margin)
    if min(aside, above) < _SMALL_REACH * height:
        aside, above = (max(each, _SMALL_REACH * height) for each in (aside, above))
        remarks.append(f"On so thick a board {place} has further modes near the top of the band.")
    ends, walls, rooms = [], [], []
    for side, label in ((-1, "right"), (1, "left")):
        rim, wall = _side(layout, port, side, aside)
        if wall is None:
            rooms.append(rim - port.width / 2)
        elif wall < rim - _THINNEST_WALL and (depth := _wall_depth(layout, port, side, wall, rim)):
            plan = port_box(port, 0, depth, side * wall, side * rim)
            walls.append(Prism(f"{name}_{label}_wall", METAL, ZERO, SURFACE, plan))
        else:
            rim = min(rim, wall)
            rooms.append(max(rim - port.width / 2, _LEAST_REACH * height))
        ends.append(_at(port, 0, side * rim))
    if (room := min(rooms, default=math.inf)) < _LEAST_REACH * height:
        raise SolverError(
            f"{place} has other copper too close beside it for a wave port of one mode; ground "
            f"that copper, or keep it {2 * _DOUBTED_REACH * height:.3g} mm away"
        )
    if room < _DOUBTED_REACH * height:
        remarks.append(
            f"The rim of {place} is only {room / height:.2g} substrate heights from its strip, "
            "which lowers the port's impedance by 2 % or more."
        )
    (right, left), centre, top = ends, (port.x, port.y), SURFACE + above
    return WavePort(right, left, ZERO, top, port.heading, centre, ZERO, SURFACE, port.z0), walls


def _one_mode_reach(
    layout: Layout, port: Port, highest: float, margin: float
) -> tuple[float, float]:
    """Beside the strip and above it. The box's two fillings act as capacitors in series."""
    stack, half_wave = layout.stackup, _BELOW_CUTOFF * SPEED_OF_LIGHT / highest / 2
    above = min(_INSIDE_AIR * margin, half_wave - stack.height * math.sqrt(stack.er))
    air = max(above, _SMALL_REACH * stack.height)
    er = (air + stack.height) / (air + stack.height / stack.er)
    aside = min(_INSIDE_AIR * margin, (half_wave / math.sqrt(er) - port.width) / 2)
    return round(aside, 3), round(above, 3)


def _side(layout: Layout, port: Port, side: int, reach: float) -> tuple[float, float | None]:
    """How far from the axis the rim is; and the wall, if grounded copper lies within the rim.

    Other copper is kept out of the face, since it would have a mode of its own.
    """
    half, depth = port.width / 2, 40 * TOUCH
    start, rim, wall = half + 1e-3, _clear_of_other_ports(layout, port, side, reach), None
    ray = shapely.LineString([_at(port, depth, side * at) for at in (start, start + 2.1 * reach)])
    spans = []
    for piece in layout.top:
        for line in shapely.get_parts(shapely.intersection(ray, piece)):
            if line.length:
                ends = shapely.line_locate_point(ray, shapely.points(line.coords)) + start
                spans.append((ends.min(), ends.max(), piece))
    vias = np.array(layout.vias).reshape(-1, 3)
    for near, far, piece in sorted(spans, key=lambda span: span[0]):
        middle = _at(port, 0, side * (near + far) / 2)
        is_strip = any(math.dist(middle, (p.x, p.y)) < p.width / 2 for p in layout.ports)
        if is_strip or not shapely.contains_xy(piece, vias[:, 0], vias[:, 1]).any():
            return min(rim, half + 0.49 * (near - half)), wall
        if wall is None and near < rim:
            with suppress(SolverError):  # a fence that is not regular has no equivalent wall
                wall = fence_at(layout, port)
            wall = wall or min((near + far) / 2, near + 2 * layout.stackup.height)
    return rim, wall


def _clear_of_other_ports(layout: Layout, port: Port, side: int, reach: float) -> float:
    """Near a corner of the board, two faces would cross if each had its whole reach."""
    rim, height = port.width / 2 + reach, layout.stackup.height
    face = shapely.LineString([_at(port, 0, 0), _at(port, 0, side * (rim + height))])
    for other in layout.circuit_ports:
        if abs(np.dot(port.heading, other.heading)) < _PARALLEL:
            far = other.width / 2 + reach + height
            crossing = face.intersection(
                shapely.LineString([_at(other, 0, e) for e in (-far, far)])
            )
            if not crossing.is_empty:
                rim = min(rim, round(face.project(crossing) - height / 2, 3))
    return rim


def _wall_depth(layout: Layout, port: Port, side: int, wall: float, rim: float) -> float:
    """Half the way to the first via, or 0 if that is too near."""
    face = shapely.LineString([_at(port, 0, side * at) for at in (wall, rim)])
    vias = np.array(layout.vias).reshape(-1, 3)
    gaps = shapely.distance(face, shapely.points(vias[:, :2])) - vias[:, 2] / 2
    depth = round(float(gaps.min(initial=layout.stackup.height)) / 2, 3)
    return depth if depth >= _THINNEST_WALL else 0.0


def coaxial_port(port: Port, launch: Launch) -> WavePort:
    """At the far end of a connector's stub, referred to the board's edge."""
    axis, stub = COPPER_TOP + launch.part.pin / 2, stub_length(launch)
    bore, half = launch.part.bore / 2, _PAST_BORE * launch.part.bore / 2
    ends = _at(port, -stub, -half), _at(port, -stub, half)
    line = axis - bore, axis - launch.core / 2
    centre = _at(port, -stub, 0)
    return WavePort(*ends, axis - half, axis + half, port.heading, centre, *line, port.z0, stub)


def connector(
    layout: Layout, launch: Launch, port: Port, name: str, underside: Length
) -> Iterator[Prism | Rod | Cut]:
    """A round coaxial line in a block, and the pin and legs of Palace's model on the board."""
    if all(port.heading):
        raise SolverError(f"the connector at ({port.x:g}, {port.y:g}) must face along x or y")
    part, stack, stub = launch.part, layout.stackup, stub_length(launch)
    axis, half = COPPER_TOP + part.pin / 2, part.body_width / 2
    floor = underside - part.bore / 2

    def block(suffix: str, bottom: Length, top: Length, *box: float) -> Prism:
        return Prism(f"{name}_{suffix}", METAL, bottom, top, port_box(port, *box))

    def over_copper(level: float) -> Length:
        return COPPER_TOP + (level - stack.height - stack.copper)

    yield block("body", floor, axis + half, -stub, 0, -half, half)
    # It closes the bore under the board, as the lower legs and their solder do.
    yield block("foot", floor, underside, 0, part.ground_length, -half, half)
    x, y = min(_at(port, -stub, 0), _at(port, 0, 0))
    along = "x" if port.heading[0] else "y"
    yield Rod(f"{name}_bore", BORE, along, x, y, axis, ZERO + stub, part.bore)
    yield Rod(f"{name}_core", METAL, along, x, y, axis, ZERO + stub, launch.core)
    yield Cut((f"{name}_body",), f"{name}_bore", True)
    yield Cut((f"{name}_bore",), f"{name}_core", True)
    bars = [(f"pin{k}", part.pin_length, bar) for k, bar in enumerate(launch.pin_bars(stack), 1)]
    for suffix, depth, bar in [*bars, ("leg", part.ground_length, launch.leg_bar(stack))]:
        spans = {"a": (-bar.outer, -bar.inner), "b": (bar.inner, bar.outer)}
        for side, span in (spans if bar.inner else {"": (-bar.outer, bar.outer)}).items():
            yield block(suffix + side, COPPER_TOP, over_copper(bar.top), 0, depth, *span)


def cap_plan(port: WavePort, depth: float) -> Geometry:
    """Of the metal behind a port that is not on the air's outer face."""
    back = depth * np.array(port.heading)
    return shapely.Polygon([port.right, port.left, port.left - back, port.right - back])
