"""Each change is read out of a message's words, made in the design's values, and judged afresh."""

import random
import re
import tomllib

import pytest
from conftest import DATA, spec_design, values_of
from following import edits_in, followed, messages_of

import siwcad
from siwcad.design.catalogue.connectors import connectors
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.schema import design_to_values

LAMINATES = ["RO4003C", "RO4350B", "RO3003", "RO3010", "RT/duroid 5880", "FR-4"]
FABS = ["generic", "pcbway", "jlcpcb", "jlcpcb-rf", "eurocircuits"]


def seeded_spec(rng, highest=20):
    centre, fraction = 3 * (highest / 3) ** rng.random(), rng.uniform(0.02, 0.08)
    material = laminate(rng.choice(LAMINATES))
    wanted = max(299.8 / centre / material.er**0.5 / rng.uniform(14, 40), 0.25)  # or no line etches
    height = min(material.thicknesses, key=lambda each: abs(each - wanted))
    return {
        "substrate": {"material": material.name, "height": height},
        "filter": {"topology": rng.choice(["iris", "iris", "offset-post"])},
        "spec": {
            "passband": [round(centre * (1 + side * fraction / 2), 3) for side in (-1, 1)],
            "order": rng.randint(2, 4),
        },
    }


def spoilt_table(seed):
    """A sound table, with or without its spec, after one to three careless edits."""
    rng = random.Random(seed)
    values = seeded_spec(rng)
    if rng.random() < 0.25:
        values["filter"]["topology"] = "line"
        del values["spec"]["order"]
    design = siwcad.synthesize(siwcad.design_from_values(values), classic=True).design
    values = design_to_values(design)
    guide, feed, substrate = design.guide, design.feed, design.substrate
    edits = [
        ("guide", "via_pitch", round(guide.via_pitch * rng.uniform(0.5, 2), 3)),
        ("guide", "via_diameter", round(guide.via_diameter * rng.uniform(0.3, 1.8), 3)),
        ("guide", "body_width", round(guide.width + guide.via_diameter, 3)),
        ("feed", "width", round(feed.width * rng.uniform(0.1, 0.8), 3)),
        ("feed", "connector", rng.choice(connectors()).name),
        ("fab", "profile", rng.choice(FABS[1:])),
        ("substrate", "er", round(substrate.er * 1.1, 2)),
        ("substrate", "copper", 0.001),
        ("spec", "max_insertion_loss", round(rng.uniform(0.5, 3), 1)),
        ("spec", "passband", [round(1.35 * edge, 3) for edge in design.spec.passband]),
    ]
    for section, key, value in rng.sample(edits, rng.randint(1, 3)):
        values.setdefault(section, {})[key] = value
    if rng.random() < 0.4:
        del values["spec"]
    return values


def impossible_spec(seed):
    rng = random.Random(seed)
    values = seeded_spec(rng)
    spec, centre = values["spec"], values["spec"]["passband"][0]
    match seed % 8:
        case 0:
            spec["passband"] = [centre, round(centre * rng.uniform(1.4, 1.5), 3)]
        case 1:
            values["guide"] = {"cutoff": round(centre * rng.uniform(1.01, 2), 3)}
        case 2:
            values["guide"] = {"width": round(rng.uniform(400, 900) / centre, 2)}
        case 3:
            values["substrate"] = {"material": "RT/duroid 5880", "height": 3.175}
            spec["passband"] = [30, round(30 * rng.uniform(1.02, 1.08), 3)]
        case 4:
            values["substrate"] = {"material": "RO3010", "height": 0.127}
            spec["passband"] = [round(edge * 60 / centre, 2) for edge in spec["passband"]]
        case 5:
            values["substrate"] = {"material": "RO4003C", "height": 0.2032}
            values["filter"]["topology"], spec["passband"] = "post", [30, rng.uniform(33, 34)]
        case 6:
            spec |= {"return_loss": 12, "min_return_loss": rng.randint(13, 20)}
        case 7:
            del spec["order"]
            spec["reject"] = [{"at": round(0.9999 * centre, 4), "db": rng.randint(50, 80)}]
    return values


