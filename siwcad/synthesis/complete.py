"""Chooses among the guides, and tunes: the whole way from a design with gaps to a complete one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from siwcad.catalog import fab_limits
from siwcad.design import Design, known
from siwcad.errors import InputError, SiwcadError
from siwcad.findings import Finding, badness, errors_first, passes
from siwcad.geometry import lay_out
from siwcad.geometry.circuit import lay_out_circuit
from siwcad.goal import asked_return_loss, stated_epsilon
from siwcad.limits import MAX_ORDER
from siwcad.progress import Progress, silent
from siwcad.rules import check_layout, via_findings
from siwcad.schema import validated
from siwcad.synthesis.classic import Draft, draft
from siwcad.synthesis.defaults import fill, with_substrate
from siwcad.synthesis.guide import guide_choices, refuse_contradiction
from siwcad.topologies import topology_of
from siwcad.topologies.base import Step
from siwcad.validation import design_problems

_MOST_TUNED_GUIDES = 6
_CLASSIC_NOTE = (
    "these dimensions come from closed forms, which can miss the centre by several per cent and "
    "the bandwidth by far more; leave out --classic to tune them with the field solver"
)


@dataclass(frozen=True)
class Synthesis:
    """A complete design, the closed-form working behind it, and what its user should know.

    `method` is "table" (nothing to synthesize in the filter), "classic" or "tuned". `misses` holds
    a `spec-…` finding for each aim that tuning did not reach.
    """

    design: Design
    method: str
    working: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    misses: tuple[Finding, ...] = ()


def synthesize(
    design: Design, *, classic: bool = False, retune: bool = False, progress: Progress = silent
) -> Synthesis:
    """Fill in what a design leaves out, and keep all that it states.

    The filter is tuned with the planar solver, unless `classic` asks for closed forms alone.
    `retune` first discards a full table's cavities and couplings. Raises InputError.
    """
    notes: list[str] = []
    design = with_substrate(validated(design), notes)
    topology = topology_of(design)
    design = fill(design, "filter", topology=topology.name)
    if retune:
        design = _without_tuned_keys(design)
    method = "table" if not topology.missing_keys(design) else "classic" if classic else "tuned"
    if (
        method != "table"
        and stated_epsilon(design.spec) is None
        and design.spec.response == "chebyshev"
    ):
        design = fill(design, "spec", return_loss=asked_return_loss(design.spec))
        notes.append(
            f"no ripple is given, so return_loss is taken as {design.spec.return_loss:g} dB"
        )

    misses: tuple[Finding, ...] = ()
    if method == "tuned":
        chosen, misses = _tuned(design, notes, progress)
    else:
        chosen = next(_drafts(design, classic))
    refuse_contradiction(chosen.design)
    if not classic and _is_line_to_match(design):
        from siwcad.synthesis.search import matched_line

        progress("Matching the taper", None)
        method, chosen = "tuned", matched_line(design, chosen)
    complete = validated(chosen.design)
    if design.guide.via_diameter is None:
        notes += _collisions(complete)
    if method == "classic":
        notes.append(_CLASSIC_NOTE)
    return Synthesis(complete, method, chosen.working, (*notes, *chosen.notes), misses)


def _is_line_to_match(design: Design) -> bool:
    taper_is_free = None in (design.feed.taper_width, design.feed.taper_length)
    return taper_is_free and design.spec.passband is not None and not topology_of(design).keys


def _tuned(
    design: Design, notes: list[str], progress: Progress
) -> tuple[Draft, tuple[Finding, ...]]:
    """Tune; and if the order is free and only the rejection falls short, add a cavity."""
    from siwcad.synthesis.search import meets_rejection, tune_best

    def attempt(stated: Design) -> tuple[Draft, tuple[Finding, ...]]:
        return tune_best(stated, islice(_drafts(stated, False), _MOST_TUNED_GUIDES), progress)

    least, misses = attempt(design)
    order_is_free = design.spec.order is None and topology_of(design).order(design) is None
    if misses or not order_is_free or meets_rejection(least.design):
        return least, misses
    first = known(least.design.spec.order)
    for order in range(first + 1, min(first + 2, MAX_ORDER) + 1):
        with suppress(SiwcadError):
            longer, missed = attempt(design.with_values("spec", order=order))
            if not missed and meets_rejection(longer.design):
                notes.append(
                    f"{first} ideal cavities would give the rejection, but real couplings let more "
                    f"through, so the order is {order}"
                )
                return longer, missed
    return least, misses


def _without_tuned_keys(design: Design) -> Design:
    topology = topology_of(design)
    if design.spec.passband is None or not topology.tuned_keys:
        raise InputError("spec.passband: retuning needs a filter and a [spec] with its passband")
    design = fill(design, "spec", order=topology.order(design))
    return validated(design.with_values("filter", **dict.fromkeys(topology.tuned_keys)))


def _drafts(design: Design, classic: bool) -> Iterator[Draft]:
    """A draft on each guide: first those that pass every via rule, then the least bad."""
    choices, limits = list(guide_choices(design)), fab_limits(design.fab)
    flawed: list[tuple[tuple[int, int], Draft]] = []
    refusal, any_clean = None, False
    for choice in choices:
        try:
            drafted = draft(choice, classic)
            if problems := [f"{key}: {cause}" for key, cause in design_problems(drafted.design)]:
                raise InputError(problems)
        except InputError as error:
            refusal = refusal or error
            continue
        findings = []
        if len(choices) > 1:
            findings = via_findings(lay_out_circuit(drafted.design), limits, design.spec.passband)
        if findings:
            flawed.append((badness(findings), drafted))
        else:
            any_clean = True
            yield drafted
    if refusal and not flawed and not any_clean:
        raise refusal
    yield from (drafted for _, drafted in sorted(flawed, key=lambda pair: pair[0]))


def _collisions(design: Design) -> list[str]:
    """Say which rules no stock via could satisfy together, and refuse if any is an error."""
    layout, limits = lay_out(design), fab_limits(design.fab)
    findings = errors_first(check_layout(layout, limits, design.spec.passband))
    pressed = ", ".join(each.rule for each in via_findings(layout, limits))
    collision = (
        f"no stock via passes every rule here: {pressed} cannot be met together with the others, "
        f"given min-drill ({limits.thinnest_via(design.substrate.thickness):g} mm on this board) "
        f"and hole-spacing ({limits.hole_spacing:g} mm); finer limits in [fab], a lower εr or a "
        "narrower band leave more room, and so do posts in place of windows"
    )
    if not passes(findings):
        errors = [f"{each.rule}: {each.message}" for each in findings if each.severity == "error"]
        raise InputError([collision, *errors] if pressed else errors)
    return [collision] if pressed else []
