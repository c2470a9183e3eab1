"""Each piece of the solver's physics, alone, against a reference from outside it."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
import skrf
from conftest import laid_out, thesis
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skrf.media import MLine

import siwcad
from siwcad.layout.model import Layout, Port
from siwcad.layout.symmetry import Symmetry
from siwcad.physics.materials import Stackup
from siwcad.solvers.openems.model import build_model
from siwcad.solvers.planar.fringe import edge_loading
from siwcad.solvers.planar.reduced import ReducedModel
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.planar.system import System

C0, ETA0 = 299.792458, 376.730313


def propagation(layouts, extra, frequency):
    """γ per mm from two lengths: the eigenvalues are exp(±γ·extra), however the ends reflect."""
    short, long = (
        skrf.network.s2t(solve_planar(each, np.array([frequency])).s)[0] for each in layouts
    )
    return np.log(max(np.linalg.eigvals(long @ np.linalg.inv(short)), key=abs)) / extra


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("width", [1, 5, 15, 40])
def test_a_strip_of_any_width_is_scikit_rfs_microstrip(width):
    frequencies, length = np.linspace(0.1, 0.3, 5), 200
    line = MLine(
        skrf.Frequency.from_f(frequencies, unit="GHz"),
        w=width * 1e-3,
        h=1e-3,
        t=35e-6,
        ep_r=4,
        tand=0.02,
        rho=1e-16,
        rough=0,
        diel="frequencyinvariant",
    )
    z0 = float(line.z0_characteristic[0].real)
    board, strip = shapely.box(0, -50, length, 50), shapely.box(0, -width / 2, length, width / 2)
    ports = Port(0, 0, width, 1, z0), Port(length, 0, width, -1, z0)
    layout = Layout(
        "strip", Stackup(4, 0.02, 1, 0.035, conductivity=1e16), board, strip, board, (), ports
    )
    s = solve_planar(layout, frequencies).s
    assert -np.unwrap(np.angle(s[:, 1, 0])) == approx(line.gamma.imag * length / 1e3, rel=0.002)
    assert -np.log(np.abs(s[:, 1, 0])) == approx(line.gamma.real * length / 1e3, rel=0.02)
    assert np.abs(s[:, 0, 0]).max() < 0.02


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("width", [1, 5, 15, 40])
def test_the_edges_hold_the_rest_of_scikit_rfs_capacitance(width):
    band, spread = skrf.Frequency.from_f([0.001], unit="GHz"), 0.4
    line = MLine(band, w=width * 1e-3, h=1e-3, t=35e-6, ep_r=4, tand=0, diel="frequencyinvariant")
    whole = ETA0 * np.sqrt(line.ep_reff_f[0].real) / line.z0_characteristic[0].real
    stack = Stackup(4, 0, 1, 0.035)
    _, loading = edge_loading(np.array([width], float), stack, band.f / 1e9, False, spread)
    assert loading[0, 0] == approx((whole - 4 * (width + 2 * spread)) / 2, rel=0.01)


def guide_loss(height, roughness=0.0):
    """Np/mm at 10 GHz in a guide whose only loss is its copper's."""
    values = {
        "substrate": {"er": 3, "height": height, "roughness": roughness},
        "guide": {"width": 13, "via_diameter": 0.8, "via_pitch": 1.6},
    }
    design = siwcad.synthesize(siwcad.design_from_values(values)).design
    layouts = [siwcad.lay_out(design.with_values("guide", body_length=n)) for n in (40, 120)]
    return propagation(layouts, 80, 10.0).real, layouts[0].guide.equivalent_width


def test_the_planes_and_the_barrels_each_lose_what_theory_says():
    (thin, width), (thick, _) = guide_loss(0.4), guide_loss(0.8)
    planes, barrels = 2 * (thin - thick), 2 * thick - thin
    # TE10 (Pozar, Microwave Engineering, equation 3.96), term by term.
    k = 2 * np.pi * 10 * 3**0.5 / C0
    beta, resistance = (
        np.sqrt(k**2 - (np.pi / width) ** 2),
        np.sqrt(np.pi * 1e10 * 4e-7 * np.pi / 5.8e7),
    )
    scale = resistance / (beta * k * ETA0 / 3**0.5)
    assert planes == approx(scale * k**2 / 0.4, rel=0.02)
    # A row of wires with the field on one side: each has a uniform current and a dipole's.
    filling = np.pi * 0.8 / 1.6
    of_a_solid_wall = (1 + (filling / (1 + filling**2 / 12)) ** 2 / 2) / filling
    assert barrels == approx(scale * 2 * np.pi**2 / width**3 * of_a_solid_wall, rel=0.15)


