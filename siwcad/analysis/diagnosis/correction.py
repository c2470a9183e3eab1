"""The design to order next: on the laminate and the drill that were found, and tuned again.

A fault of one part has no key in a design. It is taken to come again, as it will if it lies in the
artwork or the drill file, and the dimensions are moved until the board has its response with it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from siwcad.analysis.diagnosis.causes import Cause
from siwcad.analysis.diagnosis.examination import Examination
from siwcad.analysis.diagnosis.matching import DRILL, ER, FIRST_SUSPECT, LOSS
from siwcad.analysis.diagnosis.restoring import faulty, restored
from siwcad.core.arrays import Frequencies, Reals, SMatrices
from siwcad.core.errors import SiwcadError
from siwcad.core.findings import badness
from siwcad.core.progress import Progress
from siwcad.design.allowance import with_allowance
from siwcad.design.complete import CompleteDesign
from siwcad.design.keys import Design, fab_limits, known
from siwcad.design.variants import variant_design
from siwcad.parts.aims import aimed, goal_of
from siwcad.parts.assembly import lay_out
from siwcad.parts.circuit import lay_out_circuit
from siwcad.rules import check_layout
from siwcad.rules.spec import (
    Comparison,
    compare_limits,
    compare_shape,
    judging_frequencies,
    spec_findings,
)
from siwcad.solvers.figures import least_return_loss
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.response import Response
from siwcad.solvers.sweeps import carried_on
from siwcad.synthesis import synthesize

_SURE = 0.9  # the probability from which one part's fault is drawn out of the next board


@dataclass(frozen=True, eq=False)
class Correction:
    """The next design, what it assumes, and what is wrong with it even so.

    `single` is its measured copy alone. `response` is that one's in the planar solver if the faults
    come again, and `comparisons` hold it against the spec.
    """

    design: CompleteDesign
    single: CompleteDesign
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    response: Response
    comparisons: tuple[Comparison, ...]


def corrected(
    examined: Examination,
    causes: Sequence[Cause],
    panel: CompleteDesign,
    shift: float,
    parts_too: bool,
    progress: Progress,
) -> Correction:
    """`shift` is that of the panel's measured copy. With `parts_too`, one part is corrected too."""
    notes, first = list[str](), variant_design(panel, shift)
    design, undersize = _as_found(examined, panel, notes)
    has_spec, changed = goal_of(first) is not None, design != panel
    if has_spec and (changed or not all(row.met for row in _judged(first)[1])):
        design = _retuned(design, _flaws(panel)[1], progress)

    parts = [each for each in causes if each.found and each.is_one_part]
    sure = [each for each in parts if parts_too and each.probability >= _SURE]
    why = "since it is not certain" if parts_too else "as asked"
    notes += [f"left uncorrected, {why}: {each.text}" for each in parts if each not in sure]
    repeating = np.r_[undersize, _amounts(examined, sure)]
    single, f = variant_design(design, shift), np.linspace(*examined.predicted.window(), 121)
    if repeating.any() or (changed and not has_spec):
        progress("Correcting the dimensions", None)
        lossy = first.with_values("substrate", tan_delta=single.substrate.tan_delta)
        aim = lay_out_circuit(single if has_spec else lossy)
        single = _restored(single, repeating, f, solve_planar(aim, f).s)
        design = _with_copy(design, single, shift)
    if not has_spec:
        notes.append("there is no spec, so the aim is the response that the first design predicted")

    response, comparisons = _judged(single, repeating, f)
    warnings = list(_problems(design, comparisons, causes))
    if repeating.any():
        faults = [each.text for each in sure]
        faults += [f"the holes are {-undersize:g} mm under their listed size"] * (undersize < 0)
        low, high = examined.predicted.band.frequency(np.array([-1, 1]))
        alone = least_return_loss(_judged(single, None, f)[0], (low, high))
        warnings.append(
            f"the next board is drawn to cancel this fault, at the same end as it was measured: "
            f"{' and '.join(faults)}. Without the fault it has {alone:.1f} dB of return loss, "
            "which is what `siwcad build` predicts. If the fault was chance, or you mend its "
            "source, use --common-only"
        )
    return Correction(design, single, tuple(notes), tuple(warnings), response, tuple(comparisons))


