"""The filter that the diagnosis is judged on, and the faults that are planted in its layout.

Nothing here uses the diagnosis's own model of a fault.
"""

from dataclasses import replace

import numpy as np

import siwcad

FILTER = {
    "name": "three-pole",
    "substrate": {"material": "RO4350B", "height": 0.51, "copper": 0.035},
    "filter": {"topology": "iris"},
    "spec": {"passband": [9.75, 10.25], "order": 3, "return_loss": 20},
}
WIDER, OVER, HIGHER, OPENER = 0.2, 0.1, 0.02, 0.3  # mm, mm, a fraction, mm


def _planes(design, layout):
    """x of each iris, and y of the guide's axis."""
    one, other = layout.circuit_ports
    edges = np.cumsum([0, *design.filter.cavities])
    return (one.x + other.x - edges[-1]) / 2 + edges, one.y


def _parted(layout, axis, by, chosen):
    vias = [
        via._replace(y=round(via.y + np.sign(via.y - axis) * by / 2, 6)) if chosen(via) else via
        for via in layout.vias
    ]
    return replace(layout, vias=tuple(vias))


def wide_cavity(design, layout, number=1, by=WIDER):
    """The side walls between two irises stand further apart."""
    planes, axis = _planes(design, layout)
    left, right = planes[number - 1] + 1e-3, planes[number] - 1e-3
    return _parted(layout, axis, by, lambda via: left < via.x < right)


def open_iris(design, layout, number=2, by=OPENER):
    """The two vias beside one opening stand further apart."""
    planes, axis = _planes(design, layout)
    reach = design.filter.openings[number - 1] / 2 + 1e-3
    return _parted(
        layout,
        axis,
        by,
        lambda via: abs(via.x - planes[number - 1]) < 1e-3 and abs(via.y - axis) < reach,
    )


def large_holes(design, layout, by=OVER):
    """The fab drills each listed size by the generic allowance, and `by` more."""
    change = 0.1 + by - (0.1 if design.fab.drill_oversize is None else design.fab.drill_oversize)
    vias = (via._replace(diameter=round(via.diameter + change, 6)) for via in layout.vias)
    return replace(layout, vias=tuple(vias))


def unchanged(design, layout):
    return layout


FAULTS = {
    "sound": unchanged,
    "cavity": wide_cavity,
    "drill": large_holes,
    "er": unchanged,
    "iris": open_iris,
    "both": large_holes,  # and the laminate too, so that the centre hardly moves
}


def as_built(name, design, first, layout=None):
    """The board that comes back for `design`, or for this `layout` of its kit. Its laminate is that
    of the `first` order, whatever a corrected design says of it.
    """
    stack = siwcad.lay_out(first).stackup
    stack = replace(stack, er=stack.er * (1 + HIGHER * (name in ("er", "both"))))
    return replace(FAULTS[name](design, layout or siwcad.lay_out(design)), stackup=stack)


def on_the_bench(response, seed, noise=1e-3, cables=(0.31, 0.74)):
    """Behind two cables of unequal delay (ns), with seeded noise of this rms."""
    rng, f = np.random.default_rng(seed), response.frequencies
    through = np.exp(-2j * np.pi * np.outer(f, cables))
    s = response.s * through[:, :, None] * through[:, None, :]
    s = s + noise * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)) / 2**0.5
    return replace(response, s=s)
