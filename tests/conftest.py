import os
import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"
TEMPLATES = Path(__file__).parent.parent / "templates"
SAMPLES = Path(__file__).parents[2] / "shared" / "samples"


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
