"""Irises whose vias are not the walls'."""

import random

import numpy as np
import pytest
from conftest import changed, spec_design, thesis, values_of
from pytest import approx

import siwcad
from siwcad.design.allowance import with_allowance


def iris_vias(layout):
    """Rows of x, distance from the axis and diameter."""
    vias = np.array(layout.vias) - (0, layout.ports[0].y, 0)
    return vias[np.abs(vias[:, 1]) < layout.guide.spacing / 2 - 1e-5]


@pytest.mark.parametrize("seed", range(20))
def test_irises_take_their_own_vias_and_the_walls_keep_theirs(seed):
    rng = random.Random(seed)
    diameter, reference = round(rng.uniform(0.4, 2), 2), rng.choice(["centre", "edge"])
    pitch = round(diameter + rng.uniform(0.8, 2), 2)
    design = thesis(
        filter__iris_via_diameter=diameter,
        filter__iris_via_pitch=pitch,
        filter__opening_reference=reference,
    )
    layout, plain = siwcad.lay_out(design), siwcad.lay_out(thesis())
    inner = iris_vias(layout)
    assert inner[:, 2] == approx(diameter) and layout.guide == plain.guide
    assert len(layout.vias) - len(inner) == len(plain.vias) - len(iris_vias(plain))
    for x, opening in zip(np.unique(inner[:, 0]), design.filter.openings, strict=True):
        y = np.sort(inner[(inner[:, 0] == x) & (inner[:, 1] > 0), 1])
        assert 2 * y[0] - diameter * (reference == "edge") == approx(opening, abs=3e-6)
        steps = np.diff([*y, 20.5])
        assert steps == approx(steps[0], abs=3e-6)
        assert steps[0] <= pitch + 1e-5 and steps.sum() / (len(steps) - 1) > pitch


def test_keys_that_are_absent_are_the_guides():
    same = thesis(filter__iris_via_diameter=1, filter__iris_via_pitch=2.5)
    assert siwcad.lay_out(same).vias == siwcad.lay_out(thesis()).vias


@pytest.mark.parametrize("ending", ["toml", "csv"])
def test_a_saved_design_keeps_its_holes(tmp_path, ending):
    design = thesis(filter__iris_via_diameter=0.6, filter__iris_via_pitch=1.2)
    siwcad.save_design(design, tmp_path / f"saved.{ending}")
    again = siwcad.synthesize(siwcad.load_design(tmp_path / f"saved.{ending}")).design
    assert siwcad.lay_out(again).vias == siwcad.lay_out(design).vias


def test_thick_iris_vias_on_the_bodys_edges_keep_their_rings():
    for length in (20, 20.9):
        values = values_of("faults/end-irises")
        design = changed(values, filter__iris_via_diameter=1.1, guide__body_length=length)
        design = design.with_values("feed", taper_width=4)
        assert siwcad.check(design).ok


def test_a_new_allowance_restocks_the_iris_vias_too():
    design = with_allowance(siwcad.synthesize(thesis(filter__iris_via_diameter=0.6)).design, 0.12)
    assert design.filter.iris_via_diameter == approx(0.62)


def test_bad_iris_vias_are_named():
    with pytest.raises(siwcad.InputError, match=r"iris_via_diameter.*check the unit"):
        thesis(filter__iris_via_diameter=30)
    with pytest.raises(siwcad.InputError, match=r"iris_via_pitch.*post does not use it"):
        changed(values_of("x-band-posts"), filter__iris_via_pitch=2)
    with pytest.raises(siwcad.InputError, match="over 100,000 vias"):
        siwcad.lay_out(thesis(filter__iris_via_pitch=0.001))


def test_a_filter_is_tuned_on_stated_iris_vias():
    result = siwcad.synthesize(spec_design(filter__iris_via_diameter=0.5))
    assert result.misses == () and siwcad.check(result.design).ok
    assert iris_vias(siwcad.lay_out(result.design))[:, 2] == approx(0.5)


def test_tuning_takes_thinner_iris_vias_where_the_walls_own_would_crowd():
    design = spec_design(
        spec__passband=[34, 39.5],
        substrate={"material": "RO3003", "height": 0.254, "copper": 0.0175},
        guide__width=3.9,
    )
    tuned = siwcad.synthesize(design).design
    assert tuned.filter.iris_via_diameter < tuned.guide.via_diameter
    assert siwcad.check(tuned).findings == ()
    plain = tuned.with_values("filter", iris_via_diameter=None, iris_via_pitch=None)
    assert not siwcad.check(plain).ok
