"""Cross-coupled filters in two rows.

The first and last cavities stand in the guide, with the cross window between them. The others
stand in a row beside it, `upper_width` wide, whose middle is at the cross wall. They are reached by
windows in the guide's wall, `offsets` from the cross wall.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import shapely

from siwcad.design.complete import CompleteDesign, GuidedDesign, sizes_of
from siwcad.design.goal import Goal
from siwcad.design.keys import Design
from siwcad.design.validation import Problem
from siwcad.layout.vias import Point
from siwcad.parts.filters.base import (
    Estimate,
    Topology,
    centre_opening,
    coupling_planes,
    opening_problems,
)
from siwcad.parts.filters.folded_sizes import Shape, folded_sizes, refuse_wide_band
from siwcad.parts.filters.jambs import fitted, least_pitch, opened, settled
from siwcad.parts.placer import Placer


class SideWindow(NamedTuple):
    """x of a window's jambs, and of the ends of the wall that its two cavities share."""

    symbol: str
    key: str
    start: float
    stop: float
    least: float
    most: float


class Folded(Topology):
    tuned_keys: ClassVar[tuple[str, ...]] = (
        "cavities",
        "openings",
        "cross_opening",
        "upper_width",
        "offsets",
    )
    optional_keys: ClassVar[tuple[str, ...]] = ("iris_via_pitch",)
    keys: ClassVar[tuple[str, ...]] = (*tuned_keys, *optional_keys)
    inferred = False
    fixed_order: ClassVar[int]
    spare_dimensions = True
    shape: ClassVar[Shape]
    widest: ClassVar[float] = 0.105
    """The fractional bandwidth past which it is refused, from benchmarks/cross_coupled.py."""

    def list_lengths(self, order: int) -> dict[str, int]:
        return {"cavities": order, "openings": order + 1, "offsets": 2}

    def coupled_pairs(self, order: int) -> list[tuple[int, int]]:
        return [*super().coupled_pairs(order), (0, order - 1)]

    def rows(self, design: Design) -> tuple[list[float], list[float]]:
        """x of the walls across the lower row, and across the upper."""
        first, *upper, last = sizes_of(design).cavities
        above = coupling_planes(tuple(upper))
        middle = (above[(len(above) - 1) // 2] + above[len(above) // 2]) / 2
        rows = [-first, 0.0, last], [x - middle for x in above]
        centre = (min(row[0] for row in rows) + max(row[-1] for row in rows)) / 2
        return [x - centre for x in rows[0]], [x - centre for x in rows[1]]

    def side_windows(self, design: Design) -> list[SideWindow]:
        """The windows between the two rows: the one that leads up, and the one back down."""
        (lower, upper), openings = self.rows(design), sizes_of(design).openings
        left, right = sizes_of(design).offsets
        up, down = (centre_opening(design, each) / 2 for each in (openings[1], openings[-2]))
        first = (lower[1] - left - up, lower[1] - left + up)
        last = (lower[1] + right - down, lower[1] + right + down)
        return [
            SideWindow("d2", "offsets", *first, max(lower[0], upper[0]), min(lower[1], upper[1])),
            SideWindow(
                f"d{len(openings) - 1}",
                "offsets",
                *last,
                max(lower[1], upper[-2]),
                min(lower[2], upper[-1]),
            ),
        ]

    def span(self, design: Design) -> float:
        return 2 * max(row[-1] for row in self.rows(design))

    def problems(self, design: Design) -> Iterator[Problem]:
        filter_, width = design.filter, design.guide.width
        counts = self.list_lengths(self.fixed_order)
        if any(len(getattr(filter_, key) or ()) != count for key, count in counts.items()):
            return
        openings = sizes_of(design).openings
        yield from opening_problems(design, "openings", (openings[0], openings[-1]), width)
        yield from opening_problems(design, "openings", openings[2:-2], filter_.upper_width)
        if filter_.cross_opening is not None:
            yield from opening_problems(design, "cross_opening", (filter_.cross_opening,), width)
        for symbol, key, start, stop, least, most in self.side_windows(design):
            if start < least - 1e-9 or stop > most + 1e-9:
                yield (
                    f"filter.{key}",
                    f"window {symbol} runs {max(least - start, stop - most):.3g} mm past the "
                    f"{most - least:.4g} mm of wall that its cavities share; move or narrow it",
                )

    def cavity_centres(self, design: CompleteDesign) -> list[Point]:
        return [lobes[0] for lobes in self.cavity_lobes(design)]

    def cavity_lobes(self, design: CompleteDesign) -> list[list[Point]]:
        lower, upper = self.rows(design)
        y = (design.guide.width + sizes_of(design).upper_width) / 2

        def lobes(left: float, right: float, count: int, y: float) -> list[Point]:
            return [(left + (right - left) * (k + 0.5) / count, y) for k in range(count)]

        return [
            lobes(lower[0], lower[1], self.shape.first_lobes, 0.0),
            *(lobes(left, right, self.shape.upper_lobes, y) for left, right in pairwise(upper)),
            lobes(lower[1], lower[2], 1, 0.0),
        ]

    def fitted(self, design: GuidedDesign, values: dict[str, Any]) -> dict[str, Any]:
        """An estimate whose windows lie within their walls, if the design leaves them free."""
        if any(getattr(design.filter, key) for key in self.tuned_keys):
            return values
        # Steps of up to twice the shortest divide an iris at any length.
        values = values | {"iris_via_pitch": max(2 * least_pitch(design), design.guide.via_pitch)}
        sizes = fitted(design.with_values("filter", **values)).filter
        return values | {key: getattr(sizes, key) for key in self.tuned_keys}

    def settled(self, before: CompleteDesign, after: CompleteDesign) -> CompleteDesign:
        return settled(before, after)

    def opened(self, design: CompleteDesign) -> CompleteDesign | None:
        return opened(design)

    def place(self, design: CompleteDesign, placer: Placer) -> None:
        lower, upper = self.rows(design)
        openings = [centre_opening(design, each) for each in sizes_of(design).openings]
        side, top = placer.half_width, placer.half_width + sizes_of(design).upper_width
        bottom = [placer.via(x, -side) for x in lower]
        placer.side_wall(bottom)
        shared = self._place_shared_wall(design, placer, [*lower, *upper])
        outer = [placer.via(placer.vias[foot].x, top) for foot in shared[3:]]
        placer.wall(placer.chain([shared[3], *outer, shared[-1]]))
        placer.window(bottom[0], shared[0], openings[0], "d1")
        placer.window(bottom[2], shared[2], openings[-1], f"d{len(openings)}")
        cross = centre_opening(design, sizes_of(design).cross_opening)
        placer.window(bottom[1], shared[1], cross, "dx")
        for i in range(1, len(upper) - 1):
            placer.window(shared[3 + i], outer[i], openings[1 + i], f"d{2 + i}", placer.plain)

        margin = design.guide.body_width / 2 - side
        end = design.guide.body_length / 2
        left, right = max(upper[0] - margin, -end), min(upper[-1] + margin, end)
        placer.copper.append(shapely.box(left, 0, right, top + margin))
        placer.dimension_cavities(lower[:2], -side)
        placer.dimension_cavities(lower[1:], -side, len(upper) + 1)
        placer.dimension_cavities(upper, top, 2)
        placer.dimension("au", (upper[-1], side), (upper[-1], top))

    def _place_shared_wall(
        self, design: CompleteDesign, placer: Placer, feet: list[float]
    ) -> list[int]:
        """The guide's wall with its windows. Returns the via at each x of `feet`."""
        y, cross, gaps = placer.half_width, feet[1], self.side_windows(design)
        stations = [*feet, *(x for gap in gaps for x in (gap.start, gap.stop))]
        vias: list[int] = []
        for x in stations:
            # Walls that line up share their via.
            twin = next((k for k in range(len(vias)) if abs(stations[k] - x) < 1e-6), len(vias))
            twin = placer.choose(twin)
            vias.append(vias[twin] if twin < len(vias) else placer.via(x, y))
        ranks = [placer.choose(k) for k in sorted(range(len(vias)), key=stations.__getitem__)]
        row = list(dict.fromkeys(vias[k] for k in ranks))
        cuts = sorted(row.index(start) + 1 for start in vias[len(feet) :: 2])
        pieces = [placer.chain(row[a:b]) for a, b in pairwise([0, *cuts, len(row)])]
        pieces[0][:0] = reversed(placer.run_out(row[0], -1))
        pieces[-1] += placer.run_out(row[-1], 1)
        for piece in pieces:
            placer.wall(piece, side=True)
        for gap in gaps:
            placer.dimension(gap.symbol, (gap.start, y), (gap.stop, y))
        for number, gap in enumerate(gaps[:2], 1):
            placer.dimension(f"s{number}", (cross, y / 2), ((gap.start + gap.stop) / 2, y / 2))
        return vias[: len(feet)]

    def estimate(self, design: GuidedDesign, goal: Goal, classic: bool) -> Estimate:
        return Estimate(self.fitted(design, self._closed_forms(design, goal)))

    def _closed_forms(self, design: GuidedDesign, goal: Goal) -> dict[str, Any]:
        refuse_wide_band(design, goal, self.widest, f"the windows of a {self.name}")
        return folded_sizes(design, goal, self.shape, self.coupled_pairs(goal.order))
