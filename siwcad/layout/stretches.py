"""A stretch of plain guide, along which a board repeats itself from one via to the next."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from siwcad.layout.model import Layout, circuit_vias
from siwcad.layout.polygons import edges_of
from siwcad.layout.symmetry import faces_along_x
from siwcad.layout.vias import Via, Wall

_ALIKE = 1.5e-3  # mm: what rounding in a drill file explains


class Stretch(NamedTuple):
    """It holds so many `pitches` from x = `start`, which lies between two vias."""

    start: float
    pitch: float
    pitches: int
    rows: tuple[float, float]
    """The y of each row."""


def longest_stretch(layout: Layout) -> Stretch | None:
    """Where two rows of vias run abreast along x, evenly spaced, and nothing else changes."""
    vias = circuit_vias(layout)
    if not faces_along_x(layout.circuit_ports) or len(vias) < 8 or layout.copies:
        return None
    vias = vias[np.argsort(vias[:, 0], kind="stable")]
    firsts = np.flatnonzero(np.diff(vias[:, 0], prepend=-np.inf) > _ALIKE)
    is_pair = np.diff(firsts, append=len(vias)) == 2
    one, other = vias[firsts], vias[np.minimum(firsts + 1, len(vias) - 1)]
    x, lower = one[:, 0], one[:, 1:2] < other[:, 1:2]
    shapes = np.c_[np.where(lower, one, other)[:, 1:], np.where(lower, other, one)[:, 1:]]
    steps, usual = np.diff(x), np.median(shapes, axis=0)
    is_usual = is_pair & (np.abs(shapes - usual) < _ALIKE).all(axis=1)
    plain = is_usual[1:] & is_usual[:-1] & (np.abs(steps - np.median(steps)) < 2 * _ALIKE)
    for ends in edges_of(shapely.get_parts([layout.circuit, layout.ground, *layout.lands])):
        # An edge along x changes nothing but at its corners.
        is_level = np.ptp(ends[:, 1]) < _ALIKE
        left, right = ends[[0, 0], 0] if is_level else np.sort(ends[:, 0])
        plain &= (x[1:] < left) | (x[:-1] > right)
    bounds = np.flatnonzero(np.diff(np.r_[0, plain, 0])).reshape(-1, 2)
    if not bounds.size:
        return None
    first, last = bounds[np.diff(bounds).argmax()].tolist()
    pitch = (x[last] - x[first]) / (last - first)
    return Stretch(
        float(x[first] + pitch / 2), float(pitch), last - first - 1, (usual[0], usual[2])
    )


def shortened(layout: Layout, stretch: Stretch, count: int) -> Layout:
    """The board with only `count` of that stretch's pitches."""
    start, length = stretch.start, (stretch.pitches - count) * stretch.pitch

    def moved(x: Any) -> Any:
        return np.round(x - length * (x > start), 6)

    def shape(geometry: Geometry) -> Any:
        return shapely.transform(geometry, lambda xy: np.c_[moved(xy[:, 0]), xy[:, 1]])

    kept = [k for k, via in enumerate(layout.vias) if not start < via.x < start + length]
    numbers = {old: new for new, old in enumerate(kept)}
    walls = (
        Wall(tuple(numbers[k] for k in wall.vias if k in numbers), wall.side)
        for wall in layout.walls
    )
    return replace(
        layout,
        outline=shape(layout.outline),
        circuit=shape(layout.circuit),
        ground=shape(layout.ground),
        lands=tuple(map(shape, layout.lands)),
        vias=tuple(Via(float(moved(x)), y, d) for x, y, d in (layout.vias[k] for k in kept)),
        ports=tuple(replace(port, x=float(moved(port.x))) for port in layout.ports),
        walls=tuple(wall for wall in walls if len(wall.vias) > 1),
    )
