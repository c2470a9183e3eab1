"""The connectors in a 3-D model: a stub of coaxial line, its pin, and the legs on the top grounds.

The mesh is raised from a plan, so each round shape is a few upright bars of the same area. The wave
port ends the stub, and Palace takes the stub's length off again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from shapely import Polygon

from siwcad.core.arrays import Flags, Points, Reals
from siwcad.layout.feed_ends import launch_lands, port_box, with_ends
from siwcad.layout.launch import Bar, Launch
from siwcad.layout.model import Layout, Port
from siwcad.solvers.enclosure import stub_length

_SLACK = 3e-5  # mm


def with_launch_copper(layout: Layout) -> Layout:
    """With the lands of the circuit's own connectors made part of it."""
    if (launch := layout.launch) is None:
        return layout
    ends, lands = layout.circuit_ports, launch_lands(layout)
    strips = layout.circuit
    if ends[0].width != launch.land_width:
        strips = with_ends(strips, ends, launch.land_length, launch.land_width)
    ports = (replace(p, width=launch.land_width) if p in ends else p for p in layout.ports)
    return replace(
        layout,
        circuit=shapely.union_all([strips, *(e for e in lands if e in layout.grounded_lands)]),
        lands=tuple(land for land in layout.lands if land not in lands),
        ports=tuple(ports),
    )


class Connectors:
    """Those on some ports of a layout."""

    def __init__(self, layout: Layout, launch: Launch, ports: Sequence[Port]) -> None:
        stack, part = layout.stackup, launch.part
        self._ports, self._height, self._body = ports, stack.height, part.body_width / 2
        self._axis = launch.axis(stack)
        self._bore, self._core = launch.bore_bars(stack), launch.core_bars(stack)
        self._standing = [(part.pin_length, bar) for bar in launch.pin_bars(stack)]
        self._standing.append((part.ground_length, launch.leg_bar(stack)))
        self.stub = stub_length(launch)
        self.voltage_path = self._core[0].top, self._bore[0].top
        self.corners = np.array(
            [
                np.add((port.x, port.y), depth * np.array(port.heading))
                for port in ports
                for depth in (0, part.pin_length)
            ]
        )
        """Where the cells must be small."""

    @property
    def stubs(self) -> list[Polygon]:
        """What the coaxial lines add to the plan."""
        reach = self._bore[-1].outer
        return [port_box(port, -self.stub, 0, -reach, reach) for port in self._ports]

    def outlines(self) -> Iterator[Polygon]:
        """Every shape whose sides the triangles must follow."""
        for depth, bar in [*self._standing, *((-self.stub, b) for b in self._bore + self._core)]:
            for port in self._ports:
                yield port_box(port, 0, depth, -bar.outer, bar.outer)
                if bar.inner:
                    yield port_box(port, 0, depth, -bar.inner, bar.inner)

    def _within(self, points: Points, depth: float, bar: Bar, slack: float = 0.0) -> Flags:
        """Whether each point lies over a bar, or its image, that runs `depth` from a port."""
        found = np.zeros(len(points), dtype=bool)
        for port in self._ports:
            (x, y), offsets = port.heading, points - (port.x, port.y)
            ahead, aside = offsets @ (x, y), np.abs(offsets @ (-y, x))
            along = np.abs(ahead - depth / 2) < abs(depth) / 2 + slack
            found |= along & (aside > bar.inner - slack) & (aside < bar.outer + slack)
        return found

    def in_stub(self, points: Points) -> Flags:
        """Whether each point of the plan lies in a coaxial line."""
        return self._within(points, -self.stub, Bar(0, self._bore[-1].outer, 0, 0))

    def standing(self, points: Points) -> Iterator[tuple[Flags, float]]:
        """The points under each bar of a pin or a leg, and the height of its top."""
        for depth, bar in self._standing:
            yield self._within(points, depth, bar), bar.top

    def fillings(self, points: Points) -> Iterator[tuple[Flags, float, float]]:
        """The stubs' dielectric: which points, and from which level to which.

        Each run leads away from the substrate's top face, as those of the board beside it do.
        """
        sides = sorted({0.0, *(bar.outer for bar in self._bore + self._core)})
        for inner, outer in pairwise(sides):
            chosen = self._within(points, -self.stub, Bar(inner, outer, 0, 0))
            bore, *core = (bar for bar in self._bore + self._core if bar.inner <= inner < bar.outer)
            levels = [bore.bottom, *(z for bar in core for z in (bar.bottom, bar.top)), bore.top]
            for low, high in zip(levels[::2], levels[1::2], strict=True):
                if low < self._height:
                    yield chosen, min(high, self._height), low
                if high > self._height:
                    yield chosen, max(low, self._height), high

    def on_metal(self, centres: Reals) -> Flags:
        """Which of the mesh's outer faces, by their centres, are a connector's."""
        points, z = centres[:, :2], centres[:, 2]
        found = self._within(points, -self.stub, Bar(0, self._body, 0, 0), _SLACK)
        found &= z < self._axis + self._body
        for depth, bar in self._standing:
            beside = (z > bar.bottom + _SLACK) & (z < bar.top + _SLACK)
            found |= beside & self._within(points, depth, bar, _SLACK)
        return found

    def wave_port(self, port: Port) -> Port:
        """The far end of a port's stub."""
        x, y = port.heading
        return replace(port, x=port.x - self.stub * x, y=port.y - self.stub * y)
