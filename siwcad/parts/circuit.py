"""The RF circuit alone: feeds, tapers, body and vias, centred on the origin."""

from collections.abc import Sequence

import shapely
from shapely import Polygon

from siwcad.core.limits import MAX_VIAS
from siwcad.design.complete import (
    CompleteDesign,
)
from siwcad.design.keys import fab_limits, incomplete
from siwcad.design.substrates import stackup_of
from siwcad.layout.model import Layout, Port
from siwcad.parts.feeds import transition_of
from siwcad.parts.filters import topology_of
from siwcad.parts.launch import with_launch
from siwcad.parts.placer import Placer, too_many_vias


def place_vias(design: CompleteDesign, frozen: Sequence[int] | None = None) -> Placer:
    """Run the design's feeds and its topology. See `Placer` for `frozen`."""
    topology = topology_of(design)
    if topology.missing_keys(design):
        raise incomplete()
    if 2 * design.guide.body_length / design.guide.via_pitch > MAX_VIAS + 10:
        raise too_many_vias()
    placer = Placer(design, frozen)
    placer.feed_edge = transition_of(design).place(design, placer)
    body_x, body_y, side = (
        design.guide.body_length / 2,
        design.guide.body_width / 2,
        placer.half_width,
    )
    placer.dimension("l3", (-body_x, body_y), (body_x, body_y))
    placer.dimension("a", (body_x, -side), (body_x, side))
    placer.dimension("w3", (body_x, -body_y), (body_x, body_y))
    topology.place(design, placer)
    transition_of(design).join(design, placer)
    if len(placer.vias) > MAX_VIAS:
        raise too_many_vias()
    return placer


def lay_out_circuit(design: CompleteDesign, frozen: Sequence[int] | None = None) -> Layout:
    """The circuit in the topology's frame, off the grid, on a board that just holds it."""
    placer, feed = place_vias(design, frozen), design.feed
    quarter = [(design.guide.body_length / 2, design.guide.body_width / 2), *placer.feed_edge]
    port_x, feed_y = quarter[-1]
    upper = [(-x, y) for x, y in reversed(quarter)] + quarter
    copper = Polygon([(x, -y) for x, y in upper] + upper[::-1])
    if extra := [*placer.copper, *_end_pads(design, placer, copper)]:
        copper = shapely.union_all([copper, *extra])
    outline = shapely.box(*copper.bounds)
    circuit = Layout(
        name=design.name,
        stackup=stackup_of(design),
        outline=outline,
        circuit=_without(copper, placer.top_slots),
        ground=_without(outline, placer.bottom_slots),
        vias=tuple(placer.vias),
        walls=tuple(placer.walls),
        ports=(
            Port(-port_x, 0.0, 2 * feed_y, 1, feed.z0),
            Port(port_x, 0.0, 2 * feed_y, -1, feed.z0),
        ),
        dimensions=tuple(placer.dimensions),
    )
    return with_launch(circuit, design)


def _end_pads(design: CompleteDesign, placer: Placer, copper: Polygon) -> list[Polygon]:
    """Where the end couplings stand on the body's edges, copper for the vias that overhang it."""
    thickest = max(placer.diameter, placer.iris.diameter)
    if topology_of(design).span(design) + thickest <= design.guide.body_length + 1e-9:
        return []
    ring, pads = fab_limits(design.fab).annular_ring, []
    reach = placer.reach - (thickest - placer.diameter) / 2
    for x, y, diameter in (via for via in placer.vias if abs(via.x) > reach):
        half = diameter / 2 + ring
        if not copper.covers(shapely.box(x - half, y - half, x + half, y + half)):
            # Carried on to the axis, so that it leaves no notch against the taper.
            pads.append(shapely.box(x - half, min(y - half, 0), x + half, max(y + half, 0)))
    return pads


def _without(copper: Polygon, slots: Sequence[Polygon]) -> Polygon:
    plain = shapely.simplify(copper, 0)  # drops repeated and collinear vertices
    return shapely.difference(plain, shapely.union_all(slots)) if slots else plain
