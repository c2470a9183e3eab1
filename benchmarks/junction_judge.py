"""Judges boards of three and four ports, drawn with shapely, against Palace.

python benchmarks/junction_judge.py                      compare with the stored results
python benchmarks/junction_judge.py --run MESH NAME...   solve these again, and store

A name is one of BOARDS, for Palace, or one of them followed by -openems.
"""

import math
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from judging import main, store_response

from siwcad.layout.model import Layout, Port
from siwcad.layout.vias import Via, Wall
from siwcad.physics.materials import Stackup
from siwcad.solvers.openems.run import run_openems
from siwcad.solvers.palace.model import build_model
from siwcad.solvers.palace.results import read_results
from siwcad.solvers.palace.run import run_model
from siwcad.solvers.planar.sweep import solve_planar

STORE = Path(__file__).parents[1] / "tests" / "data" / "junctions"
STACK = Stackup(3.55, 0.0027, 0.508, 0.035)
SWEEP = np.linspace(9.5, 11, 4)
ROWS, DIAMETER, PITCH, RIM = 10.8, 0.8, 1.4, 0.9  # mm; the copper ends RIM past a via's centre
STRIP, STRIP_LENGTH, TAPER, TAPER_LENGTH = 1.1, 3.0, 3.2, 4.0


def feed(x, y, angle):
    """The copper and the port of a tapered feed that enters a body at (x, y), heading `angle`."""
    back = TAPER_LENGTH + STRIP_LENGTH
    side = [(0, TAPER / 2), (-TAPER_LENGTH, STRIP / 2), (-back, STRIP / 2)]
    east, north = Port(x, y, STRIP, 1, 50, angle).heading
    corners = np.array([*side, *((u, -v) for u, v in reversed(side))])
    copper = shapely.Polygon(corners @ [[east, north], [-north, east]] + (x, y))
    return copper, Port(x - back * east, y - back * north, STRIP, 1, 50, angle)


def board(name, body, feeds, rows, posts=()):
    """Each of `rows` is the corners of a wall, between which its vias are spaced evenly."""
    vias, walls = [], []
    for corners in rows:
        for start, stop in pairwise(corners):
            count = math.ceil(math.dist(start, stop) / PITCH)
            row = [
                Via(*at, DIAMETER) for at in np.linspace(start, stop, count + 1).round(6).tolist()
            ]
            vias += [via for via in row if via not in vias]
            walls.append(Wall(tuple(map(vias.index, row)), side=True))
    copper = shapely.union_all([body, *(each for each, _ in feeds)], grid_size=1e-6).simplify(1e-7)
    ports = tuple(port for _, port in feeds)
    ends = shapely.multipoints([(port.x, port.y) for port in ports])
    outline = shapely.union(body.buffer(2, join_style="mitre"), ends).envelope
    return Layout(name, STACK, outline, copper, outline, (*vias, *posts), ports, tuple(walls))


def tee(post=6.0, diameter=0.6):
    """An H-plane T. Port 1 feeds its stem, and a post that far from the back wall matches it."""
    half, arm = ROWS / 2, ROWS
    end = arm + RIM
    body = shapely.union(
        shapely.box(-end, -half - RIM, end, half + RIM),
        shapely.box(-half - RIM, -end, half + RIM, 0),
    )
    corners = [[(side * arm, -half), (side * half, -half), (side * half, -arm)] for side in (-1, 1)]
    feeds = [feed(0, -end, 90), feed(-end, 0, 0), feed(end, 0, 180)]
    rows = [[(-arm, half), (arm, half)], *corners]
    return board("tee", body, feeds, rows, [Via(0, half - post, diameter)])


def coupler(slot=15.4):
    """Two guides whose common wall has a gap. Port 1 feeds 2, which is ahead of it, and 3."""
    arm = slot / 2 + 4 * PITCH
    end = arm + RIM
    body = shapely.box(-end, -ROWS - RIM, end, ROWS + RIM)
    places = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    feeds = [feed(i * end, j * ROWS / 2, 90 + 90 * i) for i, j in places]
    rows = [[(-arm, y), (arm, y)] for y in (ROWS, -ROWS)]
    rows += [[(side * arm, 0), (side * slot / 2, 0)] for side in (-1, 1)]
    return board("coupler", body, feeds, rows)


BOARDS = {"tee": tee, "coupler": coupler}
MIRRORS = {"tee": ["132"], "coupler": ["2143", "4321", "3412"]}  # what each makes of the ports


def path_of(name):
    return STORE / f"{name}.s{len(BOARDS[name.split('-')[0]]().ports)}p"


def mirrored(table, mirrors):
    """Palace's table of S, with the columns of the ports that were not driven."""
    rows = [[cell.strip() for cell in line.split(",")] for line in table.strip().splitlines()]
    columns = {name: cells for name, *cells in zip(*rows, strict=True) if "NULL" not in cells}
    for name, cells in list(columns.items()):
        for image in mirrors:
            swap = str.maketrans(dict(zip("1234", image, strict=False)))
            columns.setdefault(name.translate(swap), cells)
    return "\n".join(map(",".join, [columns, *zip(*columns.values(), strict=True)]))


def in_palace(layout, mesh):
    """Each port costs a whole solution, so one that is another's mirror image is not driven."""
    model, mirrors = build_model(layout, SWEEP, mesh), MIRRORS[layout.name]
    settings = model.runs["whole"]
    for port in settings["Boundaries"]["WavePort"]:
        if any(int(image[port["Index"] - 1]) < port["Index"] for image in mirrors):
            del port["Excitation"]
    with tempfile.TemporaryDirectory(prefix="siwcad-junction-") as folder:
        run_model(model, Path(folder))
        table = Path(folder, settings["Problem"]["Output"], "port-S.csv")
        table.write_text(mirrored(table.read_text(), mirrors))
        return read_results(Path(folder), layout, SWEEP)


def run(mesh, name):
    layout = BOARDS[name.split("-")[0]]()
    response = run_openems(layout, SWEEP, mesh=mesh) if "-" in name else in_palace(layout, mesh)
    store_response(STORE, name, response, "junction_judge.py", mesh)


def stored(name):
    """The S-matrices of a stored run, over SWEEP."""
    import skrf

    return skrf.Network(str(path_of(name))).s


def compare():
    for name, build in BOARDS.items():
        judge = stored(name)
        print(f"{name}: |S| from port 1 in Palace\n{np.abs(judge[:, :, 0]).round(3)}")
        others = {"planar": solve_planar(build(), SWEEP).s}
        others |= {path.stem: stored(path.stem) for path in sorted(STORE.glob(f"{name}-*"))}
        for solver, s in others.items():
            print(
                f"  {solver:16} |S| off by {np.abs(abs(s) - abs(judge)).max():.3f}, "
                f"S with its phase by {np.abs(s - judge).max():.3f}"
            )


if __name__ == "__main__":
    main(run, compare)
