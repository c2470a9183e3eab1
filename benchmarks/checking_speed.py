"""`check` on 5,000 holes against importing its libraries, by the CPU time of whole processes.

python benchmarks/checking_speed.py
"""

import compileall
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

IMPORTS = "import numpy, scipy.spatial, scipy.sparse.csgraph, shapely, gerbonara"


def cpu_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def stitched_board():
    """A guide of 200 vias in a field of 4,800."""
    walls = [(20 + 1.5 * k, y) for k in range(100) for y in (-6, 6)]
    field = [
        (3 * k, side * (12 + 3 * row)) for k in range(80) for row in range(30) for side in (-1, 1)
    ]
    holes = (f"X{x:.3f}Y{y:.3f}" for x, y in walls + field)
    return "\n".join(["M48", "METRIC", "T1C0.800", "%", "G90", "T1", *holes, "M30", ""])


if __name__ == "__main__":
    compileall.compile_dir(Path(__file__).parents[1] / "siwcad", quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "board.drl")
        path.write_text(stitched_board())
        check = ("-m", "siwcad", "check", path, "--er", 3.55)
        runs = [(cpu_seconds("-c", IMPORTS), cpu_seconds(*check)) for _ in range(7)]
    imports, checking = map(median, zip(*runs, strict=True))
    print(f"check on 5,000 holes: {checking:.2f} s, {checking / imports:.2f} times the imports")
