"""What a solver's script builds, as solids that can be sliced at any height. Lengths in mm."""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import shapely
from pytest import approx

NOTHING = shapely.Polygon()
MICRON = 1e-3


def disc(x, y, radius):
    """Within 0.1 µm of the circle."""
    return shapely.Point(x, y).buffer(radius, quad_segs=math.ceil(60 * math.sqrt(radius)))


@dataclass
class Face:
    """A wave port: its upright rectangle, and how far ahead its reference plane is."""

    ends: tuple
    bottom: float
    top: float
    shift: float
    heading: tuple | None = None


@dataclass
class Scene:
    """`materials` holds each one's εr and tan δ, or its conductivity; "pec" is built in."""

    solids: dict = field(default_factory=dict)
    made_of: dict = field(default_factory=dict)
    materials: dict = field(default_factory=dict)
    levels: set = field(default_factory=set)
    ports: list = field(default_factory=list)
    air: tuple = ()
    band: tuple = ()

    def add(self, name, material, bottom, top, slicer):
        assert name not in self.solids and top > bottom
        assert material in self.materials or material in ("pec", "vacuum")
        self.solids[name] = cache(lambda z: slicer(z) if bottom < z < top else NOTHING)
        self.made_of[name] = material
        self.levels |= {round(bottom, 7), round(top, 7)}

    def prism(self, name, material, bottom, top, corners):
        plan = shapely.Polygon(corners)
        assert plan.is_valid and shapely.minimum_clearance(plan) > 1e-5
        self.add(name, material, bottom, top, lambda z: plan)

    def cylinder(self, name, material, axis, start, length, radius):
        x, y, z = start
        if axis == "z":
            plan = disc(x, y, radius)
            return self.add(name, material, z, z + length, lambda _: plan)

        def slicer(at):
            half = math.sqrt(radius**2 - (at - z) ** 2)
            if axis == "x":
                return shapely.box(x, y - half, x + length, y + half)
            return shapely.box(x - half, y, x + half, y + length)

        self.add(name, material, z - radius, z + radius, slicer)

    def remove(self, name):
        del self.made_of[name]
        return self.solids.pop(name)

    def unite(self, first, others):
        before = self.solids[first]
        parts = [*getattr(before, "parts", [before]), *map(self.remove, others)]
        self.solids[first] = cache(lambda z: shapely.union_all([part(z) for part in parts]))
        self.solids[first].parts = parts

    def subtract(self, blanks, tool, kept):
        cutter = self.solids[tool] if kept else self.remove(tool)
        for name in blanks:
            blank = self.solids[name]
            self.solids[name] = cache(lambda z, blank=blank: blank(z).difference(cutter(z)))

    def slice(self, z, wanted=lambda material: True):
        found = (s(z) for name, s in self.solids.items() if wanted(self.made_of[name]))
        return shapely.union_all([NOTHING, *found])

    def is_metal(self, material):
        return material == "pec" or isinstance(self.materials[material], float)

    def middles(self):
        return [(a + b) / 2 for a, b in pairwise(sorted(self.levels)) if b - a > 1e-5]


def assert_within_a_micron(found, expected):
    assert found.symmetric_difference(expected).buffer(-MICRON / 2, quad_segs=1).is_empty


def assert_sound(scene):
    """What a solver needs: no overlap, all of it in the air, and ports that can carry a wave."""
    (left, near, floor), (right, far, roof) = scene.air
    assert floor < min(scene.levels) and max(scene.levels) < roof
    assert "vacuum" not in scene.made_of.values()
    air = shapely.box(left, near, right, far)
    for z in scene.middles():
        slices = {name: s(z) for name, s in scene.solids.items() if not s(z).is_empty}
        assert air.buffer(1e-5).covers(list(slices.values())).all()
        for one, other in combinations(slices, 2):
            shared = slices[one].intersection(slices[other])
            assert shared.area <= 1e-6 * shared.length, (one, other, z)
    assert all(any(s(z).area for z in scene.middles()) for s in scene.solids.values())
    lines = [shapely.LineString(port.ends) for port in scene.ports]
    assert not any(one.intersects(other) for one, other in combinations(lines, 2))
    for port in scene.ports:
        assert floor < port.bottom < port.top < roof
        line = shapely.LineString(port.ends)
        assert air.buffer(1e-5).covers(line)
        if not air.exterior.buffer(1e-5).covers(line):
            behind = _moved(port, -MICRON)
            for z in (port.bottom + MICRON, port.top - MICRON):
                assert scene.slice(z, "pec".__eq__).buffer(1e-5).covers(behind)
        assert _free_conductors(scene, port) == 1


def _moved(port, ahead):
    return shapely.LineString(np.add(port.ends, ahead * np.array(port.heading)))


