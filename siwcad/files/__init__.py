"""Reading and writing design files and dimension tables."""

import tomllib
from pathlib import Path

from siwcad.design import Design
from siwcad.schema import design_from_values


def load_design(path: str | Path) -> Design:
    """Read a design file."""
    path = Path(path)
    values = tomllib.loads(path.read_text(encoding="utf-8"))
    return design_from_values(values, name=path.stem, source=str(path))
