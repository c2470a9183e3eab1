"""A slot's near field in the substrate, which the one voltage between the planes cannot hold.

A slot with voltage V is a magnetic current along it. The jump in u is its share of the plates'
lowest mode. The higher ones, cos(mπz/h), die out within a height, and add to the equations

    ∫∫ Σₘ (±1)ᵐ·K0(mπR/h)/π·(V′·W′ − εr·k0²·t·t·V·W),

with + for two points in one plane and − across the two. This takes k·h as small beside π. In one
plane R is kept from zero by the radius that gives a long slot its true capacitance. The slot's mean
voltage also reaches through it, which takes its polarizability off the plates.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from siwcad.core.arrays import Complexes, Frequencies, Indices, Points, Reals
from siwcad.layout.model import Layout
from siwcad.layout.symmetry import Symmetry
from siwcad.physics.coplanar import between_walls, polarizability, under_slot
from siwcad.physics.materials import Stackup
from siwcad.solvers.planar.elements import assembled, triangle_blocks
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.seams import Samples, Seams

_FURTHEST = 8.0  # πR/h, where K0 has fallen to 10⁻⁴
_IMAGES = 60
_STEP = 0.25  # slot widths; the midpoint rule is all but exact once it resolves the radius


@cache
def _table() -> tuple[Reals, Reals]:
    """ln x, and x·Σ K0(m·x), which is summed as the planes' images to converge for small x."""
    x, images = np.geomspace(1e-4, _FURTHEST, 600), 2 * np.pi * np.arange(1, _IMAGES + 1)
    rest = (1 / np.hypot(x[:, None], images) - 1 / images).sum(axis=1)
    return np.log(x), np.pi / 2 + x * (
        np.euler_gamma + np.log(x / 4 / np.pi) + 2 * np.pi * rest
    ) / 2


def _modes(x: Reals) -> Reals:
    return np.asarray(np.interp(np.log(x), *_table(), right=0.0) / x)


def inner_radius(gap: Reals | float, height: float) -> Reals:
    """Σ exp(−mπa/h)/mπ, a long slot's integral, is then its true capacitance."""
    return np.asarray(-height / np.pi * np.log(-np.expm1(-np.pi * under_slot(gap, height))))


def slotted_plates(seams: Seams, layout: Layout, symmetry: Symmetry) -> sparse.csr_array:
    """Stiffness + j·mass of the plates, with their jumps, and of the slots' near field."""
    plates = assembled([triangle_blocks(seams.cut)], len(seams.cut.nodes))
    stiffness, mass = _near_field(seams, layout, symmetry)
    return sparse.csr_array(seams.lift.T @ plates @ seams.lift + stiffness + 1j * mass)


def _near_field(
    seams: Seams, layout: Layout, symmetry: Symmetry
) -> tuple[sparse.csr_array, sparse.csr_array]:
    stack, step = layout.stackup, _STEP * seams.gaps
    own, scale = seams.slot_voltage(step), np.pi / stack.height
    left, right = (seams.on_left(seams.sides, step, side) for side in (False, True))
    gaps = seams.gaps[own.side]
    radii = inner_radius(gaps, stack.height)
    on_top = np.array([slot.on_top for slot in seams.slots])[seams.slot[own.side]]
    tree, size = KDTree(own.points), own.values.shape[1]
    stiffness, mass = sparse.csr_array((size, size)), sparse.csr_array((size, size))
    for points, directions, sign in _images(own, layout, symmetry):
        pairs = tree.sparse_distance_matrix(
            KDTree(points), _FURTHEST / scale, output_type="ndarray"
        )
        i, j, apart = pairs["i"], pairs["j"], pairs["v"]
        same, gap = on_top[i] == on_top[j], np.sqrt(gaps[i] * gaps[j])
        # Across the planes the kernel is only logarithmic, and this radius makes the rule exact.
        radius = np.where(same, radii[i] * radii[j], own.weights[i] * own.weights[j] / 4 / np.pi**2)
        x = scale * np.sqrt(apart**2 + radius)
        kernel = sign * np.where(same, _modes(x), 2 * _modes(2 * x) - _modes(x)) / np.pi
        # Spread over the slot's width, since a negative stiffness would resonate on a fine mesh.
        spread = same * np.exp(-2 * (apart / gap) ** 2) * np.sqrt(2 / np.pi) / gap / stack.height
        aligned = (own.directions[i] * directions[j]).sum(axis=1)

        slopes, values = (left.slopes + right.slopes) / 2, (left.values + right.values) / 2
        stiffness += _paired(own, own.slopes, kernel, i, j)
        stiffness -= _paired(own, slopes, spread * polarizability(gap, 1) * aligned, i, j)
        mass += _paired(own, own.values, kernel * aligned, i, j)
        mass -= _paired(own, values, spread * polarizability(gap, stack.er), i, j)
    return sparse.csr_array(stiffness + stiffness.T) / 2, sparse.csr_array(mass + mass.T) / 2


