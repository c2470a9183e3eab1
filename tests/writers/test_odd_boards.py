"""Boards that were drawn elsewhere get each file right, or a note of why they get none."""

from dataclasses import replace

import pytest
import shapely
from gerbonara import GerberFile
from odd_boards import BAND, ODD_BOARDS, PLAIN
from pytest import approx

from siwcad.api.exporting import board_files
from siwcad.design.keys import Fab, fab_limits

BOARDS = {name: ODD_BOARDS[name] for name in ("tee", "crowded", "slanted", "as-plotted")} | {
    "no-port": replace(PLAIN, ports=()),
    "no-ground": replace(PLAIN, ground=shapely.Polygon()),
}


def files_of(layout, notes):
    limits = fab_limits(Fab(profile="generic"))
    return board_files(layout, layout, "a", limits, BAND, (), "R12", "coarse", notes)


@pytest.mark.parametrize("name", BOARDS)
def test_each_file_is_written_or_refused_by_name(name):
    notes = []
    files = files_of(BOARDS[name], notes)
    assert {"a.dxf", "a.gds", "a.step", "a-gerber.zip"} <= set(files)
    for path, words in (
        ("kicad/a.kicad_pcb", "KiCad board"),
        ("hfss/a.py", "HFSS script"),
        ("openems/a.xml", "openEMS model"),
        ("openems/a-gds2openems.py", "gds2openEMS script"),
    ):
        assert (path in files) != any(note.startswith(f"there is no {words}") for note in notes)


@pytest.mark.filterwarnings("ignore")
def test_the_fab_is_told_of_a_cut_out():
    layout = ODD_BOARDS["as-plotted"]
    profile = GerberFile.from_string(files_of(layout, [])["gerber/a.GKO"].decode())
    lines = [shapely.LineString([(e.x1, e.y1), (e.x2, e.y2)]) for e in profile.objects]
    assert shapely.build_area(shapely.multilinestrings(lines)).area == approx(400 - 4 * 3)
