"""The ways in which the holes of a built filter can differ from the design."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from siwcad.core.arrays import Reals
from siwcad.design.complete import CompleteDesign
from siwcad.parts.circuit import place_vias
from siwcad.parts.filters import topology_of
from siwcad.parts.placer import Placer
from siwcad.synthesis.tuning.knobs import Knob

_NUDGE = 1e-4  # mm
_ON_A_LINE = 1e-3  # mm
_WIDE, _OPEN = ("too wide", "too narrow"), ("too open", "too closed")
_SIDE_WINDOW = ("offset", "side window {}", ("too far from the cross wall", "too near it"))
_WORDS = {
    "cavities": ("cavity", "cavity {}", ("too long", "too short")),
    "openings": ("opening", "iris {}", _OPEN),
    "diameters": ("diameter", "post {}", ("too thick", "too thin")),
    "offsets": ("offset", "post {}", ("too far from the axis", "too near the axis")),
    "cross_opening": ("cross_opening", "the cross window", _OPEN),
    "bypass_opening": ("bypass_opening", "the bypass window", _OPEN),
    "upper_width": ("upper_width", "the upper row", _WIDE),
}


@dataclass(frozen=True, eq=False)
class Suspect:
    """One dimension that may be off. `number` counts from port 1, and is 0 for a single part.

    `pattern` is each via's change of x, y and diameter for 1 mm of it, and `words` what a positive
    and a negative amount are called. `knob` is the design's own number for it, if it has one.
    """

    kind: str
    number: int
    name: str
    words: tuple[str, str]
    pattern: Reals
    knob: Knob | None = None


def suspects_of(design: CompleteDesign) -> list[Suspect]:
    """Each cavity's width, and each dimension that tuning sets, for `lay_out_circuit`'s vias."""
    placed = place_vias(design)
    widths = list(_cavity_widths(design, placed))
    topology, found = topology_of(design), []
    for key in dict.fromkeys((*topology.tuned_keys, *topology.optional_keys)):
        values: Any = getattr(design.filter, key)
        if key not in _WORDS or values is None:
            continue
        is_window = key == "offsets" and design.filter.openings
        kind, name, words = _SIDE_WINDOW if is_window else _WORDS[key]
        words = _WIDE if key == "cavities" and not widths else words
        for number in range(1, len(values) + 1) if isinstance(values, tuple) else (0,):
            entries = (number - 1,) if number else ()
            knob = Knob("filter", key, entries, 0.05 * design.guide.width, -np.inf)
            pattern = _pattern(design, placed, knob)
            found.append(Suspect(kind, number, name.format(number), words, pattern, knob))
    return [*widths, *found]


def _cavity_widths(design: CompleteDesign, placed: Placer) -> Iterator[Suspect]:
    """The outer walls between a cavity's ends, on which the drawing shows its length."""
    vias, centres = np.array(placed.vias), topology_of(design).cavity_centres(design)
    in_line = not any(y for _, y in centres)
    lengths = {size.symbol: size for size in placed.dimensions}
    for number in range(1, len(centres) + 1):
        (left, y), (right, _) = lengths[f"L{number}"].start, lengths[f"L{number}"].end
        if left == right:  # a circle has only its diameter
            return
        pattern = np.zeros_like(vias)
        between = np.abs(vias[:, 0] - (left + right) / 2) < abs(right - left) / 2 - _ON_A_LINE
        walls = (y, -y) if in_line else (y,)
        for wall in walls:
            on_wall = between & (np.abs(vias[:, 1] - wall) < _ON_A_LINE)
            pattern[on_wall, 1] = np.sign(wall) / len(walls)
        yield Suspect("cavity", number, f"cavity {number}", _WIDE, pattern)


def _pattern(design: CompleteDesign, placed: Placer, knob: Knob) -> Reals:
    moved = place_vias(knob.set(design, knob.value(design) + _NUDGE), placed.counts)
    vias = np.array(placed.vias)
    pattern = np.array(moved.vias) - vias
    if placed.bottom_slots:
        # Only vias can move here, so the filter is slid back until its slots are where they were.
        before, after = (
            shapely.union_all(each.bottom_slots).centroid.x for each in (placed, moved)
        )
        inside = np.abs(vias[:, 0]) < topology_of(design).span(design) / 2 + _ON_A_LINE
        pattern[inside, 0] -= after - before
    return np.asarray(pattern / _NUDGE)
