"""Boards of three and four ports. benchmarks/junction_judge.py made the data."""

import junction_judge as judge
import numpy as np
import pytest
from pytest import approx

import siwcad


@pytest.mark.parametrize("name", judge.BOARDS)
def test_the_planar_solver_agrees_with_palace(name):
    band = judge.SWEEP[0], judge.SWEEP[-1]
    response = siwcad.simulate(judge.BOARDS[name](), band=band, points=judge.SWEEP.size)
    assert np.abs(response.s) == approx(np.abs(judge.stored(name)), abs=0.03)
    assert response.warnings == ()
