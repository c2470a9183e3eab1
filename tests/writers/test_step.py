"""The STEP file, as OpenCascade reads it in gmsh."""

import importlib.util
import math
import random
import re
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import replace

import pytest
import shapely
from conftest import TEMPLATE_NAMES, require
from odd_boards import ODD_BOARDS, PLAIN
from pytest import approx

from siwcad.layout.arcs import settled
from siwcad.layout.vias import Via
from siwcad.writers.step import step_bytes


@contextmanager
def opencascade(path):
    """gmsh with the file loaded, and its solids by the name of their part."""
    require(importlib.util.find_spec("gmsh"), "gmsh")
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        found = gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
        gmsh.model.occ.synchronize()
        parts = defaultdict(list)
        for _, tag in gmsh.model.getEntities(3):
            parts[re.findall(r"/([a-z_]+\d?)(?=/|$)", gmsh.model.getEntityName(3, tag))[-1]] += [
                tag
            ]
        assert found
        yield gmsh.model, parts
    finally:
        gmsh.finalize()


def discs(holes):
    """Polygons with the circles' own areas, whose overlaps are right to a part in 10⁷."""
    sides = 4096
    scale = math.sqrt(math.tau / sides / math.sin(math.tau / sides))
    return shapely.union_all(
        [shapely.Point(x, y).buffer(scale * d / 2, quad_segs=sides // 4) for x, y, d in holes]
    )


def expected_volumes(layout, closed_form):
    """From areas alone. The closed form holds where no hole meets an edge or another hole."""
    stack, top = layout.stackup, shapely.union_all(layout.top)
    vias, unplated = layout.vias, layout.unplated_holes

    def area(shape, holes):
        if not closed_form:
            return shape.difference(discs(holes)).area
        inside = (d for x, y, d in holes if shapely.contains_xy(shape, x, y))
        return shape.area - sum(math.pi * d**2 / 4 for d in inside)

    volumes = {"top_copper": area(top, unplated) * stack.copper}
    for k, ply in enumerate(stack.plies, 1):
        suffix, holes = f"_{k}" if k > 1 else "", unplated + vias * (k < len(stack.plies))
        volumes[f"substrate{suffix}"] = area(layout.outline, vias + unplated) * ply.height
        volumes[f"ground{suffix}"] = area(layout.ground, holes) * ply.copper
    if vias:
        filled = area(layout.outline, unplated) - area(layout.outline, vias + unplated)
        volumes["vias"] = filled * (stack.thickness - stack.copper - stack.plies[-1].copper)
    return volumes


def assert_closed_shells(text):
    """A reader mends loose edges silently, so the file itself must use each once in each sense."""
    uses = Counter(re.findall(r"ORIENTED_EDGE\('',\*,\*,#(\d+),\.([TF])\.\)", text))
    edges = re.findall(r"#(\d+)=EDGE_CURVE", text)
    assert uses == Counter((edge, sense) for edge in edges for sense in "TF")


def judge(path, layout, closed_form=False, overlaps=True):
    """The worst relative error of a part's volume."""
    assert_closed_shells(path.read_text())
    expected, stack = expected_volumes(layout, closed_form), layout.stackup
    with opencascade(path) as (model, parts):
        found = {name: [model.occ.getMass(3, tag) for tag in tags] for name, tags in parts.items()}
        assert {name: sum(each) for name, each in found.items()} == approx(expected, rel=1e-6)
        assert min(model.occ.getMass(*edge) for edge in model.getEntities(1)) > 1e-5
        assert min(map(min, found.values())) > 0
        assert {model.getType(*face) for face in model.getEntities(2)} <= {"Plane", "Cylinder"}
        left, near, right, far = layout.outline.bounds
        top = stack.height + stack.copper
        box = left, near, top - stack.thickness, right, far, top
        assert model.getBoundingBox(-1, -1) == approx(box, abs=1e-5)
        if closed_form:
            centres = sorted(
                tuple(round(at, 6) for at in model.occ.getCenterOfMass(3, tag)[:2])
                for tag in parts["vias"]
            )
            assert centres == sorted(via[:2] for via in layout.vias)
        if overlaps:
            solids = model.getEntities(3)
            pieces, _ = model.occ.fragment(solids[:1], solids[1:])
            assert len(pieces) == len(solids)  # an overlap would be a piece of its own
            assert sum(model.occ.getMass(*p) for p in pieces) == approx(sum(expected.values()))
    return max(abs(sum(found[name]) / volume - 1) for name, volume in expected.items())


@pytest.mark.parametrize(
    "name",
    [
        name if name == "line" else pytest.param(name, marks=pytest.mark.slow)
        for name in [*TEMPLATE_NAMES, "panel"]
    ],
)
def test_opencascade_reads_each_template(built, name):
    result = built(name)
    judge(result.folder / f"{name}.step", result.layout, closed_form=True)


def judge_odd(tmp_path, layout, overlaps=True):
    """Against the holes as they are once those that graze have grown."""
    (tmp_path / "odd.step").write_bytes(step_bytes(layout, "odd"))
    drawn, count = layout.vias + layout.unplated_holes, len(layout.vias)
    holes = tuple(
        settled(drawn, [layout.outline, shapely.multipolygons(layout.top), layout.ground])
    )
    assert all(
        a[:2] == b[:2] and 0 <= a[2] - b[2] < 1e-3 for a, b in zip(holes, drawn, strict=True)
    )
    grown = replace(layout, vias=holes[:count], unplated_holes=holes[count:])
    judge(tmp_path / "odd.step", grown, overlaps=overlaps)


@pytest.mark.parametrize("name", ODD_BOARDS)
def test_opencascade_reads_boards_of_any_shape(tmp_path, name):
    judge_odd(tmp_path, ODD_BOARDS[name])


def scattered(seed):
    """Holes on a coarse grid, so that many touch, coincide, nest or pass through a corner."""
    draw = random.Random(seed)

    def holes(count):
        return tuple(
            Via(draw.randint(0, 8) / 2, 7 + draw.randint(0, 8) / 2, draw.choice([0.5, 1, 1, 2]))
            for _ in range(count)
        )

    outline = PLAIN.outline.difference(shapely.box(-1, 7.5, 1, 8.5))
    return replace(PLAIN, outline=outline, ground=outline, vias=holes(9), unplated_holes=holes(2))


@pytest.mark.parametrize("seed", range(6))
def test_holes_that_meet_in_every_way(tmp_path, seed):
    judge_odd(tmp_path, scattered(seed), overlaps=False)


def test_each_solid_has_a_name_of_its_own():
    text = step_bytes(ODD_BOARDS["crowded"], "odd").decode()
    names = re.findall(r"MANIFOLD_SOLID_BREP\('([^']+)'", text)
    assert len(set(names)) == len(names) and {"top_copper.2", "ground.2", "vias.1"} <= set(names)
    assert max(map(len, text.splitlines())) < 160