def _as_found(
    examined: Examination, design: CompleteDesign, notes: list[str]
) -> tuple[CompleteDesign, float]:
    """With the laminate and the allowance; and an allowance below zero, which no key can hold."""
    found, stack = examined.ranked[0][0], examined.matcher.stack(examined.values)
    if ER in found:
        design = design.with_values("substrate", er=(er := round(float(stack.er), 4)))
        notes.append(f"the next laminate has this one's εr, {er:g}")
    if LOSS in found:
        tan_delta = round(max(float(stack.tan_delta), 0.0), 5)
        design = design.with_values("substrate", tan_delta=tan_delta)
        notes.append(f"the change of loss is all the laminate's, whose tan δ is {tan_delta:g}")
    if DRILL not in found:
        return design, 0.0
    allowance = round(fab_limits(design.fab).drill_oversize + float(examined.values[DRILL]), 3)
    notes.append(f"the same fab makes it, and drills any listed size {allowance:g} mm over")
    return with_allowance(design, max(allowance, 0.0)), min(allowance, 0.0)


def _amounts(examined: Examination, faults: Sequence[Cause]) -> list[float]:
    places, found = {(each.kind, each.number) for each in faults}, examined.ranked[0][0]
    return [
        examined.values[k] * (k in found and (suspect.kind, suspect.number) in places)
        for k, suspect in enumerate(examined.suspects, FIRST_SUSPECT)
    ]


def _retuned(design: CompleteDesign, warned: int, progress: Progress) -> CompleteDesign:
    """On the same guide and feeds if that will do, so that little else changes between orders.

    It will do if it draws no more warnings than the `warned` of the board that was ordered.
    """
    body = design.with_values("guide", body_width=None, body_length=None)
    feeds = body.with_values("feed", width=None, taper_width=None, taper_length=None)
    guide = feeds.with_values("guide", width=None, via_diameter=None, via_pitch=None)
    results, refusal = [], None
    for stated in (design, body, feeds, guide):
        try:
            result = synthesize(stated, retune=True, progress=progress)
        except SiwcadError as error:
            refusal = refusal or error
            continue
        errors, warnings = _flaws(result.design)
        results.append(((errors, len(result.misses), warnings), result.design))
        if not errors and not result.misses and warnings <= warned:
            break
    if not results:
        raise known(refusal)
    return min(results, key=lambda pair: pair[0])[1]


def _restored(
    design: CompleteDesign, repeating: Reals, f: Frequencies, wanted: SMatrices
) -> CompleteDesign:
    """As freely as the rules allow."""
    free = restored(design, repeating, f, wanted)
    if _flaws(free) <= _flaws(design):
        return free
    return min(free, restored(design, repeating, f, wanted, spaced=True), key=_flaws)


def _flaws(design: Design) -> tuple[int, int]:
    return badness(check_layout(lay_out(design), fab_limits(design.fab), design.spec.passband))


def _with_copy(panel: CompleteDesign, single: CompleteDesign, shift: float) -> CompleteDesign:
    if shift == 0:
        return replace(panel, filter=single.filter)
    copies = (
        replace(each, filter=single.filter) if each.shift == shift else each
        for each in panel.variants
    )
    return replace(panel, variants=tuple(copies))


def _judged(
    design: CompleteDesign, repeating: Reals | None = None, f: Frequencies | None = None
) -> tuple[Response, list[Comparison]]:
    circuit, goal = faulty(design, repeating), goal_of(aimed(design))
    if goal is None:
        return solve_planar(circuit, known(f)), []
    sweep = np.union1d(judging_frequencies(goal.spec).round(8), [] if f is None else f.round(8))
    response = solve_planar(circuit, sweep)
    whole = carried_on(response, circuit, design.spec)
    solved = tuple(
        stop
        for stop in design.spec.reject
        if whole.frequencies[0] <= stop.at <= whole.frequencies[-1]
    )
    limits = compare_limits(whole, replace(design.spec, reject=solved), goal_of(design))
    return response, [*compare_shape(response, goal), *limits]


def _problems(
    design: CompleteDesign, comparisons: list[Comparison], causes: Sequence[Cause]
) -> Iterator[str]:
    rules = check_layout(lay_out(design), fab_limits(design.fab), design.spec.passband)
    for finding in (*spec_findings(comparisons), *rules):
        yield f"the corrected design has the {finding.severity} {finding.rule}: {finding.message}"
    for cause in (each for each in causes if each.found and each.kind == "launch"):
        yield (
            f"no dimension of the filter mends the launch at port {cause.number}, and the next "
            "board's prediction leaves it out; look at its connector and its solder"
        )
