"""Where to sweep a design, and what the planar solver predicts for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siwcad.design import Design, known
from siwcad.goal import Goal
from siwcad.layout import Layout
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.progress import Progress
from siwcad.response import Passband, Response
from siwcad.rules.mask import Comparison, compare_limits, compare_shape, judging_frequencies
from siwcad.topologies import topology_of

DEFAULT_POINTS = 401
_SPURIOUS_DB = 20
_FIELD_PIXELS = 30_000


@dataclass(frozen=True, eq=False)
class Prediction:
    """`mode_below` and `spurious_start` are each a frequency and the level of S21 there."""

    response: Response
    wide: Response
    passband: Passband | None
    comparisons: list[Comparison]
    mode_below: tuple[float, float] | None
    spurious_start: tuple[float, float] | None
    field: NDArray[Any]
    field_frequency: float


def default_band(design: Design, layout: Layout) -> tuple[float, float]:
    """A sweep around the passband, as asked or as the cavities suggest; else the guide's band."""
    guide, er, spec = known(layout.guide), layout.stackup.er, design.spec
    wavelength = topology_of(design).resonant_wavelength(design, guide.equivalent_width)
    if spec.passband is not None:
        low, high = spec.passband
        centre = (low + high) / 2
        named = [*(stop.at for stop in spec.reject), *(spec.zeros or ())]
        skirts = (high - low) * (0.6 if wavelength is None else 2.5 * max(1, 3 / (spec.order or 3)))
        reach = max([skirts, *(1.15 * abs(at - centre) for at in named)])
        reach = min(reach, max(0.3 * centre, 0.55 * (high - low)), 0.95 * centre)
    elif wavelength is not None:
        centre = SPEED_OF_LIGHT / wavelength / er**0.5
        reach = 0.18 * centre
    else:
        centre, reach = 1.55 * guide.cutoff(er), 0.45 * guide.cutoff(er)
    return round(centre - reach, 4), round(centre + reach, 4)


def judge(design: Design, layout: Layout, goal: Goal | None) -> list[Comparison]:
    """The spec against the solved board; empty if there is no spec."""
    from siwcad.planar.sweep import solve_planar

    if design.spec.passband is None:
        return []
    response = solve_planar(layout, judging_frequencies(design.spec))
    shape = compare_shape(response, goal) if goal else []
    return shape + compare_limits(response, design.spec, goal)


def predict(design: Design, layout: Layout, goal: Goal | None, progress: Progress) -> Prediction:
    """Everything that a report shows. Raises SolverError for a board that cannot be modelled."""
    from siwcad.planar.sweep import field_at, solve_planar

    low, high = default_band(design, layout)
    progress("Solving the field", None)
    response = solve_planar(layout, np.linspace(low, high, 2 * DEFAULT_POINTS - 1))
    is_filter = bool(topology_of(design).tuned_keys)
    band = response.passband() if is_filter else None
    centre = band.centre if band else (low + high) / 2
    cutoff = known(layout.guide).cutoff(layout.stackup.er)
    progress("Looking for spurious bands", None)
    wide = solve_planar(layout, np.linspace(0.9 * min(cutoff, low), 2 * centre, 1201))

    left, bottom, right, top = layout.circuit.bounds
    pixel = max(((right - left) * (top - bottom) / _FIELD_PIXELS) ** 0.5, (right - left) / 1500)
    columns, rows = (max(round(extent / pixel), 8) for extent in (right - left, top - bottom))
    x, y = np.meshgrid(
        left + (np.arange(columns) + 0.5) * (right - left) / columns,
        top - (np.arange(rows) + 0.5) * (top - bottom) / rows,
    )
    return Prediction(
        response=response,
        wide=wide,
        passband=band,
        comparisons=judge(design, layout, goal),
        mode_below=_mode_below(wide, band, design.spec.zeros or ()) if band else None,
        spurious_start=_spurious_start(wide, band) if band else None,
        field=field_at(layout, centre, np.c_[x.ravel(), y.ravel()]).reshape(x.shape),
        field_frequency=centre,
    )


def _mode_below(
    wide: Response, band: Passband, zeros: tuple[float, ...]
) -> tuple[float, float] | None:
    """The highest sharp peak under the band; the lobe beyond a zero is a broad one."""
    f, level, span = wide.frequencies, wide.s21_db, 12
    below = np.flatnonzero(f < min([band.low - band.bandwidth, *zeros]))[span:]
    peaks = [
        k
        for k in below
        if level[k] == level[k - span : k + span + 1].max()
        and level[k] > max(level[k - span], level[k + span]) + 3
        and level[k] > -100
    ]
    if not peaks:
        return None
    k = max(peaks, key=level.__getitem__)
    return float(f[k]), float(level[k])


def _spurious_start(wide: Response, band: Passband) -> tuple[float, float] | None:
    above = wide.frequencies > band.high
    f, level = wide.frequencies[above], wide.s21_db[above]
    passing = level > -band.loss - _SPURIOUS_DB
    rises = np.flatnonzero(passing[1:] & ~passing[:-1]) + 1
    return (float(f[rises[0]]), float(level[rises[0]])) if rises.size else None
