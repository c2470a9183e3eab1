"""A multiline TRL kit: a thru, lines and a reflect, each with the design's own feeds and guide."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from siwcad.design.complete import CompleteDesign
from siwcad.design.keys import Board, Filter, Spec, fab_limits
from siwcad.design.substrates import working_er
from siwcad.design.variants import main_shift, variant_design
from siwcad.layout.model import Layout
from siwcad.parts.aims import equivalent_width
from siwcad.parts.circuit import lay_out_circuit, place_vias
from siwcad.parts.placer import Placer
from siwcad.physics.guide import SINGLE_MODE_BAND, cutoff_frequency, guided_wavelength

_THRU_WIDTHS = 3  # of the guide: any nearer, its two tapers couple through the air
_LONGEST_WAVELENGTHS = 2  # of the longest line over the thru, which sets how well γ is known
_MOST_PITCHES = 60


class Standard(NamedTuple):
    """One board of the kit. `extra` is a line's length over the thru's, and for the reflect the
    place of each short, counted from the middle of the thru. Both are in mm.
    """

    name: str
    extra: float
    circuit: Layout


def has_kit(design: CompleteDesign) -> bool:
    """Whether the board carries one."""
    return bool(design.board.kit or (design.board.kit is None and design.board.kit_lines))


def kit_band(design: CompleteDesign) -> tuple[float, float]:
    """Where the guide has one mode, and any passband. Its width tells εr from the guide's own."""
    cutoff = cutoff_frequency(equivalent_width(design), working_er(design))
    edges = [ratio * cutoff for ratio in SINGLE_MODE_BAND]
    edges += [edge for edge in design.spec.passband or () if 1.05 * cutoff < edge < 2 * cutoff]
    return min(edges), max(edges)


def kit_pitches(design: CompleteDesign) -> tuple[int, ...]:
    """How many pitches each line is longer than the thru: as stated, or else chosen for the band.

    Two lines calibrate best where they differ by 90°, and not at all at 180° (Marks 1991). The
    choice gives the most Σ sin²(β·Δl) over all pairs, at the frequency where that is least.
    """
    if design.board.kit_lines:
        return tuple(sorted(round(count) for count in design.board.kit_lines))
    design = variant_design(design, main_shift(design))
    guide, pitch = (equivalent_width(design), working_er(design)), design.guide.via_pitch
    guided = np.array([guided_wavelength(f, *guide) for f in np.linspace(*kit_band(design), 41)])
    longest = min(max(round(_LONGEST_WAVELENGTHS * guided[20] / pitch), 3), _MOST_PITCHES)
    strengths = np.sin(np.outer(np.arange(longest + 1), 2 * np.pi * pitch / guided)) ** 2

    def weakest(middle: tuple[int, int]) -> float:
        pairs = combinations((0, *middle, longest), 2)
        # Rounding makes a choice and its mirror image tie on every machine.
        return round(float(strengths[[b - a for a, b in pairs]].sum(axis=0).min()), 6)

    return (*max(combinations(range(1, longest), 2), key=weakest), longest)


def with_kit_lines(design: CompleteDesign) -> CompleteDesign:
    """With the choice stated, so that no later change of laminate or spec can alter it."""
    if not has_kit(design):
        return design
    return design.with_values("board", kit_lines=tuple(map(float, kit_pitches(design))))


def standards(design: CompleteDesign) -> Iterator[Standard]:
    """The thru, each line from the shortest, and the reflect."""
    pitches, design = kit_pitches(design), variant_design(design, main_shift(design))
    guide, pitch = design.guide, design.guide.via_pitch
    plain = replace(design, filter=Filter(topology="line"), spec=Spec(), board=Board())
    # The last vias stand as near the tapers as they may, so every standard ends alike.
    ends = guide.via_diameter + 2 * (
        fab_limits(design.fab).annular_ring + place_vias(plain).setback
    )
    half = math.ceil(_THRU_WIDTHS * guide.width / pitch / 2)

    def line(extra: int) -> CompleteDesign:
        return plain.with_values("guide", body_length=(2 * half + extra) * pitch + ends)

    yield Standard("thru", 0.0, lay_out_circuit(line(0)))
    for number, extra in enumerate(pitches, 1):
        yield Standard(f"line {number}", extra * pitch, lay_out_circuit(line(extra)))
    yield Standard("reflect", -pitch, _shorted(line(0), pitch))


def _shorted(thru: CompleteDesign, offset: float) -> Layout:
    """With a wall across the guide on each side of its middle: one alone would leak."""
    circuit, placer = lay_out_circuit(thru), Placer(thru)
    placer.vias, placer.walls = list(circuit.vias), list(circuit.walls)

    def nearest(x: float, y: float) -> int:
        return min(range(len(circuit.vias)), key=lambda k: math.dist(circuit.vias[k][:2], (x, y)))

    for x in (-offset, offset):
        placer.wall(placer.join(nearest(x, -placer.half_width), nearest(x, placer.half_width)))
    return replace(circuit, vias=tuple(placer.vias), walls=tuple(placer.walls))
