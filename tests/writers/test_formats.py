import importlib.util
import json
import math
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import ezdxf
import gdstk
import klayout.rdb as rdb
import numpy as np
import pytest
import shapely
from conftest import contents, debian_python, require, require_program, thesis
from gerbonara import LayerStack
from gerbonara.utils import MM
from pytest import approx
from readback import (
    as_holes,
    assert_same_area,
    assert_same_holes,
    drill_holes,
    gerber_area,
    gerber_outline,
    klayout_layers,
)

import siwcad
from siwcad.layout.feed_ends import with_plain_feeds
from siwcad.writers.dxf import dxf_bytes
from siwcad.writers.gds import gds_bytes
from siwcad.writers.verify import verify_read_back

BOARDS = [
    "thesis-prototype",
    "connectorised",
    "clamped",
    "coupon",
    "quadruplet-slots",
    "offset-post",
    "panel",
    "four-layer",
    "coplanar",
    "coplanar-clamped",
    "quadruplet-slots-spec",
    "image-reject",
]
PROFILE_ALLOWANCES = {
    "generic": 0.1,
    "fine-line": 0.05,
    "pcbway": 0.1,
    "oshpark": 0.1,
    "jlcpcb": 0.15,
    "jlcpcb-rf": 0.15,
}


def drilled(path, result):
    """A drill file's holes, as the design's fab would drill them."""
    allowance = PROFILE_ALLOWANCES[result.design.fab.profile]
    return [(x, y, size + allowance) for x, y, size in drill_holes(path)]


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("form", ["gds", "R12", "R2000"])
def test_klayout_reads_the_layout_back(built, tmp_path, name, form):
    layout, path = built(name).layout, built(name).folder / f"{name}.gds"
    keys = [1, 2, 5, 13]
    if form != "gds":
        path, keys = tmp_path / "board.dxf", ["cond", "cond2", "hole", "bound"]
        path.write_bytes(dxf_bytes(layout, form))
    top, ground, holes, bound = map(klayout_layers(path).get, keys)
    outline, *unplated = sorted(bound, key=lambda shape: -shape.area)
    assert_same_area(top, layout.top)
    assert_same_area(ground, layout.ground)
    assert_same_area(outline, layout.outline)
    assert_same_holes(as_holes(holes + unplated), layout.vias + layout.unplated_holes)


def test_dxf_and_gdsii_conventions(built):
    folder = built("thesis-prototype").folder
    document = ezdxf.readfile(folder / "thesis-prototype.dxf")
    assert (document.dxfversion, document.units) == ("AC1009", 4)
    audit = document.audit()
    assert not (audit.has_errors or audit.has_fixes)
    assert {each.dxf.layer for each in document.modelspace()} <= {
        layer.dxf.name for layer in document.layers
    }
    assert {entity.dxftype() for entity in document.modelspace()} == {"POLYLINE", "CIRCLE"}
    assert all(entity.is_closed for entity in document.modelspace().query("POLYLINE"))
    assert gdstk.gds_units(folder / "thesis-prototype.gds") == approx((1e-6, 1e-9))


@pytest.mark.parametrize(("write", "ending"), [(dxf_bytes, ".dxf"), (gds_bytes, ".gds")])
def test_the_builds_own_read_back_catches_a_wrong_file(write, ending):
    layout = siwcad.lay_out(thesis())
    moved = layout.vias[0]._replace(x=layout.vias[0].x + 0.003)
    for wrong in (
        replace(layout, vias=(moved, *layout.vias[1:])),
        replace(layout, vias=layout.vias[1:]),
        replace(layout, circuit=layout.circuit.buffer(0.003, join_style="mitre")),
    ):
        with pytest.raises(siwcad.SiwcadError, match="did not read back"):
            verify_read_back(layout, write(wrong), ending)


@pytest.mark.parametrize("name", BOARDS)
def test_gerbonara_reads_the_layout_back(built, name):
    layout, base = built(name).layout, built(name).folder / "gerber" / name
    assert_same_area(gerber_area(f"{base}.GTL"), layout.top)
    assert_same_area(gerber_area(f"{base}.GBL"), layout.ground)
    assert_same_area(gerber_area(f"{base}.GTS"), layout.top_mask_openings)
    assert_same_area(gerber_area(f"{base}.GBS"), layout.bottom_mask_openings)
    assert_same_area(gerber_outline(f"{base}.GKO"), layout.outline)
    assert_same_holes(drilled(f"{base}-PTH.drl", built(name)), layout.vias)
    if layout.unplated_holes:
        assert_same_holes(drill_holes(f"{base}-NPTH.drl"), layout.unplated_holes)


