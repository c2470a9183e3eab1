"""What a topology must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from siwcad.design import Design, known
from siwcad.topologies.placer import Placer

Problem = tuple[str, str]
"""The key at fault, such as "filter.openings", and the cause with its mend."""


class Topology(ABC):
    """One kind of filter, in a frame centred on the body with the ports on the x axis."""

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    """The keys of `[filter]` that it reads."""
    optional_keys: ClassVar[tuple[str, ...]] = ()
    inferred: ClassVar[bool] = True
    """Whether a table that names no topology may be taken for this one."""

    def list_lengths(self, order: int) -> dict[str, int]:
        """How many values each of its lists holds."""
        return {
            key: order if key == "cavities" else order + 1
            for key in ("cavities", "openings", "diameters", "offsets")
            if key in self.keys
        }

    def order(self, design: Design) -> int | None:
        """The number of cavities that the design's lists imply."""
        for key, count in self.list_lengths(0).items():
            if (values := getattr(design.filter, key)) is not None:
                return len(values) - count
        return None

    def missing_keys(self, design: Design) -> list[str]:
        """The keys that synthesis has to fill in."""
        needed = (key for key in self.keys if key not in self.optional_keys)
        return [key for key in needed if getattr(design.filter, key) is None]

    def problems(self, design: Design) -> Iterator[Problem]:
        """What makes the stated dimensions impossible. Any value may still be missing."""
        return iter(())

    def span(self, design: Design) -> float:
        """Length along the guide from the first coupling's plane to the last one's."""
        return sum(design.filter.cavities or ())

    def breadth(self, design: Design) -> float:
        """Width across the via centres that `body_width` has to cover."""
        return known(design.guide.width)

    @abstractmethod
    def place(self, design: Design, placer: Placer) -> None:
        """Place the vias of a complete design."""


def centre_opening(design: Design, opening: float) -> float:
    """An opening of the table, measured between via centres."""
    by_edge = design.filter.opening_reference == "edge"
    return opening + (design.guide.via_diameter or 0.0) * by_edge


def coupling_planes(cavities: tuple[float, ...]) -> list[float]:
    """x of the planes that bound a centred row of cavities."""
    return [(sum(cavities[:i]) - sum(cavities[i:])) / 2 for i in range(len(cavities) + 1)]


def opening_problems(
    design: Design, key: str, openings: tuple[float, ...], room: float | None
) -> Iterator[Problem]:
    """Openings that do not fit a wall `room` long."""
    for number, opening in enumerate(openings, 1):
        if room is not None and centre_opening(design, opening) > room:
            which = f"opening {number}" if len(openings) > 1 else "the opening"
            most = room - centre_opening(design, 0.0)
            yield (
                f"filter.{key}",
                f"{which}, {opening:g} mm, is wider than the guide or wall it stands in; "
                f"make it less than {most:g} mm",
            )
