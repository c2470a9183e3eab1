import cmath
import zipfile

import ezdxf
import gdstk
import pytest
from conftest import DATA, TEMPLATE_NAMES, rules_of, sample, template, thesis
from pytest import approx

import siwcad

WALL_RULES = {"leakage", "bandgap", "over-perforated", "via-size", "via-overlap"}


def wall_findings(findings):
    return {
        f.rule: (f.severity, approx(f.value, abs=2e-3)) for f in findings if f.rule in WALL_RULES
    }


def drill_file(path, vias, angle=0.0, inches=False):
    """Written to a drill file's usual precision."""
    scale, digits = (25.4, 4) if inches else (1, 3)
    sizes = sorted({via.diameter for via in vias})
    lines = ["M48", "INCH" if inches else "METRIC"]
    lines += [f"T{k}C{size / scale:.{digits}f}" for k, size in enumerate(sizes, 1)] + ["%", "G90"]
    for k, size in enumerate(sizes, 1):
        points = (
            complex(v.x, v.y) * cmath.rect(1 / scale, angle) for v in vias if v.diameter == size
        )
        lines += [f"T{k}", *(f"X{at.real:.{digits}f}Y{at.imag:.{digits}f}" for at in points)]
    path.write_text("\n".join([*lines, "M30"]) + "\n")
    return path


def test_a_real_kicad_board_leaks():
    result = siwcad.check(sample("kicad/siw_line.kicad_pcb"))
    assert result.findings[0].rule == "leakage" and result.findings[0].value == approx(
        4.144, abs=0.001
    )
    assert (result.guide.spacing, result.guide.diameter) == approx((5.75, 0.254))
    assert "--er" in result.not_run["band"] and not result.ok


@pytest.mark.parametrize("name", ["thesis-prototype", "leaky-line", "x-band-posts"])
def test_each_export_gives_the_designs_own_wall_findings(tmp_path, name):
    own = siwcad.build(DATA / f"{name}.toml", tmp_path, simulate=False, force=True)
    for file in (
        f"{name}.dxf",
        f"{name}.gds",
        "gerber",
        f"{name}-gerber.zip",
        f"gerber/{name}-PTH.drl",
        f"kicad/{name}.kicad_pcb",
    ):
        result = siwcad.check(tmp_path / file)
        assert wall_findings(result.findings) == wall_findings(own.findings)
        assert result.guide.spacing == approx(own.layout.guide.spacing, abs=1e-3)
        assert result.guide.pitch == approx(own.layout.guide.pitch, abs=1e-3)


@pytest.mark.parametrize("name", TEMPLATE_NAMES)
@pytest.mark.parametrize("angle", [0, 0.6, 1.5708])
def test_openings_and_open_ends_are_not_leaks(tmp_path, name, angle):
    design = template(name)
    result = siwcad.check(drill_file(tmp_path / "a.drl", siwcad.lay_out(design).vias, angle))
    own = siwcad.check(design)
    assert wall_findings(result.findings) == wall_findings(own.findings)
    assert result.widest_ratio == approx(own.widest_ratio, abs=0.005)
    assert result.guide.spacing == approx(design.guide.width, abs=0.002)


@pytest.mark.parametrize(
    "name", ["thesis-prototype", "x-band", "post", "circular", "triplet", "quadruplet"]
)
@pytest.mark.parametrize(("angle", "inches"), [(0, False), (2.1, True)])
@pytest.mark.slow
def test_any_via_deleted_from_within_a_wall_is_located(tmp_path, name, angle, inches):
    layout = siwcad.lay_out(siwcad.load_design(DATA / "format-1" / f"{name}.toml"))
    unfound = []
    for index in sorted({i for wall in layout.walls for i in wall.vias[1:-1]}):
        gone, vias = layout.vias[index], layout.vias[:index] + layout.vias[index + 1 :]
        result = siwcad.check(drill_file(tmp_path / "a.drl", vias, angle, inches))
        place = complex(gone.x, gone.y) * cmath.rect(1, angle)
        leaks = [
            complex(*at)
            for f in result.findings
            if f.rule == "leakage" and (f.severity == "error" or name != "thesis-prototype")
            for at in f.at
        ]
        if not leaks or max(abs(at - place) for at in leaks) > layout.guide.pitch:
            unfound.append((round(gone.x, 1), round(gone.y, 1), len(leaks)))
    assert unfound == []


