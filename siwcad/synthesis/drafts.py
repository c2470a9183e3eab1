"""A closed-form draft on each of the guides that a design leaves open."""

import math
from collections.abc import Iterator
from dataclasses import replace

from siwcad.core.errors import InputError
from siwcad.core.findings import badness
from siwcad.design.complete import GuidedDesign
from siwcad.design.keys import Design, fab_limits
from siwcad.parts.aims import equivalent_width
from siwcad.parts.checks import design_problems
from siwcad.parts.circuit import lay_out_circuit
from siwcad.parts.filters import topology_of
from siwcad.rules import via_findings
from siwcad.synthesis.classic import Draft, draft
from siwcad.synthesis.guide import guide_choices

_WIDTHS = 3


def drafts(design: Design, classic: bool) -> Iterator[Draft]:
    """A draft on each guide: first those that pass every via rule, then the least bad."""
    choices, limits = list(guide_choices(design)), fab_limits(design.fab)
    if topology_of(design).spare_dimensions:
        choices = _by_via(choices)
    flawed: list[tuple[tuple[int, int], GuidedDesign]] = []
    refusal, any_clean = None, False
    for choice in choices:
        try:
            # A coplanar land is shaped anew on each guide, so only those that are used get one.
            drafted = draft(choice, classic, rough_land=True)
            if problems := [f"{key}: {cause}" for key, cause in design_problems(drafted.design)]:
                raise InputError(problems)
        except InputError as error:
            refusal = refusal or error
            continue
        findings = []
        if len(choices) > 1:
            findings = via_findings(lay_out_circuit(drafted.design), limits, design.spec.passband)
        if findings:
            flawed.append((badness(findings), choice))
        else:
            any_clean = True
            yield draft(choice, classic) if design.feed.connector else drafted
    if refusal and not flawed and not any_clean:
        raise refusal
    yield from (draft(choice, classic) for _, choice in sorted(flawed, key=lambda pair: pair[0]))


def _by_via(choices: list[GuidedDesign]) -> list[GuidedDesign]:
    """For a filter that tunes its own width and spacing: each via once, on a few widths."""
    widths: list[float] = []
    best: dict[tuple[int, float], GuidedDesign] = {}
    for choice in choices:
        guide, width = choice.guide, equivalent_width(choice)
        if not any(math.isclose(width, other, rel_tol=0.015) for other in widths):
            widths.append(width)
        if len(widths) > _WIDTHS:
            break
        key = len(widths), guide.via_diameter
        if key not in best or guide.via_pitch > best[key].guide.via_pitch:
            best[key] = choice
    return list(best.values())


def restored(drafted: Draft, stated: Design) -> Draft:
    """A draft that was made for `aimed(stated)`, with the stated spec back in it."""
    spec = replace(stated.spec, order=drafted.design.spec.order)
    return replace(drafted, design=replace(drafted.design, spec=spec))
