"""Cuts the circuit that a solver can take out of a whole board that was drawn elsewhere."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import shapely
from shapely import Geometry, Polygon

from siwcad.core.errors import InputError
from siwcad.layout.feed_ends import port_box
from siwcad.layout.model import Layout, Port
from siwcad.layout.polygons import areas
from siwcad.layout.strips import REACH, Section, Strips
from siwcad.layout.vias import Wall

_LONGEST_LAND = 9.0  # mm from a port
_STEP = 0.05  # mm
_NEAR = 3.0  # substrate heights, past which other copper leaves a strip alone
_POUR = 2.5  # times the area of the copper that the field reaches


def circuit_alone(layout: Layout) -> tuple[Layout, list[str]]:
    """The circuit from its ports inward, with the copper near it; and what that leaves out."""
    if layout.origin is None:
        return layout, []
    if not layout.circuit_ports:
        raise InputError(
            f"has no feed that ends within {REACH:g} mm of its outline; give each port with "
            "--port X,Y, or cut the part out with --window"
        )
    height, notes = layout.stackup.height, list[str]()
    ports = list(with_ports_past_lands(layout).ports)
    for number, (port, moved) in enumerate(zip(layout.circuit_ports, ports, strict=True), 1):
        notes.append(
            f"port {number} is at ({moved.x:.3f}, {moved.y:.3f}), {moved.width:.3f} mm wide"
        )
        if moved != port:
            notes[-1] += (
                f": {math.hypot(moved.x - port.x, moved.y - port.y):.2f} mm in, past a connector's "
                "land, so that launch's loss and reflection are left out"
            )
        elif (inset := layout.outline.exterior.distance(shapely.Point(port.x, port.y))) > _STEP:
            notes[-1] += f": {inset:.2f} mm from the edge, and what lies behind it is left out"
    top = shapely.multipolygons(layout.top)
    for port in ports:
        top = shapely.difference(top, _behind(port, ports, layout))
    pieces = areas(top)
    own = [p for p in pieces if p.intersects(layout.circuit) and any(e.is_on(p) for e in ports)]
    circuit, rest = shapely.union_all(own), [piece for piece in pieces if piece not in own]
    centres = shapely.multipoints(np.reshape(layout.vias, (-1, 3))[:, :2])
    # A coplanar line's grounds are part of it, even where they do not touch the guide.
    beside = [p for p in rest if p.distance(circuit) < height / 2 and p.intersects(centres)]
    circuit, rest = shapely.union_all([circuit, *beside]), [p for p in rest if p not in beside]
    circuit, poured = _without_pour(circuit, ports, layout)
    if poured is not None:
        notes.append("the copper behind the via walls is left out, as no field reaches it")
        rest += areas(poured)
    near = circuit.buffer(_NEAR * height, join_style="mitre")
    lands = tuple(piece for piece in rest if piece.intersects(near))
    alone = replace(
        layout,
        circuit=shapely.simplify(circuit, 1e-6),
        ground=_ground(layout, circuit, near, notes),
        ports=tuple(ports),
        lands=lands,
        copies=(),
    )
    notes += _left_out(alone)
    return _with_own_vias(alone, shapely.union_all([near, *lands])), notes


def with_ports_past_lands(layout: Layout) -> Layout:
    """With all top copper as its circuit, and each of its ports where the plain line begins."""
    top = shapely.multipolygons(layout.top)
    strips, height = Strips(top, layout.vias), layout.stackup.height
    ports = tuple(_past_land(port, strips, height) for port in layout.circuit_ports)
    return replace(layout, circuit=top, lands=(), ports=ports)


def _past_land(port: Port, strips: Strips, height: float) -> Port:
    """The port, moved to where the ground beside its strip has changed for the last time."""
    start, heading = complex(port.x, port.y), complex(*port.heading)
    depths = np.arange(_STEP / 2, _LONGEST_LAND, _STEP).tolist()
    sections: list[tuple[float, Section]] = []
    for depth in depths:
        found = strips.section(start + depth * heading, heading, _NEAR * height)
        if found is None or found.width > max(3 * port.width, 6 * height):
            break
        sections.append((depth, found))

    def shape(each: tuple[float, Section]) -> tuple[float, ...]:
        return tuple(np.round([each[1].width, *each[1].gaps], 2).tolist())

    runs = [list(run) for _, run in groupby(sections, key=shape)]
    lines = [
        run
        for run in runs
        if len(run) * _STEP > 0.2 and abs(run[0][1].width - run[-1][1].width) < 1e-3
    ]
    if not lines or min(min(section.gaps) for _, section in sections) == math.inf:
        return port
    gaps = [shape(run[0])[1:] for run in [runs[0], *lines]]
    changes = [k for k in range(len(lines)) if gaps[k + 1] != gaps[k]]
    if not changes:
        return port
    line = lines[changes[-1]]
    # After the grounds end, the land may still run on for a little.
    if len(line) * _STEP < 2 * height and changes[-1] + 1 < len(lines):
        line = lines[changes[-1] + 1]
    depth, found = line[min(2, len(line) // 2)]
    x, y = round(found.middle.real, 6), round(found.middle.imag, 6)
    return replace(port, x=x, y=y, width=round(found.width, 6))


def _behind(port: Port, ports: list[Port], layout: Layout) -> Polygon:
    """The largest box behind a port that holds no other port, and no part of a guide."""
    guides = [s.area for s in layout.origin.structures] if layout.origin else []
    kept = [shapely.Point(each.x, each.y).buffer(each.width) for each in ports if each != port]
    kept += [area for area in guides if area.intersects(layout.circuit)]
    reach, half = _NEAR * layout.stackup.height, port.width / 2
    boxes = [
        port_box(port, -depth, 0.0, -half - aside, half + aside)
        for depth, aside in ((1e3, 1e3), (15.0, 10.0), (2 * reach, 2 * reach), (0.01, 0.01))
    ]
    return next((box for box in boxes if not shapely.intersects(box, kept).any()), boxes[-1])


def _without_pour(
    circuit: Geometry, ports: list[Port], layout: Layout
) -> tuple[Geometry, Geometry | None]:
    """Where a ground pour runs on behind the walls: the circuit less that, and what stays of it."""
    walls = [[layout.vias[k] for k in wall.vias] for wall in layout.walls]
    if not walls:
        return circuit, None
    lines = shapely.multilinestrings([shapely.linestrings(np.array(wall)[:, :2]) for wall in walls])
    pitch = max(math.dist(*(via[:2] for via in wall[:2])) for wall in walls)
    ends = shapely.get_parts(shapely.line_merge(lines).boundary)
    rim = circuit.boundary
    bridges = shapely.shortest_line(ends[shapely.dwithin(ends, rim, 2 * pitch)], rim)
    barrier = shapely.buffer(shapely.GeometryCollection([lines, *bridges]), 1e-3)
    parts = areas(shapely.difference(circuit, barrier))
    lit = shapely.union_all([part for part in parts if any(port.is_on(part) for port in ports)])
    margin = max(via.diameter for wall in walls for via in wall) + 2 * layout.stackup.height
    kept = shapely.intersection(circuit, lit.buffer(margin, join_style="mitre", mitre_limit=2))
    pour = shapely.difference(circuit, kept)
    if circuit.area < _POUR * kept.area and not any(piece.interiors for piece in areas(pour)):
        return circuit, None
    kept = shapely.union_all([piece for piece in areas(kept) if piece.intersects(lit)])
    cuts = shapely.intersection(kept.buffer(1e-4), pour)
    return kept, shapely.difference(pour, cuts.buffer(1.05 * _NEAR * layout.stackup.height))


def _ground(layout: Layout, circuit: Geometry, near: Geometry, notes: list[str]) -> Geometry:
    """With only the openings that are near the circuit, and carried on under the ports."""
    planes = [
        Polygon(
            plane.exterior, [ring for ring in plane.interiors if near.intersects(Polygon(ring))]
        )
        for plane in layout.grounds
    ]
    ground = shapely.union_all(planes)
    bare = shapely.difference(circuit, shapely.union_all([Polygon(p.exterior) for p in planes]))
    rim = layout.outline.exterior.buffer(REACH)
    if short := [piece for piece in areas(bare) if rim.covers(piece)]:
        if sum(piece.area for piece in short) > 1e-3:
            notes.append("the ground stops short of the board's edge, and is taken to reach it")
        ground = shapely.union_all([ground, *shapely.buffer(short, 1e-4, join_style="mitre")])
    return ground


def _left_out(layout: Layout) -> Iterator[str]:
    origin, circuit = layout.origin, layout.circuit
    if origin and origin.beads:
        first = len(layout.vias) - origin.beads
        beads = [via for via in layout.vias[first:] if circuit.intersects(shapely.Point(via[:2]))]
        if beads:
            yield (
                "each plated slot is modelled as a row of vias, so its wall stands up to "
                f"{0.15 * max(via.diameter for via in beads):.2f} mm too far back"
            )
    if any(circuit.intersects(shapely.Point(hole[:2])) for hole in layout.unplated_holes):
        yield "the unplated holes through the circuit are left out"
    bare = shapely.union_all(layout.top_mask_openings)
    if not all(bare.intersects(port_box(p, REACH, 6.0, 0, p.width).centroid) for p in layout.ports):
        yield "solder mask covers a feed and is left out; it lowers a strip's impedance by 1 to 3 Ω"


def _with_own_vias(layout: Layout, near: Geometry) -> Layout:
    table = np.reshape(layout.vias, (-1, 3))
    kept = np.flatnonzero(shapely.intersects_xy(near, table[:, :2])).tolist()
    numbers = {old: new for new, old in enumerate(kept)}
    walls = tuple(
        Wall(tuple(numbers[k] for k in wall.vias), wall.side)
        for wall in layout.walls
        if all(k in numbers for k in wall.vias)
    )
    origin = layout.origin
    if origin is not None:
        own = (each for each in origin.structures if each.area.intersects(layout.circuit))
        structures = tuple(replace(each, walls=(), vias=()) for each in own)
        origin = replace(origin, structures=structures, beads=0)
    return replace(layout, vias=tuple(layout.vias[k] for k in kept), walls=walls, origin=origin)
