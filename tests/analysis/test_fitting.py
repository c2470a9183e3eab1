import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from conftest import DATA, run, sample, template, thesis
from pytest import approx
from skrf.media import DefinedGammaZ0, MLine

import siwcad
from siwcad.readers.touchstone import read_touchstone
from siwcad.writers.touchstone import touchstone_text

FREQUENCY = skrf.Frequency(0.1, 5, 491, "GHz")
STRIP = {"width": 3.0, "height": 1.55, "copper": 0.035}


def noise(shape, level=0.004):
    rng = np.random.default_rng(5)
    return level * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def microstrip(length, er=4.3, tan_delta=0.018, width=3.0, height=1.55):
    medium = MLine(
        FREQUENCY,
        z0_port=50,
        w=width * 1e-3,
        h=height * 1e-3,
        t=35e-6,
        ep_r=er,
        tand=tan_delta,
        rough=0,
    )
    return medium.line(length, "mm")


def connector(delay=0.06, inductance=0.8, capacitance=0.15):
    air = DefinedGammaZ0(FREQUENCY, z0=50, gamma=1j * FREQUENCY.w / 299792458)
    return (
        air.line(delay * 0.299792458, "m")
        ** air.inductor(inductance * 1e-9)
        ** air.shunt_capacitor(capacitance * 1e-12)
    )


def saved(network, path, form="db"):
    network.s += noise(network.s.shape)
    path.write_text(network.write_touchstone("a", return_string=True, form=form))
    return path


def measured(design, path, band):
    """A board's response behind unequal cables, with noise."""
    response = siwcad.simulate(design, band=band)
    cables = np.exp(-2j * np.pi * np.outer(response.frequencies, [0.31, 1.7]))
    s = response.s * cables[:, :, None] * cables[:, None, :] + noise(response.s.shape)
    path.write_text(touchstone_text(replace(response, s=s), "measured"))
    return path


def test_two_measured_fr4_lines():
    files = [sample(f"measured/MSL{length}.s2p") for length in (100, 200)]
    options = "--lengths 100,200 --width 3 --height 1.55 --copper 0.05 --band 0.5:5 --json"
    told = json.loads(run("fit", *files, *options.split()).stdout)
    assert told["er"] == approx(4.40, rel=0.01) and told["tan_delta"] == approx(0.0156, rel=0.1)
    assert told["frequency"] == 1 and told["warnings"] == []


def test_two_lines_of_a_coupon_cancel_their_connectors(tmp_path):
    coupon = template("coupon")
    strip = {"width": coupon.feed.width, "height": 1.43}  # the core of a 1.6 mm board
    lines = (
        connector() ** microstrip(n, **strip) ** connector(0.04, 0.3).flipped() for n in (40, 100)
    )
    files = [saved(line, tmp_path / f"{k}.s2p") for k, line in enumerate(lines)]
    result = siwcad.fit(files, design=coupon)
    assert result.er == approx(4.3, rel=0.002) and result.tan_delta == approx(0.018, rel=0.03)
    assert abs(result.er - 4.3) < 4 * result.er_error + 0.002 and result.warnings == ()
    assert (result.design.substrate.dielectric, result.design.substrate.frequency) == (
        "djordjevic",
        1,
    )
    with pytest.raises(siwcad.InputError, match="in the order of the files"):
        siwcad.fit(files[::-1], design=coupon)


@pytest.mark.parametrize("parts", [(0.06, 0.8, 0.15), (0.11, 3.6, 0.16), (0.02, 0.2, 0.35)])
def test_an_open_line_gives_its_connector_too(tmp_path, parts):
    # Hammerstad's end extension of this strip is 0.62 mm.
    line = connector(*parts) ** microstrip(130 + 0.62) ** DefinedGammaZ0(FREQUENCY, z0=50).open()
    result = siwcad.fit(saved(line, tmp_path / "a.s1p", "ma"), lengths=[130], **STRIP)
    assert result.er == approx(4.3, rel=0.01) and result.tan_delta == approx(0.018, rel=0.01)
    assert list(result.connector.values()) == approx(parts, abs=0.03) and result.warnings == ()


def test_a_filter_simulated_in_openems(tmp_path):
    arguments = [
        "--design",
        DATA / "thesis-prototype.toml",
        "-o",
        tmp_path / "a.toml",
        "--plot",
        tmp_path / "a.svg",
    ]
    told = json.loads(
        run("fit", DATA / "thesis-prototype-openems.s2p", *arguments, "--json").stdout
    )
    assert told["er"] == approx(4.3, rel=0.015) and told["tan_delta"] == approx(0.018, rel=0.2)
    assert told["warnings"] == [] and "fitted" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert siwcad.load_design(tmp_path / "a.toml") == thesis(
        substrate__er=round(told["er"], 4), substrate__tan_delta=round(told["tan_delta"], 5)
    )