def test_the_band_rule_runs_with_er(tmp_path):
    path = drill_file(tmp_path / "a.drl", siwcad.lay_out(thesis()).vias)
    result = siwcad.check(path, er=4.5, band=(1.5, 1.6), height=12)
    assert result.cutoff == approx(1.743, rel=0.001)
    assert rules_of(result.findings).items() >= {("band", "error"), ("aspect-ratio", "error")}
    assert not {"band", "aspect-ratio"} & set(result.not_run)


def test_units_are_asked_for_when_a_file_states_none(tmp_path):
    vias = siwcad.lay_out(thesis()).vias
    path = drill_file(tmp_path / "a.drl", vias, inches=True)
    path.write_text(path.read_text().replace("INCH\n", ""))
    document = ezdxf.new("R2010", units=0)
    document.blocks.new("via").add_circle((0, 0), 0.5 / 0.0254)
    for via in vias:
        document.modelspace().add_blockref("via", (via.x / 0.0254, via.y / 0.0254), {"layer": "A"})
    document.saveas(tmp_path / "a.dxf")
    for file, units in (("a.drl", "in"), ("a.dxf", "mil")):
        with pytest.raises(siwcad.InputError, match="does not state its unit"):
            siwcad.check(tmp_path / file)
        assert siwcad.check(tmp_path / file, units=units).guide.spacing == approx(41, abs=0.005)


def test_the_layer_is_asked_for_when_two_hold_circles(tmp_path):
    library = gdstk.Library(unit=1e-3, precision=1e-9)
    via, top = library.new_cell("via"), library.new_cell("top")
    via.add(
        gdstk.ellipse((0, 0), 0.25, layer=7, tolerance=1e-4),
        gdstk.ellipse((0, 0), 0.4, layer=8, tolerance=1e-4),
    )
    top.add(gdstk.Reference(via, columns=20, rows=2, spacing=(0.9, 8), rotation=1))
    library.write_gds(tmp_path / "a.gds")
    with pytest.raises(siwcad.InputError, match=r"7/0 \(40\), 8/0 \(40\).*--layer"):
        siwcad.check(tmp_path / "a.gds")
    assert siwcad.check(tmp_path / "a.gds", layer="7").widest_ratio == approx(1.8, abs=0.002)

    top.add(gdstk.Reference(via, columns=30000, rows=30000, spacing=(0.001, 0.001)))
    library.write_gds(tmp_path / "a.gds")
    with pytest.raises(siwcad.InputError, match="expands to over"):
        siwcad.check(tmp_path / "a.gds")


@pytest.mark.parametrize(
    "file", ["{}.dxf", "{}.gds", "{}-gerber.zip", "gerber/{}-PTH.drl", "kicad/{}.kicad_pcb"]
)
@pytest.mark.parametrize("share", [0.02, 0.5, 0.95])
def test_truncated_files_are_refused(built, tmp_path, file, share):
    source = built("thesis-prototype").folder / file.format("thesis-prototype")
    content = source.read_bytes()
    (tmp_path / source.name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(siwcad.InputError, match=source.name):
        siwcad.check(tmp_path / source.name)


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.drl", b"\n" * 51_000_000)
    with pytest.raises(siwcad.InputError, match="unpacks past the limit"):
        siwcad.check(tmp_path / "a.zip")


def test_a_board_with_no_guide_says_so(tmp_path):
    one_row = [via for via in siwcad.lay_out(thesis()).vias if via.y < 4]
    with pytest.raises(siwcad.InputError, match="no two parallel rows"):
        siwcad.check(drill_file(tmp_path / "a.drl", one_row[:2]))
    lone = siwcad.check(drill_file(tmp_path / "a.drl", one_row), strict=True)
    assert not lone.ok and lone.guide is None and "guide" in rules_of(lone.findings)
