"""Plants one fault at a time in a copy of the source, and says whether the tests catch it.

python benchmarks/planted_faults.py [WORD ...]     # only the faults whose names hold a word
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]

# By file: the fault's name, the text that is right, and what takes its place.
FAULTS = {
    "solvers/planar/fringe.py": [
        (
            "fringe capacitance of wide copper times 0.7",
            "(effective * plates - under * meshed) / 2",
            "(effective * plates - under * meshed - np.where(widths > 8 * stack.height, 0.3, 0)"
            " * (effective * plates - under * widths)) / 2",
        ),
        ("no dielectric loss in the fringe", "1j * filling * permittivity.imag", "0j"),
        (
            "the fringe is not meshed",
            "SPREAD * layout.stackup.height",
            "1e-3 * layout.stackup.height",
        ),
    ],
    "solvers/planar/air.py": [
        ("edges do not radiate", "np.maximum(powers, 0)", "np.maximum(0 * powers, 0)"),
    ],
    "solvers/planar/equations.py": [
        ("no loss in the via barrels", "-depth / 2 * (1 - 1j * lossy)", "-depth / 2 * (1 + 0j)"),
        ("loss in one plane only", "1 + depth / stack.height *", "1 + depth / 2 / stack.height *"),
    ],
    "solvers/planar/krylov.py": [
        ("reduction stops early", "_SETTLED = 2e-5", "_SETTLED = 2e+5"),
    ],
    "solvers/planar/cells.py": [
        ("cells have free patterns", " + misses.mT @ misses", ""),
        ("cells have no mass", "stiffness + 1j * (inside", "stiffness + 0j * (inside"),
        ("cut cells keep the wrong terms", "== -parities[:, None]", "== parities[:, None]"),
    ],
    "solvers/planar/via_moves.py": [
        ("vias shift the wrong way in y", "shifting.imag, widening", "-shifting.imag, widening"),
    ],
    "solvers/response.py": [
        ("group delay with its sign flipped", "-np.gradient(phase", "np.gradient(phase"),
        (
            "passband read at 3.1 dB",
            "int(before[-1]), level[peak] - 3)",
            "int(before[-1]), level[peak] - 3.1)",
        ),
    ],
    "physics/materials.py": [
        ("roughness factor too weak", "1.4 * depths**2", "1.0 * depths**2"),
    ],
    "solvers/openems/model.py": [
        ("openEMS without roughness", " / float(stack.roughness_factor(centre)) ** 2", ""),
        (
            "openEMS dielectric loss halved",
            "-permittivity.imag * 2 * math.pi",
            "-permittivity.imag * math.pi",
        ),
    ],
    "variation/model.py": [
        ("hole scatter 41 % high", "[1, 0], 0.5**0.5)", "[1, 0], 1.0)"),
    ],
    "writers/gerber.py": [
        ("mask polarity inverted", '"Soldermask,Top", "Negative"', '"Soldermask,Top", "Positive"'),
        ("bottom copper called top", 'f"Copper,L{count},Bot"', '"Copper,L1,Top"'),
        ("unplated holes called plated", "NonPlated,{span},NPTH", "Plated,{span},PTH"),
        (
            "allowance added, not taken off",
            "limits.listed(via.diameter)",
            "via.diameter + limits.drill_oversize",
        ),
    ],
    "writers/order_form.py": [
        (
            "dielectric doubled in the notes",
            "{stack.height:g} mm of dielectric",
            "{2 * stack.height:g} mm of dielectric",
        ),
        ("board's size swapped in the notes", "{length:g} x {width:g}", "{width:g} x {length:g}"),
    ],
    "writers/fab_package.py": [
        ("job file's board without copper", "round(stack.thickness, 6)", "round(stack.height, 6)"),
        (
            "job file's Dk is the loss",
            '"DielectricConstant": ply.er',
            '"DielectricConstant": stack.tan_delta',
        ),
    ],
    "writers/kicad.py": [
        (
            "KiCad's core as thick as the board",
            "{ply.height:.6f}",
            "{stack.thickness:.6f}",
        ),
        (
            "footprint's holes at full size",
            "limits.listed(diameter):.6f}) (layers *.Cu)",
            "(limits.listed(diameter) if on_board else diameter):.6f}) (layers *.Cu)",
        ),
        (
            "KiCad's hole spacing unchecked",
            "round(limits.hole_spacing + limits.drill_oversize, 6)",
            "0.0",
        ),
    ],
    "writers/stackups.py": [
        ("ADS layer map off by one", "drawing {layer.number} 0", "drawing {layer.number + 1} 0"),
    ],
    "writers/touchstone.py": [
        ("Touchstone always says 50 ohm", "response.impedances or response.z0,", "50.0,"),
    ],
}

FIELD_TESTS = ["tests/physics", "tests/solvers", "tests/variation", "-k", "not test_openems.py"]
RELATED = {
    "solvers/openems": ["tests/solvers", "-k", "openems"],
    "solvers": FIELD_TESTS,
    "physics": FIELD_TESTS,
    "variation": ["tests/variation"],
    "writers": ["tests/writers"],
}


def related(module):
    return next(paths for start, paths in RELATED.items() if module.startswith(start))


def first_failure(copy, paths):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-x",
        "-q",
        "-p",
        "no:cacheprovider",
        "-m",
        "",
        *paths,
    ]
    # The templates are tuned once, for all the faults.
    environment = os.environ | {"PYTHONPATH": str(copy), "SIWCAD_TEST_DESIGNS": str(copy.parent)}
    result = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    failed = [
        line.split()[1]
        for line in result.stdout.splitlines()
        if line.startswith(("FAILED", "ERROR"))
    ]
    return failed[0] if failed else None


def main(words):
    survivors, clean = 0, []
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        for module, faults in FAULTS.items():
            path = copy / "siwcad" / module
            source = path.read_text(encoding="utf-8")
            for name, right, wrong in faults:
                if words and not any(word in name for word in words):
                    continue
                if source.count(right) != 1:
                    sys.exit(f"{module} no longer holds {right!r} once; mend this script")
                if (paths := related(module)) not in clean and (
                    failed := first_failure(copy, paths)
                ):
                    sys.exit(f"{failed} fails with no fault planted")
                clean.append(paths)
                path.write_text(source.replace(right, wrong), encoding="utf-8")
                caught = first_failure(copy, paths)
                survivors += caught is None
                print(f"{name}: {caught or 'SURVIVES'}", flush=True)
                path.write_text(source, encoding="utf-8")
    sys.exit(survivors > 0)


if __name__ == "__main__":
    main(sys.argv[1:])
