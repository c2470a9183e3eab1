"""The planar solver's mesh error on each template, with cells and with a mesh to the vias' rims.

python benchmarks/convergence.py [TEMPLATE ...]

Each is held against the mesh to the rims, made three times as fine.
"""

import sys
from pathlib import Path

import numpy as np

import siwcad
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.planar.system import System
from siwcad.solvers.planar.validity import EDGES_TOO_LONG
from siwcad.solvers.sweeps import default_band

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from via_fields import meshed_to_rims

ROOT = Path(__file__).parents[1]


def errors(layout, band, fine):
    """Nodes, the most in S, and the centre's and the bandwidth's in per cent."""
    response = solve_planar(layout, band)
    own, true = response.passband(), fine.passband()
    shares = (own.centre / true.centre, own.bandwidth / true.bandwidth) if own and true else (1, 1)
    nodes = len(System(layout, band[-1]).mesh.nodes)
    return nodes, np.abs(response.s - fine.s).max(), *(100 * (share - 1) for share in shares)


if __name__ == "__main__":
    print(f"{'':22}" + "".join(f"{each:>38}" for each in ("as solved", "to the rims")))
    for name in sys.argv[1:] or sorted(path.stem for path in (ROOT / "templates").glob("*.toml")):
        design = siwcad.synthesize(siwcad.load_design(ROOT / "templates" / f"{name}.toml")).design
        layout = siwcad.lay_out(design)
        band = np.linspace(*default_band(design, layout), 401)
        with meshed_to_rims():
            fine = solve_planar(layout, band, refinement=3)
            rimmed = errors(layout, band, fine)
        if EDGES_TOO_LONG in fine.warnings:
            print(f"{name:22} the fine mesh has too many edges for the air's integrals")
            continue
        rows = (errors(layout, band, fine), rimmed)
        print(f"{name:22}" + "".join("{:10} {:7.4f} {:7.3f} % {:7.2f} %".format(*r) for r in rows))
