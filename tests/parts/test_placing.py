import math
import random
from itertools import pairwise

import numpy as np
import pytest
import shapely
from conftest import DATA, TEMPLATE_NAMES, laid_out, rules_of, template, thesis
from pytest import approx
from scipy.spatial.distance import pdist

import siwcad
from siwcad.layout.vias import wall_gaps
from siwcad.parts.circuit import place_vias


def test_thesis_prototype_has_its_table():
    layout = siwcad.lay_out(thesis())
    assert layout.outline.bounds == approx((0, 0, 171.48, 48.6))
    assert layout.circuit.area == approx(48 * 90 + 2 * 2.94 * 20.37 + (2.94 + 14.62) * 20.37)
    assert layout.ground.bounds == approx((0, 0.3, 171.48, 48.3))
    assert layout.guide.spacing == approx(41)
    assert [(port.x, port.y) for port in layout.ports] == [(0, 24.3), (171.48, 24.3)]


def test_edge_openings_are_clear_gaps():
    layout = siwcad.lay_out(siwcad.load_design(DATA / "thesis-refined.toml"))
    nearest = min(abs(via.y - layout.ports[0].y) for via in layout.vias)
    assert 2 * nearest - 1 == approx(10.8)


def test_post_walls_keep_exactly_the_pitch_and_are_centred():
    layout = siwcad.lay_out(siwcad.load_design(DATA / "x-band-posts.toml"))
    assert [gap.pitch for gap in wall_gaps(layout.vias, layout.walls)] == approx(
        [1.9807] * 58, abs=2e-6
    )
    assert np.mean([via.x for via in layout.vias]) == approx(layout.outline.bounds[2] / 2)


def test_division_takes_a_step_fewer_before_it_crowds():
    # A 2.1 mm stub in two steps would leave 0.05 mm between holes.
    design = thesis(guide__via_pitch=2, filter__openings=[36.8, 11.26, 11.26, 36.8])
    layout = siwcad.lay_out(design)
    assert min(gap.pitch for gap in wall_gaps(layout.vias, layout.walls)) > 1.25
    assert "hole-spacing" not in rules_of(siwcad.check(design).findings)


def test_an_opening_with_no_legal_placement_is_a_finding_and_is_not_moved():
    design = thesis(filter__openings=[40, 11.26, 11.26, 18.44])
    assert rules_of(siwcad.check(design).findings)["via-overlap"] == "error"
    assert any(via.y == approx(24.3 + 20) for via in siwcad.lay_out(design).vias)


def random_table(rng):
    er = rng.uniform(2, 11)
    width = round(299.8 / math.exp(rng.uniform(0, math.log(110))) / er**0.5 * 0.77, 4)
    diameter, order = round(width / rng.uniform(8, 30), 4), rng.randint(1, 9)

    def lengths(low, high, count):
        return [round(width * rng.uniform(low, high), 4) for _ in range(count)]

    topology = rng.choice(["iris", "iris", "post", "offset-post", "line", "circular"])
    table = {"topology": topology}
    if topology != "line":
        table["cavities"] = (
            lengths(0.85, 1.05, order) if topology == "circular" else lengths(0.5, 0.9, order)
        )
    if topology in ("iris", "circular"):
        table["openings"] = lengths(0.15, 0.99 if topology == "iris" else 0.7, order + 1)
    if "post" in topology:
        table["diameters"] = lengths(0.02, 0.2, order + 1)
    if topology == "offset-post":
        table["offsets"] = lengths(-0.39, 0.39, order + 1)
    guide = {
        "width": width,
        "via_diameter": diameter,
        "via_pitch": round(diameter * rng.uniform(1.1, 3), 4),
    }
    return {"substrate": {"er": er, "height": width / 25}, "guide": guide, "filter": table}


@pytest.mark.parametrize("seed", range(150))
def test_random_tables_from_1_to_110_ghz(seed):
    values = random_table(random.Random(seed))
    design, table = siwcad.design_from_values(values), values["filter"]
    layout = laid_out(design)
    vias, axis = np.array(layout.vias), layout.ports[0].y
    for polygon in (layout.circuit, layout.ground, layout.outline, *layout.top_mask_openings):
        assert polygon.is_valid
    assert layout.outline.bounds[:2] == (0, 0)
    assert layout.outline.covers(layout.ground) and layout.ground.covers(layout.circuit)

    inner = vias[np.abs(vias[:, 1] - axis) < values["guide"]["width"] / 2 - 1e-5]
    if table["topology"] not in ("line", "circular"):
        planes = np.unique(inner[:, 0])
        assert np.diff(planes) == approx(table["cavities"], abs=1.1e-6)
        for x, opening in zip(planes, table.get("openings", ()), strict=False):
            y = inner[inner[:, 0] == x, 1]
            assert y[y > axis].min() - y[y < axis].max() == approx(opening, abs=1.1e-6)
    if "post" in table["topology"]:
        assert inner[:, 2] == approx(table["diameters"])
        assert inner[:, 1] - axis == approx(table.get("offsets", [0] * len(inner)), abs=1.1e-6)

    rules = rules_of(siwcad.check(design).findings)
    gaps = pdist(vias[:, :2]) - pdist(vias[:, 2:], lambda a, b: (a[0] + b[0]) / 2)
    assert ("via-overlap" in rules) == (gaps.min() <= 3e-6)
    assert ("hole-spacing" in rules) == ((gaps > 3e-6) & (gaps < 0.25 - 3e-6)).any()
    ringed = shapely.contains(
        layout.circuit, shapely.buffer(shapely.points(vias[:, :2]), vias[:, 2] / 2 + 0.1499)
    )
    assert ringed.all() or "annular-ring" in rules


