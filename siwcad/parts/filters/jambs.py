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
_ROOMY, _PRESSED = 1.05, 1.15  # least pitches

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

    def with_stubs(self, first: float, last: float) -> "_Window":
        return self._replace(start=self.least + first, stop=self.most - last)


def least_pitch(design: GuidedDesign) -> float:
    """Between the centres of two of the guide's vias."""
    return design.guide.via_diameter + fab_limits(design.fab).hole_spacing


def fitted(design: _Guided) -> _Guided:
    """The nearest to a first estimate that can be drilled."""
    stub, design = _ROOMY * least_pitch(design), _on_grid(design)
    overhang = _overhang(design)
    apart = _overhanging(design, _apart(overhang, stub))
    cramped = -stub < overhang < 0 and sum(_side_windows(apart)[0].stubs) < stub / 2
    design = _overhanging(design, 0.0) if cramped or abs(overhang) < stub / 3 else apart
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
    """After a step of tuning: what was flush stays so, and no other stub is too short to drill."""
    least = least_pitch(after) + 4 * _GRID

    def kept(old: float, new: float) -> float:
        return 0.0 if old < _FLUSH else max(new, least)

    if widening := after.guide.width - before.guide.width:
        after = after.with_values("guide", body_width=round(before.guide.body_width + widening, 4))
    after = _on_grid(after)
    lined_up = abs(_overhang(before)) < _FLUSH
    after = _overhanging(after, 0.0 if lined_up else _apart(_overhang(after), least))
    pairs = zip(_side_windows(before), _side_windows(after), strict=True)
    sides = [new.with_stubs(*map(kept, old.stubs, new.stubs)) for old, new in pairs]
    return _with_windows(after, sides, list(map(kept, _upper_stubs(before), _upper_stubs(after))))


def opened(design: CompleteDesign) -> CompleteDesign | None:
    """With one stub fewer beside each window that has grown as far as its stubs allow.

    That is a large step in its coupling, so the side windows, whose step is the smaller, go first.
    """
    design, short = _on_grid(design), _PRESSED * least_pitch(design)
    windows, upper = _side_windows(design), _upper_stubs(design)
    sides = [
        each.with_stubs(each.stubs[0] * (each.stubs[1] > _FLUSH), 0.0)
        if _FLUSH < max(each.stubs) < short
        else each
        for each in windows
    ]
    if sides != windows:
        return _with_windows(design, sides, upper)
    if _FLUSH < abs(_overhang(design)) < short:
        lined_up = _overhanging(design, 0.0)
        pairs = zip(windows, _side_windows(lined_up), strict=True)
        return _with_windows(lined_up, [new.with_stubs(*old.stubs) for old, new in pairs], upper)
    if any(_FLUSH < stub < short for stub in upper):
        return _with_windows(design, sides, [stub * (stub >= short) for stub in upper])
    return None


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


def _apart(overhang: float, least: float) -> float:
    return math.copysign(max(abs(overhang), least), overhang)


def _overhanging(design: _Guided, by: float) -> _Guided:
    """With the upper row reaching this far past the lower, at the input's end."""
    old = sizes_of(design).cavities
    second = old[1] + (by - _overhang(design)) * 2 / (len(old) - 2)
    new = [old[0], _rounded(second, 4), *old[2:]]
    if old == old[::-1]:
        new[-2] = new[1]
    return design.with_values("filter", cavities=tuple(new))


def _side_windows(design: GuidedDesign) -> list[_Window]:
    """Measured outward from the cross wall."""
    sizes = sizes_of(design)
    halves = [centre_opening(design, sizes.openings[k]) / 2 for k in (1, -2)]
    return [
        _Window(0.0, min(reaches), middle - half, middle + half)
        for reaches, middle, half in zip(_reaches(design), sizes.offsets, halves, strict=True)
    ]


def _upper_stubs(design: GuidedDesign) -> list[float]:
    sizes = sizes_of(design)
    return [(sizes.upper_width - centre_opening(design, w)) / 2 for w in sizes.openings[2:-2]]


def _with_windows(design: _Guided, sides: list[_Window], upper_stubs: list[float]) -> _Guided:
    sizes = sizes_of(design)
    if design.filter.bypass_opening is not None:
        (lower, upper), least = _reaches(design)[1], least_pitch(design) + _GRID
        widest = from_centres(design, max(upper - lower - least, least))
        bypass = round(min(design.filter.bypass_opening, widest), 4)
        design = design.with_values("filter", bypass_opening=bypass)
    across = round(sizes.upper_width, 4)
    jambs = [(_rounded(each.start, 2), _rounded(each.stop, 2)) for each in sides]
    first, last = (stop - start for start, stop in jambs)
    left, right = (round(sum(pair) / 2, 4) for pair in jambs)
    widths = [first, *(across - 2 * stub for stub in upper_stubs), last]
    inner = (round(from_centres(design, width), 4) for width in widths)
    return design.with_values(
        "filter",
        openings=(sizes.openings[0], *inner, sizes.openings[-1]),
        offsets=(left, right),
        upper_width=across,
    )
