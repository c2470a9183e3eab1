"""Drill files, drawings and KiCad boards as CAD programs write them."""

import shutil

import pytest
from conftest import DATA, rules_of, sample
from pytest import approx

import siwcad

BOARDS = DATA / "boards"


def measured(guide):
    return approx((guide.spacing, guide.diameter, guide.pitch), abs=0.002)


@pytest.mark.parametrize(
    "path",
    [
        *("allegro", "allegro/guide-1-2.drl", "eagle-2.5", "g85", "gerber-drill"),
        *("subfolder/outputs", "pads"),
        *(f"kicad-zeros/{name}.drl" for name in ("keep", "nolead", "notrail")),
        *(f"dxf/{name}.dxf" for name in ("donut", "ellipse", "full-arc", "hatch", "two-arcs")),
        "dxf/pad-and-hole.dxf",
        *(f"wrong-guide/{name}.drl" for name in ("edge-fence", "edge-fence-tight", "gcpw-feeds")),
        *(f"wrong-guide/{name}.drl" for name in ("stitched", "small-stitch", "two-guides")),
    ],
)
def test_each_file_gives_its_one_good_guide(path):
    result = siwcad.check(BOARDS / path, er=3.55, units="in" if path == "pads" else None)
    assert [measured(each) for each in result.guides] == [(12, 0.8, 1.5)] * (1 + ("two-g" in path))
    assert result.cutoff == approx(6.887, abs=0.003) and result.findings == ()


def test_utf16_slot_walls_one_row_and_an_unplated_wall_hole():
    assert measured(siwcad.check(BOARDS / "utf16.drl").guide) == (21.735, 1.65, 2.742)
    routed = siwcad.check(BOARDS / "slot-walls", er=3.55)
    assert routed.guide.spacing == approx(12) and routed.findings == ()
    half = siwcad.check(BOARDS / "wrong-guide/half-mode.drl")
    assert [f.rule for f in half.findings] == ["guide"] and "half-mode" in half.findings[0].message
    assert rules_of(siwcad.check(BOARDS / "unplated").findings) == {"leakage": "error"}


def test_a_stated_format_overrules_the_guess():
    guide = siwcad.check(BOARDS / "kicad-zeros/nolead.drl", drill_format="3.3").guide
    assert guide.spacing == approx(12)
    with pytest.raises(siwcad.InputError, match="no guide"):
        siwcad.check(BOARDS / "kicad-zeros/nolead.drl", drill_format="4.2")


def test_a_file_or_a_folder_past_its_limit_is_refused(tmp_path):
    (tmp_path / "a.drl").write_bytes(b"\n" * 10_000_001)
    with pytest.raises(siwcad.InputError, match="limit of 10 MB"):
        siwcad.check(tmp_path)
    shutil.copy(BOARDS / "utf16.drl", tmp_path / "a.drl")
    for number in range(1001):
        (tmp_path / f"{number}.gbr").touch()
    with pytest.raises(siwcad.InputError, match="over 1000 files"):
        siwcad.check(tmp_path)


@pytest.mark.parametrize("folder", ["loxodes-siw", "loxodes-synth"])
def test_a_real_guide_is_found_among_stitching(folder):
    result = siwcad.check(sample(f"boards/{folder}"))
    (guide,) = result.guides
    assert (guide.spacing, guide.diameter) == approx((5.75, 0.254), abs=1e-3)
    assert all(abs(complex(*at) - complex(*guide.at)) < 20 for f in result.findings for at in f.at)


def test_a_real_boards_ports_lie_on_its_plain_lines():
    layout = siwcad.read_layout(sample("boards/loxodes-siw"), er=3.66, height=0.1702)
    one, other = layout.circuit_ports
    assert (one.heading, other.heading) == ((1, 0), (-1, 0)) and one.y == approx(other.y, abs=1e-5)


