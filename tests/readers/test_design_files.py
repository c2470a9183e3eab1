import random

import pytest
from conftest import DATA, TEMPLATE_NAMES, spec_design, template, thesis

import siwcad

TEXT = (DATA / "thesis-prototype.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"substrate__height": None}, "substrate.height: missing"),
        ({"guide__via_pich": 2}, "did you mean via_pitch?"),
        ({"guide__height": 2}, "move it under [substrate]"),
        ({"substrate__height": "1.6 GHz"}, "not a unit of a length"),
        ({"substrate__height": "1,600 mm"}, "decimals or thousands"),
        ({"substrate__height": -1}, "negative"),
        ({"substrate__er": float("nan")}, "not a finite number"),
        ({"substrate__er": True}, "not a number"),
        ({"substrate__copper": 35}, "check its unit"),
        ({"substrate__material": "RO4003D"}, "did you mean RO4003C?"),
        ({"filter__cavities": [25, 28]}, "has 4 values, but 2 cavities need 3"),
        ({"filter__openings": [42, 11, 11, 18]}, "wider than the guide"),
        ({"guide__body_length": 80}, "longer than its 80 mm body"),
        ({"filter__cavities": [1] * 31, "filter__openings": None}, "use 1 to 30"),
        ({"guide__body_length": 1990}, "past the limit of 2000 mm"),
        ({"filter__topology": "irs"}, "did you mean iris?"),
        ({"filter__diameters": [1] * 4}, "iris does not use it"),
        ({"format": 3}, "upgrade siwcad"),
        ({"spec": {"passband": [2.9, 2.8]}}, "write [2.8, 2.9]"),
        (
            {"spec": {"passband": [2.8, 2.9], "reject": [{"at": 2.85, "db": 3}]}},
            "inside the passband",
        ),
    ],
)
def test_bad_input_names_its_cause_and_mend(changes, expected):
    with pytest.raises(siwcad.InputError) as caught:
        thesis(**changes)
    assert expected in str(caught.value)


def test_all_problems_come_in_one_message_with_their_lines(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(
        TEXT.replace("er = 4.5", "er = nan")
        .replace("width = 41", "widht = 41")
        .replace("25.88]", "-1]")
    )
    with pytest.raises(siwcad.InputError) as caught:
        siwcad.load_design(path)
    assert str(caught.value).startswith(f"{path}: 3 problems")
    assert [problem.split(",")[0] for problem in caught.value.problems] == [
        "line 5",
        "line 11",
        "line 26",
    ]


def test_too_many_vias_are_refused_before_they_are_placed():
    with pytest.raises(siwcad.InputError, match="100,000 vias"):
        siwcad.lay_out(thesis(guide__via_pitch=0.001))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_design_files_in_any_encoding(tmp_path, encoding, line_end):
    path = tmp_path / "design.toml"
    path.write_bytes(TEXT.replace("um", "µm").replace("\n", line_end).encode(encoding))
    assert siwcad.load_design(path) == thesis()


@pytest.mark.parametrize("name", TEMPLATE_NAMES)
@pytest.mark.parametrize("ending", [".toml", ".csv"])
def test_a_saved_design_reads_back_the_same(tmp_path, name, ending):
    siwcad.save_design(template(name), tmp_path / f"saved{ending}")
    assert siwcad.load_design(tmp_path / f"saved{ending}") == template(name)


@pytest.mark.parametrize(
    ("topology", "zeros", "expected"),
    [
        ("iris", [10.5], 'use topology = "triplet"'),
        ("triplet", [9.5, 10.5], 'use topology = "quadruplet"'),
        ("triplet", [9.3, 9.5], "no topology gives those"),
        ("quadruplet", None, "asks for no zeros"),
    ],
)
def test_zeros_that_a_topology_cannot_give(topology, zeros, expected):
    with pytest.raises(siwcad.InputError, match=expected):
        spec_design(topology, spec__zeros=zeros, spec__order=None)


@pytest.mark.parametrize(
    "source", ["thesis-prototype.toml", "thesis-prototype.csv", "thesis-as-pasted.tsv"]
)
def test_mangled_files_load_or_are_refused_but_never_crash(tmp_path, source):
    rng, original, path = random.Random(1), (DATA / source).read_bytes(), tmp_path / source
    outcomes = set()
    for _ in range(300):
        content = bytearray(original)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 6)] = rng.choice(
                [
                    b"",
                    b",",
                    b";",
                    b"\n",
                    b'"',
                    b"-",
                    b"9e99",
                    b"[",
                    b"=",
                    b"\t",
                    b"\xff",
                    b"(",
                    b"0",
                ]
            )
        path.write_bytes(content)
        try:
            outcomes.add(type(siwcad.load_design(path)))
        except siwcad.InputError:
            outcomes.add(None)
    assert outcomes == {siwcad.Design, None}
