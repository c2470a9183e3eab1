"""A whole layout, moved in its plane."""

from dataclasses import fields, replace
from typing import Any

import shapely
from shapely import Geometry

from siwcad.layout.model import Layout, Port
from siwcad.layout.origin import Origin, Structure
from siwcad.layout.vias import GuideSection, Via


def at_origin(layout: Layout) -> Layout:
    """With its outline's lower left corner at zero, as the writers have it."""
    left, bottom, _, _ = layout.outline.bounds

    def point(x: float, y: float) -> tuple[float, float]:
        return round(x - left, 6), round(y - bottom, 6)

    def moved(item: Any) -> Any:
        if isinstance(item, Geometry):
            return shapely.transform(item, lambda points: (points - (left, bottom)).round(6))
        if isinstance(item, Via):
            return Via(*point(item.x, item.y), item.diameter)
        if isinstance(item, Port):
            x, y = point(item.x, item.y)
            return replace(item, x=x, y=y)
        if isinstance(item, GuideSection):
            return replace(item, at=item.at and point(*item.at))
        if isinstance(item, Layout | Origin | Structure):
            return replace(item, **{f.name: moved(getattr(item, f.name)) for f in fields(item)})
        return tuple(map(moved, item)) if type(item) is tuple else item

    shifted: Layout = moved(layout) if left or bottom else layout
    if shifted.origin is None:
        return shifted
    doubts = (replace(f, at=tuple(point(*at) for at in f.at)) for f in shifted.origin.doubts)
    return replace(shifted, origin=replace(shifted.origin, doubts=tuple(doubts)))
