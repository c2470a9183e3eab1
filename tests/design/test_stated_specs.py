"""Specs in the forms that people write, and slips of units."""

import random
import re
import tomllib

import numpy as np
import pytest
from conftest import DATA, TEMPLATES, changed, thesis

import siwcad
from siwcad.design.slips import slip_notes
from siwcad.design.stops import Rejection, stops_within

FAULTS = DATA / "faults"


def stated(substrate=None, **spec):
    substrate = substrate or {"material": "RO4003C", "height": 0.508}
    return siwcad.design_from_values({"substrate": substrate, "spec": spec})


def refusal(*arguments, **spec):
    with pytest.raises(siwcad.InputError) as caught:
        stated(*arguments, **spec)
    (problem,) = caught.value.problems
    return problem


@pytest.mark.parametrize(
    "band",
    [
        {"centre": 10, "bandwidth": 0.5},
        {"centre": "10 GHz", "bandwidth": "5 %"},
        {"center": "10000MHz", "BW": "500 MHz"},
        {"f0": 10, "fbw": 0.05},
        {"fc": 10, "FBW": 5},
        {"passband": "9.75 to 10.25 GHz"},
        {"passband": ["9.75–10.25"]},
        {"passband": "9750-10250MHz"},
        {"passband": "from 9750 MHz to 10.25 GHz"},
        {"passband": "9.75..10.25"},
        {"passband": "9,75 - 10,25 GHz"},
        {"passband": "10 GHz ± 250 MHz"},
        {"passband": "10000 +/- 250 MHz"},
        {"passband": "10 ± 2.5 %"},
        {"passband": {"from": 9.75, "to": "10250 MHz"}},
        {"passband": np.array([9.75, 10.25], dtype="float32")},
    ],
    ids=str,
)
def test_one_band_in_every_form(band):
    assert stated(**band).spec.passband == (9.75, 10.25)


def test_any_range_in_words_gives_its_two_ends():
    rng, factors = random.Random(1), {"": 1, "GHz": 1, "MHz": 1e3, "mhz": 1e3, "Hz": 1e9}
    for _ in range(300):
        low = round(rng.uniform(1, 40), 2)
        high, unit = round(low + rng.uniform(0.1, 3), 2), rng.choice(list(factors))
        form = rng.choice([".10g", ".6e"])
        first, second = (format(edge * factors[unit], form) for edge in (low, high))
        between = rng.choice([" to ", "-", " – ", ":", "…", " ~ "])
        words = f"{first}{rng.choice(['', unit])}{between}{second} {unit}"
        assert stated(passband=words).spec.passband == (low, high), words


def test_the_usual_words_in_a_design_file():
    words = stated({"Dk": 3.55, "Df": 0.0027, "thickness": "20 mil"}, band=[9, 10], N=4, RL=18)
    keys = {"er": 3.55, "tan_delta": 0.0027, "height": 0.508}
    assert words == stated(keys, passband=[9, 10], order=4, return_loss=18)
    assert stated(passband=[9, 10], min_yield="90 %").spec.min_yield == 0.9


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ({"centre": 10}, "spec.bandwidth: missing"),
        ({"bandwidth": "5 %"}, "spec.centre: missing"),
        ({"centre": 10, "bandwith": 1}, "did you mean bandwidth?"),
        ({"centre": 10, "bandwidth": 500}, '"500 MHz"'),
        ({"centre": 10, "bandwidth": 5}, '"5 %" or'),
        ({"centre": 10, "bandwidth": "-5 %"}, "out of range"),
        ({"centre": 10, "fbw": 0.5}, "may be 0.5 % or 50 %"),
        ({"centre": 2450, "bandwidth": "4 %"}, 'write "2450 MHz"'),
        ({"centre": 10, "bandwidth": 1, "passband": [9, 10]}, "keep one form"),
        ({"passband": [9, 10], "order": 3, "N": 4}, "is the same as order"),
        ({"passband": "X band"}, '"9.75 to 10.25 GHz"'),
        ({"passband": [9, 10], "return_loss": -20}, "write 20"),
        ({"passband": [9, 10], "min_yield": 90}, 'write "90 %"'),
        ({"passband": [9, 10], "reject": ["40 dB from 8 to 11"]}, "reaches into the passband"),
        ({"passband": [9, 10], "reject": [{"from": 14, "to": 11, "db": 9}]}, "swap its ends"),
        ({"passband": [9, 10], "reject": [{"from": 14, "db": 9}]}, "{ from = 3.2, to = 4"),
    ],
    ids=str,
)
def test_a_spec_that_is_unclear_gets_one_error(spec, expected):
    assert expected in refusal(**spec)


@pytest.mark.parametrize(
    ("written", "stop"),
    [
        ({"from": 11, "to": "14000 MHz", "db": 40}, Rejection(11, 40, 14)),
        ({"at": "11 to 14 GHz", "dB": 40}, Rejection(11, 40, 14)),
        ("40 dB from 11 to 14 GHz", Rejection(11, 40, 14)),
        ("11-14 GHz: > 40 dB", Rejection(11, 40, 14)),
        ("DC to 8 GHz, 50dB", Rejection(8, 50, 0)),
        ({"from": 5, "to": 8, "db": 50}, Rejection(8, 50, 5)),
        ("40 dB @ 900 MHz", Rejection(0.9, 40)),
    ],
    ids=str,
)
@pytest.mark.parametrize("ending", [".toml", ".csv"])
def test_a_stop_band_is_read_and_saved(tmp_path, written, stop, ending):
    design = stated(passband=[9, 10], reject=[written])
    assert design.spec.reject == (stop,)
    siwcad.save_design(design, tmp_path / f"a{ending}")
    assert siwcad.load_design(tmp_path / f"a{ending}") == design


