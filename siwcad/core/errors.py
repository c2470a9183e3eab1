"""The errors a user can cause, and can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class SiwcadError(Exception):
    """A failure whose message is complete: the command line prints it with no traceback."""


class InputError(SiwcadError):
    """Unusable input. Each of `problems` names the place, the cause and the mend."""

    def __init__(self, problems: str | Iterable[str], source: str | None = None) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return prefix + self.problems[0]
        listed = "".join(f"\n  - {problem}" for problem in self.problems)
        return f"{prefix}{len(self.problems)} problems{listed}"


class NoGuideError(InputError):
    """A drawn board with no guide. `drawing` shows what was read, and any candidates."""

    def __init__(self, problems: str | Iterable[str], source: str, drawing: str = "") -> None:
        super().__init__(problems, source)
        self.drawing = drawing


class SolverError(SiwcadError):
    """A board that a solver cannot model, or a run whose result cannot be trusted."""

    @property
    def cause(self) -> str:
        """The message without its mend, for a caller who has a better one."""
        return str(self).split(";")[0]


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else all of them."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold()[:100], by_folded, n=1)
    if nearest:
        return f"did you mean {by_folded[nearest[0]]}?"
    return "use one of " + ", ".join(by_folded.values())
