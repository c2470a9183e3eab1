"""Judges the planar solver's slots and coplanar feeds against Palace.

python benchmarks/slot_judge.py                      compare with the stored Palace results
python benchmarks/slot_judge.py --run MESH NAME...   synthesize and solve these again, and store

A guide takes about two minutes of one core at `normal`, and a coplanar filter four. The quadruplet
has no mirror plane, and takes about seven at `coarse`, with 4 GB. A name followed by -openems
solves that stored design in openEMS instead.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import shapely
from judging import main, return_loss, store_response

import siwcad
from siwcad.readers.touchstone import read_touchstone
from siwcad.solvers.openems.run import run_openems
from siwcad.solvers.palace import plan
from siwcad.solvers.palace.model import build_model
from siwcad.solvers.palace.results import interpolated, read_results
from siwcad.solvers.palace.run import run_model, run_palace
from siwcad.solvers.planar.sweep import solve_planar

ROOT = Path(__file__).parents[1]
STORE = ROOT / "tests" / "data" / "slots"


def guide(er, height, cutoff, **feed):
    """Its tapers are left untuned, since a large reflection shows an error best."""
    return {
        "substrate": {"er": er, "tan_delta": 0.0037, "height": height, "copper": 0.035},
        "guide": {"cutoff": cutoff, "body_length": round(155 / cutoff / er**0.5, 1)},
        "feed": feed,
        "filter": {"topology": "line"},
        "fab": {"profile": "pcbway"},
    }


GUIDES = {
    "guide-thin": guide(3.66, 0.254, 18, type="gcpw", taper_width=1.3059, taper_length=1.7412),
    "guide-wide-gap": guide(10.2, 0.635, 6, type="gcpw", gap=0.635),
    "guide-gap-as-height": guide(3.61, 0.2, 15, type="gcpw", gap=0.2),
    "guide-thick": guide(10.2, 0.635, 6, type="gcpw", gap=0.33),
    "guide-ground-slots": guide(2.2, 0.787, 7),
}
FILTERS = {
    "coplanar-28": ROOT / "templates" / "coplanar.toml",
    "coplanar-10": {
        "substrate": {"material": "RO4350B", "height": 0.51, "copper": "1 oz"},
        "feed": {"type": "gcpw"},
        "spec": {"passband": [9.75, 10.25], "order": 3, "return_loss": 20},
        "fab": {"profile": "jlcpcb-rf"},
    },
    "quadruplet": ROOT / "templates" / "quadruplet-slots-spec.toml",
}
LINES = {
    "coplanar-line": {
        "substrate": {"material": "RO4350B", "height": 0.51, "copper": "1 oz"},
        "feed": {"type": "gcpw"},
        "filter": {"topology": "line"},
        "spec": {"passband": [8.5, 12]},
        "fab": {"profile": "jlcpcb-rf"},
    },
}


def layout_of(design):
    """One guide gets four bent slots in its ground, which no design can state."""
    layout = siwcad.lay_out(design)
    if design.name != "guide-ground-slots":
        return layout
    first, second = layout.ports
    middle = np.array([(first.x + second.x) / 2, first.y])
    path = np.array([(2, 1), (2, 4.5), (4.5, 4.5)])
    lines = [shapely.LineString(middle + path * (i, j)) for i in (-1, 1) for j in (-1, 1)]
    slots = shapely.buffer(lines, 0.15, cap_style="flat", join_style="mitre")
    return replace(layout, ground=shapely.difference(layout.ground, shapely.union_all(slots)))


def sweep(design):
    if design.spec.passband is None:
        return design.guide.cutoff * np.array([1.3, 1.55, 1.8])
    low, high = design.spec.passband
    if design.name in LINES:
        return np.linspace(low, high, 36)
    return np.linspace(2 * low - high, 2 * high - low, 61)


def run_from_one_end(layout, frequencies, mesh):
    """For the quadruplet, to save most of the time. Turned over it is its own mirror image, so one
    port is driven. Its air is only ten substrate heights deep, which may add a little false loss.
    """
    with patch.object(plan, "_AIR_WAVELENGTHS", 0):
        model = build_model(layout, frequencies, mesh)
    settings, folder = model.runs["whole"], Path(tempfile.mkdtemp(prefix="siwcad-slots-"))
    del settings["Boundaries"]["WavePort"][1]["Excitation"]
    run_model(model, folder)
    table = folder / settings["Problem"]["Output"] / "port-S.csv"
    header, *rows = table.read_text().strip().splitlines()
    turned = header.replace("[1][1]", "[2][2]").replace("[2][1]", "[1][2]")
    pairs = zip([header, *rows], [turned, *rows], strict=True)
    table.write_text("\n".join(f"{one},{other.partition(',')[2]}" for one, other in pairs))
    response = read_results(folder, layout, frequencies)
    shutil.rmtree(folder)
    return response


def run(mesh, name):
    if name.endswith("-openems"):
        design = siwcad.load_design(STORE / name.replace("-openems", ".toml"))
        response = run_openems(layout_of(design), sweep(design), mesh=mesh)
        store_response(STORE, name, response, "slot_judge.py", mesh)
        return
    case = (GUIDES | FILTERS | LINES)[name]
    stated = siwcad.load_design(case) if isinstance(case, Path) else siwcad.design_from_values(case)
    design = siwcad.synthesize(replace(stated, name=name)).design
    siwcad.save_design(design, STORE / f"{name}.toml")
    solve = run_from_one_end if name == "quadruplet" else run_palace
    response = solve(layout_of(design), sweep(design), mesh=mesh)
    store_response(STORE, name, response, "slot_judge.py", mesh)


def stored(name):
    response = read_touchstone(STORE / f"{name}.s2p")
    if name.removesuffix("-openems") not in FILTERS:
        return response
    solved = response.frequencies
    dense = np.linspace(solved[0], solved[-1], 1201)
    return replace(response, frequencies=dense, s=interpolated(solved, response.s, dense))


def both(name):
    """The stored design, its response from Palace, and that from the planar solver or openEMS."""
    case = name.removesuffix("-openems")
    design, judge = siwcad.load_design(STORE / f"{case}.toml"), stored(case)
    other = solve_planar(layout_of(design), judge.frequencies) if name == case else stored(name)
    return design, judge, other


def zeros(response):
    """The deepest point on each side of the passband."""
    sides = np.array_split(np.arange(response.frequencies.size), 2)
    return [float(response.frequencies[k[response.s21_db[k].argmin()]]) for k in sides]


def compare(name):
    design, judge, planar = both(name)
    if design.name in GUIDES:
        (s11, s21), (ours, through) = (each.s[:, :, 0].T for each in (judge, planar))
        return (
            f"|S11| to {np.abs(s11).max():.3f}, off by {np.abs(abs(ours) - abs(s11)).max():.3f}; "
            f"S11 off by {np.abs(ours - s11).max():.3f}, S21 by {np.abs(through - s21).max():.3f}"
        )
    if design.name in LINES:
        return (
            f"return loss {return_loss(judge, design):.1f} ({return_loss(planar, design):.1f}) dB"
        )
    ours, theirs = planar.passband(), judge.passband()
    text = (
        f"centre {theirs.centre:.4f} GHz, {100 * (theirs.centre / ours.centre - 1):+.3f} %; width "
        f"{100 * (theirs.bandwidth / ours.bandwidth - 1):+.2f} %; loss {theirs.loss:.2f} "
        f"({ours.loss:.2f}) dB; return loss over 80 % {return_loss(judge, design, 0.8):.1f} "
        f"({return_loss(planar, design, 0.8):.1f}), over all "
        f"{return_loss(judge, design, 1):.1f} ({return_loss(planar, design, 1):.1f}) dB"
    )
    if design.spec.zeros:
        for asked, found, own in zip(design.spec.zeros, zeros(judge), zeros(planar), strict=True):
            text += (
                f"; zero {found:.3f} ({own:.3f}), {100 * (found / asked - 1):+.2f} % off the spec"
            )
    return text


def compare_all():
    for path in sorted(STORE.glob("*.s2p")):
        print(f"{path.stem:20}", compare(path.stem))


if __name__ == "__main__":
    main(run, compare_all)
