import subprocess
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import shapely
from conftest import DATA, debian_python, rules_of, thesis
from pytest import approx

import siwcad
from siwcad.design.keys import fab_limits
from siwcad.parts.aims import equivalent_width
from siwcad.parts.circuit import lay_out_circuit
from siwcad.parts.kit import kit_band, standards
from siwcad.physics.guide import guided_wavelength
from siwcad.rules import check_layout

BOARDS = ["launches/clamped", "slots/coplanar-10", "launches/coplanar-clamped", "wideband-line"]


def with_kit(name, **more):
    design = siwcad.load_design(DATA / f"{name}.toml").with_values("board", kit=True, **more)
    return siwcad.synthesize(design).design


def left_end(circuit, reach):
    """The copper and the vias within `reach` of port 1, from that port."""
    x = circuit.ports[0].x
    copper = shapely.clip_by_rect(circuit.circuit, x, -99, x + reach, 99)
    vias = sorted((round(v.x - x, 6), round(v.y, 6), v[2]) for v in circuit.vias if v.x < x + reach)
    return shapely.affinity.translate(copper, -x), vias


@pytest.mark.parametrize("name", BOARDS)
def test_every_standard_has_the_designs_own_ends_and_whole_pitches(name):
    design = with_kit(name, test_lines=(30.0, 50.0))
    own, (thru, *others) = lay_out_circuit(design), standards(design)
    feed, pitch = design.feed.length + design.feed.taper_length, design.guide.via_pitch
    for each in others:
        extra = 2 * (each.circuit.ports[1].x - thru.circuit.ports[1].x)
        assert extra == approx(max(each.extra, 0)) and extra / pitch == approx(round(extra / pitch))
        ours, theirs = (
            left_end(c, feed + design.guide.width) for c in (each.circuit, thru.circuit)
        )
        assert ours[0].symmetric_difference(theirs[0]).area < 1e-6 and ours[1] == theirs[1]
    ours, theirs = (left_end(c, feed + pitch / 1.5) for c in (thru.circuit, own))
    assert ours[0].symmetric_difference(theirs[0]).area < 1e-6 and thru.circuit.launch == own.launch
    if name == "launches/coplanar-clamped":  # its wall stops short, and the flare follows that
        ours, theirs = (left_end(c, design.feed.land_length) for c in (thru.circuit, own))
    assert ours[1] == theirs[1] or design.filter.topology == "line"

    limits, plain = fab_limits(design.fab), siwcad.load_design(DATA / f"{name}.toml")
    board, before = siwcad.lay_out(design), siwcad.lay_out(siwcad.synthesize(plain).design)
    assert len(board.ports) == 2 * (1 + 5 + 2) and len(board.circuit_ports) == 2
    assert rules_of(check_layout(board, limits)) == rules_of(check_layout(before, limits))


@pytest.mark.parametrize("name", BOARDS)
def test_some_pair_of_lines_is_near_a_quarter_wave_at_every_frequency(name):
    design = with_kit(name)
    extras = [each.extra for each in standards(design)][:-1]
    for f in np.linspace(*kit_band(design), 200):
        beta = 2 * np.pi / guided_wavelength(f, equivalent_width(design), design.substrate.er)
        assert max(abs(np.sin(beta * (a - b))) for a, b in combinations(extras, 2)) > 0.85


def test_the_chosen_lines_are_stated_and_stay(tmp_path):
    design = with_kit(BOARDS[0])
    siwcad.save_design(design.with_values("substrate", er=6.0), tmp_path / "a.csv")
    again = siwcad.synthesize(siwcad.load_design(tmp_path / "a.csv")).design
    assert len(design.board.kit_lines) == 3 and again.board == design.board
    assert siwcad.lay_out(again).vias == siwcad.lay_out(design).vias
    assert not siwcad.lay_out(design.with_values("board", kit=False)).copies


@pytest.mark.parametrize("lines", [[3], [3, 3], [2.5, 7], [0, 4]])
def test_lines_that_are_no_kit_are_refused(lines):
    with pytest.raises(siwcad.InputError, match=r"board\.kit_lines"):
        thesis(board__kit_lines=lines)


@pytest.mark.slow
@pytest.mark.parametrize("name", BOARDS[:3])
def test_kicad_passes_a_board_with_a_kit_and_test_lines(tmp_path, name):
    python, design = debian_python("pcbnew"), with_kit(name, test_lines=(30.0, 50.0))
    assert siwcad.build(design, tmp_path / "out", simulate=False).ok
    judge = Path(__file__).parents[1] / "writers" / "kicad_judge.py"
    subprocess.run([python, judge, *tmp_path.glob("out/kicad/*.kicad_pcb"), tmp_path], check=True)
    report = (tmp_path / "drc.txt").read_text()
    assert "Found 0 DRC violations" in report and "Found 0 unconnected pads" in report