@pytest.mark.filterwarnings("ignore")
def test_roughness_multiplies_the_planes_loss_as_in_scikit_rf():
    frequency = skrf.Frequency.from_f([10], unit="GHz")
    smooth, rough = (
        MLine(frequency, w=1e-3, h=4e-4, t=35e-6, rho=1 / 5.8e7, rough=rms).alpha_conductor[0]
        for rms in (0, 0.6e-6)
    )
    plain, doubled = guide_loss(0.4)[0], guide_loss(0.8)[0]
    added = guide_loss(0.4, 0.0006)[0] - plain
    assert added / (2 * (plain - doubled)) == approx(np.real(rough / smooth) - 1, rel=0.03)


def test_group_delay_is_scikit_rfs():
    response = siwcad.simulate(thesis(), band=(2.8, 3.1), points=301)
    network = skrf.Network(f=response.frequencies, f_unit="GHz", s=response.s)
    assert response.group_delay == approx(network.s21.group_delay[:, 0, 0].real * 1e9, rel=1e-6)
    assert response.group_delay.min() > 0


def test_the_passband_of_a_single_resonance_is_its_closed_form():
    f = np.linspace(9, 11, 2001)
    s21 = 0.5 / (1 + 2j * 50 * (f - 10) / 10)
    band = siwcad.Response(f, np.array([[0 * f, s21], [s21, 0 * f]]).T, 50, "formula").passband()
    assert (band.centre, band.loss) == approx((10, 6.0206), abs=1e-4)
    assert band.bandwidth == approx(10 / 50 * np.sqrt(10**0.3 - 1), rel=1e-4)


@pytest.mark.slow
def test_the_reduced_model_is_the_full_one():
    layout = laid_out(thesis(filter__cavities=[25.5, 28.42, 26]))
    layout = replace(layout, stackup=replace(layout.stackup, conductivity=1e24))
    frequencies, stack = np.linspace(2.5, 3.5, 6), layout.stackup
    system = System(layout, 3.5, symmetry=Symmetry(None, None))
    model = ReducedModel(system, (2.5, 3.5))
    reduced = model.solve(frequencies).s
    edges, air, count = system.edges, model.air, len(system.shorted)
    free, rows = np.flatnonzero(~system.shorted), np.r_[air.nodes, count, count + 1]
    among = sparse.eye_array(count + 2, format="csr")[rows]
    for k, frequency in enumerate(frequencies):
        k0, weights = 2 * np.pi * frequency / C0, air.weights(frequencies[k : k + 1])
        at_widths = air.edge_loading(frequencies[k : k + 1], weights, stack, True)
        plates, loading = (each @ air.width_weights.T for each in at_widths)
        # The air's last two rows and columns are the ports' currents.
        outside = among.T @ sparse.csr_array(np.tensordot(weights[0], air.matrices[1], 1)) @ among
        full = (
            system.interior.plates[1].real
            - k0**2 * complex(stack.permittivity(frequency)) * system.interior.plates[1].imag
            + edges.slopes.T @ edges.slopes.multiply((edges.weights * plates[0])[:, None])
            - k0**2 * edges.values.T @ edges.values.multiply((edges.weights * loading[0])[:, None])
            + outside[:count, :count]
        )
        ports, series = outside[:, count:].toarray()[free], outside[count:, count:].toarray()
        inner = ports.T @ spsolve(full.tocsr()[free][:, free].tocsc(), ports)
        z = 1j * k0 * ETA0 * stack.height / 50 * (inner - series)
        assert reduced[k] == approx((z - np.eye(2)) @ np.linalg.inv(z + np.eye(2)), abs=2e-4)


def test_a_band_of_many_resonances_is_reduced_as_far_as_it_needs():
    layout = laid_out(thesis(filter={"topology": "line"}, guide__body_length=900))
    frequencies = np.linspace(2.3, 3.3, 5)
    system = System(layout, 3.3)
    swept = ReducedModel(system, (2.3, 3.3)).solve(frequencies).s
    alone = [ReducedModel(system, (f, f)).solve(np.array([f])).s[0] for f in frequencies]
    assert swept == approx(np.array(alone), abs=1e-3)


def test_the_openems_models_losses_are_the_laminates_and_the_rough_foils():
    smooth, rough = (
        build_model(siwcad.lay_out(thesis(substrate__roughness=rms)), (2.5, 3.5), "coarse")
        for rms in (0, 0.05)
    )
    assert smooth["kappa"] == approx(2 * np.pi * 3e9 * 8.8541878e-12 * 4.5 * 0.027)
    # Very rough copper has twice the surface resistance (Hammerstad), which goes as 1/√σ.
    assert smooth["sheet_conductivity"] / rough["sheet_conductivity"] == approx(4, rel=0.01)