@pytest.mark.parametrize(
    ("folder", "reason"),
    [
        ("loxodes-gcpw", r"no guide.* 28 plated holes, over 36\.0 × 13\.2 mm"),
        ("librevna-kicad", r"no guide.* 121\.5 × 97\.5 mm"),
        ("gerbonara-upverter", "no guide"),
        ("gerbonara-allegro", r"no guide.* 86\.9 × 51\.7 mm"),
        ("gerbonara-pads", "does not state its unit"),
    ],
)
def test_a_real_board_with_no_guide_gets_a_true_reason(folder, reason):
    with pytest.raises(siwcad.InputError, match=reason):
        siwcad.check(sample(f"boards/{folder}"))


def kicad_9_board(filled=True):
    """A guide whose upper wall is a turned footprint's pads, with a zone for each plane."""

    def zone(layer, left, right, half):
        corners = [(left, -half), (right, -half), (right, half), (left, half)]
        points = "(pts " + " ".join(f"(xy {x} {y})" for x, y in corners) + ")"
        fill = f'(filled_polygon (layer "{layer}") {points})' * filled
        return f'(zone (net 1) (layer "{layer}") (uuid "z") (polygon {points}) {fill})'

    vias = (
        f'(via (at {10 + 1.5 * k} 6) (size 1.2) (drill 0.7) (layers "F.Cu" "B.Cu") (free yes) '
        '(tenting front back) (net 1) (uuid "v"))'
        for k in range(21)
    )
    pads = (
        f'(pad "1" thru_hole circle (at 0 {1.5 * k} 90) (size 1.2 1.2) (drill 0.7) '
        '(layers "*.Cu") (remove_unused_layers no))'
        for k in range(21)
    )
    tracks = (
        f'(segment (start {a} 0) (end {b} 0) (width 1.1) (layer "F.Cu") (net 1))'
        for a, b in ((0.6, 10), (40, 49.4))
    )
    return f"""(kicad_pcb (version 20241229) (generator "pcbnew") (generator_version "9.0")
      (layers (0 "F.Cu" signal) (2 "B.Cu" signal) (25 "Edge.Cuts" user))
      (setup (stackup (layer "F.Cu" (type "copper") (thickness 0.035))
        (layer "dielectric 1" (type "core") (thickness 0.508) (material "Rogers")
          (epsilon_r 3.55) (loss_tangent 0.0027))
        (layer "B.Cu" (type "copper") (thickness 0.035))))
      (footprint "wall" (layer "F.Cu") (at 10 -6 90)
        (property "Reference" "W1" (at 0 0 0) (layer "F.SilkS")) {" ".join(pads)})
      (gr_rect (start 0 -9) (end 50 9) (stroke (width 0.1) (type default)) (fill no)
        (layer "Edge.Cuts"))
      {" ".join(vias)} {" ".join(tracks)}
      {zone("F.Cu", 9, 41, 7)} {zone("B.Cu", 0, 50, 8.5)} (embedded_fonts no))"""


def test_a_kicad_9_board_gives_its_stack_ports_and_drilled_holes(tmp_path):
    path = tmp_path / "a.kicad_pcb"
    path.write_text(kicad_9_board())
    layout = siwcad.read_layout(path)
    assert (layout.stackup.er, layout.stackup.height) == approx((3.55, 0.508))
    assert measured(layout.guide) == (12, 0.8, 1.5)
    assert siwcad.check(path).guide.diameter == approx(0.7)
    assert [port.heading for port in layout.circuit_ports] == [(1, 0), (-1, 0)]
    response = siwcad.simulate(layout, band=(5, 10), points=6)
    assert response.s21_db[0] < -25 and response.s21_db[-1] > -3
    assert any("drilled 0.1 mm over" in note for note in response.warnings)

    path.write_text(kicad_9_board(filled=False))
    with pytest.raises(siwcad.InputError, match="not filled"):
        siwcad.check(path)
