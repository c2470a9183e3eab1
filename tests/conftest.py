import compileall
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import siwcad

DATA = Path(__file__).parent / "data"
TEMPLATES = Path(__file__).parent.parent / "templates"
SAMPLES = Path(__file__).parents[2] / "shared" / "samples"
HOSTILE = '<b>=1+1*%"../x'
SHARED = "SIWCAD_TEST_DESIGNS"
TEMPLATE_NAMES = sorted(path.stem for path in TEMPLATES.glob("*.toml"))


def require(present, what):
    """Skip for want of an outside tool, except in CI, where every tool must be there."""
    if not present:
        if os.environ.get("CI"):
            pytest.fail(f"{what} is not installed")
        pytest.skip(f"{what} is not installed")


def require_program(name):
    path = shutil.which(name)
    require(path, name)
    return path


def sample(relative_path):
    """Another project's file, which is not ours to ship."""
    if not (SAMPLES / relative_path).exists():
        pytest.skip("the folder of outside samples is absent")
    return SAMPLES / relative_path


def values_of(name):
    """The plain values of a design file in the test data."""
    return tomllib.loads((DATA / f"{name}.toml").read_text(encoding="utf-8"))


def thesis(**changes):
    """The thesis prototype, with `section__key=value` changed, or removed by None."""
    return changed(values_of("thesis-prototype"), **changes)


def changed(values, **changes):
    for name, value in changes.items():
        section, _, key = name.rpartition("__")
        table = values.setdefault(section, {}) if section else values
        table[key] = value
        if value is None:
            del table[key]
    return siwcad.design_from_values(values)


def spec_design(topology="iris", centre=10, fraction=0.04, **changes):
    passband = [centre * (1 - fraction / 2), centre * (1 + fraction / 2)]
    values = {
        "substrate": {"material": "RO4003C", "height": 0.508, "copper": 0.0175},
        "filter": {"topology": topology},
        "spec": {"passband": passband, "order": 3, "return_loss": 20},
    }
    return changed(values, **changes)


def pytest_configure(config):
    if SHARED not in os.environ:  # the workers inherit it
        # Where Python may not write bytecode, each command would compile the package anew.
        compileall.compile_dir(Path(siwcad.__file__).parent, quiet=1)
        os.environ[SHARED] = tempfile.mkdtemp(prefix="siwcad-tests-")
        config.add_cleanup(lambda: shutil.rmtree(os.environ.pop(SHARED)))


@cache
def template(name):
    """A template's complete design, tuned once for all the workers of a run."""
    path = Path(os.environ[SHARED]) / f"{name}.pickle"
    if not path.exists():
        design = siwcad.synthesize(siwcad.load_design(TEMPLATES / f"{name}.toml")).design
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(design))
        partial.replace(path)
    return pickle.loads(path.read_bytes())


@cache
def panel():
    """The connectorised template, with two more copies and a test line as long as they are."""
    design = template("connectorised")
    length = siwcad.lay_out(design).outline.bounds[2]
    design = design.with_values("board", variants=(-2.0, 0.0, 1.5), test_lines=(length,))
    return siwcad.synthesize(replace(design, name="panel")).design


def laid_out(design):
    return siwcad.lay_out(siwcad.synthesize(design, classic=True).design)


def rules_of(findings):
    return {finding.rule: finding.severity for finding in findings}


def run(*arguments, cwd=None, env=None):
    """The command line, in a process of its own."""
    command = [sys.executable, "-m", "siwcad", *map(str, arguments)]
    environment = {**os.environ, "PYTHONUTF8": "1", **(env or {})}
    result = subprocess.run(
        command, capture_output=True, encoding="utf-8", cwd=cwd, env=environment
    )
    assert "Traceback" not in result.stderr
    return result


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def debian_python(module):
    """Debian's own Python, which alone can load the bindings that its packages ship."""
    python = "/usr/bin/python3"
    command = [python, "-c", f"import {module}"]
    require(
        Path(python).exists() and not subprocess.run(command, capture_output=True).returncode,
        module,
    )
    return python


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Builds a template without simulation, once."""

    @cache
    def build(name):
        design = panel() if name == "panel" else template(name)
        return siwcad.build(design, tmp_path_factory.mktemp(name), simulate=False)

    return build