def masked_spec(seed):
    """With limits that may be out of reach, on a board that the fab may not sell."""
    rng = random.Random(seed)
    values = seeded_spec(rng)
    spec, (low, high) = values["spec"], values["spec"]["passband"]
    stops = [low - (high - low) * rng.uniform(0.5, 2), high + (high - low) * rng.uniform(0.5, 2)]
    stops += [1.75 * high] * (rng.random() < 0.25)
    limits = {
        "reject": [{"at": round(at, 3), "db": rng.randint(20, 45)} for at in stops],
        "max_insertion_loss": round(rng.uniform(1, 4), 1),
        "min_return_loss": rng.randint(12, 19),
    }
    spec |= {key: limits[key] for key in rng.sample(sorted(limits), rng.randint(1, 3))}
    return values | {"fab": {"profile": rng.choice(FABS)}}


def assert_the_advice_works(values, solve, each_alone=False):
    """Returns the messages that the design had."""
    messages = messages_of(values, solve=solve)
    changes = {rule: edits_in(message) for rule, message in messages.items()}
    assert [messages[rule] for rule, change in changes.items() if change is None] == []
    asked = {(key, str(value)) for edits, _ in changes.values() for key, value in edits.items()}
    assert len(asked) == len(dict(asked)), "two findings give one key different values"
    if messages:
        left = messages_of(*followed(values, messages.values()), solve=solve)
        assert left == {}, messages
    if each_alone and len({str(change) for change in changes.values()}) > 1:
        for rule, message in messages.items():
            left = messages_of(*followed(values, [message]), solve=solve)
            assert set(left) <= set(messages) - {rule}, message
    return messages


def seeds(quick, all_):
    slow = pytest.mark.slow
    return [*range(quick), *(pytest.param(seed, marks=slow) for seed in range(quick, all_))]


@pytest.mark.parametrize("seed", seeds(12, 60))
def test_the_change_that_a_table_is_told_clears_it(seed):
    assert_the_advice_works(spoilt_table(seed), solve=False, each_alone=True)


@pytest.mark.parametrize("seed", seeds(8, 16))
def test_the_change_that_a_refusal_names_builds(seed):
    assert "refused" in assert_the_advice_works(impossible_spec(seed), solve=False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_change_that_a_missed_spec_names_meets_it_when_solved(seed):
    assert_the_advice_works(masked_spec(seed), solve=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tuned", "section", "edit"),
    [
        (False, "guide", {"standard": "WR-62"}),
        (False, "guide", {"via_diameter": 0.8, "via_pitch": 2.2}),
        (True, "guide", {"via_diameter": 0.5}),
        (True, "substrate", {"er": 3.9}),
        (True, "spec", {"min_return_loss": 25}),
    ],
    ids=str,
)
def test_the_advice_on_a_stated_value_works_when_solved(tuned, section, edit):
    design = spec_design()
    values = design_to_values(siwcad.synthesize(design).design if tuned else design)
    assert assert_the_advice_works(values | {section: values.get(section, {}) | edit}, solve=True)


def fault(name):
    return tomllib.loads((DATA / "faults" / f"{name}.toml").read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rule", "words"),
    [
        ("passband-edit", "spec-centre", "run `siwcad synth --retune`"),
        ("thick-strict", "model-range", r"set substrate\.height = 1\.5748"),
        ("fr4-miss", "spec-ripple", r"no tuning undoes; set substrate\.material"),
        ("ham-retune", "spec-reject", r"set spec\.order = \d, and leave the dimensions"),
        ("reject-in-spur", "spec-reject", r"low-pass filter.*set spec\.reject = \[[^]]*9\.9"),
        ("laminate-advice", "spec-insertion-loss", r"set substrate\.material"),
        ("w77", "refused", r"set fab\.min_drill = [\d.]+ and fab\.hole_spacing = [\d.]+$"),
    ],
)
def test_the_advice_on_a_listed_fault_works_when_solved(name, rule, words):
    assert re.search(words, assert_the_advice_works(fault(name), solve=True)[rule])


def test_a_guide_far_too_wide_is_refused_before_any_tuning():
    stages = []
    with pytest.raises(siwcad.InputError, match=r"11\.3 times .*; leave out guide\.standard$"):
        design = siwcad.design_from_values(fault("std650"))
        siwcad.synthesize(design, progress=lambda stage, _: stages.append(stage))
    assert stages == ["Looking for a change that makes it possible"]


def test_siwcads_own_vias_earn_no_warning():
    design = siwcad.design_from_values(fault("leakage-advice"))
    assert [each.rule for each in siwcad.check(design).findings] == ["stack-up"]


def test_the_thesis_filters_two_findings_name_one_change():
    messages = assert_the_advice_works(values_of("thesis-prototype"), solve=False)
    assert edits_in(messages["leakage"]) == edits_in(messages["over-perforated"])
    assert messages["leakage"].endswith("which moves the response")
