"""The report on a board that has a layout but no design."""

from collections.abc import Sequence

from siwcad.analysis.verdict import Verdict
from siwcad.core.findings import Finding
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.design.keys import Spec
from siwcad.layout.model import Layout
from siwcad.report import charts
from siwcad.report.field import with_field
from siwcad.report.frame import board_page
from siwcad.solvers.response import Response


def layout_page(
    layout: Layout,
    limits: FabLimits,
    verdict: Verdict,
    findings: Sequence[Finding],
    drawing: str,
    solved: tuple[Layout, Response] | None,
    reason: str,
) -> str:
    """`solved` is the circuit and its response, and `reason` says why there are none."""
    plots = []
    if solved:
        plots.append(
            with_field(charts.response_chart("Response", solved[1], Spec(), None), *solved)
        )
    return board_page(
        layout,
        limits,
        verdict,
        findings,
        drawing,
        plots,
        name=layout.name,
        summary=f"The board has {len(layout.circuit_ports)} ports and {len(layout.vias):,} vias.",
        unsimulated=reason,
    )