@pytest.mark.parametrize("name", TEMPLATE_NAMES)
def test_dimensions_on_the_drawing_are_the_designs(name):
    from siwcad.writers.design_file import table_rows

    design = template(name)
    stated = {row.label: row.value for row in table_rows(design)}
    drawn = {d.symbol: math.dist(d.start, d.end) for d in siwcad.lay_out(design).dimensions}
    for symbol, length in drawn.items():
        if not symbol.startswith("lt"):
            assert length == approx(abs(stated[symbol]), abs=3e-6)
    assert {row.label for row in table_rows(design) if row.section == "filter"} - set(drawn) <= {
        "topology",
        "pi",  # a limit, as p is
        "ws",
    }


@pytest.mark.parametrize("name", ["circular", "triplet", "quadruplet"])
def test_cavities_are_closed_but_for_their_windows(name):
    design = template(name)
    layout = siwcad.lay_out(design)
    fence = [[gap.first[:2], gap.second[:2]] for gap in wall_gaps(layout.vias, layout.walls)]
    fence += [[d.start, d.end] for d in layout.dimensions if d.symbol.startswith("d")]
    if name == "circular":
        assert len(shapely.polygonize([shapely.node(shapely.MultiLineString(fence))]).geoms) == 3
    else:
        cells = shapely.polygonize(shapely.get_parts(shapely.node(shapely.MultiLineString(fence))))
        assert len(cells.geoms) == len(design.filter.cavities)


def test_frozen_counts_move_vias_smoothly_across_a_step():
    design = thesis(filter__cavities=[25, 28.42, 25])
    longer = design.with_values("filter", cavities=(25.01, 28.42, 25.01))
    placed = place_vias(design)
    assert len(place_vias(longer).vias) > len(placed.vias)
    assert np.array(place_vias(longer, placed.counts).vias) == approx(
        np.array(placed.vias), abs=0.011
    )


@pytest.mark.parametrize("part", ["132289", "Molex 73251-1153", "73251-2120", "sma-j-p-x-st-em1"])
def test_connector_lands_are_stitched_and_clear_of_the_feed(part):
    design = thesis(feed__connector=part, board__mounting_holes=3.2, board__silkscreen=True)
    layout = siwcad.lay_out(design)
    assert len(layout.grounded_lands) == 4 and len(layout.unplated_holes) == 4
    assert "error" not in rules_of(siwcad.check(design).findings).values()
    copper = shapely.union_all([*layout.top, *layout.top_mask_openings])
    assert layout.silkscreen and not copper.intersects(shapely.MultiPolygon(layout.silkscreen))


def test_a_name_with_no_room_gets_a_margin_only_if_asked():
    line = siwcad.load_design(DATA / "leaky-line.toml")
    assert not siwcad.lay_out(line).silkscreen
    layout = siwcad.lay_out(line.with_values("board", silkscreen=True))
    assert layout.outline.covers(shapely.MultiPolygon(layout.silkscreen))


def test_coupon_lines_end_at_the_boards_edge():
    layout = siwcad.lay_out(template("coupon"))
    assert [b.x - a.x for a, b in list(pairwise(layout.ports))[2::2]] == approx([100, 40])
    assert all(
        layout.outline.exterior.distance(shapely.Point(p.x, p.y)) < 1e-6 for p in layout.ports
    )


def test_a_covered_board_is_bare_only_at_its_ports():
    layout = siwcad.lay_out(thesis(board__solder_mask="covered"))
    assert [
        opening.bounds[2] - opening.bounds[0] for opening in layout.top_mask_openings
    ] == approx([4, 4])
    assert shapely.union_all(siwcad.lay_out(thesis()).top_mask_openings).covers(layout.circuit)


@pytest.mark.parametrize("topology", [{}, {"filter": {"topology": "line"}}], ids=["iris", "line"])
@pytest.mark.parametrize("spacing", [30, 39.5, 41])
def test_vias_that_flank_a_taper_end_closed_walls(topology, spacing):
    design = thesis(feed__via_spacing=spacing, guide__via_pitch=2, **topology)
    layout = siwcad.lay_out(design)
    first = min(via.x for via in layout.vias)
    mouth = sorted(abs(via.y - layout.ports[0].y) for via in layout.vias if via.x == first)
    assert mouth[:2] == approx([spacing / 2] * 2) and layout.guide.spacing == approx(41)
    assert set(rules_of(siwcad.check(design).findings)) == {"over-perforated"}
