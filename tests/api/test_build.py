import json
import re
import zipfile
from xml.etree import ElementTree as ET

import pytest
from conftest import DATA, HOSTILE, contents, run, thesis

import siwcad

THESIS = DATA / "thesis-prototype.toml"


def test_build_writes_the_contracts_files(tmp_path):
    result = run("build", THESIS, "-o", tmp_path, "--json")
    told, name = json.loads(result.stdout), "thesis-prototype"
    assert (result.returncode, told["ok"], told["size_mm"][0]) == (0, True, 171.48)
    assert set(told["findings"][0]) == {"rule", "severity", "message", "value", "limit", "at"}
    endings = [".toml", ".dxf", ".gds", ".lyp", ".svg", ".lyrdb", ".s2p", "-gerber.zip", ".step"]
    gerbers = [".GTL", ".GBL", ".GTS", ".GBS", ".GKO", "-PTH.drl", "-job.gbrjob"]
    assert set(contents(tmp_path)) >= {
        *(name + ending for ending in endings),
        *(f"gerber/{name}{ending}" for ending in gerbers),
        *(
            f"{folder}/{name}.{ending}"
            for folder, ending in [
                ("ads", "ltd"),
                ("ads", "subst"),
                ("openems", "xml"),
                ("hfss", "py"),
                ("cst", "bas"),
                ("kicad", "kicad_pcb"),
                ("kicad", "kicad_mod"),
            ]
        ),
        "report.html",
        "ads/materials.matdb",
        "openems/stackup.xml",
        f"openems/{name}-gds2openems.py",
    }


@pytest.mark.parametrize("version", ["R12", "R2000"])
@pytest.mark.slow
def test_two_builds_and_the_csv_give_the_same_bytes(tmp_path, version):
    for seed, source in enumerate([THESIS, THESIS, DATA / "thesis-prototype.csv"]):
        environment = {"PYTHONHASHSEED": str(seed), "TZ": f"UTC+{seed}"}
        run("build", source, "-o", tmp_path / str(seed), "--dxf-version", version, env=environment)
    assert contents(tmp_path / "0") == contents(tmp_path / "1") == contents(tmp_path / "2") != {}


@pytest.mark.parametrize("flags", [[], ["--classic"]])
@pytest.mark.slow
def test_synth_then_build_equals_build(tmp_path, flags):
    source = DATA / "x-band-spec.toml"
    run("build", source, "-o", tmp_path / "direct", *flags)
    run("synth", source, "-o", tmp_path / "table.csv", *flags)
    run("build", tmp_path / "table.csv", "-o", tmp_path / "stepwise")
    run("build", tmp_path / "direct" / "x-band-spec.toml", "-o", tmp_path / "again")
    assert (
        contents(tmp_path / "direct")
        == contents(tmp_path / "stepwise")
        == contents(tmp_path / "again")
        != {}
    )


def test_rule_errors_leave_no_fab_file_old_or_new(tmp_path):
    run("build", THESIS, "-o", tmp_path, "--no-simulate")
    assert run("build", DATA / "leaky-line.toml", "-o", tmp_path).returncode == 1
    assert {path.name for path in tmp_path.glob("[!.]*")} == {
        "leaky-line.svg",
        "leaky-line.lyrdb",
        "report.html",
    }
    assert run("build", DATA / "leaky-line.toml", "-o", tmp_path, "--force").returncode == 1
    assert "FORCED BUILD" in (tmp_path / "gerber" / "fab-notes.txt").read_text()
    assert "radiates" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_longest_board_builds(tmp_path):
    result = siwcad.build(
        thesis(guide__body_length=1918.52), tmp_path, simulate=False, mesh="coarse"
    )
    assert result.ok and result.layout.outline.bounds[2] == 2000
    assert siwcad.check(tmp_path / "thesis-prototype.gds").guide.spacing == pytest.approx(41)


