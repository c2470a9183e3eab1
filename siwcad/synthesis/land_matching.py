"""Shapes a connector's land so that the launch reflects least in the band."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from siwcad.design.catalogue.connectors import Connector, connector
from siwcad.design.complete import Band, GuidedDesign
from siwcad.design.keys import fab_limits, known
from siwcad.design.substrates import stackup_of
from siwcad.layout.launch import WIDEST_LAND, Launch
from siwcad.parts.aims import equivalent_width
from siwcad.parts.gaps import widest_opening
from siwcad.parts.launch import (
    drawn_launch,
    is_coplanar,
    launch_obstacles,
    refusal,
    shortest_land,
    stitch_diameter,
)
from siwcad.physics.guide import SINGLE_MODE_BAND
from siwcad.physics.materials import Stackup
from siwcad.solvers.launch import Elements, elements_of, reflection
from siwcad.synthesis.defaults import fill

_LAND_KEYS = ("land_width", "land_length", "land_opening")
_CLEAR = 1.5  # substrate heights from the strip to a top ground, where the legs leave room
_MOST_WIDENING = 1.2  # of the line; the step from the bore is capacitive, so few lands need any
_WIDTHS, _LENGTHS = 25, 12
_AS_GOOD = 0.004  # |Γ|: within this, the shorter land is the less sensitive


def with_land(design: GuidedDesign, cutoff: float, rough: bool = False) -> GuidedDesign:
    """With the land's open dimensions chosen, or with the part's fixed lands if none can be.

    A `rough` land is the smallest that can be built, and takes no field solution.
    """
    feed = design.feed
    if feed.connector is None or feed.land == "fixed":
        return design
    part, stack, limits = connector(feed.connector), stackup_of(design), fab_limits(design.fab)
    line, least = known(feed.width), max(part.least_width, limits.track_width)
    gap = max(stack.height / 2, limits.copper_spacing) + 1e-3
    opening = feed.land_opening or min(
        max(part.bore, max(line, least) + 2 * max(_CLEAR * stack.height, gap)), 2 * part.legs[0]
    )
    if is_coplanar(design):
        gap = known(feed.gap)
        opening = feed.land_opening or _coplanar_opening(design, part, max(line, least) + 2 * gap)
    widest = min(_MOST_WIDENING * max(line, least), WIDEST_LAND * part.bore, opening - 2 * gap)
    widths = (feed.land_width,) * 2 if feed.land_width else (least, max(widest - 1e-3, least))
    lengths = shortest_land(part), part.ground_length
    if is_coplanar(design):
        longest = max(part.ground_length - gap, lengths[0])
        lengths = (feed.land_length,) * 2 if feed.land_length else (lengths[0], longest)
    elif feed.land_length or opening - line < 2 * gap:  # a wide line begins past the top grounds
        lengths = (feed.land_length or part.ground_length + 2 * gap,) * 2

    def shaped(width: float, length: float) -> GuidedDesign:
        land = dict(zip(_LAND_KEYS, (width, length, opening), strict=True))
        return fill(design, "feed", stitch_diameter=stitch_diameter(design), **land)

    trial = shaped(widths[0], lengths[0])
    launch = drawn_launch(trial)
    if obstacles := list(launch_obstacles(trial, launch)):
        if is_coplanar(design) or any(getattr(feed, key) for key in ("land", *_LAND_KEYS)):
            raise refusal(design, obstacles)
        return design.with_values("feed", land="fixed")
    if rough or (feed.land_width and feed.land_length):
        return trial
    low, high = design.spec.passband or (cutoff * times for times in SINGLE_MODE_BAND)
    return shaped(*_best(launch, stack, widths, lengths, (low, high), feed.z0))


def _coplanar_opening(design: GuidedDesign, part: Connector, least: float) -> float:
    """As wide as the bore, where the legs and the line's second mode allow."""
    widest = widest_opening(design, equivalent_width(design))
    return max(min(part.bore, widest, 2 * part.legs[0]), least)


@lru_cache(maxsize=16)
def _best(
    launch: Launch, stack: Stackup, widths: Band, lengths: Band, band: Band, z0: float
) -> tuple[float, float]:
    """The static elements are smooth in the width's logarithm, so three solutions give them all."""
    nodes = np.unique(np.geomspace(*widths, 3).round(4))
    solved = [elements_of(replace(launch, land_width=width), stack) for width in nodes.tolist()]
    table = np.array([[each.lines, each.steps] for each in solved])
    fitted = np.polyfit(np.log(nodes), table.reshape(nodes.size, -1), nodes.size - 1)
    found = []
    for width in np.unique(np.geomspace(*widths, _WIDTHS).round(4)).tolist():
        lines, steps = np.polyval(fitted, np.log(width)).reshape(table.shape[1:])
        elements = Elements(solved[0].stretches, lines, np.maximum(steps, 0))
        for length in np.unique(np.geomspace(*lengths, _LENGTHS).round(4)).tolist():
            trial = replace(launch, land_width=width, land_length=length)
            found.append((length, reflection(trial, elements, stack, band, z0), width))
    least = min(each[1] for each in found)
    length, _, width = min(each for each in found if each[1] <= least + _AS_GOOD)
    return width, length
