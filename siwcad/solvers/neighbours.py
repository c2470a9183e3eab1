"""The copper around a circuit that a 3-D solver takes into its model."""

from dataclasses import replace

import shapely

from siwcad.layout.feed_ends import port_box
from siwcad.layout.model import Layout

_NEIGHBOURLY = 3  # substrate heights within which other copper is modelled
PORT_ROOM = 12  # substrate heights between two ports' strips, for each to have its own face


def with_neighbours(layout: Layout) -> Layout:
    """With the lands near the circuit made part of it.

    Copper beside a port stays out, since it would give the port's line further modes.
    """
    height = layout.stackup.height
    reaches = ((port, (port.width + PORT_ROOM * height) / 2) for port in layout.ports)
    faces = shapely.GeometryCollection([port_box(p, 0, 0, -r, r).exterior for p, r in reaches])
    near = [
        land
        for land in layout.lands
        if land.distance(layout.circuit) < _NEIGHBOURLY * height and land.distance(faces) > height
    ]
    if not near:
        return layout
    lands = tuple(land for land in layout.lands if land not in near)
    return replace(layout, circuit=shapely.union_all([layout.circuit, *near]), lands=lands)