def test_slots_are_voids_in_both_planes(built):
    layout = built("quadruplet-slots").layout
    base = built("quadruplet-slots").folder / "gerber" / "quadruplet-slots"
    top, ground = (shapely.Polygon(each.interiors[0]) for each in (layout.circuit, layout.ground))
    assert top.area == approx(ground.area) and not top.equals(ground)
    assert gerber_area(f"{base}.GTL").intersection(top).area < 1e-6
    assert gerber_area(f"{base}.GBL").intersection(ground).area < 1e-6


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", BOARDS)
def test_gerbonara_reads_the_zip_whole(built, name):
    layout, path = built(name).layout, built(name).folder / f"{name}-gerber.zip"
    stack = LayerStack.open(path)
    sides = {(side, use) for side in ("top", "bottom") for use in ("copper", "mask")}
    assert sides <= set(stack.graphic_layers)
    corner = np.array(stack.outline.bounding_box(MM)[1]) - 0.05
    assert corner == approx(layout.outline.bounds[2:], abs=1e-3)
    counts = [len(layer.objects) for layer in stack.drill_layers]
    assert counts == [len(holes) for holes in (layout.vias, layout.unplated_holes) if holes]
    with zipfile.ZipFile(path) as archive:
        zipped = {each: archive.read(each) for each in archive.namelist()}
    assert not any(each.endswith(".txt") for each in zipped)
    folder = contents(built(name).folder / "gerber")
    assert zipped[f"{name}.GM1"] == folder[f"{name}.GKO"]
    assert all(zipped[each] == folder[each] for each in folder if each.endswith(("GTL", "drl")))
    for files in (zipped, folder):
        job = json.loads(files[f"{name}-job.gbrjob"])
        assert all(each["Path"] in files for each in job["FilesAttributes"])


@pytest.mark.parametrize("version", ["R12", "R2000"])
def test_the_dxfs_extents_are_the_boards(tmp_path, version):
    (tmp_path / "a.dxf").write_bytes(dxf_bytes(siwcad.lay_out(thesis()), version))
    header = ezdxf.readfile(tmp_path / "a.dxf").header
    assert (header["$EXTMIN"], header["$EXTMAX"]) == ((0, 0, 0), (171.48, 48.6, 0))


def test_drills_are_listed_under_size_for_a_fab_that_drills_over(tmp_path):
    siwcad.build(thesis(fab__profile="eurocircuits"), tmp_path, simulate=False)
    assert {hole[2] for hole in drill_holes(tmp_path / "gerber" / "thesis-prototype-PTH.drl")} == {
        0.9
    }
    assert "finished size 0.9 mm, drilled 1 mm" in " ".join(
        (tmp_path / "gerber" / "fab-notes.txt").read_text().split()
    )


@pytest.mark.parametrize("name", BOARDS)
def test_gerbv_renders_without_a_warning(built, tmp_path, name):
    files = [
        p for p in (built(name).folder / "gerber").iterdir() if p.suffix not in (".txt", ".gbrjob")
    ]
    command = [
        require_program("gerbv"),
        "-x",
        "png",
        "-D",
        "300",
        "-o",
        tmp_path / "board.png",
        *files,
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr, result.stdout) == (0, "", "")
    assert (tmp_path / "board.png").stat().st_size > 1000


