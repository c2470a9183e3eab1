"""Tables as people type them."""

import random

import openpyxl
import pytest
from conftest import DATA, run

import siwcad
from siwcad.core.names import folder_names
from siwcad.design.stops import Rejection
from siwcad.readers.designs.labels import read_label

TABLES = DATA / "faults" / "tables"
HEAD = "Parameter,Value,Unit\nMaterial,RO4003C,\nh,20,mil\n"
BAND = "Passband,9.75 to 10.25,GHz\n"


def spec_of(tmp_path, rows):
    (tmp_path / "a.csv").write_text(HEAD + rows, encoding="utf-8")
    return siwcad.load_design(tmp_path / "a.csv").spec


@pytest.mark.parametrize("name", ["centre-bw", "dkdf", "words"])
def test_a_typed_spec(name):
    design = siwcad.synthesize(TABLES / f"{name}.csv", classic=True).design
    assert (design.spec.passband, len(design.filter.cavities)) == ((9.75, 10.25), 4)
    substrate = design.substrate
    assert (substrate.height, substrate.er, substrate.tan_delta) == (0.508, 3.55, 0.0027)


def test_the_symbols_of_a_paper():
    design = siwcad.synthesize(TABLES / "paper.csv").design
    guide, feed = design.guide, design.feed
    assert (guide.width, guide.via_diameter, guide.via_pitch) == (15.8, 0.8, 1.5)
    assert (feed.width, feed.taper_width, feed.taper_length) == (1.5, 4, 6)
    assert design.filter.topology == "line"


def test_names_with_no_latin_letters_get_a_folder_each(tmp_path):
    result = run("build", TABLES / "cyr.csv", "-o", tmp_path, "--no-simulate", "--classic")
    assert result.returncode == 0
    for folder, band in (("Фильтр_А", (9.75, 10.25)), ("Фильтр_Б", (9.5, 10))):
        assert siwcad.load_design(tmp_path / folder / "siw.toml").spec.passband == band


def test_only_the_same_name_shares_a_folder():
    names = ["a b", "a/b", "a_b-2", "A_B", "../я", "..\\я", "plain", "plain"]
    folders = ["a_b", "a_b-3", "a_b-2", "A_B-4", "я", "я-2", "plain", "plain"]
    assert folder_names(names) == folders


@pytest.mark.parametrize(
    "rows",
    [
        "Center frequency (fc),10,GHz\nBW,5,%\n",
        "Frequency (f0),10000,MHz\nBandwidth,5 %,\n",
        "f0 [GHz],10,\nBandwidth (%),5,\n",
        "f0,10,GHz\nFBW,0.05,\n",
        "f0,10,GHz\nFractional bandwidth,5,N/A\n",
        "fL,9750,MHz\nfH,10.25,GHz\n",
        "Passband (MHz),9750 – 10250,\n",
        'Passband,"9,75 to 10,25",GHz\n',
        "Passband,10000 ± 250,MHz\n",
    ],
)
def test_one_band_in_every_form(tmp_path, rows):
    spec = spec_of(tmp_path, rows)
    assert (spec.passband, spec.edges) == ((9.75, 10.25), None)


@pytest.mark.parametrize("label", ["3 dB bandwidth", "BW (3dB)", "BW_3dB", "Bandwidth at -3 dB"])
def test_a_3_db_bandwidth_is_not_taken_for_the_ripple_band(tmp_path, label):
    spec = spec_of(tmp_path, f"f0,10,GHz\n{label},500,MHz\n")
    assert (spec.passband, spec.edges) == ((9.75, 10.25), "3dB")


@pytest.mark.parametrize(
    "rows",
    [
        "Rejection at 9 GHz,30,dB\nRejection (11-14 GHz),> 40,dB\n",
        "Attenuation @ 9000 MHz,30 dB,\nStop band from 11 to 14 GHz (dB),40,\n",
        "Stop band,30 dB at 9 GHz,\nStop band,40 dB from 11 to 14 GHz,\n",
        "Stopband 1,30 dB at 9000,MHz\nStopband 2,11-14 GHz: 40 dB,\n",
        "Stop band,9,GHz\nRejection,30,dB\nStop band (MHz),11000-14000,\nAttenuation,40 dB,\n",
        "reject1_at,9,\nreject1_db,30,\nreject2_from,11,\nreject2_to,14,\nreject2_db,40,\n",
    ],
)
def test_stop_bands(tmp_path, rows):
    assert spec_of(tmp_path, BAND + rows).reject == (Rejection(9, 30), Rejection(11, 40, 14))


