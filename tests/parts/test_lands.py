"""Connectors' lands: their copper, what is saved of them, and the `launch` rule."""

import re
import subprocess
import sys

import numpy as np
import pytest
import shapely
from conftest import DATA, spec_design, template
from pytest import approx
from snapshots import geometry_of

import siwcad
from siwcad.design.catalogue.connectors import connector, connectors
from siwcad.layout.feed_ends import with_plain_feeds

TAOGLAS, CLAMP = "EMPCB.SMAFSTJ.B.HT", "1092-04A-12"


def drafted(**changes):
    design = spec_design(centre=6, substrate__height=0.76, feed__connector=TAOGLAS)
    for name, value in changes.items():
        section, key = name.split("__")
        design = design.with_values(section, **{key: value})
    return siwcad.synthesize(design, classic=True).design


def launch_message(design):
    found = [each.message for each in siwcad.check(design).findings if each.rule == "launch"]
    return found[0] if found else None


def copper_across(layout, x, y):
    """The widths of the copper and of its gaps, along a line across the board."""
    cut = shapely.intersection(
        shapely.union_all(layout.top), shapely.LineString([(x, y - 6.9), (x, y + 6.9)])
    )
    sides = sorted(shapely.get_coordinates(shapely.line_merge(cut).simplify(1e-7))[:, 1])
    return np.diff(sides)


def test_every_port_of_a_panel_has_the_saved_land(built):
    result = built("panel")
    feed, layout = result.design.feed, result.layout
    assert len(layout.ports) == 8 and feed.land_width < feed.width
    for port in layout.ports:
        for depth, width in ((-0.01, feed.land_width), (0.01, feed.width)):
            x = port.x + port.direction * (feed.land_length + depth)
            gap = (feed.land_opening - width) / 2
            assert copper_across(layout, x, port.y)[1:4] == approx([gap, width, gap], abs=1e-5)


def test_a_clamp_has_its_screw_holes_as_ordered(built):
    layout, port = built("clamped").layout, built("clamped").layout.ports[0]
    screws = [via for via in layout.vias if via.diameter > 1 and via.x < 5]
    assert [(via.x, via.y - port.y) for via in screws] == [
        approx((2.79, y)) for y in (-4.765, 4.765)
    ]
    assert all(2.06 <= via.diameter - 0.1 < 2.11 for via in screws)
    assert built("clamped").findings == ()


def test_a_footprint_for_another_board_has_plain_feeds():
    design = template("connectorised")
    plain = with_plain_feeds(siwcad.lay_out(design))
    bare = siwcad.lay_out(design.with_values("feed", connector=None))
    assert plain.circuit.symmetric_difference(bare.circuit).area < 1e-4
    assert plain.ports == bare.ports


@pytest.mark.parametrize("ending", ["toml", "csv"])
def test_a_saved_land_is_never_shaped_again(tmp_path, ending):
    design = drafted()
    siwcad.save_design(design, tmp_path / f"saved.{ending}")
    edited = siwcad.load_design(tmp_path / f"saved.{ending}").with_values("substrate", er=3.0)
    again = siwcad.synthesize(edited).design
    assert geometry_of(siwcad.lay_out(again)) == geometry_of(siwcad.lay_out(design))


def test_a_stated_size_is_kept_and_the_others_are_chosen():
    feed = drafted(feed__land_length=4.4).feed
    assert feed.land_length == 4.4 and 0.85 < feed.land_width < feed.width


@pytest.mark.parametrize("name", ["connectorised.toml", "coupon.toml", "stitched-jlcpcb.csv"])
def test_a_released_design_keeps_its_lands_and_is_told(name):
    design = siwcad.load_design(DATA / "format-1" / name)
    assert design.feed.land == "fixed"
    assert re.search(r'fixed lands.*(land = "matched"|out feed.connector)', launch_message(design))


def test_the_advice_on_fixed_lands_works():
    design = siwcad.load_design(DATA / "format-1" / "coupon.toml")
    assert launch_message(design.with_values("feed", land="matched")) is None


@pytest.mark.parametrize("name", ["connector-land", "sma-38ghz"])
def test_the_part_that_is_advised_passes(name):
    design = siwcad.load_design(DATA / "faults" / f"{name}.toml")
    message = launch_message(siwcad.synthesize(design, classic=True).design)
    other = design.with_values("feed", connector=re.search('connector = "(.+?)"', message)[1])
    assert launch_message(siwcad.synthesize(other, classic=True).design) is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"feed__land_width": 2.1}, r"not matched by its 2.1 mm land"),
        (
            {"feed__length": 3.0},
            "left out of the prediction .* a feed of 5 mm or more; .*feed.length",
        ),
        ({"feed__z0": 60}, "a 50 Ω part, on a port of 60 Ω"),
        ({"substrate__height": 1.52, "feed__connector": CLAMP}, "is not matched"),
    ],
)
def test_what_cannot_be_matched_or_predicted_is_a_finding(changes, words):
    assert re.search(words, launch_message(drafted(**changes)))


def test_a_launch_on_four_layers_is_doubted():
    design = template("four-layer").with_values("feed", connector=CLAMP, length=6.0)
    assert "cannot touch the inner ground" in launch_message(design)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"feed__land_width": 2.4}, "land_width: a strip over 2.12 mm wide could touch"),
        ({"feed__land_length": 2.0}, "land_length: the pin needs a land of 4 mm"),
        ({"feed__land_opening": 5.0}, "land_opening: the legs need grounds no more than 4.24"),
        ({"feed__land_opening": 0.8}, "land_opening: the top grounds need to be over 0.85"),
        ({"feed__land": "matched", "feed__length": 3.0}, "length: the launch needs a feed of 5"),
        ({"feed__land": "fixed", "feed__land_width": 1.0}, "fixed lands have no such size"),
    ],
)
def test_a_land_that_cannot_be_is_refused(changes, words):
    with pytest.raises(siwcad.InputError, match=words):
        drafted(**changes)


def test_the_verdict_gives_the_range_and_says_what_is_second_hand(tmp_path):
    verdict = siwcad.build(template("connectorised"), tmp_path).verdict
    low, high = verdict.to_dict()["return_loss_range_db"]
    assert verdict.meets_spec and 10 < low < high - 3 and high == verdict.worst_return_loss_db
    assert any(f"{low:.1f} to {high:.1f} dB" in line for line in verdict.lines)
    assert any(
        re.match("Connector: .* second-hand.* Assumed", line) for line in verdict.assumptions
    )


def test_every_part_has_a_source_a_rating_and_boards():
    for part in connectors():
        assert part.source and part.assumed and 0 <= part.boards[0] < part.boards[1]
        assert part.pin < part.least_width < part.bore / 2 < part.legs[0]
        assert 1 < part.vswr_at(part.top_frequency) < 1.5


def test_a_launch_is_checked_without_scipy(tmp_path):
    siwcad.save_design(template("clamped"), tmp_path / "board.toml")
    code = "import sys, siwcad; siwcad.build('board.toml', 'out', simulate=False); "
    code += "sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_every_clamp_stands_clear_of_the_outlines_inside_corners():
    design = siwcad.synthesize(template("clamped").with_values("board", test_lines=(60.0,))).design
    layout = siwcad.lay_out(design)
    corners = shapely.get_coordinates(layout.outline.simplify(1e-6))
    steps = corners[shapely.contains_xy(layout.outline.convex_hull, corners), 1]
    half = connector(design.feed.connector).body_width / 2
    assert steps.size
    assert min(np.abs(steps - port.y).min() for port in layout.ports) >= half + 1.5 - 1e-6
