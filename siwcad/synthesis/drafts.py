"""A closed-form draft on each of the guides that a design leaves open."""

from collections.abc import Iterator
from dataclasses import replace

from siwcad.core.errors import InputError
from siwcad.core.findings import badness
from siwcad.design.complete import GuidedDesign
from siwcad.design.keys import Design, fab_limits
from siwcad.parts.checks import design_problems
from siwcad.parts.circuit import lay_out_circuit
from siwcad.rules import via_findings
from siwcad.synthesis.classic import Draft, draft
from siwcad.synthesis.guide import guide_choices


def drafts(design: Design, classic: bool) -> Iterator[Draft]:
    """A draft on each guide: first those that pass every via rule, then the least bad."""
    choices, limits = list(guide_choices(design)), fab_limits(design.fab)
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


def restored(drafted: Draft, stated: Design) -> Draft:
    """A draft that was made for `aimed(stated)`, with the stated spec back in it."""
    spec = replace(stated.spec, order=drafted.design.spec.order)
    return replace(drafted, design=replace(drafted.design, spec=spec))
