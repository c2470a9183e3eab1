"""The dimensions of a filter in two rows, by small-aperture theory."""

import math
from typing import Any, NamedTuple

from siwcad.core.errors import InputError
from siwcad.design.complete import GuidedDesign, passband_of
from siwcad.design.goal import Goal
from siwcad.parts.filters.base import from_centres
from siwcad.physics import windows
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.physics.guide import wall_inset

FINE_FAB = "fine-line"
_SIDE_SHARE = 0.6  # about how much a side window couples, of what the field at its middle promises
_IN_REACH = 0.95  # of the widest band, for the one that is advised


class Shape(NamedTuple):
    """An upper cavity's starting length in wavelengths, and the half waves along each cavity."""

    upper_length: float
    first_lobes: int = 1
    upper_lobes: int = 1


def refuse_wide_band(design: GuidedDesign, goal: Goal, widest: float, what: str) -> None:
    """Raises InputError past this fractional bandwidth, naming the widest band that is in reach."""
    if goal.band.fraction <= widest:
        return
    low, high = passband_of(design.spec)
    half = _IN_REACH * widest / goal.band.fraction * (high - low) / 2
    edges = ", ".join(f"{(low + high) / 2 + side * half:.4g}" for side in (-1, 1))
    raise InputError(
        f"spec.passband: {100 * goal.band.fraction:.3g} % is too wide for {what}; narrow it to "
        f"[{edges}], or leave out the zeros and the topology, and give a higher order"
    )


def folded_sizes(
    design: GuidedDesign, goal: Goal, shape: Shape, pairs: list[tuple[int, int]]
) -> dict[str, Any]:
    """Values for `[filter]`. Wide windows get only a start, and may not fit their walls."""
    wavelength = SPEED_OF_LIGHT / goal.band.centre / math.sqrt(goal.er)
    order, matrix, fraction = goal.order, goal.matrix, goal.band.fraction
    upper = shape.upper_length * wavelength
    lobe = upper / shape.upper_lobes
    lengths = [shape.first_lobes * goal.guided / 2, *[upper] * (order - 2), goal.guided / 2]
    widths = [goal.width, *[(4 / wavelength**2 - lobe**-2) ** -0.5] * (order - 2), goal.width]
    lobes = [goal.guided / 2, *[lobe] * (order - 2), goal.guided / 2]
    # Each side window is centred on the wall that its two cavities' lobes share.
    half_upper = upper * (order - 2) / 2
    offsets = [(lengths[i] - lobes[i] + min(lengths[i], half_upper)) / 2 for i in (0, -1)]

    def end_slope(i: int) -> float:
        return wavelength / lobes[i] / math.sqrt(lengths[i] * widths[i])

    def side_slope(i: int, from_end: float) -> float:
        along = math.sin(math.pi * from_end / lobes[i])
        return wavelength / widths[i] / math.sqrt(lengths[i] * widths[i]) * along

    last = order - 1
    slopes = {pair: [end_slope(i) for i in pair] for pair in pairs}
    slopes[0, 1] = [side_slope(0, offsets[0]), side_slope(1, half_upper - offsets[0])]
    slopes[last - 1, last] = [
        side_slope(last - 1, half_upper - offsets[1]),
        side_slope(last, offsets[1]),
    ]
    lowering = [-matrix[i + 1, i + 1] * fraction / 2 for i in range(order)]
    sizes = []
    for (i, j), pair in slopes.items():
        sizes.append(windows.between_cavities(fraction * matrix[i + 1, j + 1], *pair))
        if (i, j) in ((0, 1), (last - 1, last)):
            sizes[-1] /= _SIDE_SHARE
        lowering[i] += windows.pull(windows.as_opened(sizes[-1], wavelength), pair[0])
        lowering[j] += windows.pull(windows.as_opened(sizes[-1], wavelength), pair[1])
    external_q = 1 / (fraction * matrix[0, 1] ** 2)
    for i in (0, last):
        sizes.append(windows.from_guide(external_q, end_slope(i), goal.width, goal.guided))
        lowering[i] += windows.pull(windows.as_opened(sizes[-1], wavelength), end_slope(i))

    diameter = design.guide.via_diameter
    inset = wall_inset(diameter, design.guide.via_pitch)
    *inner, cross, entry, leave = (
        from_centres(design, windows.clear_width(size, wavelength) + diameter + inset)
        for size in sizes
    )
    cavities = [upper + inset] * order
    for i in (0, last):
        cavities[i] = lengths[i] * (1 - lowering[i] * (goal.guided / wavelength) ** 2) + inset
    raised = 2 * (1 + lowering[1]) / wavelength
    return {
        "cavities": tuple(cavities),
        "openings": (entry, *inner, leave),
        "cross_opening": cross,
        "upper_width": (raised**2 - lobe**-2) ** -0.5 + inset,
        "offsets": tuple(offsets),
    }
