"""Judges the planar solver with openEMS, on smooth copper. All the cases take about an hour.

python benchmarks/openems_judge.py [CASE[:MESH] ...]

Each response is saved as out/openems/CASE-MESH.s2p.
"""

import sys
import time
from pathlib import Path

import numpy as np

from siwcad.api.designs import load_design
from siwcad.parts.assembly import lay_out
from siwcad.rules.spec import nearest_zero
from siwcad.solvers.openems.run import run_openems
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.synthesis import synthesize
from siwcad.writers.touchstone import touchstone_text

ROOT = Path(__file__).parents[1]
CASES = {
    "thesis-prototype": ("tests/data/thesis-prototype.toml", 2.6, 3.4),
    "x-band-posts": ("tests/data/x-band-posts.toml", 9.0, 11.2),
    "x-band": ("tests/data/format-1/x-band.toml", 9.0, 11.0),
    "ka-band": ("tests/data/format-1/ka-band.toml", 25.5, 30.5),
    "circular": ("tests/data/format-1/circular.toml", 9.2, 10.8),
    "triplet": ("tests/data/format-1/triplet.toml", 9.2, 10.8),
    "quadruplet": ("tests/data/format-1/quadruplet.toml", 9.2, 10.8),
    "quadruplet-slots": ("tests/data/format-1/quadruplet-slots.toml", 9.0, 11.0),
    "coplanar": ("tests/data/slots/coplanar-28.toml", 25.9, 30.1),
}
EVERYTHING = [*CASES, "thesis-prototype:fine", "x-band-posts:fine"]


def describe(solver, response, spec, seconds):
    band = response.passband(sum(spec.passband) / 2 if spec.passband else None)
    line = (
        f"  {solver:8} {band.centre:8.4f} GHz {band.bandwidth * 1e3:7.1f} MHz "
        f"{band.loss:5.2f} dB {seconds:7.2f} s"
    )
    if spec.passband:
        low, high = spec.passband
        central = np.abs(response.frequencies - (low + high) / 2) <= 0.4 * (high - low)
        line += f"  return loss over the central 80 %: {-response.s11_db[central].max():.1f} dB"
    for zero in spec.zeros or ():
        line += f"  zero {nearest_zero(response, zero):.4f} for {zero}"
    print(line, flush=True)


def judge(name, mesh="normal"):
    path, low, high = CASES[name]
    design = synthesize(load_design(ROOT / path).with_values("substrate", roughness=0.0)).design
    if name == "thesis-prototype":
        design = design.with_values("substrate", er=4.3, tan_delta=0.018)
    layout, frequencies = lay_out(design), np.linspace(low, high, 801)
    print(name, mesh, flush=True)
    start = time.perf_counter()
    describe("planar", solve_planar(layout, frequencies), design.spec, time.perf_counter() - start)
    start = time.perf_counter()
    response = run_openems(layout, frequencies, mesh=mesh, forward_only=True)
    saved = ROOT / "out" / "openems" / f"{name}-{mesh}.s2p"
    saved.parent.mkdir(parents=True, exist_ok=True)
    saved.write_text(touchstone_text(response, name), encoding="ascii")
    describe("openEMS", response, design.spec, time.perf_counter() - start)


if __name__ == "__main__":
    for case in sys.argv[1:] or EVERYTHING:
        judge(*case.split(":"))