def _paired(
    own: Samples, rows: sparse.csr_array, kernel: Reals, i: Indices, j: Indices
) -> sparse.csr_array:
    """The double integral of what `rows` sample, with a kernel given at pairs of points."""
    terms = kernel * own.weights[i] * own.weights[j]
    return rows.T @ sparse.csr_array((terms, (i, j)), shape=(own.weights.size,) * 2) @ rows


def _images(
    own: Samples, layout: Layout, symmetry: Symmetry
) -> Iterator[tuple[Points, Points, int]]:
    """The slots, their continuation past each port, and the mirror images of both."""
    copies = [own.points]
    for port in layout.circuit_ports:
        depths = (own.points - (port.x, port.y)) @ port.heading
        if 0 < np.abs(depths).min() < own.weights.max():
            copies.append(own.points - 2 * np.outer(depths, port.heading))
    for points in copies:
        yield points, own.directions, 1
        if symmetry.y is not None:
            yield points * (1, -1) + (0, 2 * symmetry.y), own.directions * (1, -1), -1


class SlotChanges:
    """How the slots follow loss, etching and another stack-up, as if each were long and straight.

    `matrices` are ∫V′·W′ and ∫V·W, in which a narrower slot counts for more.
    """

    def __init__(self, seams: Seams, stack: Stackup) -> None:
        own, self._stack = seams.slot_voltage(), stack
        gaps = seams.gaps[own.side]
        self._gap = float(np.average(gaps, weights=own.weights))
        weights = (own.weights * self._gap / gaps)[:, None]
        self.matrices = [rows.T @ rows.multiply(weights) for rows in (own.slopes, own.values)]
        self.air_mass = self._loading(self._gap, stack.height, stack.copper)[0] * self.matrices[1]
        """Roughly the air's capacitance, so that a reduced model's basis can follow it."""

    def _loading(
        self, gap: Reals | float, height: float, copper: Reals | float
    ) -> tuple[Reals, Reals]:
        """Of the air and of the substrate. The air's field is taken to return two heights away."""
        air = between_walls(gap, copper) + np.log(8 * self._stack.height / gap) / np.pi
        return height * air, height * under_slot(gap, height)

    def factors(
        self, frequencies: Frequencies, stack: Stackup, lossy: bool, etch: float
    ) -> Complexes:
        """What multiplies the two matrices; one row a frequency."""
        height, copper = stack.height, stack.copper
        gap = max(self._gap + 2 * etch, self._gap / 10)
        air, under = self._loading(gap, height, copper)
        old_air, old_under = self._loading(self._gap, self._stack.height, self._stack.copper)
        # Wheeler's rule: the slot widens, its walls get lower, and the planes part. The stiffness
        # that holds `under` is also divided as the plates' is, which is undone here.
        slope = 1 / np.pi + under / height - height * (2 / np.pi + 1 + copper / gap) / gap
        depth = stack.skin_depth(frequencies) * (
            1 - 1j * lossy * stack.roughness_factor(frequencies)
        )
        plates = air + under - old_air - old_under + slope * depth
        er = stack.permittivity(frequencies).real
        return np.column_stack(
            [plates, wavenumber(frequencies) ** 2 * (old_air - air + er * (old_under - under))]
        )
