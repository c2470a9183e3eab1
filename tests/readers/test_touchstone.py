import random

import numpy as np
import pytest
import skrf
from conftest import sample
from pytest import approx

import siwcad
from siwcad.readers.touchstone import read_touchstone

RNG = np.random.default_rng(3)
ROWS = "1 0.5 0 0.2 0 0.1 0 0.3 0\n2 0.5 0 0.2 0 0.1 0 0.3 0\n"
S = np.array([[0.5, 0.1], [0.2, 0.3]])


def read(tmp_path, text, name="a.s2p"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_touchstone(tmp_path / name)


def network(ports, z0=50):
    s = 0.3 * (RNG.normal(size=(3, ports, ports)) + 1j * RNG.normal(size=(3, ports, ports)))
    return skrf.Network(frequency=skrf.Frequency(1, 3, 3, "GHz"), s=s, z0=z0)


def rows_of(matrices):
    table = np.ascontiguousarray(matrices.reshape(3, -1)).view(float).tolist()
    return "".join(f"{k} {' '.join(map(repr, row))}\n" for k, row in enumerate(table, 1))


@pytest.mark.parametrize(
    ("options", "first", "z0"),
    [
        ("# S RI R 50", 1, 50),
        ("# MHz S R 75", 1e-3, 75),
        ("#", 1, 50),
        ("#r 75.0 ri khz s", 1e-6, 75),
        ("# Hz RI\n# GHz S DB R 10", 1e-9, 50),
    ],
)
def test_every_legal_option_line(tmp_path, options, first, z0):
    response = read(tmp_path, f"{options}\n{ROWS}")
    assert (response.frequencies[0], response.z0) == (approx(first), z0)
    assert response.s[1] == approx(S) and response.warnings == ()


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_what_scikit_rf_writes(tmp_path, ports, form):
    theirs = network(ports)
    text = theirs.write_touchstone("a", return_string=True, form=form)
    assert read(tmp_path, text, f"a.s{ports}p").s == approx(theirs.s)


@pytest.mark.parametrize("parameter", "zyhg")
def test_other_parameters_in_both_versions(tmp_path, parameter):
    theirs = network(2)
    plain = np.linalg.inv(theirs.h) if parameter == "g" else getattr(theirs, parameter)
    ohms = {"z": [[1, 1], [1, 1]], "y": [[-1, -1], [-1, -1]], "h": [[1, 0], [0, -1]]}
    powers = np.array(ohms.get(parameter, [[-1, 0], [0, 1]]))
    options = f"# GHz {parameter} RI R 50\n"
    assert read(tmp_path, options + rows_of((plain / 50.0**powers).mT)).s == approx(theirs.s)
    keywords = "[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n"
    second = read(tmp_path, f"[Version] 2.0\n{options}{keywords}{rows_of(plain)}[End]", "a.ts")
    assert second.s == approx(theirs.s)


def test_a_matched_admittance_reflects_nothing(tmp_path):
    assert read(tmp_path, "# Y RI R 50\n1 1 0\n2 1 0\n", "a.s1p").s == approx(0)


def test_version_2_with_all_its_keywords(tmp_path):
    theirs = network(2, z0=[50, 75])
    theirs.s = theirs.s + theirs.s.mT
    lower = rows_of(theirs.s[:, [0, 1, 1], [0, 0, 1]]).replace(" ", "\n", 2)
    text = (
        "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Begin Information]\n[Maker] 3 # of us\n"
        "1 2 3\n[End Information]\n[Number of Frequencies] 3\n[Reference] 50\n75 ! port 2\n"
        f"[Matrix Format] Lower\n[Network Data]\n{lower}[Noise Data]\n1 2 3 4 5\n[End]\n"
    )
    theirs.renormalize(50)
    response = read(tmp_path, text, "a.ts")
    assert response.s == approx(theirs.s) and "50 to 75 Ω" in response.warnings[0]


def test_noise_data_commas_segments_and_endless_decibels(tmp_path):
    assert len(read(tmp_path, f"# RI\n{ROWS}1 0.7 0.6 69 0.4\n2 2 0.4 -33 0.4\n").s) == 2
    assert read(tmp_path, "# RI\n" + ROWS.replace(" ", ", ")).s[0] == approx(S)
    assert list(read(tmp_path, f"# RI\n3{ROWS[1:]}{ROWS}").frequencies) == [1, 2, 3]
    one_path = read(tmp_path, "# DB\n1 0 0 -20 0 -inf 0 -inf 0\n2 0 0 -20 0 -inf 0 -inf 0\n")
    assert one_path.s[0] == approx(np.array([[1, 0], [0.1, 0]]))


def test_a_solvers_port_impedances_may_wrap(tmp_path):
    note = "! Gamma ! 1 2 1 2\n! Port Impedance35 0\n!   35 0\n\n"
    response = read(tmp_path, "# GHZ S RI\n" + ROWS.replace("\n", "\n" + note))
    theirs = skrf.Network(f=[1, 2], s=[S, S], z0=35, f_unit="GHz")
    theirs.renormalize(50)
    assert response.s == approx(theirs.s) and response.z0 == 50


@pytest.mark.parametrize(
    "name",
    [
        "hfss-siw-s2p/two_SIW_antenna_39GHz_50mil",
        *(f"hatab-fr4-lines/line_{n}_0mm" for n in (0, 15, 50)),
        *(f"three-vnas/line_{n}mm" for n in ("000", "021", "066")),
    ],
)
def test_real_files_read_as_scikit_rf_reads_them(name):
    path = sample(f"vna/{name}.s2p")
    ours, theirs = read_touchstone(path), skrf.Network(s_def="traveling")
    theirs.read_touchstone(str(path))
    theirs.renormalize(ours.z0)
    assert ours.frequencies == approx(theirs.f / 1e9) and np.abs(ours.s - theirs.s).max() < 1e-9
    assert ours.z0 == (1 if "hatab" in name else 50) and bool(ours.warnings) == ("hfss" in name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROWS, "has no option line"),
        (f"# GHz S RX\n{ROWS}", "line 1: 'rx' is no Touchstone option"),
        (f"# R -50\n{ROWS}", "line 1: the reference impedance"),
        (f"#\n{ROWS}3 0.5 0", "line 4: a frequency has 3 numbers, where a 2-port has 9"),
        (f"#\n{ROWS.replace('0.2', 'O.2')}", "line 2: 'O.2' is no number"),
        (f"#\n{ROWS.replace('0.2', 'nan')}", "no sweep of finite values"),
        (f"[Version] 2.0\n#\n[Number of Frequencies] 3\n{ROWS}", "states 3 frequencies"),
        (f"[Version] 2.0\n#\n[Mixed-Mode Order] D1,2 C1,2\n{ROWS}", "line 3: .* mixed-mode"),
        (f"#\n{ROWS}! Port Impedance 35 0 35 0", "not each at every frequency"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(siwcad.InputError, match=rf"a\.s2p: .*{cause}"):
        read(tmp_path, text)


def test_no_edit_of_a_file_gives_anything_but_a_sweep_or_a_message(tmp_path):
    rng = random.Random(17)
    rows = ROWS.replace("\n", "\n! Port Impedance 35 0 35 0\n")
    words = f"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Reference] 50 50\n{rows}".split(
        " "
    )
    others = ["", "\n", "0", "-1", "1e999", ",", "[", "]", "!", "#", "Z", "H", "DB", "R", "3", "99"]
    read_ = 0
    for _ in range(400):
        edited = list(words)
        for _ in range(rng.randint(1, 3)):
            edited[rng.randrange(len(edited))] = rng.choice(others)
        try:
            response = read(tmp_path, " ".join(edited))
        except siwcad.InputError:
            continue
        read_ += 1
        assert np.isfinite(response.s).all() and (np.diff(response.frequencies) > 0).all()
    assert 10 < read_ < 390
