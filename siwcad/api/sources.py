"""From whatever a caller passes as a design to a complete one and its layout."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from siwcad.catalog import fab_limits
from siwcad.design import Design
from siwcad.errors import InputError
from siwcad.files import load_designs
from siwcad.findings import Finding
from siwcad.geometry import lay_out
from siwcad.goal import Goal
from siwcad.layout import Layout
from siwcad.progress import Progress
from siwcad.rules import check_layout
from siwcad.rules.feasibility import feasibility_findings
from siwcad.synthesis import Synthesis, synthesize
from siwcad.synthesis.classic import goal_of

Source = Design | str | Path
"""A design, or the path of a design file or table."""


@dataclass(frozen=True)
class Board:
    """A design that has been completed and placed."""

    synthesis: Synthesis
    layout: Layout
    goal: Goal | None
    notes: tuple[str, ...]

    @property
    def design(self) -> Design:
        """The complete design."""
        return self.synthesis.design

    def rule_findings(self) -> list[Finding]:
        """Every finding that needs no solver."""
        design = self.design
        findings = check_layout(self.layout, fab_limits(design.fab), design.spec.passband)
        if self.goal:
            findings += feasibility_findings(self.goal, self.layout.stackup)
        return findings


@contextmanager
def naming(source: Source | None) -> Iterator[None]:
    """Put the file's name on any error about its content."""
    try:
        yield
    except InputError as error:
        if error.source or not isinstance(source, str | Path):
            raise
        raise InputError(error.problems, str(source)) from None


def open_board(
    source: Source,
    progress: Progress,
    *,
    classic: bool = False,
    retune: bool = False,
    encoding: str | None = None,
) -> Board:
    """Read, complete and place a design."""
    notes: tuple[str, ...] = ()
    with naming(source):
        if isinstance(source, Design):
            design = source
        else:
            loaded = load_designs(source, encoding=encoding)
            design, notes = loaded.only, loaded.notes
        synthesis = synthesize(design, classic=classic, retune=retune, progress=progress)
        layout, goal = lay_out(synthesis.design), goal_of(synthesis.design)
    return Board(synthesis, layout, goal, notes + synthesis.notes)
