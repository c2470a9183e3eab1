"""What every board's report holds, whether or not the board has a design."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from siwcad._version import __version__
from siwcad.analysis.verdict import Verdict, tone_of
from siwcad.core.findings import Finding
from siwcad.core.rendering import render
from siwcad.design.catalogue.fabs import FabLimits
from siwcad.layout.model import Layout
from siwcad.report.charts import wall_chart
from siwcad.report.labels import millimetres
from siwcad.writers.order_form import order_form

_WITHOUT_A_DESIGN = {"comparisons": (), "remarks": (), "matrix": None, "rows": ()}


def board_page(
    layout: Layout,
    limits: FabLimits,
    verdict: Verdict,
    findings: Sequence[Finding],
    drawing: str,
    charts: Iterable[str],
    **parts: Any,
) -> str:
    """`parts` fill the rest of `report.html`: at least its name, summary and `unsimulated`."""
    form = order_form(layout, limits)
    size = re.sub(r"\d+\.\d+", lambda found: millimetres(float(found[0])), form["Board"])
    return render(
        Path(__file__).parent / "resources" / "report.html",
        verdict=verdict,
        tone=tone_of(verdict),
        order_form=form | {"Board": size},
        limits=limits,
        drawing=Markup(drawing),
        findings=findings,
        charts=list(map(Markup, charts)),
        stack=layout.stackup,
        wall_chart=Markup(wall_chart(layout)),
        version=__version__,
        **(_WITHOUT_A_DESIGN | parts),
    )
