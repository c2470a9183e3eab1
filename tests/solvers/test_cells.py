"""The vias' cells, against closed forms and against the mesh that runs to their rims."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from conftest import laid_out, template, thesis
from pytest import approx
from scipy import special
from scipy.optimize import brentq
from scipy.sparse.linalg import eigsh
from via_fields import littered, meshed_to_rims, stitched

import siwcad
from siwcad.layout.symmetry import Symmetry
from siwcad.layout.vias import Via
from siwcad.solvers.planar.cell_mesh import mesh_to_cells
from siwcad.solvers.planar.cells import Cells
from siwcad.solvers.planar.domain import cut_domain
from siwcad.solvers.planar.interior import Celled, Rimmed
from siwcad.solvers.planar.reduced import ReducedModel
from siwcad.solvers.planar.sweep import field_at, solve_planar
from siwcad.solvers.planar.system import System
from siwcad.solvers.sweeps import default_band

X_BAND = np.linspace(9, 12, 31)


@pytest.mark.parametrize("radius", [0.02, 0.5, 3])
@pytest.mark.parametrize("planes", [(None, None), (None, 0.0), (0.0, 0.0)])
def test_a_disc_with_a_via_resonates_as_bessel_functions_say(radius, planes):
    disc = shapely.Point(0, 0).buffer(10, quad_segs=40)
    layout = replace(siwcad.lay_out(thesis()), circuit=disc, vias=(Via(0, 0, 2 * radius),))
    domain = cut_domain(layout, disc, Symmetry(*planes))
    interior, rim = Celled(mesh_to_cells(domain, 1.5, 1), domain), np.sqrt(disc.area / np.pi)

    def lowest(order):
        def miss(k):
            bessel = special.jv(order, k * radius) * special.yvp(order, k * rim)
            return bessel - special.yv(order, k * radius) * special.jvp(order, k * rim)

        return brentq(miss, 0.01, 0.3)

    for order, parity in enumerate((1,) if planes[0] is None else (1, -1)):
        free = np.flatnonzero((parity > 0) | (np.abs(interior.mesh.nodes[:, 0]) > 1e-6))
        plates = interior.plates[parity][free][:, free].tocsc()
        found = eigsh(plates.real.copy(), 1, plates.imag.copy(), sigma=0)[0][0]
        assert np.sqrt(found) == approx(lowest(order), rel=5e-4)


@pytest.mark.parametrize("seed", range(12))
def test_cells_tile_the_copper_and_have_no_free_pattern(seed):
    system = System(littered(seed), 12)
    mesh, domain = system.mesh, system.domain
    assert isinstance(system.interior, Celled)
    ends = mesh.nodes[mesh.sides[mesh.side_via >= 0, :2]]
    hubs = domain.vias[mesh.side_via[mesh.side_via >= 0], None, :2]
    pieces = shapely.polygons(
        np.vstack([mesh.nodes[mesh.triangles[:, :3]], np.hstack([ends, hubs])])
    )
    assert shapely.area(pieces).sum() == approx(domain.region.area, rel=1e-9)
    for nodes, matrices in Cells(mesh, domain).blocks(0):
        for own, matrix in zip(nodes, matrices.real, strict=True):
            same = own[:, None] == np.unique(own)
            assert np.linalg.eigvalsh(same.T @ matrix @ same).min() > 0.01


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 24))]
)
def test_cells_and_rims_converge_on_one_response(seed):
    layout = littered(seed)
    celled = solve_planar(layout, X_BAND, refinement=2).s
    with meshed_to_rims():
        assert solve_planar(layout, X_BAND, refinement=2).s == approx(celled, abs=0.004)


@pytest.mark.parametrize("name", ["thesis-prototype", "x-band", "ka-band", "offset-post"])
def test_cells_are_as_accurate_as_rims_with_far_fewer_unknowns(name):
    layout = siwcad.lay_out(template(name))
    band = np.linspace(*default_band(template(name), layout), 101)
    with meshed_to_rims():
        rimmed, fine = (solve_planar(layout, band, refinement=each).s for each in (1, 2.67))
        nodes = len(System(layout, band[-1]).mesh.nodes)
    assert np.abs(solve_planar(layout, band).s - fine).max() < np.abs(rimmed - fine).max()
    assert len(System(layout, band[-1]).mesh.nodes) < nodes / 2


def test_the_field_in_a_cell_is_the_fine_meshs_and_vanishes_in_its_via():
    layout = siwcad.lay_out(template("post"))
    vias, rng = np.array(layout.vias), np.random.default_rng(0)
    around = np.exp(2j * np.pi * rng.random(len(vias)))[:, None].view(float) * vias[:, 2:] / 2
    near = vias[:, :2] + 1.3 * around
    field = field_at(layout, 10.0, near)
    with meshed_to_rims():
        fine = ReducedModel(System(layout, 10.0, refinement=3), (10.0, 10.0))
    true = np.abs(fine.solve(np.array([10.0])).voltages(fine.probe(near))[0, :, 0])
    assert field == approx(true, abs=0.01 * true.max())
    assert not field_at(layout, 10.0, vias[:, :2] + 0.9 * around).any()


def test_each_via_moves_as_it_does_on_the_fine_mesh():
    def slopes():
        model = ReducedModel(System(siwcad.lay_out(template("x-band")), 10.5), (9.5, 10.5))
        moves = np.random.default_rng(0).normal(0, 1e-5, (6, len(model.system.domain.vias), 3))
        still = model.solve(skirt).s
        return np.array(
            [model.solve(skirt, changes=model.stiffness_changes(m)).s - still for m in moves]
        )

    skirt = np.array([9.6, 10.0, 10.4])
    celled = slopes()
    with meshed_to_rims():
        assert celled == approx(slopes(), abs=0.03 * np.abs(celled).max())


def test_a_via_that_the_edge_cuts_is_meshed_to_its_rim():
    plain = siwcad.lay_out(template("x-band"))
    top = plain.circuit.bounds[3]
    layout = replace(plain, vias=(*plain.vias, Via(plain.outline.centroid.x + 3, top, 0.8)))
    assert isinstance(System(layout, 12).interior, Rimmed)
    # It stands behind the wall, where there is no field.
    assert solve_planar(layout, X_BAND).s == approx(solve_planar(plain, X_BAND).s, abs=0.02)


def test_stitching_behind_the_walls_changes_nothing_up_to_the_limit():
    plain = siwcad.lay_out(template("x-band"))
    few, many = stitched(plain, 1000), stitched(plain, 6000)
    assert solve_planar(many, X_BAND).s == approx(solve_planar(few, X_BAND).s, abs=0.003)
    with meshed_to_rims(), pytest.raises(siwcad.SolverError, match="over 5,000 vias on a board"):
        solve_planar(many, X_BAND)
    with pytest.raises(siwcad.SolverError, match="over 50,000 vias"):
        System(replace(plain, vias=plain.vias * 600), 12)


def test_a_wide_sweep_is_the_narrow_one_in_the_guides_band():
    layout, wide = siwcad.lay_out(template("x-band")), np.linspace(6, 20, 141)
    assert solve_planar(layout, wide).s[30:51] == approx(
        solve_planar(layout, wide[30:51]).s, abs=1e-3
    )


@pytest.mark.parametrize(("diameter", "ratio"), [(0.4, 1.3), (0.9, 1.3), (0.9, 2.1), (1.3, 1.5)])
def test_a_wall_of_cells_guides_as_the_fine_mesh_does(diameter, ratio):
    guide = {"width": 12, "via_diameter": diameter, "via_pitch": ratio * diameter}
    values = {"substrate": {"er": 3, "height": 0.5}, "guide": guide | {"body_length": 60}}
    layout = laid_out(siwcad.design_from_values(values))
    with meshed_to_rims():
        rimmed, fine = (solve_planar(layout, X_BAND, refinement=each).s for each in (1, 2.34))
    assert np.abs(solve_planar(layout, X_BAND).s - fine).max() < 1.5 * np.abs(rimmed - fine).max()


@pytest.mark.parametrize("seed", [4, 11])
def test_no_point_of_the_copper_is_lost_between_unlike_elements(seed):
    layout = littered(seed)
    bounds, vias = layout.circuit.bounds, np.array(layout.vias)
    points = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (20_000, 2))
    clear = np.linalg.norm(points[:, None] - vias[:, :2], axis=2) > 0.505 * vias[:, 2]
    points = points[clear.all(axis=1) & shapely.contains_xy(layout.circuit, points)]
    assert field_at(layout, 10.0, points).all()
