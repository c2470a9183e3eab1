"""Speed and memory, as ratios within one run. Run it on an otherwise idle machine.

python benchmarks/speed.py [--openems] [--palace]

Each option also solves a filter with that solver, which takes some minutes.
"""

import compileall
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import siwcad
from siwcad.layout.symmetry import find_symmetry
from siwcad.solvers.openems.run import run_openems
from siwcad.solvers.planar.sweep import solve_planar

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from via_fields import stitched

ROOT = Path(__file__).parents[1]
THESIS = ROOT / "templates" / "thesis-prototype.toml"
X_BAND = ROOT / "templates" / "x-band.toml"
SWEEP, X_SWEEP = np.linspace(2.6, 3.4, 401), np.linspace(9.25, 10.75, 401)
# A child's peak memory starts from its parent's, so a small launcher stands between.
LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
assert status == 0
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
"""
SOLVER = """
import pickle, sys, numpy
from siwcad.solvers.planar.sweep import solve_planar
solve_planar(pickle.load(open(sys.argv[1], "rb")), numpy.linspace(9.25, 10.75, 401))
"""


def process(*arguments):
    """Seconds and peak MB of a Python process."""
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
    return tuple(map(float, subprocess.check_output(command).split()))


def seconds(work, repeats=5):
    work()
    return median(once(work) for _ in range(repeats))


def report(what, figure):
    print(f"{what:70} {figure:9.2f}", flush=True)


def once(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def line(length, pitch):
    guide = {"width": 4, "via_diameter": 0.2, "via_pitch": pitch, "body_length": length}
    values = {"substrate": {"er": 3, "height": 0.2}, "guide": guide, "fab": {"hole_spacing": 0.1}}
    return siwcad.synthesize(siwcad.design_from_values(values)).design


def saved(design, folder):
    path = Path(folder, "design.toml")
    siwcad.save_design(design, path)
    return path


def building(folder):
    imports = ("-c", "import numpy, shapely, gdstk, ezdxf, klayout.db")

    def compared(what, repeats, *arguments):
        build = ("-m", "siwcad", "build", *arguments, "-o", Path(folder, "out"))
        runs = [(process(*imports), process(*build)) for _ in range(repeats)]
        baseline, built = (median(run[k][0] for run in runs) for k in (0, 1))
        report(f"{what} ({built:.2f} s) over importing its libraries", built / baseline)
        report("its peak memory, MB", max(run[1][1] for run in runs))

    compared("build --no-simulate", 21, THESIS, "--no-simulate")
    spec = siwcad.load_design(X_BAND)
    compared("a whole build of eight poles", 7, saved(spec.with_values("spec", order=8), folder))

    five = spec.with_values("spec", order=5, min_return_loss=10)
    plain, centred = (
        process("-m", "siwcad", "build", saved(each, folder), "-o", Path(folder, "out"))[0]
        for each in (five, five.with_values("spec", min_yield=0.9))
    )
    report(f"centring five poles for yield ({centred:.1f} s), in whole builds", centred / plain)
    few, many = (
        seconds(lambda each=each: siwcad.build(each, Path(folder, "out"), simulate=False), 3)
        for each in (line(175.3, 0.35), line(1750.3, 0.35))
    )
    report(f"building 10,000 vias ({many:.1f} s) over 1,000", many / few)


def lengths(design, folder):
    def ratio(what, plain, sweep, short, long, symmetry=None):
        first, second = (
            seconds(
                lambda each=each: solve_planar(each, sweep, symmetry=symmetry and symmetry(each))
            )
            for each in (
                siwcad.lay_out(plain.with_values("guide", body_length=n)) for n in (short, long)
            )
        )
        report(f"{what} ({second:.2f} s)", second / first)

    x_band = siwcad.synthesize(siwcad.load_design(ROOT / "templates" / "line.toml")).design
    ratio("a guide of 900 mm over one of 90, 8 to 12 GHz", x_band, np.linspace(8, 12, 401), 90, 900)
    ratio("the same, each meshed whole", x_band, np.linspace(8, 12, 401), 90, 900, find_symmetry)
    plain = design.with_values("filter", topology="line", openings=None, cavities=None)
    ratio("a board ten times as long, its guide 18", plain, SWEEP, 90, 1633.3)

    values = {
        "width": 1.2,
        "via_diameter": 0.05,
        "via_pitch": 0.078,
        "body_length": 1949.99,
        "body_width": 1.4,
    }
    fine = siwcad.design_from_values({"substrate": {"er": 3, "height": 0.1}, "guide": values})
    fine = siwcad.synthesize(fine, classic=True).design
    simulate = ("-m", "siwcad", "simulate", saved(fine, folder), "-o", Path(folder, "a.s2p"))
    time_, memory = process(*simulate)
    count = len(siwcad.lay_out(fine).vias)
    report(f"simulate on a plain guide of {count:,} vias ({time_:.1f} s): peak memory, MB", memory)


def many_vias(four_poles, folder):
    path = Path(folder, "board.pickle")
    boards = [stitched(siwcad.lay_out(four_poles), count) for count in (4900, 49_900)]
    few, many = (seconds(lambda each=each: solve_planar(each, X_SWEEP), 1) for each in boards)
    counts = [f"{len(board.vias):,}" for board in boards]
    report(f"a filter stitched with {counts[1]} vias ({many:.1f} s) over {counts[0]}", many / few)
    for board, count in zip(boards, counts, strict=True):
        path.write_bytes(pickle.dumps(board))
        report(f"peak memory of solving it with {count}, MB", process("-c", SOLVER, path)[1])


def against(what, solver, layout, band):
    """A sweep is so short that it is timed many times, both before and after the other solver."""

    def sweeps():
        return [once(lambda: solve_planar(layout, band)) for _ in range(150)]

    before, other, after = sweeps(), once(lambda: solver(layout, band)), sweeps()
    own = median(before + after)
    report(f"{what} at normal ({other:.0f} s), in sweeps of {own:.3f} s", other / own)


def solving(folder):
    design = siwcad.load_design(THESIS).with_values("substrate", er=4.3, tan_delta=0.018)
    layout = siwcad.lay_out(design)
    sweep = seconds(lambda: solve_planar(layout, SWEEP), 15)
    print(f"one sweep: 401 points of the thesis prototype, {sweep:.3f} s")
    simulate = ("-m", "siwcad", "simulate", THESIS, "-o", Path(folder) / "a.s2p")
    report("peak memory of simulate, MB", process(*simulate)[1])
    five_poles = siwcad.load_design(ROOT / "templates" / "ka-band.toml")
    tuning = seconds(lambda: siwcad.synthesize(five_poles))
    report(f"tuning five poles ({tuning:.2f} s), in sweeps", tuning / sweep)
    lengths(design, folder)

    four_poles = siwcad.synthesize(siwcad.load_design(X_BAND)).design
    many_vias(four_poles, folder)
    tuned = saved(four_poles, folder)
    study = seconds(lambda: siwcad.tolerance(tuned, samples=1000), 3)
    report(f"1,000 samples ({study:.1f} s on {os.cpu_count()} cores), in sweeps", study / sweep)
    few, many = (
        process("-m", "siwcad", "tolerance", tuned, "--samples", n)[1] for n in (500, 5000)
    )
    report(f"memory of 5,000 samples ({many:.0f} MB) over that of 500", many / few)

    if "--openems" in sys.argv:
        against("the thesis prototype in openEMS", run_openems, layout, SWEEP)
    if "--palace" in sys.argv:
        from siwcad.solvers.palace.run import run_palace

        against("x-band in Palace", run_palace, siwcad.lay_out(four_poles), X_SWEEP)


if __name__ == "__main__":
    compileall.compile_dir(Path(__file__).parents[1] / "siwcad", quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as scratch:
        building(scratch)
        solving(scratch)
