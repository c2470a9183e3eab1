"""A response against its spec: the figures side by side, and a `spec-…` finding for each miss."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siwcad.design import Spec, known
from siwcad.findings import Finding
from siwcad.goal import Goal, asked_return_loss, has_half_power_edges
from siwcad.response import Response, crossing

CENTRE_TOLERANCE = 0.001
BANDWIDTH_TOLERANCE = 0.02
RETURN_LOSS_TOLERANCE = 1.5  # dB
ZERO_TOLERANCE = 0.003
_RETUNE = "run `siwcad synth --retune`, or leave more dimensions free"


@dataclass(frozen=True)
class Comparison:
    """One line of the spec, and what the response gives; None where it has no such figure."""

    rule: str
    quantity: str
    unit: str
    asked: float
    found: float | None
    met: bool
    mend: str


def judging_frequencies(spec: Spec, points: int = 601) -> NDArray[Any]:
    """A sweep that resolves the passband, and holds every frequency that the mask names."""
    low, high = known(spec.passband)
    width = high - low
    zeros = [zero * np.linspace(0.985, 1.015, 61) for zero in spec.zeros or ()]
    passband = np.linspace(max(low - width, low / 2), high + width, points)
    if (spec.order or 3) < 3:  # the 3 dB points of one or two cavities lie far outside the band
        skirts = np.linspace(
            max(low - 8 * width, 0.8 * low), min(high + 8 * width, 1.25 * high), 81
        )
        passband = np.r_[passband, skirts[(skirts < passband[0]) | (skirts > passband[-1])]]
    return np.unique(np.concatenate([passband, [low, high], [s.at for s in spec.reject], *zeros]))


def ripple_edges(response: Response, return_loss: float, near: float) -> tuple[float, float] | None:
    """The outermost frequencies of the passband at which the return loss is `return_loss`."""
    band = response.passband(near)
    if band is None:
        return None
    f, level = response.frequencies, response.s11_db
    # Loss rounds the passband, so the match may well reach past its 3 dB points.
    within = np.abs(f - band.centre) < 0.75 * band.bandwidth
    matched = np.flatnonzero(within & (level <= -return_loss))
    if not matched.size or matched[0] == 0 or matched[-1] == f.size - 1:
        return None
    first, last = int(matched[0]) - 1, int(matched[-1])
    if min(level[first], level[last + 1]) <= -return_loss:
        return None
    return crossing(f, level, first, -return_loss), crossing(f, level, last, -return_loss)


def compare_shape(response: Response, goal: Goal) -> list[Comparison]:
    """What tuning aims at: centre, bandwidth, return loss and zeros."""
    spec, (low, high) = goal.spec, known(goal.spec.passband)
    return_loss, middle = asked_return_loss(spec), (low + high) / 2
    matched = goal.matched_band
    edges = ripple_edges(response, return_loss, middle)
    # One stray dip is no ripple band: a detuned filter is judged by its 3 dB points.
    if edges and abs((edges[1] - edges[0]) / (matched[1] - matched[0]) - 1) < 0.25:
        matched = edges
    if edges != matched or has_half_power_edges(spec):
        edges = None
    kind = "ripple"
    if edges is None:
        kind, band = "3 dB", response.passband(middle)
        edges = (band.low, band.high) if band else None
        if not has_half_power_edges(spec):
            low, high = map(float, goal.band.frequency(np.array(goal.prototype.half_power_edges())))
    centre, width = (sum(edges) / 2, (edges[1] - edges[0]) * 1e3) if edges else (None, None)
    worst = least_return_loss(response, matched)
    rows = [
        _near(
            "centre",
            f"centre of the {kind} band",
            "GHz",
            (low + high) / 2,
            centre,
            CENTRE_TOLERANCE,
        ),
        _near(
            "bandwidth", f"{kind} bandwidth", "MHz", (high - low) * 1e3, width, BANDWIDTH_TOLERANCE
        ),
        Comparison(
            "spec-ripple",
            "return loss in the ripple band",
            "dB",
            return_loss,
            worst,
            worst >= return_loss - RETURN_LOSS_TOLERANCE,
            "on a lossy laminate ask for less or widen the band; otherwise " + _RETUNE,
        ),
    ]
    for zero in spec.zeros or ():
        found = nearest_zero(response, zero)
        rows.append(_near("zero", "transmission zero", "GHz", zero, found, ZERO_TOLERANCE))
    return rows


def compare_limits(response: Response, spec: Spec, goal: Goal | None) -> list[Comparison]:
    """The limits that a board must keep: insertion loss, return loss and rejection."""
    rows = []
    low, high = known(spec.passband)
    if (most := spec.max_insertion_loss) is not None:
        if has_half_power_edges(spec):
            name, loss = (
                "insertion loss at the peak",
                -_highest(response, response.s21_db, low, high),
            )
        else:
            name, loss = "insertion loss", _highest(response, -response.s21_db, low, high)
        mend = "use a thicker or less lossy laminate, or a wider band"
        rows.append(Comparison("spec-insertion-loss", name, "dB", most, loss, loss <= most, mend))
    if (least := spec.min_return_loss) is not None:
        worst = least_return_loss(response, goal.matched_band if goal else (low, high))
        mend = "raise return_loss, then " + _RETUNE
        rows.append(
            Comparison(
                "spec-return-loss", "least return loss", "dB", least, worst, worst >= least, mend
            )
        )
    for stop in spec.reject:
        depth = -float(np.interp(stop.at, response.frequencies, response.s21_db))
        name, mend = f"rejection at {stop.at:g} GHz", "raise order, or narrow the passband"
        rows.append(Comparison("spec-reject", name, "dB", stop.db, depth, depth >= stop.db, mend))
    return rows


def spec_findings(comparisons: list[Comparison]) -> Iterator[Finding]:
    """One warning for each rule that is missed."""
    missed = [row for row in comparisons if not row.met]
    for rule in dict.fromkeys(row.rule for row in missed):
        rows = [row for row in missed if row.rule == rule]
        causes = "; ".join(
            f"the {row.quantity} is "
            + ("not in the sweep" if row.found is None else f"{row.found:.5g} {row.unit}")
            + f", for {row.asked:.5g} {row.unit} asked"
            for row in rows
        )
        yield Finding(rule, "warning", f"{causes}; {rows[0].mend}", rows[0].found, rows[0].asked)


def least_return_loss(response: Response, band: tuple[float, float]) -> float:
    """The worst match within a band, in dB."""
    return -_highest(response, response.s11_db, *band)


def nearest_zero(response: Response, near: float) -> float | None:
    """The notch of |S21| that is nearest to a frequency."""
    f, power = response.frequencies, np.abs(response.s[:, 1, 0]) ** 2
    dips = 1 + np.flatnonzero((power[1:-1] < power[:-2]) & (power[1:-1] <= power[2:]))
    dips = dips[power[dips] < power.max() / 10]
    if not dips.size:
        return None
    k = int(dips[np.argmin(np.abs(f[dips] - near))])
    curve, slope, _ = np.polyfit(f[k - 1 : k + 2] - f[k], power[k - 1 : k + 2], 2)
    return float(f[k] - slope / (2 * curve))


def _near(
    rule: str, quantity: str, unit: str, asked: float, found: float | None, tolerance: float
) -> Comparison:
    met = found is not None and abs(found / asked - 1) <= tolerance
    return Comparison(f"spec-{rule}", quantity, unit, asked, found, met, _RETUNE)


def _highest(response: Response, values: NDArray[Any], low: float, high: float) -> float:
    f = response.frequencies
    return float(np.r_[values[(f > low) & (f < high)], np.interp([low, high], f, values)].max())
