"""Coplanar feeds and slotted quadruplets, from the spec to the board."""

from dataclasses import replace

import pytest
import shapely
from conftest import TEMPLATES, laid_out, rules_of, spec_design, template
from pytest import approx

import siwcad
from siwcad.design.keys import fab_limits
from siwcad.layout.coplanar import coplanar_section
from siwcad.layout.polygons import slots_of
from siwcad.rules import check_layout
from siwcad.writers.kicad_pads import GROUND, top_pads


@pytest.mark.parametrize("name", ["coplanar", "coplanar-clamped", "quadruplet-slots-spec"])
def test_the_templates_meet_their_specs(tmp_path, name):
    built = siwcad.build(template(name), tmp_path, strict=True)
    assert built.ok and built.verdict.status == "meets" and built.findings == ()


@pytest.mark.parametrize("topology", ["iris", "post", "circular", "line"])
def test_each_fence_runs_from_a_wall_to_the_edge(topology):
    changes = {"spec__order": None} if topology == "line" else {}
    design = spec_design(topology, feed__type="gcpw", **changes)
    layout = laid_out(design)
    assert check_layout(layout, fab_limits(design.fab)) == []
    sides = {k for wall in layout.walls if wall.side for k in wall.vias}
    for wall in layout.walls[-4:]:
        last = layout.vias[wall.vias[-1]]
        assert wall.vias[0] in sides
        assert min(abs(last.x - port.x) for port in layout.ports) < 2 * layout.guide.pitch
    assert len({coplanar_section(layout, port).gap for port in layout.ports}) == 1


def test_the_impedance_rule_knows_the_gaps():
    design = template("coplanar")
    wide = design.with_values("feed", width=0.72)  # a microstrip this wide would pass
    (finding,) = siwcad.check(wide).findings
    assert finding.rule == "feed-impedance" and f"= {design.feed.width:.3f}" in finding.message
    narrow = design.with_values("feed", gap=0.05)
    assert rules_of(siwcad.check(narrow).findings)["copper-spacing"] == "error"


def test_kicads_ports_are_the_strips_alone():
    design = template("coplanar")
    layout = siwcad.lay_out(design)
    pads = list(top_pads(layout, fab_limits(design.fab)))
    assert [number for number, _ in pads] == [1, None, 2, None, GROUND]
    for (_, pad), port in zip(pads[:4:2], layout.ports, strict=True):
        assert port.is_on(pad) and pad.bounds[3] - pad.bounds[1] == approx(port.width)
    whole = shapely.union_all([pad for _, pad in pads])
    assert whole.symmetric_difference(layout.circuit).area < 1e-6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"feed__gap": 0.2}, 'write type = "gcpw"'),
        ({"feed__type": "gcpw", "substrate__height": 0.1}, "narrowest gap"),
        ({"feed__type": "gcpw", "substrate__height": 3.2, "feed__gap": 1.2}, "too wide to feed"),
    ],
)
def test_a_coplanar_feed_that_cannot_be_is_refused(changes, cause):
    with pytest.raises(siwcad.InputError, match=cause):
        laid_out(spec_design(**changes))


def test_slots_that_would_resonate_are_refused():
    design = siwcad.load_design(TEMPLATES / "quadruplet-slots-spec.toml")
    with pytest.raises(siwcad.InputError, match="resonates"):
        siwcad.synthesize(design.with_values("filter", slot_length=3.0))


def test_every_copy_on_a_panel_has_its_slots_in_the_ground():
    design = template("quadruplet-slots-spec").with_values("board", variants=(0.0, 1.0))
    layout = siwcad.lay_out(siwcad.synthesize(replace(design, name="two"), classic=True).design)
    holes = slots_of(layout.ground)
    assert len(holes) == 2 and layout.ground.is_valid
    for copper, hole in zip(layout.circuits, holes, strict=True):
        assert slots_of(copper)[0].envelope.hausdorff_distance(hole.envelope) < 1e-5
