"""Several responses over the prediction and the mask."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from siwcad.design.goal import Goal
from siwcad.design.keys import Spec
from siwcad.report import svg
from siwcad.report.axes import COLOURS, Axes
from siwcad.report.charts import draw_mask
from siwcad.solvers.response import Response, decibels

OVERLAY_COLOURS = (*COLOURS, "#0e9aa7", "#b5338a", "#8a6d1d", "#7f8c8d")
_LEGEND_LETTERS = 105  # what the names of the files can have of the legend's line


def overlay_chart(
    title: str,
    responses: Mapping[str, Response],
    prediction: Response | None,
    sweep: tuple[float, float],
    close: tuple[float, float, float],
    spec: Spec,
    goal: Goal | None,
) -> str:
    """S21 over the sweep; S21 again in `close`, which is two frequencies and a floor; then S11."""
    floor = -max([70, *(stop.db + 10 for stop in spec.reject)])
    limits = {"max_insertion_loss": None, "min_return_loss": None, "reject": ()}
    charts = []
    for heading, row, (low, high, bottom), top, shown in (
        (f"{title}: S21", 1, (*sweep, floor), 2.0, ("reject",)),
        ("S21 in the passband", 1, close, 0.0, ("max_insertion_loss",)),
        ("S11", 0, (*sweep, -45), 2.0, ("min_return_loss",)),
    ):
        axes = Axes(heading, ("Frequency, GHz", low, high), ("dB", bottom, top), (1120, 340))
        if prediction is not None:
            level = decibels(prediction.s[:, row, 0])
            axes.curve(prediction.frequencies, level, svg.INK, "predicted", stroke_dasharray="6 3")
        for (name, response), colour in zip(responses.items(), OVERLAY_COLOURS, strict=False):
            if response.s.shape[1] > row:
                label = _shortened(name, _LEGEND_LETTERS // len(responses) - 6)
                axes.curve(response.frequencies, decibels(response.s[:, row, 0]), colour, label)
        hidden: dict[str, Any] = {key: none for key, none in limits.items() if key not in shown}
        draw_mask(axes, replace(spec, **hidden), goal)
        charts.append(axes.to_svg())
    return svg.stacked(charts, title)


def _shortened(name: str, letters: int) -> str:
    return name if len(name) <= letters else "…" + name[1 - letters :]
