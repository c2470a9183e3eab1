"""The drawing layers that DXF, GDSII and the simulators' stack-ups share: ADS's default ones."""

from typing import NamedTuple

from shapely import Polygon

from siwcad.layout.model import Layout
from siwcad.layout.polygons import without_holes
from siwcad.physics.materials import Stackup


class Layer(NamedTuple):
    """A layer's name, GDSII number, colour, and AutoCAD colour index."""

    name: str
    number: int
    colour: str
    dxf_colour: int


TOP = Layer("cond", 1, "ee6a50", 1)
GROUND = Layer("cond2", 2, "ffff00", 2)
VIAS = Layer("hole", 5, "00bfff", 4)
OUTLINE = Layer("bound", 13, "ffbbff", 6)
"""Unplated holes go here too: on `VIAS` a simulator would fill them with copper."""
_LOWER_PLANES = (Layer("pc3", 18, "7fd47f", 3), Layer("pc4", 19, "9f9fff", 5))


def planes_of(stack: Stackup) -> tuple[Layer, ...]:
    """The copper under each ply. All of them are the same ground plane."""
    return (GROUND, *_LOWER_PLANES)[: len(stack.plies)]


def layers_of(stack: Stackup) -> tuple[Layer, ...]:
    """Every layer of a board's drawing."""
    return TOP, *planes_of(stack), VIAS, OUTLINE


def polygons_by_layer(layout: Layout) -> dict[Layer, list[Polygon]]:
    """Copper and outline, with slots cut open, since importers fill a nested contour in."""
    shapes = {
        TOP: layout.top,
        **dict.fromkeys(planes_of(layout.stackup), layout.grounds),
        OUTLINE: (layout.outline,),
    }
    return {
        layer: [piece for polygon in polygons if polygon.area for piece in without_holes(polygon)]
        for layer, polygons in shapes.items()
    }
