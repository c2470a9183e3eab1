"""The report: one HTML page that needs nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from siwcad.analysis.assessment import Assessment
from siwcad.analysis.prediction import Prediction
from siwcad.analysis.verdict import verdict_of
from siwcad.core.findings import Finding
from siwcad.design.complete import CompleteDesign
from siwcad.design.keys import fab_limits
from siwcad.design.variants import main_shift, shift_label, variant_design
from siwcad.layout.model import Layout
from siwcad.parts.aims import aimed, goal_of
from siwcad.report import charts
from siwcad.report.field import field_picture
from siwcad.report.frame import board_page
from siwcad.report.labels import millimetres
from siwcad.solvers.response import Response
from siwcad.solvers.sweeps import merged
from siwcad.writers.design_file import Row, table_rows


def report_page(
    panel: CompleteDesign,
    layout: Layout,
    findings: Sequence[Finding],
    drawing: str,
    assessment: Assessment,
) -> str:
    """The page for a complete design."""
    design, limits = variant_design(panel, main_shift(panel)), fab_limits(panel.fab)
    verdict, goal = verdict_of(panel, layout, assessment, findings), goal_of(aimed(design))
    summary = f"Topology: {design.filter.topology}."
    if layout.guide:
        summary += (
            f" The guide's equivalent width is {layout.guide.equivalent_width:.2f} mm, and its "
            f"cutoff {layout.guide.cutoff(layout.stackup.er):.4g} GHz."
        )
    return board_page(
        layout,
        limits,
        verdict,
        findings,
        drawing,
        _charts(design, layout, assessment),
        name=design.name,
        summary=summary,
        comparisons=assessment.prediction.comparisons if assessment.prediction else (),
        remarks=assessment.prediction.response.warnings if assessment.prediction else (),
        unsimulated=assessment.reason,
        matrix=goal.matrix.tolist() if goal else None,
        fraction=goal.band.fraction if goal else None,
        nodes=["S", *range(1, goal.order + 1), "L"] if goal else [],
        rows=[_as_made(row) for row in table_rows(design) if row.section != "substrate"],
    )


def _as_made(row: Row) -> Row:
    """A fab's own limits stand as it gives them."""
    is_drawn = row.unit == "mm" and row.section != "fab"
    return row._replace(value=millimetres(row.value)) if is_drawn else row


def _widest(solved: Prediction) -> Response:
    """The wide sweep, carried on to any stop band that lies past it."""
    (low, high), whole = solved.wide.frequencies[[0, -1]], solved.covering
    past = (whole.frequencies < low) | (whole.frequencies > high)
    return merged(
        [solved.wide, replace(whole, frequencies=whole.frequencies[past], s=whole.s[past])]
    )


def _charts(design: CompleteDesign, layout: Layout, assessment: Assessment) -> Iterator[str]:
    solved = assessment.prediction
    if solved is None:
        return
    yield charts.response_chart("Response", solved.response, design.spec, goal_of(design))
    if assessment.copies:
        responses = {shift_label(shift): each.response for shift, each in assessment.copies.items()}
        yield charts.variants_chart(responses, solved.response, design.spec)
    yield charts.delay_chart(solved.response, design.spec)
    named = (("spurious mode", solved.mode_below), ("first spurious band", solved.spurious_start))
    yield charts.wide_chart(
        _widest(solved),
        [(*at, f"{name}, {at[0]:.3g} GHz") for name, at in named if at],
        design.spec,
    )
    middle = solved.response.frequencies[[0, -1]].mean()
    yield field_picture(layout, solved.passband.centre if solved.passband else float(middle))