@pytest.mark.parametrize("name", [*BOARDS, "ka-band"])
def test_kicad_passes_the_board_and_plots_our_gerbers(built, tmp_path, name):
    layout, board = built(name).layout, tmp_path / f"{name}.kicad_pcb"
    for file, content in contents(built(name).folder / "kicad").items():
        (tmp_path / file).write_bytes(content)
    command = [debian_python("pcbnew"), Path(__file__).parent / "kicad_judge.py", board, tmp_path]
    assert subprocess.run(command, capture_output=True, text=True).stdout.split() == ["1", "2", "3"]
    report = (tmp_path / "drc.txt").read_text()
    assert "Found 0 DRC violations" in report and "Found 0 unconnected pads" in report
    ours = built(name).folder / "gerber" / name
    pairs = {"F_Cu": "GTL", "B_Cu": "GBL", "F_Mask": "GTS", "B_Mask": "GBS", "F_SilkS": "GTO"}
    pairs |= {"In1_Cu": "G2", "In2_Cu": "G3"} if layout.stackup.backing else {}
    for layer, ending in pairs.items():
        if ending != "GTO" or layout.silkscreen:
            plotted = gerber_area(tmp_path / f"{name}-{layer}.gbr")
            assert_same_area(plotted, gerber_area(f"{ours}.{ending}"), 0.01)
    assert_same_area(gerber_outline(tmp_path / f"{name}-Edge_Cuts.gbr"), layout.outline, 0.01)
    assert_same_holes(drilled(tmp_path / f"{name}-PTH.drl", built(name)), layout.vias, 0.01)
    functions = [
        set(re.findall(r"Plated,PTH,(\w+Drill)", Path(f"{base}-PTH.drl").read_text()))
        for base in (tmp_path / name, ours)
    ]
    assert functions[0] == functions[1] != set()


@pytest.mark.parametrize("name", ["connectorised", "clamped", "quadruplet-slots", "coupon"])
def test_a_ground_pour_in_kicad_leaves_the_rf_copper_alone(built, tmp_path, name):
    layout, board = built(name).layout, tmp_path / f"{name}.kicad_pcb"
    for file, content in contents(built(name).folder / "kicad").items():
        (tmp_path / file).write_bytes(content)
    script = Path(__file__).parent / "kicad_pour.py"
    subprocess.run([debian_python("pcbnew"), script, board, tmp_path], check=True)

    def poured(case, layer):
        return gerber_area(tmp_path / f"{name}-{case}-{layer}.gbr")

    assert_same_area(poured("board", "F_Cu"), layout.top, 0.01)
    assert_same_area(poured("board", "B_Cu"), layout.ground, 0.01)
    assert poured("unguarded", "F_Cu").area > shapely.union_all(layout.top).area + 10

    # On a larger board the pour does flow, up to the footprint's rule areas.
    layout = with_plain_feeds(layout)  # the footprint has no launch
    left, bottom, right, top = layout.circuit.bounds
    reach = 2.9 * layout.stackup.height
    near = shapely.box(left + 0.01, bottom - reach, right - 0.01, top + reach)
    assert_same_area(
        poured("host", "F_Cu").intersection(near), layout.circuit.intersection(near), 0.01
    )
    assert poured("host", "F_Cu").area > layout.circuit.area + 100
    assert_same_area(
        poured("host", "B_Cu").intersection(layout.circuit),
        layout.ground.intersection(layout.circuit),
        0.01,
    )


@cache
def gds2openems():
    """Its two readers, loaded without the package around them, which needs openEMS's bindings."""
    found = importlib.util.find_spec("gds2openEMS")
    require(found, "gds2openEMS")
    folder = Path(found.origin).parent
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.syspath_prepend(folder.with_name("stackup_editor"))
        reader = importlib.import_module("util_stackup_reader")
        patch.setitem(sys.modules, "gds2openEMS", SimpleNamespace(stackup_reader=reader))
        return reader, importlib.import_module("momentum_import")


def assert_stack(root_or_path, height, copper):
    reader = gds2openems()[0]
    if isinstance(root_or_path, Path):
        materials, _, metals = reader.read_substrate(str(root_or_path))
    else:
        materials, _, metals = reader.parse_substrate(root_or_path)
    ground, via, top = (metals.getbylayernumber(number) for number in (2, 5, 1))
    assert [each.zmax - each.zmin for each in (ground, top)] == approx([copper] * 2, abs=1e-3)
    assert top.zmin - ground.zmax == approx(height, abs=1e-3)
    assert via.is_via and via.zmin <= ground.zmax + 1e-3 and via.zmax >= top.zmin - 1e-3
    assert materials.get_by_name(top.material).sigma == 5.8e7
    return next(each for each in materials.materials if each.eps > 1)


