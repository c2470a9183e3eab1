"""Reads each template's exports back, as drawn and turned, and solves them.

python benchmarks/round_trips.py [TEMPLATE...]

Prints how far each one's centre is from the design's, in per cent. A plain guide has no centre, so
it gets the largest difference in |S21|. No file holds a connector, so what the launches add to the
design's own response is printed too.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from turning import turned

import siwcad
from siwcad.layout.feed_ends import inside_launches

TEMPLATES = Path(__file__).parents[1] / "templates"
FILES = ("{}-gerber.zip", "kicad/{}.kicad_pcb", "{}.dxf", "{}.gds")
ANGLE = 37.0


def miss(path, design, layout, own):
    """Of the board in this file. Only the laminate is told; files for a fab state the rest."""
    stack = layout.stackup
    told = {"material": stack.material, "er": stack.er, "tan_delta": stack.tan_delta}
    told |= {"height": stack.height, "copper": stack.copper, "roughness": stack.roughness}
    units = "mm" if path.suffix == ".dxf" else None  # turning drops our comment on them
    board = siwcad.read_layout(path, fab=design.fab.profile, units=units, **told)
    band = own.frequencies[[0, -1]].tolist()
    response = siwcad.simulate(board, band=band, points=own.frequencies.size)
    if not design.filter.cavities:
        return float(np.abs(np.abs(response.s) - np.abs(own.s))[:, 1, 0].max())
    return 100 * (response.passband().centre / own.passband().centre - 1)


def main(names):
    print(f"{'':20}", *(f"{Path(file).suffix:>10} {'turned':>8}" for file in FILES))
    for name in names or sorted(path.stem for path in TEMPLATES.glob("*.toml")):
        with tempfile.TemporaryDirectory() as folder:
            built = siwcad.build(TEMPLATES / f"{name}.toml", folder, simulate=False)
            own, cells, remark = siwcad.simulate(built.design), [], ""
            if built.layout.launch and built.design.filter.cavities:
                band = own.frequencies[[0, -1]].tolist()
                bare = siwcad.simulate(
                    replace(inside_launches(built.layout), launch=None), band=band
                )
                share = 100 * (bare.passband().centre / own.passband().centre - 1)
                remark = f"  (leaving out its launches: {share:+.4f})"
            for file in (Path(folder, each.format(built.design.name)) for each in FILES):
                for path in (file, turned(file, ANGLE, Path(folder, "turned"))):
                    try:
                        cells.append(f"{miss(path, built.design, built.layout, own):+9.4f}")
                    except siwcad.SiwcadError as error:
                        cells.append(f"{'refused':>9}")
                        print(f"{path.name}: {error}", file=sys.stderr)
        print(f"{name:20}", *cells, remark, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
