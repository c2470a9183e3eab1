"""The board that a fab would make from the files, and not the one that was drawn."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import DATA, spec_design, template, thesis
from pytest import approx
from readback import drill_holes

import siwcad
from siwcad.design.catalogue.fabs import fab_profile, fab_profiles
from siwcad.layout.vias import Via
from siwcad.solvers.planar.sweep import solve_planar

# Each fab's allowance, hole type and spacing, typed from its own words; and a board that it sells.
FABS = {
    "generic": (0.10, "ViaDrill", 0.25, "RO4003C", 0.508),
    "eurocircuits": (0.10, "ComponentDrill", 0.25, "RO4003C", 0.508),
    "fine-line": (0.05, "ViaDrill", 0.15, "RO4003C", 0.508),
    "jlcpcb": (0.15, "ComponentDrill", 0.45, "FR-4", 1.0),
    "jlcpcb-rf": (0.15, "ComponentDrill", 0.45, "RO4350B", 0.51),
    "oshpark": (0.10, "ViaDrill", 0.127, "FR-4", 1.6),
    "pcbway": (0.10, "ViaDrill", 0.28, "RO4003C", 0.508),
}


def worst_return_loss(layout, band):
    return -solve_planar(layout, np.linspace(*band, 101)).s11_db.max()


def test_every_profile_states_its_allowance():
    assert sorted(FABS) == sorted(fab_profiles())
    for name in FABS:
        profile = fab_profile(name)
        assert profile.oversize_source and 0 <= profile.oversize_uncertainty <= 0.05


@pytest.mark.parametrize("fab", FABS)
def test_the_drill_file_and_the_fabs_allowance_give_a_board_that_meets_its_spec(tmp_path, fab):
    allowance, function, spacing, material, height = FABS[fab]
    on_fr4 = material == "FR-4"
    design = spec_design(
        centre=6 if on_fr4 else 10,
        fraction=0.1 if on_fr4 else 0.05,
        substrate={"material": material, "height": height, "copper": "1 oz"},
        fab__profile=fab,
    )
    result = siwcad.build(design, tmp_path, strict=True, simulate=False)
    assert result.ok
    path = tmp_path / "gerber" / "siw-PTH.drl"
    listed = np.array(drill_holes(path))
    assert f"Plated,PTH,{function}" in path.read_text()
    assert listed[:, 2] / 0.05 == approx(np.round(listed[:, 2] / 0.05))
    apart = np.linalg.norm(listed[:, None, :2] - listed[:, :2], axis=2) + 99 * np.eye(len(listed))
    assert apart.min() - listed[0, 2] >= spacing

    def drilled(over):
        vias = tuple(Via(x, y, size + over) for x, y, size in listed)
        return replace(result.layout, vias=vias, walls=())

    assert worst_return_loss(drilled(allowance), design.spec.passband) > 19.5
    assert worst_return_loss(drilled(0), design.spec.passband) < 18.5  # a miss


def test_a_measured_board_as_it_was_ordered():
    design = siwcad.synthesize(siwcad.load_design(DATA / "borello.toml")).design
    layout = siwcad.lay_out(design)
    assert len(layout.vias) == 102
    assert fab_profile(design.fab.profile).listed(layout.guide.diameter) == 1.5
    band = siwcad.simulate(design).passband()
    assert band.centre == approx(2.894, rel=0.003)
    assert band.bandwidth == approx(0.171, rel=0.04)
    assert 2.0 - 0.3 < band.loss < 2.4 + 0.3  # the author's uncertainty


def notes_of(result):
    return " ".join((result.folder / "gerber" / "fab-notes.txt").read_text().split())


def test_the_notes_ask_for_what_the_fab_sells(built):
    notes = notes_of(built("x-band"))
    barrel = template("x-band").guide.via_diameter
    assert f"finished size {barrel - 0.15:.4g} mm, drilled {barrel:g} mm" in notes
    assert "Thickness: 0.51 mm of dielectric, sold as a 0.6 mm board" in notes
    assert "Copper: 35 um" in notes and "Finish: ENIG" in notes and "silver" not in notes
    assert "There are no unplated holes" in notes
    assert "4 unplated holes: 2.2 mm" in notes_of(built("connectorised"))
    assert "Thickness: 1.43 mm of dielectric, sold as a 1.6 mm board" in notes_of(built("coupon"))


def test_pad_holes_closer_than_the_fabs_own_limit_are_a_warning():
    design = thesis(
        fab={"profile": "jlcpcb", "hole_spacing": 0.2},
        filter={"topology": "line"},
        guide__via_pitch=1.25,
    )
    finding = next(each for each in siwcad.check(design).findings if each.rule == "hole-spacing")
    assert (finding.severity, finding.value, finding.limit) == ("warning", approx(0.4), 0.45)


@pytest.mark.parametrize("path", ["x-band-gerber.zip", "kicad/x-band.kicad_pcb"])
def test_check_takes_our_own_files_with_their_fab_and_allowance(built, path):
    result = siwcad.check(built("x-band").folder / path)
    drilled = built("x-band").layout.guide.diameter
    assert result.findings == () and result.guide.diameter == approx(drilled - 0.15)
    assert siwcad.read_layout(built("x-band").folder / path).guide.diameter == approx(drilled)
