"""Half-wave cavities between single posts on the axis."""

from collections.abc import Iterator
from typing import ClassVar

from siwcad.design import Design, known
from siwcad.topologies.base import Problem, Topology, coupling_planes
from siwcad.topologies.placer import Placer


class Post(Topology):
    name = "post"
    keys: ClassVar[tuple[str, ...]] = ("cavities", "diameters")

    def posts(self, design: Design) -> list[tuple[float, float]]:
        """Diameter and offset of each post, as far as the design gives them."""
        filter_ = design.filter
        count = len(filter_.diameters or filter_.offsets or ())
        diameters = filter_.diameters or (design.guide.via_diameter or 0.0,) * count
        return list(zip(diameters, filter_.offsets or (0.0,) * count, strict=False))

    def problems(self, design: Design) -> Iterator[Problem]:
        width = design.guide.width
        for number, (diameter, offset) in enumerate(self.posts(design), 1):
            if width is not None and abs(offset) + diameter / 2 >= width / 2:
                yield (
                    "filter.offsets" if diameter < width else "filter.diameters",
                    f"post {number} reaches outside the {width:g} mm guide; keep its offset plus "
                    f"its radius under {width / 2:g} mm",
                )

    def place(self, design: Design, placer: Placer) -> None:
        placer.plain_walls()
        planes = coupling_planes(known(design.filter.cavities))
        for i, (x, (diameter, offset)) in enumerate(zip(planes, self.posts(design), strict=True)):
            placer.via(x, offset, diameter)
            placer.dimension(f"dp{i + 1}", (x - diameter / 2, offset), (x + diameter / 2, offset))
            if offset:
                placer.dimension(f"s{i + 1}", (x, 0.0), (x, offset))
        placer.dimension_cavities(planes, -placer.half_width)


TOPOLOGY = Post()