def test_limits_with_their_signs(tmp_path):
    spec = spec_of(tmp_path, BAND + "Return loss,≥ 18,dB\nInsertion loss,<2 dB,\n")
    assert (spec.return_loss, spec.max_insertion_loss) == (18, 2)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("f0,10,GHz\nBW,500,\n", '"500 MHz"'),
        ("f0,10,GHz\nBW,5 %,MHz\n", "two units"),
        ("f0,ten,GHz\nBW,5,%\n", "row 4, spec.centre"),
        ("Passband,9.75 or so,GHz\n", "row 4, spec.passband"),
        (BAND + "BW (1 dB),500,MHz\n", "ripple edges or 3 dB points"),
        (BAND + "Rejection,40,dB\n", "needs a level and where it holds"),
        (BAND + "Stop band,11-14,GHz\n", "needs a level and where it holds"),
        (BAND + "Isolation,> 40,dB\n", "unknown parameter"),
        (BAND + "Number of vias (N),20,\n", "is not the order"),
        (BAND + "Return loss (S11),-20,dB\n", "write 20"),
        (BAND + "Weff,12,mm\n", "equivalent width"),
    ],
)
def test_what_is_unclear_gets_one_error(tmp_path, rows, expected):
    with pytest.raises(siwcad.InputError) as caught:
        spec_of(tmp_path, rows)
    (problem,) = caught.value.problems
    assert expected in problem


@pytest.mark.parametrize(
    ("label", "key"),
    [
        ("Thickness", "substrate.height"),
        ("Thickness (t)", "substrate.copper"),
        ("Via spacing (p)", "guide.via_pitch"),
        ("W_SIW", "guide.width"),
        ("Lsiw", "guide.body_length"),
        ("fc", "guide.cutoff"),
        ("lt1", "board.test_lines"),
        ("Number of poles (N)", "spec.order"),
    ],
)
def test_labels(label, key):
    assert [target.key for target in read_label(label).targets] == [key]


def test_a_skipped_row_is_named_beside_what_is_missing(tmp_path):
    (tmp_path / "a.csv").write_text(HEAD.replace("Material", "Werkstoff") + BAND)
    with pytest.raises(siwcad.InputError, match=r"(?s)er: missing.*row 2 is skipped"):
        siwcad.load_design(tmp_path / "a.csv")


def test_mangled_specs_load_or_are_refused_but_never_crash(tmp_path):
    rng, outcomes = random.Random(2), set()
    rows = ["f0,10,GHz\nBW (3 dB),5,%\n", BAND, "Passband,10 ± 0.2,GHz\n"]
    stops = "Rejection at 9 GHz,30,dB\nStop band,11-14,GHz\nRejection,>40 dB,\nN,4\n"
    pieces = ["", ",", ".", "-", "%", " to ", "dB", "±", "0", "9e99", "\n", "(", "Hz", "DC"]
    for _ in range(400):
        text = HEAD + rng.choice(rows) + stops
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(HEAD) - 8, len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 4) :]
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        try:
            outcomes.add(type(siwcad.load_design(tmp_path / "a.csv")))
        except siwcad.InputError:
            outcomes.add(None)
    assert outcomes == {siwcad.Design, None}


def test_a_column_that_numbers_the_rows_is_not_the_order(tmp_path):
    (tmp_path / "a.csv").write_text("N,er,h,f1,f2\n1,3,0.5,9,10\n2,3,0.5,9,11\n")
    with pytest.raises(siwcad.InputError, match="the number of the row"):
        siwcad.load_designs(tmp_path / "a.csv")


def test_a_spreadsheets_per_cent_is_not_gigahertz(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Dk", 3.55], ["h", 0.508], ["Centre", 10], ["Bandwidth", 0.05]):
        book.active.append(row)
    book.active["B4"].number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    assert siwcad.load_design(tmp_path / "a.xlsx").spec.passband == (9.75, 10.25)
