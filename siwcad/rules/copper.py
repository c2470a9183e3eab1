"""What the fab can etch. KLayout's engine measures the polygons."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from siwcad.core.findings import Finding, places
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.layout.model import GRID_SLACK, Layout
from siwcad.layout.polygons import areas, distances_to_edges
from siwcad.layout.strips import REACH

_FACING = 70  # degrees: edges that meet more bluntly than this are a corner, not a gap


def copper_findings(
    layout: Layout, limits: FabLimits, zone: Geometry | None = None
) -> Iterator[Finding]:
    """`track-width`, `copper-spacing`, `edge-clearance`, `annular-ring` and the lands' own.

    With a `zone`, gaps and edges elsewhere are passed over.
    """
    import klayout.db as kdb

    from siwcad.layout.klayout_regions import NANOMETRES, centres, to_region

    layers = [to_region(layout.top), to_region(layout.grounds)]
    slack = layout.origin.slack if layout.origin else GRID_SLACK
    judged = None if zone is None else to_region(areas(zone))
    for rule, limit, check, cause in (
        ("track-width", limits.track_width, kdb.Region.width_check, "copper is only {} mm wide"),
        ("copper-spacing", limits.copper_spacing, kdb.Region.space_check, "a gap is only {} mm"),
    ):
        pairs = kdb.EdgePairs()
        for layer in layers:
            least = max(round((limit - slack) * NANOMETRES), 1)
            pairs += check(layer, least, False, kdb.Metrics.Euclidian, _FACING)
        pairs = pairs if judged is None else pairs.inside(judged)
        if not pairs.is_empty():
            value = min(pair.distance() for pair in pairs.each()) / NANOMETRES
            message = (
                f"{cause.format(f'{value:.3f}')}; widen it to {limit:g} mm, or use a finer fab"
            )
            yield Finding(rule, "error", message, value, limit, places(centres(pairs.polygons(1))))

    routed = _routed_edges(layout)
    margin = shapely.buffer(routed, limits.edge_clearance - slack, cap_style="flat")
    forbidden = to_region(areas(shapely.intersection(margin, layout.outline)))
    copper = layers[0] | layers[1] if judged is None else (layers[0] | layers[1]) & judged
    board = to_region([layout.outline.buffer(slack, join_style="mitre")])
    if not (near := (copper & forbidden) + (copper - board)).is_empty():
        value = float(shapely.distance(routed, [*layout.top, *layout.grounds]).min())
        yield Finding(
            "edge-clearance",
            "error",
            f"copper is {value:.3f} mm from a routed edge or hole; keep it "
            f"{limits.edge_clearance:g} mm away",
            value,
            limits.edge_clearance,
            places(centres(near)),
        )
    yield from _annular_ring(layout, limits.annular_ring, slack)
    if layout.origin is None:  # a drawn board's near ground may well be a coplanar line's
        yield from _connector_clearance(layout, limits.copper_spacing)


def _connector_clearance(layout: Layout, least: float) -> Iterator[Finding]:
    """A ground land that touches the feed merges with it, so no spacing check would see it."""
    grounded = layout.grounded_lands
    live = shapely.GeometryCollection([*layout.circuits, *set(layout.lands) - set(grounded)])
    # Ground nearer than half the substrate's height markedly lowers the line's impedance.
    limit = max(least, layout.stackup.height / 2)
    close = [(gap, land) for land in grounded if (gap := land.distance(live)) < limit - GRID_SLACK]
    if close:
        value = min(gap for gap, _ in close)
        effect = "shorts the feed" if value == 0 else f"is only {value:.3f} mm from the feed"
        yield Finding(
            "connector-clearance",
            "error" if value < least - GRID_SLACK else "warning",
            f"a connector's ground land {effect}; lengthen the feed past the land, or use a wider "
            "connector or a thinner substrate",
            value,
            limit,
            places(land.centroid.coords[0] for _, land in close),
        )


def _routed_edges(layout: Layout) -> Any:
    """The outline but for the edges that carry a port; the rims of unplated holes and cut-outs."""
    ports = shapely.multipoints(np.reshape([(port.x, port.y) for port in layout.ports], (-1, 2)))
    edges = shapely.linestrings(list(pairwise(layout.outline.exterior.coords)))
    rims = [shapely.Point(x, y).buffer(d / 2).exterior for x, y, d in layout.unplated_holes]
    rims += layout.outline.interiors
    # On a drawn board a feed may stop short of its edge.
    ported = shapely.dwithin(edges, ports, REACH + 0.01 if layout.origin else GRID_SLACK)
    return shapely.GeometryCollection([*edges[~ported], *rims])


def _annular_ring(layout: Layout, least: float, slack: float) -> Iterator[Finding]:
    """Measured to the true circles, which KLayout would first turn into polygons."""
    vias = np.array(layout.vias, dtype=float).reshape(-1, 3)

    def depth_in(polygons: Sequence[Polygon]) -> Any:
        copper = shapely.MultiPolygon(polygons)
        distance = distances_to_edges(copper, vias[:, :2])
        return np.where(shapely.contains_xy(copper, vias[:, :2]), distance, -distance)

    rings = np.minimum(depth_in(layout.top), depth_in(layout.grounds)) - vias[:, 2] / 2
    if (thin := rings < least - slack).any():
        value = float(rings.min())
        mend = (
            f"add {2 * (least - value) + 0.0005:.3f} mm to body_width or body_length, whichever "
            "ends beside it, or keep a slot further from it"
        )
        if layout.origin is not None:
            mend = "widen the copper there, or name the fab with --fab"
        yield Finding(
            "annular-ring",
            "error",
            f"a via has {max(value, 0):.3f} mm of copper around it, and the fab needs {least:g}; "
            + mend,
            value,
            least,
            places(vias[thin, :2]),
        )
