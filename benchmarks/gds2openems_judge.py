"""Runs the gds2openEMS hand-off as a user would, and sets its result beside the prediction.

python benchmarks/gds2openems_judge.py                      compares with the stored results
python benchmarks/gds2openems_judge.py --run PYTHON [CELL]  solves again, with CELL in µm

PYTHON is an interpreter that has openEMS's bindings and gds2openEMS. On Debian:

    /usr/bin/python3 -m venv --system-site-packages judge
    judge/bin/pip install --no-deps gds2openEMS==0.6.4 gdspy "shapely>=2"

The board is the x-band filter of the first release. A run uses one thread.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import siwcad
from siwcad.readers.touchstone import read_touchstone
from siwcad.writers.touchstone import touchstone_text

DATA = Path(__file__).parents[1] / "tests" / "data"
DESIGN, STORED = DATA / "format-1" / "x-band.toml", DATA / "gds2openems"


def run(python, cell=None):
    with tempfile.TemporaryDirectory() as scratch:
        siwcad.build(DESIGN, scratch, simulate=False)
        script = Path(scratch) / "openems" / "x-band-gds2openems.py"
        own = script.read_text().split("else ")[1].split()[0]
        start = time.perf_counter()
        subprocess.run([python, script, cell or own, "1"], check=True)
        print(f"{time.perf_counter() - start:.0f} s")
        response = read_touchstone(script.with_suffix(".s2p"))
    made = f"made by: python benchmarks/gds2openems_judge.py --run PYTHON {cell or own}"
    kept = replace(response, solver="gds2openEMS", warnings=(made,))
    STORED.mkdir(exist_ok=True)
    path = STORED / f"x-band-{cell or own}um.s2p"
    path.write_text(touchstone_text(kept, "x-band"), encoding="ascii")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        run(*sys.argv[2:])
    files = sorted(STORED.glob("*.s2p"))
    with tempfile.TemporaryDirectory() as folder:
        options = "--design", DESIGN, "-o", Path(folder) / "compared.svg"
        subprocess.run([sys.executable, "-m", "siwcad", "compare", *files, *options], check=True)
