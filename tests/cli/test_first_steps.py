import json
import shlex
import signal
import subprocess
import sys

import pytest
from conftest import DATA, run
from typer.testing import CliRunner

import siwcad
from siwcad.cli.commands import application
from siwcad.design.stops import Rejection

BOARD = "--material RO4003C --height 20mil "


@pytest.mark.slow
def test_a_first_board_needs_no_editor(tmp_path):
    flags = BOARD + "--centre 10 --bandwidth 5% --order 2 --reject '20 dB from 12 to 13 GHz'"
    told = run("new", *shlex.split(flags), cwd=tmp_path).stdout
    spec = siwcad.load_design(tmp_path / "filter.toml").spec
    assert (spec.passband, spec.order) == ((9.75, 10.25), 2)
    assert spec.reject == (Rejection(12, 20, 13),)
    command = shlex.split(told.split("Now run: siwcad ")[1])
    assert run(*command, "--no-simulate", cwd=tmp_path).returncode == 0
    assert (tmp_path / "out" / "filter-gerber.zip").exists()
    again = run("new", *shlex.split(flags), "--json", cwd=tmp_path)
    assert again.returncode == 2 and "already exists" in json.loads(again.stdout)["error"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (BOARD + "--order 3", "give --passband, or --centre"),
        (BOARD + "--band 9:10", "--order: missing"),
        (BOARD + "--band 902:928 --order 3", '"902 to 928 MHz"'),
        ("--dk 3 --height 20 --band 9:10 --order 3", "--height, substrate.height"),
        ("x-band --order 3", "not both"),
    ],
)
def test_flags_that_make_no_design_write_nothing(tmp_path, monkeypatch, flags, expected):
    monkeypatch.chdir(tmp_path)
    error = CliRunner().invoke(application(["new"]), ["new", *flags.split()]).exception
    assert isinstance(error, siwcad.InputError) and expected in str(error)
    assert not list(tmp_path.iterdir())


INTERRUPTED_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *rest):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as a compiled module reports it")
sys.meta_path.insert(0, Finder())
from siwcad.cli.app import main
main()
"""


@pytest.mark.parametrize("module", ["typer", "numpy", "shapely"])
def test_ctrl_c_during_start_up_is_quiet(module):
    script = INTERRUPTED_IMPORT.format(module=module)
    command = [sys.executable, "-c", script, "check", DATA / "thesis-prototype.toml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (128 + signal.SIGINT, "")


@pytest.mark.slow
def test_a_negative_tolerance_is_a_message():
    result = run("tolerance", DATA / "faults" / "order1.toml", "--vary", "er=-1")
    assert result.returncode == 2 and "tolerance of er is out of range" in result.stderr


@pytest.mark.slow
def test_a_tolerance_in_per_cent():
    flags = ["--vary", "er=2%", "--vary", "drill=1mil", "--samples", 20, "--json"]
    told = json.loads(run("tolerance", DATA / "faults" / "order1.toml", *flags).stdout)
    assert told["tolerances"]["er"] == pytest.approx(0.071)
    assert told["tolerances"]["drill"] == 0.0254
