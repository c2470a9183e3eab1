"""Filters with transmission zeros: which is chosen, and how far each reaches."""

import random
from dataclasses import replace

import numpy as np
import pytest
from conftest import DATA, spec_design
from pytest import approx

import siwcad
from siwcad.design.keys import Spec
from siwcad.parts.filters import topology_of
from siwcad.synthesis.tuning.knobs import Freedom, stepped

THIN_PTFE = {"material": "RT/duroid 5880", "height": 0.254, "copper": 0.0175}


def with_zeros(sides, centre=10, fraction=0.03, **changes):
    """A spec that names no topology and no order, with each zero a bandwidth from the centre."""
    zeros = [centre * (side * fraction + (1 + fraction**2) ** 0.5) for side in sides]
    if centre > 15:
        changes["substrate"] = dict(THIN_PTFE)
    free = {"filter__topology": None, "spec__order": None, "spec__zeros": zeros}
    return spec_design("iris", centre, fraction, **(free | changes))


def assert_meets_its_spec(design):
    """Read off the raw response, so that the judge is not the tuner's."""
    assert siwcad.check(design).findings == ()
    assert siwcad.simulate(design, band=design.spec.passband, points=81).s11_db.max() < -18.5
    for zero in design.spec.zeros:
        near = siwcad.simulate(design, band=(0.99 * zero, 1.01 * zero), points=81)
        assert near.frequencies[near.s21_db.argmin()] == approx(zero, rel=0.003)


def test_one_zero_below_the_band_rejects_an_image(tmp_path):
    result = siwcad.build(DATA / "faults" / "zero-below.toml", tmp_path, strict=True)
    assert result.ok and result.findings == ()
    assert_meets_its_spec(result.design)
    assert siwcad.simulate(result.design, band=(10.08, 10.09), points=2).s21_db[0] < -40
    # With no spec to say so, the table's own sizes tell which mode its upper cavity has.
    assert topology_of(replace(result.design, spec=Spec())).zero_sides == (-1,)


@pytest.mark.parametrize(
    ("sides", "fraction", "name", "slots"),
    [
        ((1,), 0.03, "triplet", False),
        ((-1,), 0.03, "triplet", False),
        ((-1, 1), 0.03, "quadruplet", False),
        ((-1, 1), 0.08, "quadruplet", True),
    ],
)
def test_the_zeros_choose_the_topology(sides, fraction, name, slots):
    result = siwcad.synthesize(with_zeros(sides, fraction=fraction), classic=True)
    assert result.design.filter.topology == name
    assert topology_of(result.design).zero_sides == sides
    assert bool(result.design.filter.slot_width) == slots
    assert any("slots" in note for note in result.notes) == slots


@pytest.mark.parametrize(
    ("arguments", "changes", "expected"),
    [
        (((1, 2),), {}, "no topology gives those.*1 above the band or 1 below"),
        (((1,),), {"spec__order": 5}, "a triplet has 3 cavities.*leave out the zeros"),
        (((-1,),), {"filter__topology": "iris"}, 'use topology = "triplet"'),
        (((1,), 10, 0.16), {}, r"too wide for the windows of a triplet.*\["),
        (((-1,), 40, 0.1), {}, "fine-line"),
        (((-1, 1), 28, 0.08), {}, "fine-line"),
        (((-1, 1), 45, 0.08), {"fab__profile": "fine-line"}, "one zero needs none"),
    ],
)
def test_what_is_out_of_reach_is_refused_with_what_is_not(arguments, changes, expected):
    with pytest.raises(siwcad.InputError, match=expected):
        siwcad.synthesize(with_zeros(*arguments, **changes), classic=True)


@pytest.mark.parametrize("seed", range(8))
def test_windows_keep_their_jambs_through_any_steps_and_through_saving(seed, tmp_path):
    rng = random.Random(seed)
    stated = with_zeros(
        rng.choice([(1,), (-1,)]),
        rng.uniform(20, 40),
        rng.uniform(0.05, 0.1),
        fab__profile="fine-line",
        filter__opening_reference=rng.choice(["centre", "edge"]),
    )
    design = siwcad.synthesize(stated, classic=True).design
    knobs = Freedom(stated, lambda each: each).knobs(design)
    for _ in range(4):
        design = stepped(design, knobs, np.array([rng.uniform(-1, 1) for _ in knobs]))
        layout = siwcad.lay_out(design)
        side = layout.ports[0].y + design.guide.width / 2
        row = np.sort([via.x for via in layout.vias if abs(via.y - side) < 1e-5])
        for window in (each for each in layout.dimensions if each.symbol in ("d2", "d3")):
            jambs = np.abs(row[:, None] - [window.start[0], window.end[0]]).min(axis=0)
            assert jambs == approx(0, abs=3e-6)
        assert "via-overlap" not in {each.rule for each in siwcad.check(design).findings}
    siwcad.save_design(design, tmp_path / "saved.toml")
    assert siwcad.lay_out(siwcad.load_design(tmp_path / "saved.toml")).vias == layout.vias


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sides", "centre", "fab"),
    [
        ((1,), 10, "generic"),
        ((1,), 40, "fine-line"),
        ((-1,), 40, "fine-line"),
        ((-1, 1), 10, "generic"),
    ],
)
def test_bands_of_ten_per_cent_are_met(sides, centre, fab):
    result = siwcad.synthesize(with_zeros(sides, centre, 0.1, fab__profile=fab))
    assert result.misses == ()
    assert_meets_its_spec(result.design)
