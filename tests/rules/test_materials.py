"""The board that a fab would make from the files, and not the one that was drawn."""

import pytest
from conftest import TEMPLATE_NAMES, changed, rules_of, template

import siwcad
from siwcad.design.catalogue.fabs import fab_profile


@pytest.mark.parametrize(
    ("substrate", "words"),
    [
        (
            {"material": "RO4003C", "height": 0.508},
            'sells no RO4003C; set substrate.material = "RO4350B"',
        ),
        ({"er": 6.15, "height": 0.76}, "sells no laminate with an εr of 6.15"),
        ({"material": "RO4350B", "height": "10 mil"}, "set substrate.height = 0.51"),
        (
            {"material": "RO4350B", "height": 0.76, "copper": "0.5 oz"},
            "set substrate.copper = 0.035",
        ),
        ({"material": "Rogers 4350", "height": "30 mil"}, None),
        ({"material": "ZYF300CA-P", "height": 1.52}, None),
    ],
)
def test_the_stack_up_rule(substrate, words):
    values = {"substrate": substrate, "guide": {"cutoff": 4}, "fab": {"profile": "jlcpcb-rf"}}
    findings = siwcad.check(siwcad.design_from_values(values)).findings
    assert rules_of(findings) == ({"stack-up": "warning"} if words else {})
    assert all(words in finding.message for finding in findings)


# A fine-line board is made to a quote, so its profile lists none.
@pytest.mark.parametrize("name", sorted(set(TEMPLATE_NAMES) - {"thesis-prototype", "radar-77"}))
def test_templates_are_boards_that_a_named_service_sells(name):
    design = template(name)
    assert design.substrate.stackup or fab_profile(design.fab.profile).offer(
        design.substrate.material
    )


def four_layers(**changes):
    return changed({"substrate": {"stackup": "oshpark-4"}, "guide": {"cutoff": 10}}, **changes)


def test_a_four_layer_board_is_judged_on_its_whole_thickness():
    findings = siwcad.check(four_layers(guide__via_diameter=0.6, fab__aspect_ratio=2)).findings
    deep = next(each for each in findings if each.rule == "aspect-ratio")
    assert deep.value == pytest.approx((2 * 0.1999 + 0.9906 + 2 * 0.0432 + 2 * 0.0175) / 0.5)
    assert siwcad.check(four_layers()).findings == ()
    assert rules_of(siwcad.check(four_layers(fab__profile="pcbway")).findings) == {
        "stack-up": "warning"
    }


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"substrate__stackup": "oshpark-6"}, "did you mean oshpark-4"),
        ({"substrate__height": 1.6}, "top dielectric of oshpark-4 is 0.1999 mm"),
        ({"substrate__material": "RO4350B"}, "is made of FR408HR"),
    ],
)
def test_what_contradicts_a_stack_up_is_refused(changes, words):
    with pytest.raises(siwcad.InputError, match=words):
        four_layers(**changes)
