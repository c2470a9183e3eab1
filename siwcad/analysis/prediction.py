"""What the planar solver predicts for a design, beside its spec."""

from dataclasses import dataclass, replace

import numpy as np

from siwcad.core.findings import Finding
from siwcad.core.progress import Progress
from siwcad.design.catalogue.connectors import connector
from siwcad.design.complete import CompleteDesign, passband_of
from siwcad.design.keys import known
from siwcad.design.stops import unsolved_in
from siwcad.layout.model import Layout
from siwcad.parts.aims import aimed, goal_of
from siwcad.parts.filters import topology_of
from siwcad.rules.spec import (
    USUAL_RETURN_LOSS,
    Comparison,
    blamed_on_loss,
    compare_limits,
    compare_shape,
    judging_frequencies,
    spec_findings,
)
from siwcad.solvers.figures import (
    least_return_loss,
    mode_below,
    return_loss_between,
    spurious_start,
    worst_loss,
)
from siwcad.solvers.planar.validity import EDGES_TOO_LONG
from siwcad.solvers.response import Passband, Response
from siwcad.solvers.sweeps import DEFAULT_POINTS, carried_on, default_band, merged

_WIDE_POINTS = 1201


@dataclass(frozen=True, eq=False)
class Prediction:
    """`mode_below` and `spurious_start` are each a frequency and the level of S21 there.

    `covering` is `response`, carried on to every frequency of the spec but those in `unsolved`.
    `worst_loss` and `worst_return_loss` are over the spec's passband, if it has one, and
    `connected_return_loss` is what the connectors' own VSWR may leave of the latter.
    """

    response: Response
    wide: Response
    covering: Response
    passband: Passband | None
    mode_below: tuple[float, float] | None
    spurious_start: tuple[float, float] | None
    unsolved: tuple[float, ...]
    comparisons: tuple[Comparison, ...] = ()
    worst_loss: float | None = None
    worst_return_loss: float | None = None
    connected_return_loss: float | None = None

    def findings(self) -> list[Finding]:
        """A `spec-…` finding for each miss, and one for whatever the solver could not do."""
        findings = list(spec_findings(self.comparisons))
        if EDGES_TOO_LONG in self.response.warnings:
            findings.append(Finding("model-range", "warning", EDGES_TOO_LONG))
        if self.unsolved:
            named = " and ".join(f"{at:g}" for at in self.unsolved)
            findings.append(
                Finding(
                    "prediction",
                    "warning",
                    f"the stop band at {named} GHz is too far above the passband to be solved, so "
                    f'it is not judged; if you meant MHz, write "{self.unsolved[0]:g} MHz", and '
                    "otherwise leave it out, or end its range at "
                    f"{int(10 * self.covering.frequencies[-1]) / 10:g} GHz",
                    self.unsolved[0],
                )
            )
        return findings


def predict(design: CompleteDesign, layout: Layout, progress: Progress) -> Prediction:
    """Solve a board and judge it. Raises SolverError for one that cannot be modelled."""
    from siwcad.solvers.planar.sweep import solve_planar

    spec, (low, high) = design.spec, default_band(design, layout)
    progress("Solving the field", None)
    even, judged = np.linspace(low, high, 2 * DEFAULT_POINTS - 1), np.empty(0)
    if spec.passband:
        judged = np.union1d(judging_frequencies(aimed(design).spec), spec.passband)
    both = solve_planar(layout, np.union1d(even, judged))
    response, close = (
        replace(both, frequencies=part, s=both.s[np.searchsorted(both.frequencies, part)])
        for part in (even, judged)
    )
    band = response.passband() if topology_of(design).tuned_keys else None
    centre = band.centre if band else (low + high) / 2
    cutoff = known(layout.guide).cutoff(layout.stackup.er)
    progress("Looking for spurious bands", None)
    wide = solve_planar(layout, np.linspace(0.9 * min(cutoff, low), 2 * centre, _WIDE_POINTS))
    covering = carried_on(response, layout, spec)
    prediction = Prediction(
        response=response,
        wide=wide,
        covering=covering,
        passband=band,
        mode_below=mode_below(wide, band, spec.zeros or ()) if band else None,
        spurious_start=spurious_start(wide, band) if band else None,
        unsolved=unsolved_in(spec.reject, covering.frequencies),
    )
    return _judged(prediction, close, design, layout) if spec.passband else prediction


def _judged(
    prediction: Prediction, close: Response, design: CompleteDesign, layout: Layout
) -> Prediction:
    spec, mask_goal, goal = design.spec, goal_of(design), goal_of(aimed(design))
    low, high = passband_of(spec)
    solved = tuple(stop for stop in spec.reject if stop.at not in prediction.unsolved)
    mask = replace(spec, reject=solved)
    if goal is None and spec.min_return_loss is None:
        # A plain line has no ripple to hold it to, and must not pass however it reflects.
        mask = replace(mask, min_return_loss=spec.return_loss or USUAL_RETURN_LOSS)
    rows = blamed_on_loss(compare_shape(close, goal), goal, layout.stackup) if goal else []
    rows += compare_limits(
        merged([close, prediction.covering]), mask, mask_goal, prediction.spurious_start
    )
    matched, connected = mask_goal.matched_band if mask_goal else (low, high), None
    if design.feed.connector is not None:
        vswr = connector(design.feed.connector).vswr_at(high)
        connected = return_loss_between(close, matched, vswr)
    return replace(
        prediction,
        comparisons=tuple(rows),
        worst_loss=worst_loss(close, (low, high)),
        worst_return_loss=least_return_loss(close, matched),
        connected_return_loss=connected,
    )
