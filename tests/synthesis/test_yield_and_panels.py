import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from conftest import panel, spec_design
from pytest import approx
from readback import assert_same_area, drill_holes, gerber_area

import siwcad
from siwcad.layout.vias import Via
from siwcad.solvers.planar.sweep import solve_planar


def six_per_cent(**spec):
    return spec_design(
        substrate={"material": "RO4350B", "height": 0.76, "copper": "1 oz"},
        spec={"passband": [7.76, 8.24], "min_return_loss": 12, "min_yield": 0.9, **spec},
        fab__profile="jlcpcb-rf",
    )


@pytest.mark.slow
def test_min_yield_holds_on_fresh_samples(tmp_path):
    plain = siwcad.synthesize(six_per_cent(order=4).with_values("spec", min_yield=None)).design
    assert siwcad.tolerance(plain, samples=300, seed=5).yield_ < 0.8
    result = siwcad.synthesize(six_per_cent(order=4))
    assert result.misses == () and result.design.spec.passband == (7.76, 8.24)
    assert siwcad.tolerance(result.design, samples=1000, seed=5).yield_ >= 0.87
    low, high = result.design.spec.tuned_band
    assert high - low < 1.3 * 0.48
    siwcad.save_design(result.design, tmp_path / "saved.csv")
    built = siwcad.build(tmp_path / "saved.csv", tmp_path / "out", strict=True)
    assert built.ok and built.design == result.design and built.verdict.yield_ >= 0.9


@pytest.mark.slow
def test_a_cavity_is_added_where_the_skirts_cost_the_yield():
    stops = [{"at": 7.3, "db": 20}, {"at": 8.8, "db": 15}]
    plain = siwcad.synthesize(six_per_cent(reject=stops).with_values("spec", min_yield=None))
    result = siwcad.synthesize(six_per_cent(reject=stops))
    assert result.design.spec.order > plain.design.spec.order and result.misses == ()


@pytest.mark.slow
def test_a_yield_out_of_reach_names_tolerances_that_would_give_it():
    result = siwcad.synthesize(
        six_per_cent(order=3, reject=[{"at": 7.4, "db": 17}, {"at": 8.7, "db": 11}])
    )
    (miss,) = result.misses
    assert miss.rule == "spec-yield" and 0 < miss.value < 0.9
    design, advice = result.design, re.findall(r"(\w+)\.(\w+) from ±\S+ to ±([\d.]+)", miss.message)
    assert advice[0][1] == "hole_tolerance"
    for section, key, size in advice:
        design = design.with_values(section, **{key: float(size)})
    assert siwcad.tolerance(design, samples=400, seed=5).yield_ >= 0.87


@pytest.mark.slow
def test_each_copy_in_the_gerbers_has_its_own_centre(tmp_path):
    result = siwcad.build(panel(), tmp_path, strict=True)
    assert result.ok and [each["meets_spec"] for each in result.verdict.variants] == [True] * 3
    assert result.verdict.panel_yield > result.verdict.yield_
    assert len(list(tmp_path.glob("variants/*.s2p"))) == 3
    layout, base = result.layout, tmp_path / "gerber" / "panel"
    assert layout.outline.equals(layout.outline.envelope)
    assert_same_area(gerber_area(f"{base}.GTL"), layout.top)
    vias = tuple(Via(x, y, size + 0.15) for x, y, size in drill_holes(f"{base}-PTH.drl"))
    labels, centres = gerber_area(f"{base}.GTO"), []
    for copper in sorted(layout.circuits, key=lambda each: each.bounds[1]):
        left, bottom, right, _ = copper.bounds
        assert labels.intersection(shapely.box(left, bottom - 8, right, bottom)).area > 1
        ports = tuple(
            port for port in layout.ports if copper.dwithin(shapely.Point(port.x, port.y), 1e-5)
        )
        alone = replace(layout, circuit=copper, copies=(), ports=ports, vias=vias, walls=())
        centres.append(solve_planar(alone, np.linspace(5.3, 6.3, 201)).passband().centre)
    assert np.array(centres) / centres[1] == approx([0.98, 1, 1.015], abs=5e-4)
    assert not labels.intersects(shapely.union_all(layout.top_mask_openings))


@pytest.mark.parametrize("ending", [".toml", ".csv"])
def test_a_saved_panel_holds_its_copies(tmp_path, ending):
    siwcad.save_design(panel(), tmp_path / f"saved{ending}")
    stages = []
    loaded = siwcad.load_design(tmp_path / f"saved{ending}")
    again = siwcad.synthesize(loaded, progress=lambda stage, _: stages.append(stage))
    assert again.design == panel() and not stages


def test_editing_the_list_of_variants_tunes_only_the_new_ones():
    result = siwcad.synthesize(panel().with_values("board", variants=(1.5, 9.0)))
    assert result.design.variants[0] == panel().variants[1] and "-2%" in result.notes[-1]
    layout = siwcad.lay_out(result.design)
    assert len(layout.circuits) == 2 and siwcad.check(result.design).findings == ()
    band = siwcad.simulate(result.design).passband()
    assert band.centre / siwcad.simulate(panel()).passband().centre == approx(1.015, abs=5e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"board__variants": [1, 1]}, "a shift twice"),
        ({"board__variants": [1], "filter__topology": "line"}, "give a filter and a passband"),
        ({"board__variants": [50]}, "out of range"),
        ({"spec__min_yield": 90}, "0.01 to 0.999"),
        ({"spec__min_yield": 0.9, "filter__topology": "line"}, "no band to centre"),
        ({"spec__tuned_band": [9.9, 10.3]}, "around the passband"),
        ({"variant": [{"shift": 1}]}, "needs a shift, a guide"),
    ],
)
def test_bad_panels_and_yields_are_refused(changes, words):
    with pytest.raises(siwcad.InputError, match=words):
        spec_design(**changes)
