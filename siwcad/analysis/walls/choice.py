"""Chooses the guides among a board's spans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from siwcad.analysis.walls.evidence import Evidence
from siwcad.analysis.walls.spans import Span
from siwcad.core.errors import InputError
from siwcad.layout.vias import Point

_RIVAL = 0.5  # of a guide's score, above which a span that shares its wall leaves a doubt


class Passed(NamedTuple):
    """A span that was not taken. A `close` one could well be the guide."""

    span: Span
    reason: str
    close: bool = False


def choose(spans: Sequence[Span], evidence: Evidence) -> tuple[list[Span], list[Passed]]:
    """The guides, best first, and the other candidates."""
    objections = {span: evidence.objection(span) for span in spans if not evidence.rules_out(span)}
    passed = [Passed(span, reason) for span, reason in objections.items() if reason]
    likely = [span for span, reason in objections.items() if not reason]
    uses = np.bincount(np.concatenate([[0], *(span.vias for span in likely)]).astype(int))

    def score(span: Span) -> float:
        """A guide's two rows begin and end together, bound nothing else, and leave a way in."""
        abreast = min(span.length / span.row_length, 1.0)
        own = 1 + (uses[span.vias] == 1).mean()
        return float(span.length * abreast**2 * own) / (3 if evidence.is_closed(span) else 1)

    taken: list[Span] = []
    likely.sort(key=lambda each: (not evidence.is_fed(each), each.is_stubby, -score(each)))
    for span in likely:
        inner = span.area.buffer(-span.pitch)
        if any(inner.intersection(other.area).area > 0.2 * inner.area for other in taken):
            continue  # such as from one iris to the next
        sharing = [other for other in taken if np.isin(span.vias, other.vias).mean() > 0.2]
        unlike = [other for other in sharing if abs(span.width / other.width - 1) > 0.1]
        if unlike and not evidence.is_fed(span):
            close = not evidence.is_fed(unlike[0]) and score(span) > _RIVAL * score(unlike[0])
            passed.append(Passed(span, "it only lies beside a guide's wall", close))
        elif taken and span.is_stubby and not evidence.is_fed(span):
            passed.append(Passed(span, "it is as short as a cavity or a connector's land"))
        else:
            taken.append(span)
    return taken, sorted(passed, key=lambda each: (not each.close, -each.span.length))


def pointed_at(spans: Sequence[Span], places: Sequence[Point]) -> list[Span]:
    """The longest span at each place. Raises InputError."""
    chosen = []
    for x, y in places:
        there = [span for span in spans if shapely.intersects_xy(span.area, x, y)]
        if not there:
            raise InputError(
                f"--guide: ({x:g}, {y:g}) lies between no two rows of like vias; give a point "
                "inside the guide, in the mm of the notes and the picture"
            )
        chosen.append(max(there, key=lambda span: (not span.half_mode, span.length)))
    return list(dict.fromkeys(chosen))
