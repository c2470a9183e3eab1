"""A closed-form draft on each of the guides that a design leaves open."""

import math
from collections import Counter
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

_CHANCES = 6
_THIN, _THICK = 14, 10  # vias across the guide


def drafts(design: Design, classic: bool) -> Iterator[Draft]:
    """A draft on each guide: first those that pass every via rule, then the least bad."""
    choices, limits = list(guide_choices(design)), fab_limits(design.fab)
    quota, used = len(choices), Counter[float]()
    if topology_of(design).spare_dimensions:
        # It tunes its own width, so only another via gives it a new chance.
        choices = _by_via(choices)
        quota = math.ceil(_CHANCES / len({each.guide.via_diameter for each in choices}))
    flawed: list[tuple[tuple[int, int], GuidedDesign]] = []
    refusal, any_clean = None, False
    for choice in choices:
        if used[choice.guide.via_diameter] >= quota:
            continue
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
            used[choice.guide.via_diameter] += 1
            yield draft(choice, classic) if design.feed.connector else drafted
    if refusal and not flawed and not any_clean:
        raise refusal
    for _, choice in sorted(flawed, key=lambda pair: pair[0]):
        used[choice.guide.via_diameter] += 1
        if used[choice.guide.via_diameter] <= quota:
            yield draft(choice, classic)


def _by_via(choices: list[GuidedDesign]) -> list[GuidedDesign]:
    """Thin vias first, since they leave the windows more room; each on its longest clean pitch.

    The walls of vias under twice the fab's spacing seldom divide cleanly, so those come later.
    """
    limits, width = fab_limits(choices[0].fab), equivalent_width(choices[0])
    best = max(width / _THIN, min(2 * limits.hole_spacing, width / _THICK))
    kept = limits.least_pad_hole + limits.drill_oversize

    def rank(choice: GuidedDesign) -> tuple[bool, float]:
        diameter = choice.guide.via_diameter
        return diameter < kept - 1e-6, abs(math.log(diameter / best))

    pitches: dict[float, float] = {}
    for guide in (choice.guide for choice in choices):
        pitches[guide.via_diameter] = max(pitches.get(guide.via_diameter, 0), guide.via_pitch)
    spaced = (e for e in choices if e.guide.via_pitch == pitches[e.guide.via_diameter])
    sizes = sorted(dict.fromkeys(spaced), key=rank)
    nearest = list(dict.fromkeys(each.guide.via_diameter for each in sizes))[:_CHANCES]
    return [each for each in sizes if each.guide.via_diameter in nearest]


def restored(drafted: Draft, stated: Design) -> Draft:
    """A draft that was made for `aimed(stated)`, with the stated spec back in it."""
    spec = replace(stated.spec, order=drafted.design.spec.order)
    return replace(drafted, design=replace(drafted.design, spec=spec))
