"""The report on a board that has a layout but no design."""

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from siwcad._version import __version__
from siwcad.analysis.verdict import Verdict, tone_of
from siwcad.core.findings import Finding
from siwcad.core.rendering import render
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.design.keys import Spec
from siwcad.layout.model import Layout
from siwcad.report import charts
from siwcad.report.field import with_field
from siwcad.solvers.response import Response
from siwcad.writers.order_form import order_form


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
    return render(
        Path(__file__).parent / "resources" / "report.html",
        name=layout.name,
        summary=f"The board has {len(layout.circuit_ports)} ports and {len(layout.vias):,} vias.",
        verdict=verdict,
        tone=tone_of(verdict),
        order_form=order_form(layout, limits),
        limits=limits,
        drawing=Markup(drawing),
        findings=findings,
        comparisons=(),
        remarks=(),
        charts=list(map(Markup, plots)),
        unsimulated=reason,
        matrix=None,
        rows=(),
        stack=layout.stackup,
        wall_chart=Markup(charts.wall_chart(layout)),
        version=__version__,
    )
