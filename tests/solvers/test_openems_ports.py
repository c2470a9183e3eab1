"""openEMS's model of any number of ports: at any angle, of any width, and coplanar."""

import math
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely
import skrf
from conftest import debian_python, require_program, thesis
from pytest import approx
from shapely import affinity

import siwcad
from siwcad.layout.model import Layout, Port
from siwcad.layout.vias import Via
from siwcad.physics.coplanar import quasi_static, width_for_impedance
from siwcad.physics.materials import Stackup
from siwcad.solvers.openems.files import model_files, probe_name
from siwcad.solvers.openems.model import build_model
from siwcad.solvers.openems.results import check_log, read_results

pytestmark = pytest.mark.xdist_group("openems")

STACK, BAND = Stackup(3.55, 0.002, 0.508, 0.035), (6, 12)


def star(*arms, length=4.0):
    """Strips that meet in the middle, each given by its angle, width and z0."""
    ports = tuple(
        Port(length * math.cos(math.radians(a)), length * math.sin(math.radians(a)), w, -1, z0, a)
        for a, w, z0 in arms
    )
    strips = [
        shapely.LineString([(0, 0), (port.x, port.y)]).buffer(port.width / 2, cap_style="flat")
        for port in ports
    ]
    copper = shapely.union_all([*strips, shapely.Point(0, 0).buffer(0.55, quad_segs=2)])
    board = shapely.box(-length - 1, -length - 1, length + 1, length + 1)
    return Layout("star", STACK, board, copper, board, (), ports)


def coplanar(angle=0.0, length=4.0, gap=0.17):
    """A 50 Ω line between its fences, whose second port's half is turned by `angle`."""
    width = round(width_for_impedance(50, gap, STACK.height, STACK.copper, STACK.er), 4)
    east, north = Port(0, 0, 1, 1, 50, angle).heading
    end = length / 2 * np.array([east, north])
    axis = shapely.LineString([(-length / 2, 0), (0, 0), end])
    strip, whole = (
        axis.buffer(width / 2 + more, cap_style="flat", join_style="mitre")
        for more in (0, gap + 0.9)
    )
    longer = shapely.LineString([(-length, 0), (0, 0), 2 * end])
    opening = longer.buffer(width / 2 + gap, join_style="mitre")
    fences = (axis.offset_curve(side * (width / 2 + gap + 0.4)) for side in (1, -1))
    places = [f.interpolate(k, normalized=True) for f in fences for k in np.linspace(0.09, 0.91, 6)]
    ports = Port(-length / 2, 0, width, 1, 50), Port(*end, width, -1, 50, angle)
    vias, board = tuple(Via(at.x, at.y, 0.35) for at in places), whole.envelope
    return Layout("line", STACK, board, (whole - opening) | strip, board, vias, ports)


def written(layout, folder, mesh="coarse", band=BAND):
    files = model_files(build_model(layout, band, mesh), "a")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [name for name in files if name.endswith(".xml")]


