"""A grounded coplanar line between via fences, whose strip and fences flare into the guide.

The two slots keep their width along the taper, and end where the body begins. Each fence then runs
on into the guide's wall, so that the field is enclosed from the board's edge onward.

With `via_spacing`, each fence stands off from the taper's narrow end before it turns towards the
wall. The guide beside the taper is then above its cutoff, which matches it over a far wider band.
"""

import math
from collections.abc import Iterator
from itertools import product

import shapely

from siwcad.core.errors import InputError
from siwcad.design.complete import CompleteDesign, GuidedDesign
from siwcad.design.keys import Design, fab_limits, known
from siwcad.design.substrates import stackup_of, working_er
from siwcad.design.validation import Problem
from siwcad.layout.vias import Point
from siwcad.parts.feeds.base import Span, Transition
from siwcad.parts.gaps import WIDEST_LINE, setback, usual_gap
from siwcad.parts.launch import drawn_launch, fence_offset, land_clearance
from siwcad.parts.placer import Placer
from siwcad.physics import coplanar

_STITCH_PITCHES = 2  # of the wall; these vias only keep the outer ground from resonating


class GroundedCoplanar(Transition):
    name = "gcpw"
    keys = ("gap", "via_spacing")

    def problems(self, design: Design) -> Iterator[Problem]:
        if design.feed.land == "fixed":
            yield "feed.land", "a part's fixed lands are for a microstrip feed; leave it out"

    def estimate(self, design: GuidedDesign, guide_width: float) -> dict[str, float]:
        """The z0 line, and a taper near where tuning usually ends: half as wide as the guide."""
        stack, feed = stackup_of(design), design.feed
        gap = feed.gap or usual_gap(design)
        width = feed.width or coplanar.width_for_impedance(
            feed.z0, gap, stack.height, stack.copper, working_er(design)
        )
        between = width + 2 * (gap + setback(design)) - design.guide.via_diameter
        if feed.width is None and between > WIDEST_LINE * guide_width:
            raise InputError(
                f"substrate.height: a {width:.2f} mm strip with gaps of {gap:g} mm needs "
                f"{between:.2f} mm between its fences, too wide to feed a {guide_width:.2f} mm "
                "guide; use a thinner substrate, a narrower gap or a microstrip feed"
            )
        pitch = design.guide.via_pitch
        return {
            "gap": gap,
            "width": width,
            "length": max(guide_width / 2, 4 * pitch, land_clearance(design)),
            "taper_width": max(min(0.48 * guide_width, _widest_taper(design, gap)), width),
            "taper_length": 0.32 * guide_width,
        }

    def spans(self, design: CompleteDesign, guide_width: float) -> dict[str, Span]:
        spacing, line = design.guide.width, design.feed.width
        widest = max(_widest_taper(design, known(design.feed.gap)), line)
        return {
            "taper_width": Span(line, widest, 0.08 * spacing),
            "taper_length": Span(0.2 * spacing, 1.2 * spacing, 0.08 * spacing),
        }

    def place(self, design: CompleteDesign, placer: Placer) -> list[Point]:
        feed, gap, body_y = design.feed, known(design.feed.gap), design.guide.body_width / 2
        edge = (body_x, taper_y), (taper_x, feed_y), (port_x, _) = _strip_edge(design)
        placer.copper.append(shapely.box(-port_x, -body_y, port_x, body_y))
        # Carried past the port, so that rounding leaves no film of copper across its mouth.
        path = shapely.LineString([*edge[:2], (port_x + gap, feed_y)])
        slot = path.buffer(gap, single_sided=True, join_style="mitre")
        for signs in product((-1, 1), repeat=2):
            placer.top_slots.append(shapely.transform(slot, lambda xy, by=signs: xy * by))
        placer.dimension("l1", (-port_x, body_y), (-taper_x, body_y))
        placer.dimension("l2", (-taper_x, body_y), (-body_x, body_y))
        placer.dimension("w1", (-port_x, -feed_y), (-port_x, feed_y))
        placer.dimension("w2", (-body_x, -taper_y), (-body_x, taper_y))
        placer.dimension("g", (port_x, feed.width / 2), (port_x, feed.width / 2 + gap))
        return list(edge)

    def join(self, design: CompleteDesign, placer: Placer) -> None:
        """Each fence, from the last via of a side wall to the board's edge."""
        (body_x, taper_y), (taper_x, feed_y), (port_x, _) = _strip_edge(design)
        limits, offset = fab_limits(design.fab), known(design.feed.gap) + setback(design)
        # The fence bends where the slot's own offset does, and so keeps its distance from it.
        slant = math.atan2(max(taper_y - feed_y, 0), taper_x - body_x)
        knee_x, knee_y = taper_x + offset * math.tan(slant / 2), feed_y + offset
        last_x = port_x - placer.diameter / 2 - max(limits.annular_ring, limits.edge_clearance)
        stitched_x = last_x
        if design.feed.connector is not None:  # its own vias stitch the ground under it
            knee_y = fence_offset(design)
            stitched_x = port_x - drawn_launch(design).length - placer.least_pitch
        if (spacing := design.feed.via_spacing) is not None:
            if spacing < (least := 2 * (knee_y + placer.least_pitch)):
                raise InputError(
                    "feed.via_spacing: its vias would stand in the line's fences; make it "
                    f"{math.ceil(100 * least) / 100:g} mm or more, or leave it out"
                )
            placer.dimension("av", (knee_x, -spacing / 2), (knee_x, spacing / 2))
        sides = [placer.vias[k] for wall in placer.walls if wall.side for k in wall.vias]
        for end, side in product((-1, 1), repeat=2):
            row = (via for via in sides if side * via.y > 0)
            corner = max(row, key=lambda via, end=end: end * via.x)  # type: ignore[misc]
            knee = placer.via(end * knee_x, side * knee_y)
            turn, flare = knee, []
            if spacing is not None:
                turn = placer.via(end * knee_x, side * spacing / 2)
                flare = placer.join(turn, knee)[:-1]
            flare = _row(placer, turn, corner[:2], through=False)[::-1] + flare
            line = _row(placer, knee, (end * last_x, side * knee_y), through=True)
            placer.wall([placer.vias.index(corner), *flare, knee, *line])
            room = max(stitched_x - end * corner.x, 0.0)
            count = placer.choose(int(room / (_STITCH_PITCHES * placer.pitch)))
            fence = shapely.LineString([placer.vias[k][:2] for k in placer.walls[-1].vias])
            for x in (corner.x + end * room * k / count for k in range(1, count + 1)):
                if placer.choose(int(fence.distance(shapely.Point(x, corner.y)) > placer.pitch)):
                    placer.via(x, corner.y)


