"""From a design with gaps to a complete one."""

from siwcad.synthesis.complete import Synthesis, synthesize

__all__ = ["Synthesis", "synthesize"]