def _free_conductors(scene, port):
    """How many pieces of metal in a port's face do not touch its rim: each has a mode."""
    line, pieces = _moved(port, MICRON / 2), []
    levels = sorted(
        {port.bottom, port.top, *(z for z in scene.levels if port.bottom < z < port.top)}
    )
    for low, high in (pair for pair in pairwise(levels) if pair[1] - pair[0] > 1e-6):
        met = scene.slice((low + high) / 2, scene.is_metal).intersection(line)
        for part in (part for part in shapely.get_parts(met) if part.length):
            ends = shapely.line_locate_point(line, shapely.points(part.coords))
            pieces.append(shapely.box(ends.min(), low, ends.max(), high).buffer(1e-5))
    rim = shapely.box(0, port.bottom, line.length, port.top).exterior
    return sum(not each.intersects(rim) for each in shapely.get_parts(shapely.union_all(pieces)))


def assert_matches(scene, layout, band):
    """Each layer half a micron inside its faces, and the ports, against the layout itself."""
    stack, launch = layout.stackup, layout.launch
    (left, near, _), (right, far, _) = scene.air
    caps = [s(stack.height / 2) for name, s in scene.solids.items() if name.endswith("_cap")]
    room = shapely.box(left, near, right, far).difference(shapely.union_all([NOTHING, *caps]))
    unplated = shapely.union_all(
        [NOTHING, *(disc(x, y, d / 2) for x, y, d in layout.unplated_holes)]
    )
    room, top, vias = room.difference(unplated), shapely.union_all(layout.top), layout.vias
    assert room.buffer(MICRON).covers(layout.circuit.difference(unplated))
    if len(layout.ports) > len(layout.circuit_ports):  # the circuit's row of a panel or a coupon
        _, low, _, high = layout.circuit.bounds
        half = max((high - low) / 2, launch.part.legs[1])
        row = shapely.box(-1, layout.ports[0].y - half, 1e4, layout.ports[0].y + half)
        row = shapely.affinity.translate(row, 0, layout.circuit_ports[0].y - layout.ports[0].y)
        top, vias = top & row, [via for via in vias if shapely.contains_xy(row, via.x, via.y)]
    vias = shapely.union_all([NOTHING, *(disc(x, y, d / 2) for x, y, d in vias)]) & layout.outline

    # A coplanar port's walls are thin, and stand under its grounds.
    walls = [s(stack.height / 2) for name, s in scene.solids.items() if name.endswith("_wall")]
    walls = shapely.union_all([NOTHING, *walls])
    faces = shapely.multilinestrings([face.ends for face in scene.ports])
    assert walls.is_empty or faces.buffer(stack.height / 2 + MICRON).covers(walls)

    plies = stack.plies if "substrate2" in scene.solids else stack.plies[:1]
    layers, level = [(stack.height + stack.copper, stack.copper, {"siw_foil": top})], stack.height
    for k, ply in enumerate(plies, 1):
        laminate, inner = f"siw_laminate{k if k > 1 else ''}", vias if k < len(plies) else NOTHING
        solid = layout.outline - vias - (walls if k == 1 else NOTHING)
        layers.append((level, ply.height, {laminate: solid, "siw_barrel": vias}))
        level -= ply.height
        layers.append((level, ply.copper, {"siw_foil": layout.ground - inner, "siw_barrel": inner}))
        level -= ply.copper
        er = complex(stack.permittivity(sum(band) / 2)) * ply.er / stack.er
        assert scene.materials[laminate] == approx((er.real, -er.imag / er.real), abs=1e-6)
    layers += [(stack.height + stack.copper + 1, 1, {}), (level, 1, {})]
    for roof, thickness, expected in layers:
        assert min(abs(z - roof) for z in scene.levels) < 1e-6 or not expected
        for z in (roof - MICRON / 2, roof - thickness + MICRON / 2):
            for material in {"siw_foil", "siw_barrel", "siw_laminate", *expected}:
                found = scene.slice(z, material.__eq__)
                assert_within_a_micron(found, expected.get(material, NOTHING) & room)

    assert scene.band == approx(band) and scene.materials["siw_barrel"] == stack.conductivity
    for face, port in zip(scene.ports, layout.circuit_ports, strict=True):
        face.heading = face.heading or port.heading
        assert face.heading == approx(port.heading, abs=1e-5) and (face.shift > 0) == bool(launch)
        plane = _moved(face, face.shift)
        assert plane.distance(shapely.Point(port.x, port.y)) < MICRON
        assert np.subtract(*face.ends) @ port.heading == approx(0, abs=1e-5)
    assert_sound(scene)


def evaluate(text, names):
    """Arithmetic, with `$` as a letter."""
    assert re.fullmatch(r"[\w$.+*/() -]+", text), text
    known = {name.replace("$", "_"): value for name, value in names.items()}
    return float(eval(text.replace("$", "_"), {"__builtins__": {}}, known))
