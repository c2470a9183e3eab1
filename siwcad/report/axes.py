"""A plain x-y chart."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from siwcad.core.names import printable
from siwcad.report import svg

COLOURS = ("#1565c0", "#d1561c", "#2b8a4b", "#7b4fb3")
_LEFT, _RIGHT, _TOP, _BOTTOM = 58.0, 18.0, 46.0, 42.0
_SIDES = ((0, -9), (1, 4), (-1, 4), (0, 18), (-1, -9), (1, -9), (1, 18), (-1, 18))


def ticks(low: float, high: float, most: int) -> list[float]:
    """Round values within a range."""
    rough = (high - low) / most
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [
        k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


class Axes:
    """Collects marks in data coordinates. Whatever lies outside the ranges is clipped."""

    def __init__(
        self,
        title: str,
        x: tuple[str, float, float],
        y: tuple[str, float, float],
        size: tuple[int, int] = (1120, 400),
    ) -> None:
        self.title, self.size = title, size
        self.x, self.y = ((name, low, max(high, low + 1e-9)) for name, low, high in (x, y))
        self._width, self._height = size[0] - _LEFT - _RIGHT, size[1] - _TOP - _BOTTOM
        self._is_swept = self.x[0].endswith("GHz")
        self._areas: list[str] = []
        self._marks: list[str] = []
        self._curves: list[Any] = []
        self._notes: list[tuple[float, float, str, str, bool]] = []
        self._legend: list[tuple[str, dict[str, Any]]] = []

    def _px(self, x: ArrayLike, y: ArrayLike) -> Any:
        across = (np.atleast_1d(x) - self.x[1]) / (self.x[2] - self.x[1]) * self._width
        down = (self.y[2] - np.atleast_1d(y)) / (self.y[2] - self.y[1]) * self._height
        return np.clip(np.c_[across, down], -1e4, 1e4).tolist()

    def curve(self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "", **style: Any) -> None:
        """A line. With a label it has an entry in the legend, and in a page's readout."""
        style = {"colour": colour, "stroke_width": 1.6, "stroke_linejoin": "round", **style}
        named = {"data_name": printable(label)} if label and self._is_swept else {}
        self._curves.append(self._px(x, y))
        self._marks.append(svg.line(self._curves[-1], **style, **named))
        if label and all(label != earlier for earlier, _ in self._legend):
            self._legend.append((label, style))

    def area(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        """A filled polygon, behind the grid."""
        self._areas.append(svg.tag("path", d=svg.path_data(self._px(x, y), True), fill=colour))

    def band(self, low: float, high: float, colour: str) -> None:
        """A stripe of full height."""
        self.area([low, high, high, low], np.repeat(self.y[1:], 2), colour)

    def note(
        self, x: float, y: float, words: str, colour: str = svg.FAINT, dot: bool = False
    ) -> None:
        """Words at a place, or beside a dot there."""
        ((across, down),) = self._px(x, y)
        if dot:
            self._marks.append(svg.tag("circle", cx=across, cy=down, r=4, fill=colour))
        self._notes.append((across, down, words, colour, dot))

    def _placed_notes(self) -> Iterator[str]:
        """A dot's words go to the first side on which they cover no curve and no other words."""
        taken = [
            shapely.linestrings(each) for each in self._curves if self._notes and len(each) > 1
        ]
        for across, down, words, colour, dot in self._notes:
            half = svg.LETTER_WIDTH * len(words) / 2
            sides = [(across + side * (half + 9), down + rise) for side, rise in _SIDES]
            spots = [
                (min(max(x, half), self._width - half), y)
                for x, y in sides
                if 12 < y < self._height - 3
            ]
            spots = spots if dot and spots else [(min(max(across, half), self._width - half), down)]
            boxes = [shapely.box(x - half, y - 11, x + half, y + 3) for x, y in spots]
            best = int(np.argmin([shapely.intersects(box, taken).sum() for box in boxes]))
            taken.append(boxes[best])
            yield svg.text(*spots[best], words, fill=colour)

    def to_svg(self) -> str:
        """The finished chart."""
        width, height = self._width, self._height
        grid, labels = [], []
        for value in ticks(*self.x[1:], max(4, int(width / 80))):
            at = self._px(value, 0)[0][0]
            grid.append(svg.line([(at, 0), (at, height)], svg.GRID))
            labels.append(svg.text(_LEFT + at, _TOP + height + 16, f"{value:.6g}"))
        for value in ticks(*self.y[1:], max(4, int(height / 34))):
            at = self._px(0, value)[0][1]
            grid.append(svg.line([(0, at), (width, at)], svg.GRID))
            labels.append(svg.text(_LEFT - 6, _TOP + at + 4, f"{value:.6g}", "end"))
        x = _LEFT
        for label, style in self._legend:
            labels.append(svg.line([(x, _TOP - 11), (x + 22, _TOP - 11)], **style))
            labels.append(svg.text(x + 27, _TOP - 7, label, "start"))
            x += 44 + svg.LETTER_WIDTH * len(label)
        frame = {"x": _LEFT, "y": _TOP, "width": width, "height": height}
        scales = {
            "data_x": "{:.10g} {:.10g}".format(*self.x[1:]),
            "data_y": "{:.10g} {:.10g}".format(*self.y[1:]),
            "data_unit": self.y[0],
        }
        plot = frame | scales if self._is_swept else frame
        parts = [
            svg.text(_LEFT, 16.0, self.title, "start", font_size=14, font_weight="bold"),
            # A nested svg clips with no id, so several charts can share one page.
            svg.tag(
                "svg", "\n".join([*self._areas, *grid, *self._marks, *self._placed_notes()]), **plot
            ),
            svg.tag("rect", fill="none", stroke=svg.FAINT, **frame),
            *labels,
            svg.text(_LEFT + width / 2, _TOP + height + 34, self.x[0]),
            svg.upright_text(14.0, _TOP + height / 2, self.y[0]),
        ]
        return svg.document(*self.size, parts, self.title)
