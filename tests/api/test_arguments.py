"""The public functions take NumPy values and paths, and raise only siwcad's errors."""

import inspect
import pickle
import re

import numpy as np
import pytest
from conftest import DATA, thesis

import siwcad

TABLE = DATA / "thesis-prototype.toml"
FUNCTIONS = [name for name in siwcad.__all__ if inspect.isfunction(getattr(siwcad, name))]


class Entry:
    def __fspath__(self):
        return str(TABLE)


@pytest.mark.parametrize("path", [TABLE, str(TABLE), Entry(), np.str_(TABLE)], ids=type)
def test_a_path_stands_for_its_design(path):
    assert siwcad.synthesize(path).design == siwcad.synthesize(thesis()).design
    assert siwcad.lay_out(path).vias == siwcad.lay_out(thesis()).vias
    assert siwcad.check(path).findings == siwcad.check(thesis()).findings


def test_numpy_values(tmp_path):
    design = thesis()
    as_numpy = design.with_values(
        "filter", cavities=np.array(design.filter.cavities, dtype="float32")
    ).with_values("substrate", er=np.float32(4.5), height=np.array(1.6))
    assert as_numpy == design == thesis(guide__width=np.int64(41), format=np.int8(1))
    siwcad.save_design(as_numpy, tmp_path / "a.toml")
    line = siwcad.microstrip_line(er=np.float32(3.55), height=np.float32(0.508), z0=np.int32(50))
    assert line == siwcad.microstrip_line(er=3.55, height=0.508, z0=50)
    response = siwcad.simulate(design, band=np.array([2.8, 2.9], "float32"), points=np.int64(3))
    assert response.frequencies.tolist() == pytest.approx([2.8, 2.85, 2.9], abs=1e-12)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: siwcad.synthesize("x.toml"), "x.toml: cannot be read"),
        (lambda: siwcad.lay_out(DATA / "x-band-spec.toml"), "x-band-spec.toml: the design is inc"),
        (lambda: thesis().with_values("substrat", er=3), "did you mean substrate"),
        (lambda: thesis().with_values("substrate", hieght=3), "did you mean height"),
        (lambda: thesis().with_values("guide", width=[1, 2]), "guide.width: .* not a number"),
        (lambda: siwcad.lay_out(thesis().with_values("guide", via_pitch=0)), "guide.via_pitch"),
        (lambda: siwcad.simulate(TABLE, band=3), "band: 3 will not do; give two numbers"),
        (lambda: siwcad.simulate(TABLE, point=3), "did you mean points"),
        (lambda: siwcad.build(TABLE), "missing a required argument: 'folder'"),
        (lambda: siwcad.load_design("a\0.toml"), "give a path"),
        (lambda: siwcad.design_from_values({1: 2, "spec": {3: 4}}), "unknown key"),
        (lambda: siwcad.build_many([TABLE], "out"), "each is a Design"),
    ],
)
def test_a_wrong_call_is_named(call, expected):
    with pytest.raises(siwcad.InputError, match=expected):
        call()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_of_the_wrong_kind_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    function = getattr(siwcad, name)
    parameters = inspect.signature(function).parameters
    assert pickle.loads(pickle.dumps(function)) is function
    needed = [key for key, each in parameters.items() if each.default is each.empty]
    usual = {"er": 3, "height": 1, "frequency": 9, "gap": 0.2, "values": {}, "designs": []}
    fitting = {key: usual.get(key, "absent.toml") for key in needed if key != "options"}
    shapes = {key for key, each in parameters.items() if re.search("shapely|Iterable", str(each))}
    for key in parameters.keys() - {"options", *shapes}:  # their functions check those
        for wrong in (object(), 1j, np.zeros((2, 2), dtype=complex)):
            with pytest.raises(siwcad.InputError, match=f"^{key}: |^absent.toml"):
                function(**fitting | {key: wrong})
