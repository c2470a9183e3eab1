"""A plain guide, with no filter in it."""

from siwcad.design import Design
from siwcad.topologies.base import Topology
from siwcad.topologies.placer import Placer


class Line(Topology):
    name = "line"
    keys = ()

    def place(self, design: Design, placer: Placer) -> None:
        placer.plain_walls()


TOPOLOGY = Line()
