"""Half-wave cavities between symmetric inductive irises."""

from collections.abc import Iterator

from siwcad.design import Design, known
from siwcad.topologies.base import (
    Problem,
    Topology,
    centre_opening,
    coupling_planes,
    opening_problems,
)
from siwcad.topologies.placer import Placer


class Iris(Topology):
    name = "iris"
    keys = ("cavities", "openings")

    def problems(self, design: Design) -> Iterator[Problem]:
        return opening_problems(
            design, "openings", design.filter.openings or (), design.guide.width
        )

    def place(self, design: Design, placer: Placer) -> None:
        planes = coupling_planes(known(design.filter.cavities))
        lower, upper = (
            [placer.via(x, side * placer.half_width) for x in planes] for side in (-1, 1)
        )
        placer.side_wall(lower)
        placer.side_wall(upper)
        for i, opening in enumerate(known(design.filter.openings)):
            placer.window(lower[i], upper[i], centre_opening(design, opening), f"d{i + 1}")
        placer.dimension_cavities(planes, -placer.half_width)


TOPOLOGY = Iris()