def test_a_range_is_cut_to_a_sweep():
    stops = Rejection(8, 50, 0), Rejection(11, 40, 14), Rejection(15, 30)
    assert stops_within(stops, 7, 12) == (Rejection(8, 50, 7), Rejection(11, 40, 12))
    assert stops_within(stops, 0, 15) == stops


@pytest.mark.parametrize(
    ("name", "key", "meant"),
    [
        ("inch", "substrate.height", 0.508),
        ("metres16", "substrate.height", 1.6),
        ("mils20", "substrate.height", 0.508),
        ("mhz-900", "spec.passband", (0.902, 0.928)),
        ("hz", "spec.passband", (9.75, 10.25)),
    ],
)
def test_a_slip_of_units_is_the_one_error_and_its_mend_works(name, key, meant):
    with pytest.raises(siwcad.InputError) as caught:
        siwcad.check(FAULTS / f"{name}.toml")
    (problem,) = caught.value.problems
    assert re.match(rf"(line \d, )?{key}: ", problem) and name in str(caught.value)
    values, (section, own) = tomllib.loads((FAULTS / f"{name}.toml").read_text()), key.split(".")
    values[section][own] = re.search(r'write "(.+)"', problem)[1]
    assert getattr(getattr(siwcad.design_from_values(values), section), own) == meant


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"substrate__height": 0.06}, '"0.06 in"'),
        ({"substrate__height": 8}, '"8 mil"'),
        ({"substrate__height": 60}, '"60 mil"'),
        ({"substrate__height": 508}, '"508 um"'),
        ({"substrate": {"er": 3, "height": 10}}, '"10 mil"'),
        ({"substrate__copper": 1}, '"1 oz"'),
        ({"substrate__copper": 35}, '"35 um"'),
        ({"substrate__roughness": 0.4}, '"0.4 um"'),
        ({"guide__width": 480}, '"480 mil"'),
        ({"guide__width": 0.48}, '"0.48 in"'),
        ({"guide__via_diameter": 20}, '"20 mil"'),
        ({"guide__via_diameter": 0.02}, '"0.02 in"'),
        ({"guide__via_pitch": 40}, '"40 mil"'),
        ({"spec__passband": [950, 1050]}, '"950 to 1050 MHz"'),
        ({"spec": {}, "guide__cutoff": 900}, '"900 MHz"'),
    ],
    ids=str,
)
def test_other_slips(changes, expected):
    values = {"substrate": {"material": "RO4003C", "height": 0.508}, "spec": {"passband": [9, 10]}}
    try:
        (named,) = slip_notes(changed(values, **changes))
    except siwcad.InputError as error:  # it is out of range too
        (named,) = error.problems
    assert expected in named


def test_what_can_be_made_is_no_slip():
    for path in TEMPLATES.glob("*.toml"):
        assert siwcad.load_designs(path).notes == ()
    fine = {"min_drill": 0.005, "track_width": 0.005}
    on_a_chip = {"substrate": {"er": 2.65, "height": 0.02}, "spec": {"passband": [340, 360]}}
    assert siwcad.design_from_values(on_a_chip | {"fab": fine}).substrate.height == 0.02


def test_a_slip_in_a_complete_design_is_a_note(tmp_path):
    siwcad.save_design(thesis(substrate__height=31), tmp_path / "a.toml")
    (note,) = siwcad.load_designs(tmp_path / "a.toml").notes
    assert note.startswith("substrate.height") and '"31 mil"' in note


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("pasband", "pasband"), ("[spec]\npasband", "[Spec]\npassband"), ("[spec]", "[specs]")],
)
def test_a_mistyped_key_is_the_one_error(tmp_path, right, wrong):
    (tmp_path / "a.toml").write_text((FAULTS / "typo-key.toml").read_text().replace(right, wrong))
    with pytest.raises(siwcad.InputError) as caught:
        siwcad.load_design(tmp_path / "a.toml")
    (problem,) = caught.value.problems
    assert re.search(r"did you mean (passband|spec)\?", problem)


def test_with_values_takes_what_a_file_does():
    design = stated(passband=[9.75, 10.25])
    assert design.with_values("spec", centre=11).spec.passband == (10.75, 11.25)
    assert design.with_values("spec", bandwidth="10 %").spec.passband == (9.5, 10.5)
    assert design.with_values("substrate", height="32 mil").substrate.height == 0.8128
    stops = [{"from": 5, "to": 8, "db": 40}]
    assert design.with_values("spec", reject=stops) == stated(passband="9.75-10.25", reject=stops)


def test_another_material_brings_its_own_values():
    edited = siwcad.load_design(FAULTS / "material-edit.toml")
    substrate = edited.with_values("substrate", material="RT/duroid 5880").substrate
    assert (substrate.er, substrate.tan_delta) == (2.2, 0.0009)


def test_the_manuals_examples_are_read(tmp_path):
    page = (DATA.parents[1] / "docs" / "design-files.md").read_text(encoding="utf-8")
    whole, bands, centred, stops = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (tmp_path / "a.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1])
    designs = [
        siwcad.design_from_values(tomllib.loads(whole)),
        *(stated(**tomllib.loads(each)) for each in (*bands.splitlines(), centred + stops)),
        siwcad.load_design(tmp_path / "a.csv"),
    ]
    assert {design.spec.passband for design in designs} == {(9.75, 10.25)}
    assert designs[-2].spec.reject[1] == designs[-1].spec.reject[0] == Rejection(11.5, 35, 14)
