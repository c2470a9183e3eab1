"""Seeded trials of `diagnose` on every kind of filter, with faults planted in the planar solver.

python benchmarks/diagnosis_trials.py [TRIALS]

Each board has one fault or none, and noise and unequal cables. Every other board also has each hole
astray by the fab's whole tolerance. The solver is the diagnosis's own, so this shows how reliably
the search and the weighing work; diagnosis_judge.py has the outside judge.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from diagnosis_faults import FILTER, large_holes, on_the_bench

import siwcad
from siwcad.parts.circuit import lay_out_circuit, place_vias
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.writers.touchstone import touchstone_text

TEMPLATES = Path(__file__).parents[1] / "templates"
OTHERS = ("triplet", "quadruplet", "quadruplet-slots-spec", "post", "offset-post", "circular")
KINDS = ("er", "drill", "cavity", "iris", "none")
_STRAY = 0.05 / 3  # mm: the generic fab's position tolerance is three of these


def of_order(order):
    values = FILTER | {"name": f"order-{order}", "spec": FILTER["spec"] | {"order": order}}
    return siwcad.synthesize(siwcad.design_from_values(values)).design


def with_changed(design, key, number, by):
    """The circuit with one dimension changed, and as many vias as it had."""
    values = list(getattr(design.filter, key))
    values[number - 1] += by
    changed = design.with_values("filter", **{key: tuple(values)})
    return lay_out_circuit(changed, place_vias(design).counts)


def planted(design, kind, rng):
    """A faulty circuit, and the fault's kind, number and size as a diagnosis names them."""
    circuit, order, sign = lay_out_circuit(design), len(design.filter.cavities), rng.choice([-1, 1])
    if kind == "er":
        size = sign * rng.uniform(1.5, 4)
        stack = replace(circuit.stackup, er=circuit.stackup.er * (1 + size / 100))
        return replace(circuit, stackup=stack), (kind, 0, size)
    if kind == "drill":
        size = rng.uniform(0.07, 0.15)
        return large_holes(design.with_values("fab", drill_oversize=None), circuit, size), (
            kind,
            0,
            size,
        )
    if kind == "none":
        return circuit, None
    size, key = sign * rng.uniform(0.015, 0.03) * design.guide.width, "cavities"
    number = int(rng.integers(1, order + 1 + (kind == "iris")))
    if kind == "iris":
        key, kind = ("openings", "opening") if design.filter.openings else ("offsets", "offset")
        if getattr(design.filter, key) is None:
            key, kind, size = "diameters", "diameter", abs(size) / 2
    return with_changed(design, key, number, size), (kind, number, size)


def astray(circuit, rng):
    moves = rng.normal(0, _STRAY, (len(circuit.vias), 2))
    pairs = zip(circuit.vias, moves, strict=True)
    return replace(circuit, vias=tuple(v._replace(x=v.x + x, y=v.y + y) for v, (x, y) in pairs))


def measured(design, circuit, path, seed):
    low, high = design.spec.passband
    reach = min(4 * (high - low), 0.2 * low)
    response = solve_planar(circuit, np.linspace(low - reach, high + reach, 401))
    cables = np.random.default_rng(seed).uniform(0, 3, 2)
    path.write_text(touchstone_text(on_the_bench(response, seed, 2e-3, cables), "trial"))
    return path


def outcome(result, fault):
    found = [each for each in result.causes if each.found]
    right = [each for each in found if fault and (each.kind, each.number) == fault[:2]]
    if not result.fits:
        return "no fit"
    if len(found) > len(right) or (fault and not right):
        return "wrong or missed, and says it is unsure" if result.ambiguities else "wrong or missed"
    if right and ("wide" in right[0].text or "narrow" in right[0].text) and result.ambiguities:
        return "named, width or length left open"
    return (
        "right"
        if not right or abs(right[0].size / fault[2] - 1) < 0.2
        else "named, size over 20 % off"
    )


def main(trials):
    templates = (
        siwcad.synthesize(siwcad.load_design(TEMPLATES / f"{n}.toml")).design for n in OTHERS
    )
    totals = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for index, design in enumerate((*map(of_order, range(2, 9)), *templates)):
            for trial in range(trials):
                rng, stray = np.random.default_rng([index, trial]), trial % 2
                circuit, fault = planted(design, KINDS[trial % len(KINDS)], rng)
                circuit = astray(circuit, rng) if stray else circuit
                path = measured(design, circuit, Path(folder) / "a.s2p", trial)
                result = siwcad.diagnose(path, design)
                holes, word = "stray holes" if stray else "true holes", outcome(result, fault)
                totals[holes, word] += 1
                if word != "right":
                    found = [f"{c.text} ({c.probability:.2f})" for c in result.causes if c.found]
                    print(f"{design.name}, {holes}, {fault}: {word}: {found}", flush=True)
    for (holes, word), count in sorted(totals.items()):
        print(f"{holes}: {word}: {count}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
