import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skrf
from conftest import DATA, rules_of, run, spec_design, template
from pytest import approx

import siwcad
from siwcad.solvers.planar.sweep import solve_planar

FAULTS = DATA / "faults"


@pytest.fixture(scope="module")
def fault(tmp_path_factory):
    """Builds a design of the faults list under `strict`, once."""

    @cache
    def build(name):
        return siwcad.build(FAULTS / f"{name}.toml", tmp_path_factory.mktemp(name), strict=True)

    return build


def message(result, rule):
    return next(finding.message for finding in result.findings if finding.rule == rule)


@pytest.mark.parametrize(
    ("name", "rule", "words"),
    [
        ("connector-land", "launch", r"not 0.67 mm, and is not matched .* of \d\.\d dB for 20"),
        ("sma-38ghz", "launch", "ends at 18 GHz"),
        ("material-edit", "laminate", "εr of 11.2, but RO4003C has 3.55"),
        ("thick-strict", "model-range", "over a tenth of a wavelength thick"),
        ("reject-900-hides-miss", "prediction", 'write "900 MHz"'),
        ("reject-900-hides-miss", "spec-reject", r"10.5 GHz is 7\.\d+ dB, for 40"),
        ("passband-edit", "spec-ripple", "--retune"),
        ("fr4-miss", "spec-ripple", "which no tuning undoes"),
        ("ham-retune", "spec-reject", r"order = \d"),
        ("reject-in-spur", "spec-reject", "past the start of the spurious band"),
    ],
)
def test_a_false_pass_is_a_finding_and_never_green(fault, name, rule, words):
    result = fault(name)
    assert re.search(words, message(result, rule))
    assert not result.ok and not result.verdict.meets_spec
    report = (result.folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'class="[^"]*fine', report)


def test_what_can_be_met_is_met_beside_a_stop_in_the_spurious_band(fault):
    result = fault("reject-in-spur")
    assert result.design.spec.order == 5
    assert [stop["met"] for stop in result.verdict.stop_bands] == [True, True, False]


def test_a_tuned_filter_is_not_told_to_retune(fault):
    for name in ("ham-retune", "fr4-miss"):
        assert not any("--retune" in finding.message for finding in fault(name).findings)


def test_a_return_loss_under_its_own_limit_is_refused():
    with pytest.raises(siwcad.InputError, match="contradicts"):
        siwcad.synthesize(siwcad.load_design(FAULTS / "rl-contra.toml"))


def test_the_last_line_says_that_the_board_misses(tmp_path):
    result = run("build", FAULTS / "passband-edit.toml", "-o", tmp_path)
    assert result.returncode == 0
    assert result.stdout.splitlines()[-1].startswith("Verdict: The board misses its spec")


@pytest.mark.slow
def test_the_verdict_gives_the_worst_figures_of_the_touchstone_file(tmp_path):
    result = run("build", FAULTS / "edge-loss.toml", "-o", tmp_path, "--json")
    told = json.loads(result.stdout)
    verdict, network = told["verdict"], skrf.Network(str(tmp_path / "edge-loss.s2p"))
    band = network.interpolate(skrf.Frequency(13.75, 14.5, 301, "GHz"), kind="cubic")
    assert verdict["worst_loss_db"] == approx(-band.s21.s_db.min(), abs=0.05)
    assert verdict["worst_loss_db"] > 2 * told["passband"]["loss_db"]
    assert verdict["worst_return_loss_db"] == approx(-band.s11.s_db.max(), abs=0.2)
    assert verdict["meets_spec"] and 14.5 < verdict["first_spurious_ghz"] < 2 * 14


def test_the_touchstone_file_holds_every_frequency_of_the_spec(tmp_path):
    stops = [{"at": 4, "db": 60}, {"at": 10.9, "db": 10}, {"at": 25, "db": 1}]
    design = siwcad.design_from_values(
        {
            "substrate": {"material": "RO4350B", "height": 0.51},
            "spec": {"passband": [9.7, 10.3], "order": 3, "reject": stops},
        }
    )
    result = siwcad.build(design, tmp_path / "out")
    siwcad.simulate(result.design, tmp_path / "alone.s2p")
    for path in (tmp_path / "out" / "siw.s2p", tmp_path / "alone.s2p"):
        network = skrf.Network(str(path))
        assert (np.diff(network.f) > 0).all()
        for stop in result.verdict.stop_bands:
            (index,) = np.flatnonzero(np.isclose(network.f, stop["at_ghz"] * 1e9, rtol=1e-8))
            assert -network.s_db[index, 1, 0] == approx(stop["found_db"], abs=0.5)


def test_the_drills_error_and_the_yield_agree_with_separate_runs(tmp_path):
    design = template("x-band")
    verdict = siwcad.build(design, tmp_path).verdict
    barrel = design.guide.via_diameter
    layout = siwcad.lay_out(design)
    centres = []
    for error in (-0.05, 0.05):
        vias = tuple(via._replace(diameter=barrel + error) for via in layout.vias)
        response = solve_planar(replace(layout, vias=vias), np.linspace(9.3, 10.7, 281))
        centres.append(response.passband().centre)
    assert verdict.drill_error_mhz == approx(1e3 * np.ptp(centres) / 2, rel=0.05)
    assert verdict.yield_ == approx(siwcad.tolerance(design, samples=300).yield_, abs=0.02)
    assert verdict.costliest_tolerance == "drill" and verdict.drill_allowance_mm == 0.15
    assert "but only" in verdict.summary and verdict.meets_spec
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.index("An error of 0.05 mm moves") < report.index("<svg")
    assert "What to choose on the order form" in report


def test_a_taper_on_a_thick_board_reflects_as_in_palace():
    """The stored response is from `siwcad simulate --solver palace --band 9:11 --points 21`."""
    palace = skrf.Network(str(FAULTS / "thick-taper.s2p"))
    planar = siwcad.simulate(FAULTS / "thick-taper.toml", band=(9, 11), points=21)
    assert np.abs(planar.s[:, 0, 0]) == approx(np.abs(palace.s[:, 0, 0]), abs=0.02)


def test_a_board_that_is_not_solved_is_not_said_to_meet_its_spec(built, tmp_path):
    assert built("x-band").verdict.status == "unknown"
    thin = template("quadruplet-slots").with_values("substrate", height=0.203)
    wide = thin.with_values("filter", slot_width=0.21, slot_span=2.7, slot_length=1.5)
    slots = siwcad.build(wide.with_values("feed", width=0.42), tmp_path, strict=True)
    assert rules_of(slots.findings) == {"prediction": "warning"} and not slots.ok


@pytest.mark.slow
def test_a_line_that_reflects_misses(tmp_path):
    thin = spec_design("line", spec={"passband": [2, 3]}, substrate__height=0.203)
    assert siwcad.build(thin, tmp_path).verdict.status == "misses"


def test_tolerance_prints_no_nan_and_refuses_a_negative_one():
    result = run("tolerance", FAULTS / "tol-nan.toml", "--samples", 20)
    assert result.returncode == 0 and "nan" not in result.stdout
    with pytest.raises(siwcad.InputError, match="out of range"):
        siwcad.tolerance(template("x-band"), tolerances={"er": -1})


@pytest.mark.slow
def test_feeds_too_long_for_the_model_of_the_air_are_a_finding(tmp_path):
    design = siwcad.load_design(DATA / "wideband-line.toml").with_values("feed", length=450.0)
    result = siwcad.build(design, tmp_path, strict=True)
    assert "model-range" in rules_of(result.findings) and not result.verdict.meets_spec
