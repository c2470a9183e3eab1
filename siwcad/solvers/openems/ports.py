"""The boxes of one port: its lead, its source and its probes.

Each coordinate is a mesh line, or midway between two.
"""

from typing import Any

import numpy as np

from siwcad.solvers.openems.axis import PML_CELLS
from siwcad.solvers.openems.grid import Grid
from siwcad.solvers.openems.leads import Lead


def port_boxes(lead: Lead, grid: Grid, height: float, top: float, half: bool) -> dict[str, Any]:
    """As `model.json` holds them. Only a port along y states its `axis`.

    The top copper lies from `height` to `top`.
    """
    axis, port, (plane, centre) = lead.axis, lead.port, lead.centre
    # Here x runs along the lead, towards the board, and y across it.
    x, y = grid.plan[axis][:: lead.sign].tolist(), grid.plan[1 - axis].tolist()
    z = grid.z.tolist()
    level, edge = z.index(height), _nearest(x, plane)
    ahead, aside = port.heading[axis], port.heading[1 - axis]

    def box(*corners: tuple[float, float, float]) -> list[list[float]]:
        return [[v, u, w] if axis else [u, v, w] for u, v, w in corners]

    def under(at: float, share: float = 1.0) -> tuple[int, int]:
        """The first and the last line that the strip covers there."""
        middle, reach = centre + (at - plane) * aside / ahead, share * port.width / 2 / abs(ahead)
        lines = [k for k, line in enumerate(y) if abs(line - middle) < reach]
        return lines[0], lines[-1]

    def loop(k: int) -> list[list[float]]:
        at = _between(x, k)
        low, high = under(at, 1.01 if lead.oblique else 1.0)
        start = _between(y, 0 if half else low - 1)
        return box(
            (at, start, _between(z, level - 1)), (at, _between(y, high), _between(z, z.index(top)))
        )

    source = x[_nearest(x, plane - lead.stub * ahead) if lead.stub else PML_CELLS + 2]
    low, high = under(source, 0.8 if lead.oblique else 1.0)
    middle = y[_nearest(y, centre)] if lead.oblique else next(at for at in y if at > centre)
    boxes: dict[str, Any] = {
        "lead": [],
        "source": box((source, y[low], 0.0), (source, y[high], height)),
        "voltage": box((x[edge], middle, 0.0), (x[edge], middle, height)),
        "currents": [loop(edge - 1), loop(edge)],
        "current_weight": lead.sign * (2 if half else 1),
    }
    if lead.stub:
        boxes["resistance"] = port.z0
    else:
        # Lossless copper carries the line on into the absorber, where a lossy sheet cannot go.
        rim = x[_nearest(x, grid.core[axis][lead.sign < 0])]
        boxes["lead"] = [
            box((x[0], y[low], height), (x[edge], y[high], top)),
            box((x[0], y[0], 0.0), (rim, y[-1], 0.0)),
        ]
        for inner, wall, outer in _grounds(lead, y, half):
            boxes["lead"] += [
                box((x[0], inner, height), (x[edge], outer, top)),
                box((x[0], wall, 0.0), (x[edge], outer, height)),
            ]
    return boxes | ({"axis": axis} if axis else {})


def _grounds(lead: Lead, y: list[float], half: bool) -> list[tuple[float, float, float]]:
    """The lines on which each top ground of a coplanar lead begins, is walled, and ends."""
    found = []
    for side in ((1,) if half else (1, -1)) if lead.gap else ():
        offsets = [side * (at - lead.centre[1]) for at in y[::side]]
        inner = int(np.searchsorted(offsets, lead.port.width / 2 + lead.gap))
        wall = max(_nearest(offsets, lead.wall), inner)
        outer = max(_nearest(offsets, lead.reach), wall + 1)
        found.append((y[::side][inner], y[::side][wall], y[::side][outer]))
    return found


def _nearest(lines: list[float], at: float) -> int:
    return int(np.abs(np.subtract(lines, at)).argmin())


def _between(lines: list[float], index: int) -> float:
    return round((lines[index] + lines[index + 1]) / 2, 7)
