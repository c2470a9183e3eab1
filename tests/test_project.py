import ast
import re
import runpy
import tomllib
from pathlib import Path

import pytest
from conftest import TEMPLATE_NAMES

from siwcad.parts.filters import topologies

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "siwcad"


def layers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return project["tool"]["importlinter"]["contracts"][0]["layers"]


def test_the_manual_gives_the_layers_that_import_linter_holds():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE) == layers()


def test_the_package_is_its_layers_and_the_tests_mirror_them():
    assert sorted(path.stem for path in PACKAGE.glob("*.py")) == [
        "__init__",
        "__main__",
        "_version",
    ]
    for path in PACKAGE.glob("*/**/__init__.py"):
        assert ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))), path
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} == set(layers())


def test_only_topologies_know_a_topologys_name():
    names = set(topologies()) - {"line"}
    for path in set(PACKAGE.rglob("*.py")) - set((PACKAGE / "parts" / "filters").glob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert not names & {node.value for node in nodes if isinstance(node, ast.Constant)}, path


def test_the_key_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "make_keys.py"))["page"]()
    assert (ROOT / "docs" / "keys.md").read_text(encoding="utf-8") == page


def test_every_template_is_in_the_gallery():
    page = (ROOT / "gallery" / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"^## (.+)", page, re.MULTILINE) == TEMPLATE_NAMES


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "gallery" / "README.md"]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "board"), [("python", "siw"), ("drawn-boards", "board")])
def test_the_python_example_runs(tmp_path, monkeypatch, name, board):
    page = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    assert (tmp_path / "out" / f"{board}-gerber.zip").exists()


@pytest.mark.slow
def test_the_tutorial_runs_and_says_what_happens(tmp_path):
    steps = runpy.run_path(str(ROOT / "docs" / "make_tutorial.py"))["run_steps"]
    _, first, _, compared, diagnosed, second = steps(tmp_path)
    assert "meets its spec" in first and "meets its spec" in second
    assert float(re.search(r"\(\+([\d.]+) MHz", compared)[1]) > 100 and "missed" in compared
    assert re.search(r"Most likely, every hole is 0\.(099|10\d) ", diagnosed)
    one, other = (
        max(map(float, re.findall(r"T\d+C([\d.]+)", path.read_text())))
        for path in (tmp_path / name / "gerber/filter-PTH.drl" for name in ("first", "second"))
    )
    assert one - other == pytest.approx(0.1)
