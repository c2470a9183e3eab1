"""How wide and how high the filters with zeros reach, on a grid of specs that name no topology.

python benchmarks/cross_coupled.py [ZEROS:GHZ:PER_CENT:FAB ...]

ZEROS is above, below or both. Each zero stands a whole bandwidth from the centre, and 20 dB of
return loss is asked. A result is judged on a finer mesh than the tuner's.
"""

import sys
import time
from itertools import product

import siwcad
from siwcad.design.goal import BandMap
from siwcad.parts.aims import goal_of
from siwcad.rules.spec import compare_shape, judging_frequencies
from siwcad.solvers.planar.sweep import solve_planar

ZEROS = {"above": [2], "below": [-2], "both": [-2, 2]}
BOARDS = [(10, "generic"), (22, "generic"), (40, "generic"), (34, "fine-line"), (40, "fine-line")]
GRID = [(z, f, width, fab) for z, (f, fab), width in product(ZEROS, BOARDS, (3, 6, 10))]


def spec(zeros, centre, width, fab):
    band = [round(centre * (1 + side * width / 200), 4) for side in (-1, 1)]
    places = [round(float(BandMap.between(*band).frequency(omega)), 3) for omega in ZEROS[zeros]]
    material, height = ("RO4003C", 0.508) if centre < 15 else ("RT/duroid 5880", 0.254)
    return siwcad.design_from_values(
        {
            "substrate": {"material": material, "height": height, "copper": 0.0175},
            "spec": {"passband": band, "return_loss": 20, "zeros": places},
            "fab": {"profile": fab},
        }
    )


def judged(design):
    try:
        tuned = siwcad.synthesize(design).design
    except siwcad.SiwcadError as error:
        return "refused: " + " ".join(str(error).split())[:110]
    response = solve_planar(siwcad.lay_out(tuned), judging_frequencies(tuned.spec), refinement=1.5)
    rows = compare_shape(response, goal_of(tuned))
    missed = [row.rule for row in rows if not row.met]
    rules = [finding.rule for finding in siwcad.check(tuned).findings]
    slots = ["(slots)"] * bool(tuned.filter.slot_width)
    return " ".join(
        ["MISSED" if missed else "met", f"{rows[2].found:.1f} dB", *slots, *missed, *rules]
    )


if __name__ == "__main__":
    asked = [(z, float(f), float(w), fab) for z, f, w, fab in (a.split(":") for a in sys.argv[1:])]
    for case in asked or GRID:
        start = time.process_time()
        verdict = judged(spec(*case))
        print("{:5} {:3g} GHz {:3g} % {:9}".format(*case), verdict, end=" ")
        print(f"[{time.process_time() - start:.0f} s of CPU]", flush=True)
