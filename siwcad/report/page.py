"""The report: one HTML page that needs nothing else."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from siwcad._version import __version__
from siwcad.catalog import fab_limits
from siwcad.design import Design
from siwcad.files.save import table_rows
from siwcad.findings import Finding, badness
from siwcad.goal import Goal
from siwcad.layout import Layout
from siwcad.prediction import Prediction
from siwcad.rendering import render
from siwcad.report import charts


def report_page(
    design: Design,
    layout: Layout,
    goal: Goal | None,
    findings: Sequence[Finding],
    drawing: str,
    prediction: Prediction | str,
) -> str:
    """`prediction` is the solved board, or the reason why there is none."""
    errors, warnings = badness(findings)
    verdict = ("fine", "No rule is broken.")
    if errors:
        verdict = ("error", f"Do not order this board. Errors: {errors}. Warnings: {warnings}.")
    elif warnings:
        verdict = ("warning", f"No errors. Warnings to read before ordering: {warnings}.")
    summary = f"Topology: {design.filter.topology}."
    if layout.guide:
        summary += (
            f" The guide's equivalent width is {layout.guide.equivalent_width:.3f} mm, and its "
            f"cutoff {layout.guide.cutoff(layout.stackup.er):.4g} GHz."
        )
    solved = None if isinstance(prediction, str) else _section(design, layout, goal, prediction)
    return render(
        "report.html",
        name=design.name,
        summary=summary,
        verdict=verdict,
        drawing=Markup(drawing),
        findings=findings,
        prediction=solved,
        unsimulated=prediction,
        left_out=_left_out(design),
        matrix=goal.matrix.tolist() if goal else None,
        fraction=goal.band.fraction if goal else None,
        nodes=["S", *range(1, goal.order + 1), "L"] if goal else [],
        rows=[row for row in table_rows(design) if row.section != "substrate"],
        stack=layout.stackup,
        wall_chart=Markup(charts.wall_chart(layout)),
        fab=fab_limits(design.fab).name,
        version=__version__,
    )


def _section(
    design: Design, layout: Layout, goal: Goal | None, solved: Prediction
) -> dict[str, Any]:
    remarks, marks = [], []
    if band := solved.passband:
        remarks.append(
            f"Between its 3 dB points the passband is centred on {band.centre:.4f} GHz and "
            f"{band.bandwidth * 1e3:.1f} MHz wide, with {band.loss:.2f} dB of loss at its peak."
        )
        if mode := solved.mode_below:
            remarks.append(
                f"A spurious mode resonates below the band, at {mode[0]:.3f} GHz, where S21 peaks "
                f"at {mode[1]:.0f} dB."
            )
            marks.append((*mode, f"spurious mode, {mode[0]:.3g} GHz"))
        if start := solved.spurious_start:
            remarks.append(
                f"The first spurious band above it starts at {start[0]:.3f} GHz, where S21 is back "
                "within 20 dB of the passband."
            )
            marks.append((*start, f"first spurious band, {start[0]:.3g} GHz"))
        else:
            remarks.append(
                f"There is no spurious band up to {solved.wide.frequencies[-1]:.3g} GHz."
            )
    remarks += [f"Note: {warning}." for warning in solved.response.warnings]
    pictures = [
        charts.response_chart("Response", solved.response, design.spec, goal),
        charts.delay_chart(solved.response, design.spec),
        charts.wide_chart(solved.wide, marks),
        charts.field_picture(
            layout, solved.field, f"|E| at {solved.field_frequency:.4g} GHz, driven from the left"
        ),
    ]
    return {"remarks": remarks, "comparisons": solved.comparisons, "charts": map(Markup, pictures)}


def _left_out(design: Design) -> list[str]:
    connectors = "the connectors"
    if design.feed.connector:
        connectors += ", their lands and their stitching vias, which are not matched to the line"
    items = [
        connectors,
        "radiation",
        "the surface finish",
        "the laminate's and the fab's tolerances",
    ]
    if not design.substrate.roughness:
        items.append("copper roughness")
    if design.board.solder_mask == "covered":
        items.append("the solder mask over the feeds")
    return items
