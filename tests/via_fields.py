"""Boards with awkward or many vias, for the planar solver's tests and benchmarks."""

from dataclasses import replace
from unittest import mock

import numpy as np
import shapely

import siwcad
from siwcad.layout.vias import Via


def meshed_to_rims():
    """Within this, the solver meshes every board to its vias' rims, as it does one with slots."""
    return mock.patch("siwcad.solvers.planar.interior.mesh_to_cells", return_value=None)


def littered(seed):
    """A guide for 9 to 12 GHz with clusters of unlike vias, some all but touching."""
    rng = np.random.default_rng(seed)
    diameter = float(rng.choice([0.15, 0.3, 0.6, 1, 1.6]))
    guide = {
        "width": 12,
        "via_diameter": diameter,
        "via_pitch": diameter * float(rng.choice([1.03, 1.15, 1.4, 2, 2.5, 4])),
        "body_length": float(rng.uniform(15, 25)),
    }
    substrate = {"er": 3, "height": float(rng.choice([0.1, 0.5, 0.8]))}
    design = siwcad.design_from_values({"substrate": substrate, "guide": guide})
    layout = siwcad.lay_out(siwcad.synthesize(design, classic=True).design)
    middle = np.mean([(port.x, port.y) for port in layout.ports], axis=0)
    xs, ys = ((1, -1) if mirrored else (1,) for mirrored in rng.random(2) < 0.6)
    vias, last = list(layout.vias), None
    for _ in range(rng.integers(1, 14)):
        size, place = float(np.exp(rng.uniform(-2.5, 0.9))), rng.uniform(-6, 6, 2)
        if last and rng.random() < 0.6:
            angle = rng.uniform(0, 7) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
            reach = (size + last[1]) / 2 + max(size, last[1]) * np.exp(rng.uniform(-3.9, 0.5))
            place = last[0] + reach * np.array([np.cos(angle), np.sin(angle)])
        elif rng.random() < 0.4:
            place *= rng.integers(2, size=2)
        new = sorted({Via(*(middle + place.round(4) * (x, y)), size) for x in xs for y in ys})
        if all(_has_room(via, [*vias, *new], layout) for via in new):
            vias, last = vias + new, (place, size)
    return replace(layout, vias=tuple(vias))


def _has_room(via, vias, layout):
    x, y, size = np.array([other for other in vias if other is not via]).T
    gaps = np.hypot(x - via.x, y - via.y) - (size + via.diameter) / 2
    disc = shapely.Point(via.x, via.y).buffer(0.6 * via.diameter)
    return (gaps > 0.015 * np.maximum(size, via.diameter)).all() and layout.circuit.contains(disc)


def stitched(layout, count):
    """A filter in a wide pour of copper, which about `count` more vias tie to the ground."""
    x, y, _ = np.array(layout.vias).T
    axis, columns = layout.ports[0].y, np.linspace(x.min(), x.max(), round(np.ptp(x)))
    rows = y.max() - axis + 1.5 + np.arange(count // columns.size // 2)
    more = [Via(at, axis + side * row, 0.4) for at in columns for row in rows for side in (1, -1)]
    low, high = axis - rows[-1] - 1, axis + rows[-1] + 1
    pour = shapely.box(x.min() - 0.85, low, x.max() + 0.85, high)
    board = shapely.box(layout.outline.bounds[0], low - 1, layout.outline.bounds[2], high + 1)
    circuit = shapely.union(layout.circuit, pour)
    return replace(layout, vias=(*layout.vias, *more), circuit=circuit, ground=board, outline=board)
