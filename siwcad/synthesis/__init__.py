"""From a design with gaps to a complete one."""

from dataclasses import dataclass

from siwcad.design import Design
from siwcad.findings import Finding
from siwcad.progress import Progress, silent


@dataclass(frozen=True)
class Synthesis:
    """The complete design, and what to tell the user about how it was reached."""

    design: Design
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


def synthesize(
    design: Design, *, classic: bool = False, retune: bool = False, progress: Progress = silent
) -> Synthesis:
    """Fill in what the design leaves out."""
    return Synthesis(design)
