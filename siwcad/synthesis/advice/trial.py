"""Tries a change on a design by closed forms, to see which rules the changed board would break."""

from dataclasses import dataclass, field, replace

from siwcad.core.errors import SiwcadError, SolverError
from siwcad.core.findings import Finding
from siwcad.core.progress import Progress, silent
from siwcad.design.complete import CompleteDesign, as_complete
from siwcad.design.keys import Design
from siwcad.design.variants import variant_design
from siwcad.layout.model import Layout
from siwcad.parts.aims import aimed
from siwcad.parts.assembly import lay_out
from siwcad.parts.checks import validated
from siwcad.parts.kit import with_kit_lines
from siwcad.synthesis.advice.change import Change
from siwcad.synthesis.advice.forecast import SHAPE, Forecast
from siwcad.synthesis.defaults import with_substrate
from siwcad.synthesis.drafts import drafts, restored
from siwcad.synthesis.guide import refuse_contradiction
from siwcad.synthesis.inspection import design_findings
from siwcad.synthesis.single import (
    Freed,
    refuse_unreachable_match,
    synthesize_one,
    without_tuned_keys,
)


@dataclass(frozen=True)
class State:
    """A design after `change`, and what it breaks.

    `design` is as its user would state it, and `board` is that design completed and placed.
    """

    change: Change
    design: Design
    findings: dict[str, Finding]
    board: tuple[CompleteDesign, Layout]

    @property
    def errors(self) -> int:
        """How many of its rules are errors."""
        return sum(each.severity == "error" for each in self.findings.values())


@dataclass
class Trials:
    """The trials on one design, of which there are only so many, so that advice stays quick.

    `freed` is what tuning was already free to move, so that freeing it again is no advice.
    """

    original: Design
    forecast: Forecast
    freed: Freed = "nothing"
    progress: Progress = silent
    is_unsolvable: bool = False
    left: int = 40
    tunings: int = 3
    _seen: dict[str, State | None] = field(default_factory=dict)

    @property
    def is_stuck(self) -> bool:
        """Whether tuning itself failed, which no closed form foretells: a trial must then tune."""
        return self.is_unsolvable or (self.freed == "all" and self.forecast.is_mistuned)

    def of(self, change: Change) -> State | None:
        """None if the change is refused, or if there is no trial left."""
        if (words := change.words()) not in self._seen and self.left > 0:
            self.left -= 1
            try:
                self._seen[words] = self._tried(change)
            except SiwcadError:
                self._seen[words] = None
        return self._seen.get(words)

    def _tried(self, change: Change) -> State:
        design, forecast = with_substrate(change.applied(self.original), []), self.forecast
        moves = bool(change.redo) and forecast.is_mistuned
        if moves and change.redo == "retune":
            design = without_tuned_keys(design)
        tuned = None
        if self.is_unsolvable and self.tunings <= 0:
            raise SolverError("no tuning is left to try it with")
        is_new = self.is_unsolvable or (change.redo == "anew" and bool(change.values))
        if self.is_stuck and is_new and self.tunings > 0:
            self.tunings -= 1
            self.progress("Trying a change that may meet the spec", None)
            tuned = synthesize_one(variant_design(design, 0), False, [], silent)
        complete = _sketched(
            tuned.design if tuned else replace(design, variants=()) if change.redo else design
        )
        layout = lay_out(complete)
        findings = {each.rule: each for each in design_findings(complete, layout)}
        if forecast.stands(design) and not moves:
            missed = forecast.misses_as_it_stands(design)
            if forecast.row("spec-insertion-loss") and "spec-insertion-loss" not in missed:
                findings.pop("spec-feasibility", None)  # the solved loss overrules its estimate
        else:
            missed = forecast.misses(design)
            in_vain = self.freed == "all" or (self.freed == "filter" and change.redo != "anew")
            if tuned is not None:
                missed = missed - SHAPE | {each.rule for each in tuned.misses}
            elif forecast.is_mistuned and (in_vain or not change.redo):
                missed |= forecast.missed & SHAPE
        foreseen = {rule: Finding(rule, "warning", "") for rule in sorted(missed)}
        return State(change, design, foreseen | findings, (complete, layout))


def _sketched(design: Design) -> CompleteDesign:
    """Completed by closed forms, as tuning would start it."""
    alone = variant_design(design, 0)
    if not design.filter.cavities:
        refuse_unreachable_match(alone)
    complete = restored(next(drafts(aimed(alone), False)), alone).design
    refuse_contradiction(complete)
    if design.variants:
        complete = replace(complete, board=design.board, variants=design.variants)
    return with_kit_lines(as_complete(validated(complete)))
