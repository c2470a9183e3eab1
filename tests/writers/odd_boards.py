"""Layouts that siwcad's own parts do not make, for the writers of solids."""

from dataclasses import replace

import shapely
from shapely import affinity

from siwcad.layout.model import Layout, Port
from siwcad.layout.vias import Via
from siwcad.physics.materials import Ply, Stackup

WIDTH, BAND = 1.1, (8.0, 12.0)
BOARD = shapely.box(0, 0, 20, 20)
THROUGH = shapely.box(0, 10 - WIDTH / 2, 20, 10 + WIDTH / 2)
ENDS = (Port(0, 10, WIDTH, 1, 50), Port(20, 10, WIDTH, -1, 50))
STACK = Stackup(3.55, 0.003, 0.508, 0.035, roughness=0.002)
PLAIN = Layout("plain", STACK, BOARD, THROUGH, BOARD, (), ENDS)


def tee():
    branch = shapely.box(10 - WIDTH / 2, 10, 10 + WIDTH / 2, 20)
    ports = (*ENDS, Port(10, 20, WIDTH, -1, 75, angle=90))
    return replace(PLAIN, circuit=THROUGH.union(branch), ports=ports)


def crowded():
    """Copper in pieces with holes; vias that overlap, touch, ring an island and cut edges."""
    pour = shapely.box(2, 14, 18, 20).difference(shapely.box(8, 16, 12, 17))
    halves = shapely.MultiPolygon([shapely.box(0, 0, 20, 13), shapely.box(0, 13.5, 20, 20)])
    ring = [Via(15 + x, 4 + y, 1.2) for x in (0, 1) for y in (0, 1)]
    vias = (
        *(Via(4 + 0.7 * k, 15, 1.0) for k in range(3)),
        Via(14, 15, 1.0),
        Via(15, 15, 1.0),
        Via(2, 18, 0.8),
        Via(6, 20, 1.0),
        Via(0, 0, 2.0),
        Via(9, 3, 0.6),
        *ring,
    )
    unplated = (Via(18, 18, 2.0), Via(9.5, 3, 0.8), Via(5, 6, 2.0), Via(10, 13.25, 1.5))
    return replace(PLAIN, lands=(pour,), ground=halves, vias=vias, unplated_holes=unplated)


def turned(layout, angle):
    def turn(shape):
        return shapely.set_precision(affinity.rotate(shape, angle, origin=(0, 0)), 1e-6)

    def at(item):
        return turn(shapely.Point(item.x, item.y)).coords[0]

    return replace(
        layout,
        **{name: turn(getattr(layout, name)) for name in ("outline", "circuit", "ground")},
        vias=tuple(Via(*at(via), via.diameter) for via in layout.vias),
        ports=tuple(
            replace(p, x=at(p)[0], y=at(p)[1], angle=p.angle + angle) for p in layout.ports
        ),
    )


def inland():
    """One port is inside the board, with copper behind it, and the other 50 µm from the edge."""
    ports = (replace(ENDS[0], x=6), replace(ENDS[1], x=19.95))
    strip, land = THROUGH.intersection(shapely.box(6, 0, 19.95, 20)), shapely.box(1, 1, 3, 3)
    return replace(PLAIN, circuit=strip, ports=ports, lands=(land,), vias=(Via(2, 2, 0.5),))


def slotted_stack():
    backing = (Ply("core", 1.0, 4.4, 0.018), Ply("prepreg", 0.508, 3.55, 0.035))
    stack = replace(STACK, multilayer="four", ground_copper=0.018, backing=backing)
    ground = BOARD.difference(shapely.box(9.8, 7, 10.2, 13))
    return replace(PLAIN, stackup=stack, ground=ground, vias=(Via(5, 10, 0.4),))


def corner_bend():
    """Its ports are so near one corner that their faces would cross."""
    strip = shapely.LineString([(0, 3), (3, 3), (3, 0)])
    ports = (replace(ENDS[0], y=3), Port(3, 0, WIDTH, 1, 50, angle=90))
    circuit = strip.buffer(WIDTH / 2, cap_style="flat", join_style="mitre")
    return replace(PLAIN, circuit=circuit, ports=ports)


def as_plotted():
    """With what a CAD program's export holds: a pad no larger than its hole, pads that meet at a
    corner, a gap that touches an edge, a crack, a side of a nanometre, and a cut-out."""
    pinched = shapely.Polygon(
        [(2, 14), (8, 14), (8, 18), (2, 18)], [[(5, 14), (6, 15), (5, 16), (4, 15)]]
    )
    cracked = shapely.box(10, 14, 14, 18).difference(shapely.box(12, 13, 12.000001, 17))
    nicked = shapely.Polygon([(2, 2), (4, 2), (4.000001, 2.000001), (4, 4), (2, 4)])
    pad = shapely.Point(17, 17).buffer(0.9)
    lands = (pinched, cracked, nicked, pad, shapely.box(6, 2, 7, 3), shapely.box(7, 3, 8, 4))
    outline = BOARD.difference(shapely.box(12, 2, 16, 5))
    vias, unplated = (Via(3, 3, 0.5), Via(17, 17, 1.0)), (Via(17, 17, 2.0),)
    return replace(
        PLAIN, outline=outline, ground=outline, lands=lands, vias=vias, unplated_holes=unplated
    )


ODD_BOARDS = {
    "corner-bend": corner_bend(),
    "as-plotted": as_plotted(),
    "tee": tee(),
    "crowded": crowded(),
    "slanted": turned(replace(tee(), vias=(Via(5, 10, 0.4),)), 37),
    "inland": inland(),
    "slotted-stack": slotted_stack(),
}
