"""Moves a filter's dimensions until it has a wanted response, with a known fault in it."""

import numpy as np

from siwcad.analysis.diagnosis import bench
from siwcad.analysis.diagnosis.matching import FIRST_SUSPECT, Matcher, Prior
from siwcad.analysis.diagnosis.suspects import suspects_of
from siwcad.analysis.diagnosis.varied import with_moved_vias
from siwcad.core.arrays import Frequencies, Reals, SMatrices
from siwcad.design.complete import CompleteDesign, as_complete
from siwcad.design.keys import fab_limits, known
from siwcad.layout.model import Layout
from siwcad.parts.checks import validated
from siwcad.parts.circuit import lay_out_circuit, place_vias
from siwcad.parts.filters import topology_of
from siwcad.synthesis.tuning.knobs import Knob, stepped

_MOST_ROUNDS = 5
_CLOSE = 0.002  # of S, and of a knob's scale
_STILL = 1e-6
_NUDGE, _HELD = 1e-4, 1e-4  # mm


def faulty(design: CompleteDesign, repeating: Reals | None) -> Layout:
    """`repeating` holds what is added to every diameter, and then each suspect's amount."""
    circuit = lay_out_circuit(design)
    if repeating is None or not repeating.any():
        return circuit
    moves = np.tensordot(repeating[1:], [each.pattern for each in suspects_of(design)], 1)
    return with_moved_vias(circuit, moves + np.array([0, 0, repeating[0]]))


def _stretches(design: CompleteDesign, knobs: list[Knob]) -> Reals:
    """How each wall's length goes with each knob."""
    placed = place_vias(design)
    moved = (place_vias(k.set(design, k.value(design) + _NUDGE), placed.counts) for k in knobs)
    return np.column_stack([np.subtract(each.divided, placed.divided) for each in moved]) / _NUDGE


def _crowded(design: CompleteDesign, knobs: list[Knob], moves: Reals) -> set[int]:
    placed = place_vias(design)
    pairs = zip(placed.divided, _stretches(design, knobs) @ moves, strict=True)
    crowding = placed.crowding
    return {k for k, (was, by) in enumerate(pairs) if crowding(k, was + by) > crowding(k, was)}


def restored(
    design: CompleteDesign,
    repeating: Reals,
    f: Frequencies,
    wanted: SMatrices,
    spaced: bool = False,
) -> CompleteDesign:
    """The dimensions whose faulty board answers most like `wanted`. Each trial is placed anew.

    With `spaced`, any wall whose holes a step would crowd keeps its length.
    """
    topology, limits, tried = topology_of(design), fab_limits(design.fab), []
    for round_ in range(_MOST_ROUNDS):
        keys = set(topology.tuned_keys) - set(topology.drilled_keys if round_ else ())
        free = [each for each in suspects_of(design) if each.knob and each.knob.key in keys]
        knobs = [known(each.knob) for each in free]
        patterns, scales = np.array([each.pattern for each in free]), [k.scale for k in knobs]
        matcher = Matcher(faulty(design, repeating), patterns, f, wanted, np.ones((2, 2), bool))
        # A little more line at the ports is no error, and nothing else may move but the knobs.
        spreads, sizes = np.full(matcher.size, _STILL), slice(FIRST_SUSPECT, matcher.on_board)
        spreads[matcher.on_board :][bench.places("phase", "delay")] = 1e3
        matcher.mesh(still := np.zeros(matcher.size))
        start = matcher.fitted(matcher.with_cables(still), Prior.of(spreads), _CLOSE, 5)
        tried.append((float(np.linalg.norm(matcher.misses(start))), round_, design))
        spreads[sizes] = scales
        step = matcher.fitted(start, Prior.of(spreads), _CLOSE)[sizes] / scales
        held: set[int] = set()
        while spaced and (crowded := _crowded(design, knobs, step * scales) - held):
            held |= crowded
            rows = np.zeros((len(held), matcher.size))
            rows[:, sizes] = _stretches(design, knobs)[sorted(held)] / _HELD
            prior = Prior(
                np.vstack([np.diag(1 / spreads), rows]), np.zeros(len(spreads) + len(held))
            )
            step = matcher.fitted(start, prior, _CLOSE)[sizes] / scales
        if np.abs(step).max() < _CLOSE:
            break
        design = stepped(design, knobs, step)
        for knob in (each for each in knobs if each.key in topology.drilled_keys):
            design = knob.set(design, limits.nearest_stock_diameter(knob.value(design)))
    return as_complete(validated(min(tried)[2]))
