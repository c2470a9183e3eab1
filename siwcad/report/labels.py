"""The dimensions and numbers on a drawing. No word is put over a hole, an edge or another word."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import shapely

from siwcad.layout.model import Dimension
from siwcad.layout.vias import Point
from siwcad.report import svg
from siwcad.report.sheet import Sheet

_DIMENSION = "#17457f"
_LETTER, _BOLD_LETTER, _LINE = 7.3, 8.6, 17.0  # px: a word's room, in the widest usual font
_MIDDLE = 4.0  # px from a word's baseline to its middle
_STEP, _FURTHEST = 3.0, 24.0  # px between the places tried, and from a word to what it names
_HALO: dict[str, Any] = {"stroke": "#fff", "stroke_width": 4, "paint_order": "stroke"}


def millimetres(length: float) -> str:
    """To 0.01 mm, which is finer than a fab places a hole or etches an edge; or two figures."""
    return f"{round(length, 2):g}" if abs(length) >= 0.1 else f"{length:.2g}"


class Labels:
    """Lines are drawn at once. Words wait for `words`, when all that they must avoid is known."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._outside: list[str] = []
        self._lengths: list[tuple[str, Point, Point]] = []
        self._numbers: list[tuple[str, Point, float, str]] = []

    def number(self, number: int, at: Point, radius: float, colour: str) -> None:
        """A finding's number, for its ring."""
        self._numbers.append((str(number), at, radius, colour))
        self._sheet.take(shapely.Point(at).buffer(radius + 1))

    def dimension(self, dimension: Dimension) -> list[str]:
        """The lines of a dimension."""
        sheet = self._sheet
        (x0, y0), (x1, y1) = points = sorted(map(sheet.px, (dimension.start, dimension.end)))
        label = f"{dimension.symbol} {millimetres(math.dist(dimension.start, dimension.end))}"
        half, ends = _LETTER * len(label) / 2, points
        if abs(y1 - y0) < 0.01:
            middle, side = (x0 + x1) / 2, -1 if y0 <= sheet.height / 2 else 1
            y = sheet.tier(side, min(x0, middle - half), max(x1, middle + half))
            ends = [(x0, y), (x1, y)]
            self._outside.append(svg.text(middle, y - 5, label, fill=_DIMENSION, **_HALO))
        else:
            if abs(x1 - x0) < 0.01:
                x = sheet.column(x0, min(y0, y1) - 4, max(y0, y1) + 4)
                ends = [(x, y0), (x, y1)]
            self._lengths.append((label, ends[0], ends[1]))
        ticks = [[(x - 3, y + 3), (x + 3, y - 3)] for x, y in ends]
        leaders = [[point, end] for point, end in zip(points, ends, strict=True) if point != end]
        sheet.take(shapely.multilinestrings([ends, *ticks, *leaders]))
        return [*map(_leader, leaders), *(svg.line(each, _DIMENSION) for each in (ends, *ticks))]

    def words(self) -> list[str]:
        """Every label. One that has no room on the board is led out to its side."""
        parts = [part for each in self._lengths for part in self._length(*each)]
        parts += [part for each in reversed(self._numbers) for part in self._number(*each)]
        return [*parts, *self._outside]

    def _length(self, label: str, start: Point, end: Point) -> Iterator[str]:
        x, y, room = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, _LETTER * len(label)
        reach = max(abs(end[1] - start[1]) / 2, room / 2) if start[0] == end[0] else 0.0
        beside = _steps(_LINE / 2 + 1, _LINE / 2 + _FURTHEST + self._sheet.via_radius)
        moves = sorted(
            product((-1, 1), beside, (-1, 1), _steps(0, reach)),
            key=lambda move: 3 * move[1] + move[3] + 6 * move[0],  # the left side reads first
        )
        centres = ((x + side * out, y + way * along) for side, out, way, along in moves)
        if centre := self._sheet.place(centres, (_LINE, room)):
            yield svg.upright_text(centre[0] + _MIDDLE, centre[1], label, fill=_DIMENSION)
        else:
            yield self._led_out(label, (x, y), room, _DIMENSION)

    def _number(self, label: str, at: Point, radius: float, colour: str) -> Iterator[str]:
        room, turns = _BOLD_LETTER * len(label) + 2, [k * math.pi / 8 for k in range(16)]
        centres = (
            (at[0] + out * math.sin(turn), at[1] - out * math.cos(turn))
            for out, turn in product(_steps(radius + 6, radius + 6 + _FURTHEST), turns)
        )
        if centre := self._sheet.place(centres, (room, _LINE)):
            yield svg.text(centre[0], centre[1] + _MIDDLE, label, fill=colour, font_weight="bold")
        else:
            yield self._led_out(label, at, room, colour, font_weight="bold")

    def _led_out(self, label: str, at: Point, room: float, colour: str, **style: Any) -> str:
        sheet, (x, y) = self._sheet, at
        side = -1 if y < sheet.height / 2 - 0.01 else 1
        baseline = sheet.tier(side, x - room / 2, x + room / 2) - 5
        self._outside.append(svg.text(x, baseline, label, fill=colour, **_HALO, **style))
        end = x, baseline + (4 if side < 0 else -12)
        sheet.take(shapely.LineString([at, end]))
        dot = svg.tag("rect", x=x - 1.5, y=y - 1.5, width=3, height=3, fill=colour)
        return dot + svg.line([at, end], colour, stroke_width=0.6)


def _steps(first: float, last: float) -> list[float]:
    return [first + _STEP * k for k in range(int((last - first) / _STEP) + 1)]


def _leader(points: list[Point]) -> str:
    return svg.line(points, _DIMENSION, stroke_width=0.5, stroke_dasharray="3 2")