@pytest.mark.parametrize(
    ("name", "er", "tan_delta", "band"),
    [
        ("thesis-prototype", 3.8, 0.012, (2, 4)),
        ("x-band", 3.7, 0.004, (9, 11)),
        ("coupon", 4.2, 0.015, (2, 7)),
        ("coupon", 4.2, 0.015, (4.5, 6.5)),
    ],
)
def test_a_board_behind_unknown_cables(tmp_path, name, er, tan_delta, band):
    real = template(name).with_values("substrate", er=er, tan_delta=tan_delta)
    result = siwcad.fit(measured(real, tmp_path / "a.s2p", band), design=template(name))
    assert result.er == approx(er, rel=0.003) and result.tan_delta == approx(tan_delta, rel=0.03)
    assert result.warnings == ()


def test_the_wrong_board_is_a_poor_fit(tmp_path):
    other = thesis(filter__openings=[24, 17, 17, 24])
    result = siwcad.fit(measured(other, tmp_path / "a.s2p", (2.4, 3.5)), design=thesis())
    assert "the fit is poor" in result.warnings[0]


def test_data_that_cannot_separate_the_unknowns_say_so(tmp_path):
    line = connector() ** microstrip(130.62) ** DefinedGammaZ0(FREQUENCY, z0=50).open()
    result = siwcad.fit(saved(line, tmp_path / "a.s1p"), lengths=[130], band=(1, 1.15), **STRIP)
    assert any("cannot separate" in warning for warning in result.warnings)


def test_wrong_ports_and_bands_get_clear_errors(tmp_path):
    one_port = saved(microstrip(50).s11, tmp_path / "a.s1p")
    with pytest.raises(siwcad.InputError, match=r"a\.s1p: has 1 port, and this fit needs 2"):
        siwcad.fit(one_port, design=thesis())
    four = skrf.Network(frequency=FREQUENCY, s=np.zeros((491, 4, 4)))
    with pytest.raises(siwcad.InputError, match="has 4 ports"):
        siwcad.fit(saved(four, tmp_path / "a.s4p"), design=thesis())
    with pytest.raises(
        siwcad.InputError, match=r"a\.s2p: the sweep from 0.1 to 5 GHz has 0 points"
    ):
        siwcad.fit(saved(microstrip(50), tmp_path / "a.s2p"), design=template("x-band"))
    for misnamed, source in (("b.s2p", "a.s1p"), ("b.s1p", "a.s2p")):
        (tmp_path / misnamed).write_bytes((tmp_path / source).read_bytes())
        with pytest.raises(siwcad.InputError, match="number of ports"):
            read_touchstone(tmp_path / misnamed)


def test_touchstone_as_instruments_write_it(tmp_path):
    text = "! Gamma R&S µ\r\n#  HZ   S   DB   R     50,00\r\n"
    text += " 1,0E9\t-6,0206 90 0 0 0 0 -20 0 ! a\r\n\r\n 2E9 0 0 0 0 0 0 0 0\r\n"
    (tmp_path / "A.S2P").write_bytes(text.encode("cp1252"))
    response = read_touchstone(tmp_path / "A.S2P")
    assert list(response.frequencies) == [1, 2]
    assert response.s[0] == approx(np.array([[0.5j, 1], [1, 0.1]]), abs=1e-5)


@pytest.mark.parametrize(("kind", "lengths"), [("one-path", [100, 200]), ("full", [0, 100])])
def test_one_path_files_and_a_thru_of_no_length(kind, lengths):
    files = [DATA / "touchstone" / f"{kind}-{n}.s2p" for n in (100, 200)]
    result = siwcad.fit(files, lengths=lengths, **STRIP)
    assert (result.er, result.tan_delta) == (approx(4.4, abs=0.002), approx(0.02, rel=0.01))
    assert ["from one port" in note for note in result.notes] == [True] * 2 * (kind == "one-path")


def test_a_solvers_file_at_its_ports_own_impedance():
    folder = DATA / "touchstone"
    result = siwcad.fit(folder / "guide-port-35ohm.s2p", design=folder / "guide.toml")
    assert result.er == approx(3.55, abs=2 * result.er_error) and "35 Ω" in result.notes[0]
    assert result.tan_delta == approx(0.0027, abs=2 * result.tan_delta_error)
    assert result.tan_delta_error < 0.0006


def test_a_reference_of_one_ohm_is_named():
    with pytest.raises(siwcad.InputError, match=r"reference impedance of 1 Ω.*`R 50`"):
        siwcad.fit(DATA / "touchstone" / "open-r1.s1p", lengths=[130], **STRIP)


def test_three_lines_on_unlike_sweeps_go_through_multiline_trl(tmp_path):
    lines = [connector(0.9) ** microstrip(n) ** connector().flipped() for n in (20, 35, 90)]
    files = [saved(line[k :: k + 1], tmp_path / f"{k}.s2p") for k, line in enumerate(lines)]
    result = siwcad.fit(files, lengths=[20, 35, 90], **STRIP)
    assert result.er == approx(4.3, rel=0.002) and result.tan_delta == approx(0.018, rel=0.03)
