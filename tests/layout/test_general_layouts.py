"""Layouts that siwcad's own parts do not make: more ports, at any angle, on more copper."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
import skrf
from conftest import thesis
from pytest import approx
from readback import assert_same_area, gerber_area, klayout_layers
from shapely import affinity

import siwcad
from siwcad.layout.model import Layout, Port
from siwcad.layout.vias import Via
from siwcad.physics.materials import Stackup
from siwcad.solvers.openems.model import build_model
from siwcad.writers.gds import gds_bytes
from siwcad.writers.gerber import gerber_layers

WIDTH = 1.1  # about 50 ohm
BOARD = shapely.box(0, 0, 20, 20)
THROUGH = shapely.box(0, 10 - WIDTH / 2, 20, 10 + WIDTH / 2)
ENDS = (Port(0, 10, WIDTH, 1, 50), Port(20, 10, WIDTH, -1, 50))
LOW = (0.01, 0.02)  # GHz: here the strips are mere wires


def strips(circuit=THROUGH, ports=ENDS, **more):
    stack = Stackup(3.55, 0.0, 0.508, 0.035, conductivity=1e12)
    return replace(Layout("strips", stack, BOARD, circuit, BOARD, (), ports), **more)


def tee():
    branch = shapely.box(10 - WIDTH / 2, 10, 10 + WIDTH / 2, 20)
    return strips(THROUGH.union(branch), (*ENDS, Port(10, 20, WIDTH, -1, 50, angle=90)))


def test_a_third_port_takes_its_share(tmp_path):
    response = siwcad.simulate(tee(), tmp_path / "tee.s3p", band=LOW, points=2)
    assert response.s[0] == approx(2 / 3 - np.eye(3), abs=0.01)  # three lines in parallel
    assert skrf.Network(str(tmp_path / "tee.s3p")).s == approx(response.s, abs=1e-7)
    with pytest.raises(siwcad.InputError, match=r"end it in \.s3p"):
        siwcad.simulate(tee(), tmp_path / "tee.s2p", band=LOW)


def test_each_port_has_its_own_impedance(tmp_path):
    layout = siwcad.lay_out(thesis())
    unlike = replace(layout, ports=(layout.ports[0], replace(layout.ports[1], z0=75)))
    usual, found = (
        siwcad.simulate(each, tmp_path / "a.s2p", band=(2.8, 3.1), points=16)
        for each in (layout, unlike)
    )
    expected = skrf.Network(f=usual.frequencies, f_unit="GHz", s=usual.s, z0=50)
    assert skrf.Network(str(tmp_path / "a.s2p")).s == approx(expected.s, abs=0.005)
    expected.renormalize([50, 75])
    assert found.impedances == (50, 75) and found.s == approx(expected.s, abs=0.005)


@pytest.mark.parametrize("angle", [37, 90, 200])
def test_turning_a_board_changes_nothing(angle):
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
    one, two = (siwcad.simulate(each, band=(2.8, 3.1), points=31).s for each in (layout, other))
    assert two == approx(one, abs=0.01)


def two_strips(gap):
    upper = affinity.translate(THROUGH, 0, WIDTH + gap)
    ports = (*ENDS, *(replace(port, y=10 + WIDTH + gap) for port in ENDS))
    return strips(shapely.MultiPolygon([THROUGH, upper]), ports)


def test_copper_in_several_pieces_is_solved_and_written(tmp_path):
    halves = shapely.MultiPolygon([shapely.box(0, 0, 20, 13), shapely.box(0, 14, 20, 20)])
    layout = replace(two_strips(5), ground=halves)
    s = siwcad.simulate(layout, band=LOW, points=2).s[0]
    assert np.abs(s) == approx(np.kron(np.eye(2), [[0, 1], [1, 0]]), abs=0.01)
    (tmp_path / "a.gds").write_bytes(gds_bytes(layout))
    for number, file, copper in zip(
        (1, 2), gerber_layers(layout, "a"), (layout.circuit, halves), strict=False
    ):
        (tmp_path / file.name).write_text(file.text)
        assert_same_area(gerber_area(tmp_path / file.name), copper)
        assert_same_area(klayout_layers(tmp_path / "a.gds")[number], copper)


def beside(gap):
    land = shapely.box(5, 10 + WIDTH / 2 + gap, 15, 15)
    return strips(lands=(land,), vias=(Via(10, 14, 0.5),))


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (beside(0.15), "ground copper 0.15 mm from the circuit"),
        (two_strips(0.3), "the coupling to copper 0.3 mm"),
        (strips(lands=(shapely.box(9, 10, 11, 15),)), "other copper on the circuit"),
        (strips(ports=(*ENDS, Port(5, 5, 1, 1, 50))), "port 3, which touches no copper"),
        (strips(ground=shapely.box(0, 0, 15, 20)), "no ground under it"),
    ],
)
def test_the_planar_solver_refuses_by_name_what_it_leaves_out(layout, words):
    with pytest.raises(siwcad.SolverError, match=words):
        siwcad.simulate(layout, band=(1, 2))


@pytest.mark.parametrize("wrong", [{"angle": 90}, {"direction": -1}, {"width": 0.5}])
def test_a_port_that_is_not_its_strips_end_is_refused(wrong):
    with pytest.raises(siwcad.SolverError, match="port 1, which"):
        siwcad.simulate(strips(ports=(replace(ENDS[0], **wrong), ENDS[1])), band=(1, 2))


@pytest.mark.parametrize("layout", [beside(0.15), two_strips(0.3)])
def test_openems_takes_near_copper_that_the_planar_solver_refuses(layout):
    assert len(build_model(layout, (1, 2))["top"]) == 2


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (strips(ports=(*ENDS, Port(5, 5, 1, 1, 50))), "port 3, which touches no copper"),
        (strips(ground=shapely.box(0, 0, 15, 20)), "port 2, which has no ground under it"),
        (strips(THROUGH.union(shapely.box(21, 5, 22, 15))), "port 2, since copper .* behind it"),
    ],
)
def test_openems_refuses_by_name_what_it_cannot_model(layout, words):
    with pytest.raises(siwcad.SolverError, match=words):
        build_model(layout, (1, 2))


def test_ground_a_little_further_off_is_a_doubt():
    assert (
        "0.4 mm from the circuit is left out"
        in siwcad.simulate(beside(0.4), band=(1, 2)).warnings[0]
    )
    assert siwcad.simulate(beside(0.6), band=(1, 2)).warnings == ()
