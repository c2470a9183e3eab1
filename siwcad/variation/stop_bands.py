"""The few frequencies at which any board of a study can break its stop bands."""

import numpy as np

from siwcad.core.arrays import Frequencies
from siwcad.design.keys import Spec
from siwcad.design.stops import Rejection
from siwcad.layout.model import Layout
from siwcad.solvers.planar.sweep import solve_planar

_SAFE = 10.0  # dB under the limit: no tolerance raises a peak by this much
_MOST_POINTS = 150  # of one range; more are needed only where it fails broadly


def watched_frequencies(layout: Layout, spec: Spec, slide: float) -> Frequencies:
    """The ends of each stop band, and wherever a peak may come to stand in one.

    A response is highest at an end or at a peak, and tolerances move a peak by up to the
    fraction `slide`.
    """
    watched = [np.array([stop.at for stop in spec.reject])]
    for stop in (each for each in spec.reject if each.far is not None):
        low, high = stop.span
        around = Rejection(low * (1 - slide), stop.db, high * (1 + slide)).facing(stop.at)
        sweep, own = around.frequencies(), stop.frequencies()
        level = solve_planar(layout, sweep).s21_db
        is_peak = (level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])
        peaks = sweep[1:-1][is_peak & (level[1:-1] > -stop.db - _SAFE)]
        near = own[(np.abs(own[:, None] / peaks - 1) <= slide).any(axis=1)]
        watched += [near[:: 1 + near.size // _MOST_POINTS], own[[0, -1]]]
        if near.size:
            watched.append(np.array([stop.worst_point(sweep, level).at]))
    return np.unique(np.concatenate(watched))
