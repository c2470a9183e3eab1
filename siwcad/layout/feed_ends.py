"""Reshapes the ends of a circuit's feeds, for those who see more or less of a launch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from siwcad.layout.launch import Launch
from siwcad.layout.model import GRID_SLACK, Layout, Port
from siwcad.layout.vias import Via, Wall


def port_box(port: Port, start: float, stop: float, inner: float, outer: float) -> Polygon:
    """From `start` to `stop` ahead of a port, and from `inner` to `outer` to its left."""
    (x, y), corners = port.heading, [(start, inner), (stop, inner), (stop, outer), (start, outer)]
    return Polygon(np.array(corners) @ [[x, y], [-y, x]] + (port.x, port.y))


def with_ends(copper: Any, ports: Sequence[Port], length: float, width: float) -> Any:
    """The copper with the last `length` of each port's strip made `width` wide, or 0 to cut it."""
    for port in ports:
        reach = max(port.width, width)
        copper = shapely.difference(copper, port_box(port, -reach, length, -reach, reach))
        if width:
            copper = shapely.union(copper, port_box(port, 0, length, -width / 2, width / 2))
    return shapely.simplify(copper, GRID_SLACK / 3)


def with_coplanar_lands(copper: Any, ports: Sequence[Port], launch: Launch) -> Any:
    """The copper of coplanar lines, with the launch's land and its opening at each port."""
    opening, land, line = launch.opening / 2, launch.land_width / 2, launch.line_width / 2
    for port in ports:
        cleared = port_box(port, -opening, launch.opening_length, -opening, opening)
        strips = [
            port_box(port, 0, launch.land_length, -land, land),
            port_box(port, launch.land_length, launch.opening_length, -line, line),
        ]
        copper = shapely.union_all([shapely.difference(copper, cleared), *strips])
    return shapely.simplify(copper, GRID_SLACK / 3)


def _ahead_and_left(port: Port, points: Any) -> Any:
    x, y = port.heading
    return (np.reshape(points, (-1, 2)) - (port.x, port.y)) @ [[x, -y], [y, x]]


def _span(copper: Any) -> float:
    return float(np.hypot(*np.subtract(copper.bounds[2:], copper.bounds[:2])))


def _cut_back(copper: Any, ports: Sequence[Port], length: float) -> Any:
    """Without the last `length` at each port, over the copper's whole breadth."""
    far = _span(copper)
    for port in ports:
        copper = shapely.difference(copper, port_box(port, -far, length, -far, far))
    # A wing that ends on the cut may leave a film of itself.
    return shapely.buffer(copper, -GRID_SLACK, join_style="mitre").buffer(
        GRID_SLACK, join_style="mitre"
    )


def _carried_out(copper: Any, port: Port, length: float) -> Any:
    """With the cross-section just past `length` from a port carried on out to that port."""
    far, depth = _span(copper), length + 10 * GRID_SLACK
    cut = shapely.intersection(copper, port_box(port, depth, depth + GRID_SLACK, -far, far))
    sides = (_ahead_and_left(port, part.exterior.coords)[:, 1] for part in shapely.get_parts(cut))
    bars = [port_box(port, 0, depth, side.min(), side.max()) for side in sides]
    return shapely.union_all([_cut_back(copper, [port], length), *bars], grid_size=1e-7)


def _without_vias(layout: Layout, unwanted: Callable[[float, float, Via], bool]) -> Layout:
    """`unwanted` is given each via's depth from a port of the circuit, and its offset."""
    places = [_ahead_and_left(p, [v[:2] for v in layout.vias]) for p in layout.circuit_ports]
    on_circuit = shapely.intersects_xy(layout.circuit, [via[:2] for via in layout.vias])
    kept = [
        k
        for k, via in enumerate(layout.vias)
        if not (on_circuit[k] and any(unwanted(at[k, 0], abs(at[k, 1]), via) for at in places))
    ]
    new = {old: k for k, old in enumerate(kept)}
    walls = (Wall(tuple(new[k] for k in wall.vias if k in new), wall.side) for wall in layout.walls)
    return replace(
        layout,
        vias=tuple(layout.vias[k] for k in kept),
        walls=tuple(wall for wall in walls if len(wall.vias) > 1),
    )


def _plain_coplanar(layout: Layout, launch: Launch) -> Layout:
    """The screws go, and so do the stitches that the narrower ground would not hold."""
    circuit, first = layout.circuit, layout.circuit_ports[0]
    for port in layout.circuit_ports:
        circuit = _carried_out(circuit, port, launch.length)
    walled = np.reshape([layout.vias[k] for wall in layout.walls for k in wall.vias], (-1, 3))
    walled = walled[shapely.intersects_xy(circuit, walled[:, :2])]
    lefts, radii = _ahead_and_left(first, walled[:, :2])[:, 1], walled[:, 2] / 2
    # The nearer of the guide's walls, since a folded filter is broader on one side.
    rim = min((side * lefts + radii).max(initial=0.0) for side in (1, -1)) + GRID_SLACK

    def unwanted(depth: float, offset: float, via: Via) -> bool:
        screw = any(np.allclose((depth, offset), at[:2], atol=1e-4) for at in launch.part.screws)
        return screw or (depth < launch.length and offset + via.diameter / 2 > rim)

    circuit = shapely.simplify(circuit, GRID_SLACK / 3)
    return replace(_without_vias(layout, unwanted), circuit=circuit)


def with_plain_feeds(layout: Layout) -> Layout:
    """With feeds that keep their width up to the edge, and no connector on them."""
    if (launch := layout.launch) is None:
        return layout
    ends, circuit = layout.circuit_ports, layout.circuit
    if launch.gap is not None:
        layout = _plain_coplanar(layout, launch)
        circuit = layout.circuit
    elif ends[0].width != launch.line_width:
        circuit = with_ends(circuit, ends, launch.land_length, launch.line_width)
    ports = (replace(p, width=launch.line_width) if p in ends else p for p in layout.ports)
    return replace(layout, circuit=circuit, ports=tuple(ports), launch=None)


def inside_launches(layout: Layout) -> Layout:
    """With the circuit's ports moved in to where its launches end, and no land before them."""
    if (launch := layout.launch) is None:
        return layout
    lands, ends = launch_lands(layout), layout.circuit_ports
    if launch.gap is None:
        plain = with_plain_feeds(layout)
        circuit = with_ends(plain.circuit, plain.circuit_ports, launch.length, 0)
    else:
        # A via that the cut would pass through or graze belongs to the launch.
        plain = _without_vias(layout, lambda at, _, via: at < launch.length + 0.6 * via.diameter)
        circuit = _cut_back(layout.circuit, ends, launch.length)

    def moved(port: Port) -> Port:
        x, y = port.heading
        x, y = port.x + launch.length * x, port.y + launch.length * y
        return replace(port, x=x, y=y, width=launch.line_width)

    return replace(
        plain,
        circuit=circuit,
        ports=tuple(moved(port) if port in ends else port for port in layout.ports),
        launch=None,
        lands=tuple(land for land in layout.lands if land not in lands),
    )


def launch_lands(layout: Layout) -> list[Polygon]:
    """The lands of the connectors on the circuit's own ports."""
    if (launch := layout.launch) is None:
        return []
    reach = launch.part.legs[1]
    zones = [port_box(port, 0, launch.length, -reach, reach) for port in layout.circuit_ports]
    zone = shapely.union_all(zones).buffer(GRID_SLACK)
    return [land for land in layout.lands if zone.covers(land)]
