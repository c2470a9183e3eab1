"""How far the metal rim of each template's wave port moves its line's impedance, in HFSS or CST.

python benchmarks/port_sizes.py [DESIGN ...]

Laplace's equation is solved by scikit-fem in the port's rectangle, and again on the same mesh in a
box that reaches 60 substrate heights further. A coplanar line keeps its fences as walls in both.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import skfem
from skfem.helpers import dot, grad

import siwcad
from siwcad.layout.coplanar import coplanar_section
from siwcad.solvers.solids.model import solid_model
from siwcad.solvers.sweeps import default_band

TEMPLATES = Path(__file__).parents[1] / "templates"


def lines(marks):
    """Crowded towards each mark."""
    shares = (1 - np.cos(np.linspace(0, np.pi, 22))) / 2
    return np.unique(np.concatenate([a + (b - a) * shares for a, b in pairwise(marks)]).round(9))


def impedance_error(layout, band):
    model, stack = solid_model(layout, band), layout.stackup
    face, port, h = model.ports[0], layout.circuit_ports[0], stack.height
    side, roof, edge = face.left[1] - port.y, model.value(face.top), port.width / 2
    section = coplanar_section(layout, port)
    ground = edge + section.gap if section else np.inf
    across = sorted({0, edge, side, side + 60 * h, *[ground] * bool(section)})
    mesh = skfem.MeshQuad.init_tensor(lines(across), lines([0, h, h + stack.copper, roof, 70 * h]))
    basis, (y, z), slack = skfem.Basis(mesh, skfem.ElementQuad1()), mesh.p, 1e-8
    in_copper = (z > h - slack) & (z < h + stack.copper + slack)
    strip, board = in_copper & (y < edge + slack), (z < slack) | in_copper & (y > ground - slack)
    if section:
        board |= (z < h) & (y > section.wall - 1e-6)

    def impedance(rim):
        energy = 1.0
        for er in (1.0, stack.er):
            form = skfem.BilinearForm(
                lambda u, v, w, er=er: np.where(w.x[1] < h, er, 1) * dot(grad(u), grad(v))
            )
            matrix, fixed = form.assemble(basis), np.flatnonzero(strip | board | rim)
            u = skfem.solve(*skfem.condense(matrix, x=strip * 1.0, D=fixed))
            energy *= 2 * u @ matrix @ u
        return 376.73 / np.sqrt(energy)

    boxed = impedance((y > side - slack) | (z > roof - slack))
    free = impedance((y == y.max()) | (z == z.max()))
    return free, boxed / free - 1


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(TEMPLATES.glob("*.toml"))):
        design = siwcad.synthesize(siwcad.load_design(path), classic=True).design
        layout = siwcad.lay_out(design)
        if layout.launch is None:
            free, error = impedance_error(layout, default_band(design, layout))
            print(f"{path.stem:24} {free:6.2f} ohm {100 * error:+6.2f} %", flush=True)