@pytest.mark.parametrize("dielectric", ["constant", "djordjevic"])
def test_gds2openems_reads_each_stack_up(tmp_path, dielectric):
    design = thesis(
        substrate__dielectric=dielectric, substrate__frequency=3, spec={"passband": [2.9, 3.1]}
    )
    siwcad.build(design, tmp_path, simulate=False)
    core = assert_stack(tmp_path / "openems" / "stackup.xml", 1600, 17.1)
    assert (core.eps, core.tand) == approx((4.5, 0))
    assert core.sigma == approx(2 * math.pi * 3e9 * 8.8541878e-12 * 4.5 * 0.027)

    ads, base = gds2openems()[1], tmp_path / "ads"
    for result in (
        ads.import_ltd(base / "thesis-prototype.ltd", 3000),
        ads.import_subst(base / "thesis-prototype.subst", base / "materials.matdb", 3000),
    ):
        core = assert_stack(result.tree.getroot(), 1600, 17.1)
        assert (core.eps, core.tand) == approx((4.5, 0.027))


def test_klayout_loads_the_markers(built):
    result, database = built("thesis-prototype"), rdb.ReportDatabase("")
    database.load(str(result.folder / "thesis-prototype.lyrdb"))
    counts = {category.name(): category.num_items() for category in database.each_category()}
    assert counts == {finding.rule: len(finding.at) for finding in result.findings}
    centre = next(next(database.each_item()).each_value()).box().center()
    assert (centre.x / 1000, centre.y / 1000) == approx(result.findings[0].at[0])


@pytest.mark.filterwarnings("ignore")
def test_four_layers_reach_every_file(tmp_path):
    values = {"substrate": {"stackup": "JLC04161H-7628"}, "guide": {"cutoff": 8}}
    result = siwcad.build(siwcad.design_from_values(values), tmp_path, simulate=False, strict=True)
    assert result.ok and result.design.fab.profile == "jlcpcb"
    coppers, dielectrics = [35, 15, 15, 35], [210.4, 1065, 210.4]  # µm, as JLCPCB lists them

    assert len(LayerStack.open(tmp_path / "siw-gerber.zip").copper_layers) == 4
    for ending in ("G2", "G3", "GBL"):
        assert_same_area(gerber_area(tmp_path / "gerber" / f"siw.{ending}"), result.layout.ground)
    for number in (2, 18, 19):
        assert_same_area(klayout_layers(tmp_path / "siw.gds")[number], result.layout.ground)
    assert "Plated,1,4,PTH" in (tmp_path / "gerber" / "siw-PTH.drl").read_text()
    assert "JLC04161H-7628" in (tmp_path / "gerber" / "fab-notes.txt").read_text()
    job = json.loads((tmp_path / "gerber" / "siw-job.gbrjob").read_text())
    listed = [1e3 * each["Thickness"] for each in job["MaterialStackup"][1:-1]]
    assert (listed[::2], listed[1::2]) == (approx(coppers), approx(dielectrics))
    assert (job["GeneralSpecs"]["LayerNumber"], job["GeneralSpecs"]["BoardThickness"]) == (
        4,
        1.5858,
    )

    (reader, ads), base = gds2openems(), tmp_path / "ads"
    for materials, slabs, metals in (
        reader.read_substrate(str(tmp_path / "openems" / "stackup.xml")),
        reader.parse_substrate(ads.import_ltd(base / "siw.ltd", 3000).tree.getroot()),
        reader.parse_substrate(
            ads.import_subst(base / "siw.subst", base / "materials.matdb", 3000).tree.getroot()
        ),
    ):
        planes, via = (
            [metals.getbylayernumber(n) for n in (1, 2, 18, 19)],
            metals.getbylayernumber(5),
        )
        assert [each.zmax - each.zmin for each in planes] == approx(coppers, abs=0.01)
        assert [a.zmin - b.zmax for a, b in pairwise(planes)] == approx(dielectrics, abs=0.01)
        assert via.zmin <= planes[3].zmax + 0.01 and via.zmax >= planes[0].zmin - 0.01
        ers = [
            er for each in slabs.dielectrics if (er := materials.get_by_name(each.material).eps) > 1
        ]
        assert np.array(ers) / ers[0] == approx([1, 4.6 / 4.4, 1])
