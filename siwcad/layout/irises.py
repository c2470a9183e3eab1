"""Tells the gaps that field leaks out of from those of an iris, which has guide on both sides."""

from collections.abc import Sequence

import numpy as np

from siwcad.layout.vias import Gap, Via, Wall, wall_gaps

_MISSING_VIA = 1.5  # times the iris's shortest step: halfway to a via left out
_CLOSED = 0.9  # of the guide's width: a row that spans more has no opening, and is an end wall


def leak_paths(vias: Sequence[Via], walls: Sequence[Wall]) -> list[Gap]:
    """Every gap of every wall, but for the even steps of an iris, which are part of its coupling.

    A step that is far longer than the rest of its iris is a missing via, and is kept.
    """
    stations = _iris_stations(vias, walls)
    steps = {k: wall_gaps(vias, [walls[k]]) for k in stations}
    paths = wall_gaps(vias, [wall for k, wall in enumerate(walls) if k not in stations])
    for k, station in stations.items():
        reach = steps[k][0].first.diameter / 2
        halves = (j for j, other in stations.items() if abs(other - station) < reach)
        shortest = min(gap.pitch for j in halves for gap in steps[j])
        paths += [gap for gap in steps[k] if gap.pitch > _MISSING_VIA * shortest]
    return paths


def widest_leak(vias: Sequence[Via], walls: Sequence[Wall]) -> float:
    """The largest p/d of `leak_paths`, or 0 if there are none."""
    return max((gap.ratio for gap in leak_paths(vias, walls)), default=0.0)


def _iris_stations(vias: Sequence[Via], walls: Sequence[Wall]) -> dict[int, float]:
    """For each row that stands across the guide, with side walls running past it: how far along."""
    sides = [wall for wall in walls if wall.side and len(wall.vias) > 1]
    if len(sides) < 2:
        return {}
    places = np.array([complex(via.x, via.y) for via in vias])
    longest = max(sides, key=lambda wall: len(wall.vias)).vias
    places /= np.exp(1j * np.angle(places[longest[-1]] - places[longest[0]]))
    rows = [places[list(wall.vias)] for wall in sides]
    first, last, offset = np.array([(r.real.min(), r.real.max(), r.imag.mean()) for r in rows]).T
    stations = {}
    for k, wall in enumerate(walls):
        if wall.side or len(wall.vias) < 2:
            continue
        row, radius = places[list(wall.vias)], vias[wall.vias[0]].diameter / 2
        middle = row.mean()
        passing = offset[(first < middle.real - radius) & (last > middle.real + radius)]
        if passing.size == 1:  # the other wall may have a window that starts at this row
            passing = offset
        below, above = passing[passing < middle.imag], passing[passing > middle.imag]
        if np.ptp(row.real) > radius or not (below.size and above.size):
            continue
        if np.ptp(row.imag) < _CLOSED * (above.min() - below.max()):
            stations[k] = float(middle.real)
    return stations
