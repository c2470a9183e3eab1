"""Divides the top copper into KiCad's pads and nets.

At DC the ports are shorted to ground, so the footprint is a net tie: pads 1 and 2 are the feeds'
ends, pad 3 is the body, the vias and the ground plane, and plain copper joins them.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely import Polygon

from siwcad.core.errors import InputError
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.layout.coplanar import coplanar_section
from siwcad.layout.model import Layout, Port
from siwcad.layout.polygons import areas
from siwcad.layout.symmetry import faces_along_x

GROUND = 3
_OVERLAP = 0.02  # mm by which the joining copper runs under each pad


def refuse_unpadded(layout: Layout) -> None:
    """Raise for a board that cannot be cut into two ports' pads and a grounded body."""
    centres = shapely.multipoints(np.reshape(layout.vias, (-1, 3))[:, :2]) if layout.vias else None
    stitched = shapely.intersects(layout.circuits, centres).all()
    if len(layout.circuit_ports) != 2 or len(layout.ports) % 2 or not stitched:
        raise InputError("KiCad files are written only for circuits with two ports and vias")
    if layout.outline.interiors:
        raise InputError("KiCad files are written only for boards with no cut-outs")


def nets(layout: Layout) -> tuple[list[str], list[int]]:
    """The nets' names by number, and each port's net. A test line is one net from end to end."""
    names, numbers, lines = ["", "PORT1", "PORT2", "GND"], [1, 2], 0
    for first in range(2, len(layout.ports), 2):
        if any(layout.ports[first].is_on(copy) for copy in layout.copies):
            numbers += [len(names), len(names) + 1]
            names += [f"PORT{first + 1}", f"PORT{first + 2}"]
        else:
            lines += 1
            numbers += [len(names)] * 2
            names.append(f"LINE{lines}")
    return names, numbers


def top_pads(layout: Layout, limits: FabLimits) -> Iterator[tuple[int | None, Polygon]]:
    """The top copper as pads with their nets' numbers, and with None the pieces that join them."""
    numbered = list(zip(nets(layout)[1], layout.ports, strict=True))
    for circuit in layout.circuits:
        ends = [(number, port) for number, port in numbered if port.is_on(circuit)]
        yield from _circuit_pads(circuit, ends, layout, limits)
    for land in layout.lands:
        number, _ = min(
            numbered, key=lambda each: land.distance(shapely.Point(each[1].x, each[1].y))
        )
        yield GROUND if land in layout.grounded_lands else number, land


def _circuit_pads(
    circuit: Polygon, ends: list[tuple[int, Port]], layout: Layout, limits: FabLimits
) -> Iterator[tuple[int | None, Polygon]]:
    if not faces_along_x([port for _, port in ends]):
        raise InputError(
            "KiCad files are written only for circuits with two ports that face along x"
        )
    (one, first), (other, second) = ends
    if (layout.launch and layout.launch.gap) or coplanar_section(layout, layout.circuit_ports[0]):
        yield from _coplanar_pads(circuit, ends, layout.stackup.height)
        return
    _, bottom, _, top = circuit.bounds
    vias = np.array(layout.vias)
    vias = vias[shapely.contains_xy(circuit, vias[:, :2])]
    # KiCad holds the joining copper, which has no net, to a clearance from every via.
    reach = vias[:, 2] / 2 + limits.annular_ring + limits.copper_spacing + 2 * _OVERLAP
    start, stop = float((vias[:, 0] - reach).min()), float((vias[:, 0] + reach).max())
    depth = min(max(first.width, 0.5), (start - first.x) / 3, (second.x - stop) / 3)

    def between(left: float, right: float) -> list[Polygon]:
        slab = shapely.box(round(left, 6), bottom, round(right, 6), top)
        return areas(shapely.intersection(circuit, slab))

    spans = pairwise([first.x, first.x + depth, start, stop, second.x - depth, second.x])
    for number, (left, right) in zip((one, None, GROUND, None, other), spans, strict=True):
        overlap = _OVERLAP if number is None else 0.0
        yield from ((number, part) for part in between(left - overlap, right + overlap))


def _coplanar_pads(
    circuit: Polygon, ends: list[tuple[int, Port]], height: float
) -> Iterator[tuple[int | None, Polygon]]:
    """Each strip is cut off where its slots end. The ground around it belongs to the body's pad."""
    _, bottom, _, top = circuit.bounds
    body, notches = circuit, areas(shapely.difference(circuit.convex_hull, circuit))
    for number, port in ends:
        mouth, way = shapely.Point(port.x, port.y), port.heading[0]
        slots = sorted(notches, key=mouth.distance)[:2]
        # A slot's end is square to it, so the strip is still free one height short of that.
        free = min(np.ptp(slot.bounds[::2]) for slot in slots) - height
        depth = min(max(port.width, 0.5), free / 3)

        def part(start: float, stop: float, port: Port = port, way: float = way) -> Polygon:
            near, far = sorted(round(port.x + way * at, 6) for at in (start, stop))
            pieces = areas(shapely.intersection(circuit, shapely.box(near, bottom, far, top)))
            return min(pieces, key=shapely.Point((near + far) / 2, port.y).distance)

        yield number, part(0, depth)
        yield None, part(depth - _OVERLAP, free + _OVERLAP)
        body = shapely.difference(body, part(0, free).buffer(1e-5, join_style="mitre"))
    yield from ((GROUND, piece) for piece in areas(body))
