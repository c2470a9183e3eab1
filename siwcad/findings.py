"""What a rule reports."""

from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    """One broken rule, with every place that breaks it (x, y in mm)."""

    rule: str
    severity: Severity
    message: str
    value: float | None = None
    limit: float | None = None
    at: tuple[tuple[float, float], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The finding as `--json` prints it."""
        return {**vars(self), "at": [list(place) for place in self.at]}
