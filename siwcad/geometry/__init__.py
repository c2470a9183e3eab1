"""From a complete `Design` to its `Layout`."""

from siwcad.geometry.board import lay_out
from siwcad.geometry.circuit import stackup_of

__all__ = ["lay_out", "stackup_of"]
