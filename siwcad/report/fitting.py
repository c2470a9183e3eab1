"""A laminate's fit: measured against fitted."""

import numpy as np

from siwcad.analysis.fitting.estimate import Estimate
from siwcad.report.axes import COLOURS, Axes
from siwcad.report.svg import stacked


def fit_plot(estimate: Estimate) -> str:
    """An SVG with a chart for each trace."""
    title = f"εr {estimate.er:.4g}, tan δ {estimate.tan_delta:.3g} at {estimate.frequency:.4g} GHz"
    charts = []
    for name, f, measured, fitted in estimate.traces:
        low, high = np.quantile(np.r_[measured, fitted], [0.005, 0.995])
        margin = 0.1 * (high - low)
        axes = Axes(
            title, ("Frequency, GHz", f[0], f[-1]), (name, low - margin, high + margin), (1120, 340)
        )
        axes.curve(f, measured, COLOURS[1], "measured", stroke_width=1.0)
        axes.curve(f, fitted, COLOURS[0], "fitted")
        charts.append(axes.to_svg())
    return stacked(charts, title)
