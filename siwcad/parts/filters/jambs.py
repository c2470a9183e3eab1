"""Keeps the windows of a filter in two rows drillable when they take up most of their walls.

Between a jamb and the corner beside it there must be room for the fab's spacing of holes, or none
at all: then the corner's via is the jamb, and the window is flush with that end of its wall. So too
the ends of the two rows stand well apart, or line up.
"""

import math
from typing import NamedTuple, TypeVar

from siwcad.design.complete import CompleteDesign, GuidedDesign, sizes_of
from siwcad.design.keys import fab_limits
from siwcad.parts.filters.base import centre_opening, from_centres

_GRID = 1e-4  # mm: the last decimal of a table
_FLUSH = 1e-6  # mm
_TOUCHING = 1.05  # via diameters between centres
_ROOMY = 1.05  # least pitches

_Guided = TypeVar("_Guided", bound=GuidedDesign)


class _Window(NamedTuple):
    """The two corners of a wall and the two jambs of its window, as distances along it."""

    least: float
    most: float
    start: float
    stop: float

    @property
    def stubs(self) -> tuple[float, float]:
        return self.start - self.least, self.most - self.stop

    def slid(self, by: float) -> "_Window":
        return self._replace(start=self.start + by, stop=self.stop + by)

    def with_stubs(self, first: float, last: float) -> "_Window":
        return self._replace(start=self.least + first, stop=self.most - last)


def least_pitch(design: GuidedDesign) -> float:
    """Between the centres of two of the guide's vias."""
    return design.guide.via_diameter + fab_limits(design.fab).hole_spacing


def fitted(design: _Guided) -> _Guided:
    """The nearest to a first estimate that can be drilled."""
    stub, design = _ROOMY * least_pitch(design), _on_grid(design)
    if abs(_overhang(design)) < stub:
        design = _lined_up(design)
    sides = []
    for window in _side_windows(design):
        first, spare = window.stubs[0], sum(window.stubs)
        if spare > 1.7 * stub:
            first = max(min(first, spare - stub), stub)
            sides.append(window.with_stubs(first, max(spare - first, stub)))
        else:
            sides.append(window.with_stubs(max(spare, stub) * (spare > stub / 2), 0.0))
    upper = [max(each, stub) * (each > stub / 2) for each in _upper_stubs(design)]
    return _with_windows(design, sides, upper)


def settled(before: CompleteDesign, after: CompleteDesign) -> CompleteDesign:
    """What was flush stays so, and what a step of tuning presses together becomes so."""
    least = least_pitch(after)

    def closes(old: float, new: float) -> bool:
        return old < _FLUSH or new < max(_TOUCHING * after.guide.via_diameter, min(old, least))

    margin = before.guide.body_width - before.guide.width
    after = _on_grid(after).with_values("guide", body_width=round(after.guide.width + margin, 4))
    if closes(abs(_overhang(before)), abs(_overhang(after))):
        after = _lined_up(after)
    sides = []
    for old, new in zip(_side_windows(before), _side_windows(after), strict=True):
        flush = [closes(*pair) for pair in zip(old.stubs, new.stubs, strict=True)]
        if any(flush) and min(old.stubs) > _FLUSH:
            # It moves whole, so that it couples much as it did.
            new = new.slid(-new.stubs[0] if new.stubs[0] < new.stubs[1] else new.stubs[1])
            flush = [stub < least for stub in new.stubs]
        sides.append(new.with_stubs(*(s * (not f) for s, f in zip(new.stubs, flush, strict=True))))
    pairs = zip(_upper_stubs(before), _upper_stubs(after), strict=True)
    return _with_windows(after, sides, [new * (not closes(old, new)) for old, new in pairs])


def _rounded(length: float, steps: int) -> float:
    return round(round(length / (steps * _GRID)) * steps * _GRID, 4)


def _on_grid(design: _Guided) -> _Guided:
    """So that a flush window's middle, which can be a quarter of a cavity, is on the grid too."""
    sizes = sizes_of(design)
    cavities = tuple(_rounded(each, 4) for each in sizes.cavities)
    return design.with_values("filter", cavities=cavities)


def _reaches(design: GuidedDesign) -> list[tuple[float, float]]:
    """How far the lower row and the upper one reach from the cross wall, on each side of it."""
    first, *upper, last = sizes_of(design).cavities
    share = len(upper) / 2  # a single upper cavity lies half on each side
    return [(first, upper[0] * share), (last, upper[-1] * share)]


def _overhang(design: GuidedDesign) -> float:
    lower, upper = _reaches(design)[0]
    return upper - lower


def _lined_up(design: _Guided) -> _Guided:
    first, second, *rest = sizes_of(design).cavities
    second = round(second * first / _reaches(design)[0][1], 4)
    return design.with_values("filter", cavities=(first, second, *rest))


def _side_windows(design: GuidedDesign) -> list[_Window]:
    """Measured outward from the cross wall."""
    sizes = sizes_of(design)
    halves = [centre_opening(design, sizes.openings[k]) / 2 for k in (1, -2)]
    return [
        _Window(0.0, min(reaches), offset - half, offset + half)
        for reaches, offset, half in zip(_reaches(design), sizes.offsets, halves, strict=True)
    ]


def _upper_stubs(design: GuidedDesign) -> list[float]:
    sizes = sizes_of(design)
    return [(sizes.upper_width - centre_opening(design, each)) / 2 for each in sizes.openings[2:-2]]


def _with_windows(design: _Guided, sides: list[_Window], upper_stubs: list[float]) -> _Guided:
    sizes = sizes_of(design)
    across = round(sizes.upper_width, 4)
    jambs = [(_rounded(each.start, 2), _rounded(each.stop, 2)) for each in sides]
    first, last = (stop - start for start, stop in jambs)
    widths = [first, *(across - 2 * stub for stub in upper_stubs), last]
    inner = (round(from_centres(design, width), 4) for width in widths)
    return design.with_values(
        "filter",
        openings=(sizes.openings[0], *inner, sizes.openings[-1]),
        offsets=tuple(round(math.fsum(pair) / 2, 4) for pair in jambs),
        upper_width=across,
    )
