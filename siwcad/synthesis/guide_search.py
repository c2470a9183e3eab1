"""Tunes drafts on one guide after another, until one meets the spec with its rules passing."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from siwcad.core.errors import SolverError
from siwcad.core.findings import Finding, badness
from siwcad.core.progress import Progress
from siwcad.design.complete import CompleteDesign
from siwcad.design.keys import Design, fab_limits, known
from siwcad.design.substrates import stackup_of
from siwcad.parts.aims import goal_of
from siwcad.parts.checks import design_problems
from siwcad.parts.circuit import lay_out_circuit
from siwcad.parts.filters import topology_of
from siwcad.rules import via_findings
from siwcad.rules.spec import blamed_on_loss, spec_findings
from siwcad.solvers.planar.sweep import one_thread
from siwcad.synthesis.classic import Draft
from siwcad.synthesis.defaults import rounded, with_body
from siwcad.synthesis.tuning.couplings import set_couplings
from siwcad.synthesis.tuning.knobs import Freedom
from siwcad.synthesis.tuning.refine import refine
from siwcad.synthesis.tuning.taper import match_taper

_USUAL_GUIDES, _MOST_GUIDES = 6, 16  # the rest are tried only if none so far gives a usable board
_HOPELESS_GUIDES = 3  # where even the best draft breaks a rule
_MOST_DRAFTS = 400


def tune_best(
    stated: Design, drafts: Iterable[Draft], progress: Progress
) -> tuple[Draft, tuple[Finding, ...]]:
    """The best tuned draft, and a finding for each aim that it misses."""
    limits, passband = fab_limits(stated.fab), stated.spec.passband

    def flaws(design: CompleteDesign) -> tuple[int, int]:
        return badness(via_findings(lay_out_circuit(design), limits, passband))

    def resized(design: CompleteDesign) -> CompleteDesign:
        body = {key: getattr(stated.guide, key) for key in ("body_width", "body_length")}
        return with_body(design.with_values("guide", **body))

    freedom = Freedom(stated, resized)
    results: list[tuple[tuple[Any, ...], Draft, tuple[Finding, ...]]] = []
    failure, unavoidable, count = None, None, 0
    lesson: tuple[CompleteDesign, CompleteDesign] | None = None
    flaws_of_lesson = 0, 0
    with one_thread():
        for drafted in islice(drafts, _MOST_DRAFTS):
            usable = any(key[:2] == (0, False) for key, _, _ in results)
            if count >= (_USUAL_GUIDES if usable else _MOST_GUIDES):
                break
            if count >= _HOPELESS_GUIDES and unavoidable and unavoidable[0]:
                break
            design = drafted.design
            if lesson is not None:
                design = resized(_foreseen(design, *lesson))
                if any(design_problems(design)) or flaws(design) >= flaws_of_lesson:
                    continue
            goal, count = known(goal_of(design)), count + 1
            unavoidable = unavoidable or flaws(design)
            try:
                progress("Matching the taper", None)
                design = match_taper(design, stated, goal.width, np.array([goal.band.centre]))
                progress("Setting the couplings", None)
                design = set_couplings(design, freedom, goal)
                if any(key[0] < flaws(design)[0] for key, _, _ in results):
                    continue
                outcome = refine(design, freedom, goal, progress)
            except SolverError as error:
                failure = failure or error
                continue
            errors, warnings = flaws(outcome.design)
            key = (errors, not outcome.converged, warnings, outcome.error)
            misses = tuple(
                spec_findings(blamed_on_loss(outcome.comparisons, goal, stackup_of(design)))
            )
            results.append((key, replace(drafted, design=outcome.design), misses))
            if not outcome.converged:
                continue
            if topology_of(design).spare_dimensions or not errors + warnings:
                if (errors, warnings) <= unavoidable:
                    break
            elif lesson is None or (errors, warnings) < flaws_of_lesson:
                # Only the vias are at fault, so only a guide that promises better is worth tuning.
                lesson, flaws_of_lesson = (drafted.design, outcome.design), (errors, warnings)
    if not results:
        cause = failure.cause if failure else "there is none"
        raise SolverError(
            f"tuning could not start on any guide, since {cause}; narrow the band, or "
            "try another topology"
        )
    key, best, misses = min(results, key=lambda result: result[0])
    if misses:
        aims = ", ".join(miss.rule for miss in misses)
        note = f"tuning did not converge on the spec: see {aims}"
        if not key[1]:
            note = (
                f"the filter is tuned, but this laminate's loss keeps it from the spec: see {aims}"
            )
        best = replace(best, notes=(*best.notes, note))
    return best, misses


def _foreseen(
    design: CompleteDesign, drafted: CompleteDesign, tuned: CompleteDesign
) -> CompleteDesign:
    """A draft, with each dimension changed in the ratio by which tuning changed another's."""
    topology, changed = topology_of(design), {}
    for key in topology.tuned_keys:
        own, before, after = (np.array(getattr(e.filter, key)) for e in (design, drafted, tuned))
        if key in topology.drilled_keys or not own.ndim or own.shape != after.shape:
            continue
        if (after != before).any():  # a stated list has not moved
            ratios = np.divide(after, before, out=np.ones(own.shape), where=before != 0)
            changed[key] = rounded(tuple(own * ratios))
    return design.with_values("filter", **changed)
