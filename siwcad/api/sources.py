"""From whatever a caller passes as a design to a complete one and its layout."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from siwcad.analysis.assessment import Assessment
from siwcad.api.designs import load_designs
from siwcad.core.errors import InputError
from siwcad.core.findings import Finding, errors_first
from siwcad.core.progress import Progress
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import Goal
from siwcad.design.keys import Design
from siwcad.design.variants import main_shift, variant_design
from siwcad.layout.model import Layout
from siwcad.parts.aims import goal_of
from siwcad.parts.assembly import lay_out
from siwcad.synthesis import Synthesis, synthesize
from siwcad.synthesis.advice.plan import advised
from siwcad.synthesis.inspection import design_findings

Source = Design | str | Path
"""A design, or the path of a design file or table."""


@dataclass(frozen=True)
class OpenedDesign:
    """A design that has been completed and placed."""

    synthesis: Synthesis
    layout: Layout
    goal: Goal | None
    notes: tuple[str, ...]

    @property
    def design(self) -> CompleteDesign:
        """The complete design."""
        return self.synthesis.design

    @property
    def main(self) -> CompleteDesign:
        """The design of the circuit that solvers see: on a panel, the copy nearest the spec."""
        return variant_design(self.design, main_shift(self.design))

    def rule_findings(self) -> list[Finding]:
        """Every finding that needs no solver."""
        return design_findings(self.design, self.layout)

    def judged(
        self, findings: Sequence[Finding], progress: Progress, solved: Assessment | None = None
    ) -> tuple[Finding, ...]:
        """With those of any solution, errors first, and each with a change that clears it."""
        rows = solved.prediction.comparisons if solved and solved.prediction else ()
        # The solved loss overrules its estimate.
        if any(row.rule == "spec-insertion-loss" and row.met for row in rows):
            findings = [each for each in findings if each.rule != "spec-feasibility"]
        findings = [*findings, *(solved.findings if solved else ())]
        freed = self.synthesis.freed
        return errors_first(advised(self.design, self.layout, findings, rows, freed, progress))


@contextmanager
def naming(source: Source | None) -> Iterator[None]:
    """Put the file's name on any error about its content."""
    try:
        yield
    except InputError as error:
        if error.source or not isinstance(source, str | Path):
            raise
        raise InputError(error.problems, str(source)) from None


def open_design(
    source: Source,
    progress: Progress,
    *,
    classic: bool = False,
    retune: bool = False,
    encoding: str | None = None,
    **polishing: Any,
) -> OpenedDesign:
    """Read, complete and place a design. `polishing` goes to `synthesize`."""
    notes: tuple[str, ...] = ()
    with naming(source):
        if isinstance(source, Design):
            design = source
        else:
            loaded = load_designs(source, encoding=encoding)
            design, notes = loaded.only, loaded.notes
        synthesis = synthesize(
            design, classic=classic, retune=retune, progress=progress, **polishing
        )
        design = synthesis.design
        layout, goal = lay_out(design), goal_of(variant_design(design, main_shift(design)))
    return OpenedDesign(synthesis, layout, goal, notes + synthesis.notes)
