"""Judges `diagnose` on boards that Palace solved with a planted fault.

python benchmarks/diagnosis_judge.py                      diagnose the stored Palace results
python benchmarks/diagnosis_judge.py --run MESH NAME...   solve these again, and store them

A name is a fault of diagnosis_faults.py, such as drill. With -next after it, the design that the
diagnosis corrects is solved with that fault again. kit-thru, kit-line-1 and so on are the standards
of the board `both`. At `normal`, a board takes some minutes of one core.
"""

import tempfile
from pathlib import Path

import numpy as np
from diagnosis_faults import FILTER, as_built, on_the_bench
from judging import main, store_response

import siwcad
from siwcad.analysis.fitting.measurement import resampled
from siwcad.parts.aims import goal_of
from siwcad.parts.kit import kit_band, standards
from siwcad.readers.touchstone import read_touchstone
from siwcad.rules.spec import compare_shape
from siwcad.solvers.palace.run import run_palace
from siwcad.writers.touchstone import touchstone_text

STORE = Path(__file__).parents[1] / "tests" / "data" / "diagnosis"
SWEEP = np.linspace(9.0, 11.0, 101)
PASSBAND_SWEEP = np.linspace(9.6, 10.45, 61)  # a 3-D sweep pays for its width
SINGLE = ("cavity", "drill", "er", "iris")
UNFAULTED = (
    "palace/filter-?",
    "launches/c*",
    "slots/coplanar-??",
    "slots/quadruplet",
    "diagnosis/sound",
)


def first_design(kit=False):
    path = STORE / "three-pole.toml"
    if not path.exists():
        siwcad.save_design(siwcad.synthesize(siwcad.design_from_values(FILTER)).design, path)
    design = siwcad.load_design(path)
    return design.with_values("board", kit_lines=(3.0, 19.0)) if kit else design


def measured(source, folder, seed=1):
    """A stored result as a file from the bench."""
    path = Path(folder) / source.name
    response = on_the_bench(read_touchstone(source), seed)
    path.write_text(touchstone_text(response, source.stem), encoding="ascii")
    return path


def measured_kit(folder):
    paths = sorted(STORE.glob("kit-*.s2p"))
    return [measured(path, folder, seed) for seed, path in enumerate(paths, 2)]


def diagnosed(name, seed=1, **options):
    with tempfile.TemporaryDirectory() as folder:
        return siwcad.diagnose(
            measured(STORE / f"{name}.s2p", folder, seed), first_design(), **options
        )


def is_the_sound_board(fault, design):
    """Smaller drills can cancel the fab's excess exactly, which leaves nothing new to solve."""
    first = first_design()
    ours, sound = as_built(fault, design, first), as_built("sound", first, first)
    alike = ours.vias == sound.vias and ours.stackup == sound.stackup
    return alike and ours.circuit.equals(sound.circuit)


def against_spec(name):
    """Palace's result for a corrected design, by the rules that `build` applies."""
    design = siwcad.load_design(STORE / f"{name}-next.toml")
    stored = "sound" if is_the_sound_board(name, design) else f"{name}-next"
    solved = resampled(read_touchstone(STORE / f"{stored}.s2p"), np.linspace(9.6, 10.45, 851))
    return compare_shape(solved, goal_of(design))


def run(mesh, name):
    def solve(layout, frequencies=SWEEP):
        response = run_palace(layout, frequencies, mesh=mesh)
        store_response(STORE, name, response, "diagnosis_judge.py", mesh)

    first, fault = first_design(), name.removesuffix("-next")
    if name.startswith("kit-"):
        circuits = {each[0].replace(" ", "-"): each[2] for each in standards(first_design(True))}
        board = as_built("both", first, first, circuits[name.removeprefix("kit-")])
        solve(board, np.linspace(*np.round(kit_band(first), 1), 61))
    elif fault == name:
        solve(as_built(fault, first, first))
    else:
        design = diagnosed(fault, correct=True).design
        siwcad.save_design(design, STORE / f"{name}.toml")
        if not is_the_sound_board(fault, design):
            solve(as_built(fault, design, first), PASSBAND_SWEEP)


def show(label, result):
    found = "; ".join(each.text for each in result.causes if each.found) or "nothing"
    shifts = ", ".join(f"{each:+.1f}" for each in result.cavity_shifts_mhz)
    print(f"{label}: {found}. Shifts {shifts} MHz", *result.ambiguities, sep="\n    ")


def compare():
    for name in (*SINGLE, "both"):
        show(name, diagnosed(name))
        for row in against_spec(name) if name in SINGLE else ():
            print(f"    next board: {row.quantity} {row.found:.5g} {row.unit}, met: {row.met}")
    with tempfile.TemporaryDirectory() as folder:
        kit, design = measured_kit(folder), first_design(kit=True)
        found = siwcad.fit(kit, design=design)
        print(
            f"kit: εr {found.er:.4f} ± {found.er_error:.4f}, tan δ {found.tan_delta:.5f}, holes "
            f"{found.drill:+.4f} ± {found.drill_error:.4f} mm, width {found.width:.3f} mm"
        )
        show(
            "both, with the kit",
            siwcad.diagnose(measured(STORE / "both.s2p", folder), design, kit=kit),
        )
        for path in (
            path for each in UNFAULTED for path in sorted(STORE.parent.glob(f"{each}.s2p"))
        ):
            design = first_design() if path.parent == STORE else path.with_suffix(".toml")
            result = siwcad.diagnose(measured(path, folder), design)
            show(f"no fault, {path.stem}", result)
            print(
                "   ", ", ".join(f"{c.kind} {c.size:+.2g} ± {c.error:.2g}" for c in result.causes)
            )


if __name__ == "__main__":
    main(run, compare)