def test_strict_fails_on_warnings(tmp_path):
    result = siwcad.build(THESIS, tmp_path, strict=True, simulate=False)
    assert not result.ok and not (tmp_path / "gerber").exists()


def test_other_files_are_kept_and_edited_ones_are_not_overwritten(tmp_path):
    siwcad.build(THESIS, tmp_path, simulate=False)
    (tmp_path / "gerber" / "mine.txt").write_text("mine")
    siwcad.build(thesis(name="other"), tmp_path, simulate=False)
    assert (tmp_path / "gerber" / "mine.txt").read_text() == "mine"
    assert not list(tmp_path.rglob("thesis*"))
    (tmp_path / "other.dxf").write_text("edited")
    before = contents(tmp_path)
    with pytest.raises(siwcad.InputError, match=r"did not write other\.dxf"):
        siwcad.build(THESIS, tmp_path, simulate=False)
    assert contents(tmp_path) == before


def test_the_input_is_never_replaced(tmp_path):
    source = tmp_path / "thesis-prototype.toml"
    source.write_bytes(THESIS.read_bytes())
    for _ in range(2):
        assert run("build", source.name, "-o", ".", "--no-simulate", cwd=tmp_path).returncode == 0
    assert source.read_bytes() == THESIS.read_bytes()
    assert (tmp_path / "thesis-prototype.complete.toml").exists()
    assert run("synth", source, "-o", source).returncode == 2


def test_a_built_design_file_can_be_edited_and_built_in_place(tmp_path):
    siwcad.build(THESIS, tmp_path, simulate=False)
    source = tmp_path / "thesis-prototype.toml"
    edited = source.read_text(encoding="utf-8").replace("via_pitch = 2.5", "via_pitch = 3.5")
    source.write_text(edited, encoding="utf-8")
    assert not siwcad.build(source, tmp_path, simulate=False).ok
    assert source.read_text(encoding="utf-8") == edited and not (tmp_path / "gerber").exists()


def test_a_hostile_name_stays_text(tmp_path):
    folder = tmp_path / "out"
    siwcad.build(thesis(name=HOSTILE, board__silkscreen=True), folder)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    for name, content in contents(folder).items():
        assert re.fullmatch(r"[\w.+/-]+", name) and ".." not in name
        if name.endswith((".svg", ".xml", ".lyrdb", ".lyp", ".subst", ".matdb")):
            assert ET.fromstring(content).find(".//{*}b") is None
        if not name.endswith((".toml", ".txt", ".s2p", ".zip", ".gds")):
            assert b"<b>=" not in content and b'*%"' not in content
    assert all("/" not in name for name in zipfile.ZipFile(next(folder.glob("*.zip"))).namelist())
    assert siwcad.load_design(next(folder.glob("*.toml"))).name == HOSTILE
    siwcad.save_design(thesis(name="=1+1"), tmp_path / "table.csv")
    assert "name,'=1+1," in (tmp_path / "table.csv").read_text(encoding="utf-8")
    assert siwcad.load_design(tmp_path / "table.csv").name == "=1+1"


def test_a_table_of_designs_builds_each_and_sums_up(tmp_path):
    (tmp_path / "many.csv").write_text(
        "name,er,h,a,d,p\ngood,3.55,0.508,12,1,1.8\nleaky,3.55,0.508,12,0.5,1.8\n"
    )
    result = run("build", tmp_path / "many.csv", "-o", tmp_path / "out", "--no-simulate")
    assert result.returncode == 1
    assert re.search(r"good +ok .*\nleaky +fails .*leakage", result.stdout)
    assert (tmp_path / "out/good/good.gds").exists() and not (
        tmp_path / "out/leaky/gerber"
    ).exists()
    told = json.loads(run("build", tmp_path / "many.csv", "-o", tmp_path / "out", "--json").stdout)
    assert [design["ok"] for design in told["designs"]] == [True, False]