def openems(name, folder):
    command = [require_program("openEMS"), name, "--numThreads=1"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return result.stdout + result.stderr


@pytest.mark.parametrize("angle", [37, 90, 200])
def test_a_turned_board_gets_the_model_of_the_straight_one(angle):
    layout = siwcad.lay_out(thesis())

    def turned(shape):
        return affinity.rotate(shape, angle, origin=(0, 0))

    def at(item):
        return turned(shapely.Point(item.x, item.y)).coords[0]

    other = replace(
        layout,
        **{name: turned(getattr(layout, name)) for name in ("outline", "circuit", "ground")},
        vias=tuple(Via(*at(via), via.diameter) for via in layout.vias),
        ports=tuple(replace(p, x=at(p)[0], y=at(p)[1], angle=angle) for p in layout.ports),
    )
    one, two = (build_model(each, (2.6, 3.4), "coarse") for each in (layout, other))
    assert two["ends_alike"] and two["boundaries"] == one["boundaries"]
    for axis in "xyz":
        assert two["lines"][axis] == approx(one["lines"][axis], abs=1e-4)


def test_random_ports_all_reach_the_solver(tmp_path):
    rng = np.random.default_rng(5)
    layouts = [coplanar(), coplanar(90), coplanar(30)]
    for count in (1, 4, 5):
        angles = rng.uniform(0, 360) + 360 / count * np.arange(count)
        layouts.append(star(*((a, rng.uniform(0.3, 1.1), 50) for a in angles.tolist())))
    for layout in layouts:
        path = tmp_path / written(layout, tmp_path)[-1]
        path.write_text(re.sub(r'Timesteps="\d+"', 'Timesteps="1"', path.read_text()))
        log = openems(path.name, tmp_path)
        assert "FDTD timestep is" in log and "rror" not in log
        check_log(log.replace("Max. number", ""))


def test_a_narrow_strip_and_a_narrow_gap_far_from_the_ports_keep_their_lines():
    layout = star((180, 1.1, 50), (0, 1.1, 50), length=20)
    branch = shapely.box(9.9, 0, 10.1, 8) | shapely.box(10.25, 2, 14, 8)
    x = np.array(
        build_model(replace(layout, circuit=layout.circuit | branch), (1, 2))["lines"]["x"]
    )
    assert ((x > 9.9) & (x < 10.1)).sum() >= 3 and ((x > 10.1) & (x < 10.25)).sum() >= 3


def test_a_port_that_faces_copper_ends_in_a_resistor():
    layout = star((180, 1.1, 50), (0, 1.1, 50))
    walled = replace(layout, circuit=layout.circuit | shapely.box(12, -3, 13, 3))
    walled = replace(walled, outline=shapely.box(-5, -5, 14, 5), ground=shapely.box(-5, -5, 14, 5))
    assert [port.get("resistance") for port in build_model(walled, BAND)["ports"]] == [None, 50]


def record(folder, s, z0, returned):
    """Probe files of a board with this S, whose leads reflect a share of each wave back in."""
    times = np.arange(400) * 5e-12
    pulse = np.exp(-(((times - 4e-10) / 8e-11) ** 2)) * np.cos(2 * np.pi * 9e9 * times)
    for driven, unit in enumerate(np.eye(len(s)), 1):
        a = np.linalg.solve(np.eye(len(s)) - returned * s, unit)
        voltages, currents = (a + s @ a) * np.sqrt(z0), (a - s @ a) / np.sqrt(z0)
        for port, (v, i) in enumerate(zip(voltages, currents, strict=True), 1):
            for name, level in (("v", v), ("i1", i), ("i2", i)):
                np.savetxt(folder / probe_name(driven, port, name), np.c_[times, level * pulse])


def test_the_runs_give_s_whatever_the_leads_reflect(tmp_path):
    s, z0, sweep = 2 / 3 - np.eye(3), (50.0, 75.0, 30.0), np.array([8.0, 10.0])
    record(tmp_path, s, np.array(z0), 0.05)
    whole = read_results(tmp_path, sweep, z0, False)
    assert whole.s[0] == approx(s) and whole.impedances == z0 and whole.warnings == ()
    with pytest.raises(siwcad.InputError, match="more ports than this board's 2"):
        read_results(tmp_path, sweep, z0[:2], False)

    (tmp_path / probe_name(3, 1, "v")).unlink()
    part = read_results(tmp_path, sweep, z0, False)
    error = float(re.search(r"no run drove port 3.* off by ([\d.]+)", part.warnings[0])[1])
    assert part.s[0, 2, 2] == 0 and 0 < np.abs(part.s[0] - s).ravel()[:-1].max() < error


def test_a_board_that_does_not_ring_may_stop_as_the_pulse_leaves(tmp_path):
    s, z0, sweep = 2 / 3 - np.eye(3), (50.0,) * 3, np.array([8.0, 10.0])

    def stopped_at(decibels):
        record(tmp_path, s, np.array(z0), 0.0)
        end = 4e-10 + 8e-11 * math.sqrt(decibels / 20 * math.log(10))
        for path in tmp_path.iterdir():
            rows = np.loadtxt(path)
            np.savetxt(path, rows[rows[:, 0] <= end])
        return read_results(tmp_path, sweep, z0, False)

    assert stopped_at(50).s[0] == approx(s)  # where openEMS ends a run
    with pytest.raises(siwcad.SolverError, match="before the field decayed"):
        stopped_at(30)


@pytest.mark.slow
def test_three_unlike_ports_run_elsewhere_give_the_planar_solvers_s(tmp_path):
    layout = star((25, 1.1, 50), (115, 0.53, 75), (240, 1.1, 50))
    names = written(layout, tmp_path, "normal")
    assert names == ["a.xml", "a-port2.xml", "a-port3.xml"]
    for name in names:
        openems(name, tmp_path)
    sweep = {"band": BAND, "points": 3}
    found = siwcad.simulate(layout, tmp_path / "a.s3p", results=tmp_path, **sweep)
    assert np.abs(found.s) == approx(np.abs(siwcad.simulate(layout, **sweep).s), abs=0.03)
    assert [each[:24] for each in found.warnings] == ["port 3 lies 35° off the "]
    assert skrf.Network(str(tmp_path / "a.s3p")).nports == 3


@pytest.mark.slow
def test_a_coplanar_line_has_its_impedance_and_its_speed(tmp_path):
    layout, band = coplanar(), (10, 20)
    openems(written(layout, tmp_path, "normal", band)[0], tmp_path)
    xml = siwcad.simulate(layout, band=band, points=3, results=tmp_path)
    effective = quasi_static(layout.ports[0].width, 0.17, STACK.height, STACK.copper, STACK.er)[1]
    turn = 2 * np.pi * xml.frequencies / 299.792458 * effective**0.5 * 4
    assert -np.angle(xml.s[:, 1, 0]) == approx(turn, rel=0.03)
    assert xml.s11_db.max() < -26  # 5 % in Z0


@pytest.mark.slow
@pytest.mark.parametrize("angle", [30, 90])
def test_the_python_script_starts_as_the_xml_does(tmp_path, angle):
    model = build_model(coplanar(angle), (20, 60), "coarse") | {"most_steps": 600}
    for name, content in model_files(model, "a").items():
        (tmp_path / name).write_bytes(content)
    openems("a-reverse.xml", tmp_path)
    script = [debian_python("openEMS"), tmp_path / "a-model.py", "2"]
    subprocess.run(script, check=True, capture_output=True)
    for name in (probe_name(2, port, each) for port in (1, 2) for each in ("v", "i1")):
        xml, scripted = (np.loadtxt(at / name, comments="%") for at in (tmp_path, tmp_path / "run"))
        peak = np.abs(xml[:, 1]).max()
        assert peak > 0 and scripted[:, 1] == approx(xml[:, 1], abs=1e-5 * peak)