def _strip_edge(design: CompleteDesign) -> tuple[Point, Point, Point]:
    feed, body_x = design.feed, design.guide.body_length / 2
    taper_x, feed_y = body_x + feed.taper_length, feed.width / 2
    return (body_x, feed.taper_width / 2), (taper_x, feed_y), (taper_x + feed.length, feed_y)


def _row(placer: Placer, first: int, to: Point, through: bool) -> list[int]:
    """Vias from a placed one towards a point, which gets one too if the row goes `through` it.

    There, a row whose even steps would crowd keeps its pitch and stops short.
    """
    x, y, _ = placer.vias[first]
    length = math.dist((x, y), to) if not through or abs(to[0]) > abs(x) else 0.0
    count = math.ceil(length / placer.pitch - 1e-7)
    crowded = placer.choose(int(count > 0 and length / count < placer.least_pitch - 1e-7))
    count = placer.choose(count - crowded)
    share = placer.pitch / length if crowded and through else 1 / max(count, 1)
    return [
        placer.via(x + (to[0] - x) * share * k, y + (to[1] - y) * share * k)
        for k in range(1, count + through)
    ]


def _widest_taper(design: GuidedDesign, gap: float) -> float:
    """The slot's end must stay clear of the fence, which passes it at a slant."""
    return design.guide.width - 4 * (gap + setback(design))


TRANSITION = GroundedCoplanar()
