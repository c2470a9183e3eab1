"""One element for the whole cell around each via, in which the via is an exact circle.

A cell is small beside a wavelength, so its field obeys Laplace's equation. About a via of radius a,
that field is a sum of ln(r/a) and (rᵐ − a²ᵐ/rᵐ)·exp(jmφ), each of which vanishes on the via. With
these as T, and the shapes of the neighbouring triangles along the cell's sides as N,

    H = ∮ ∂T/∂n·Tᵀ ds,    G = ∮ ∂T/∂n·Nᵀ ds,

the sum nearest in energy to nodal values u has the coefficients H⁻¹·G·u, and the cell's stiffness
is Gᵀ·H⁻¹·G. This is the hybrid Trefftz element with a hole (Piltner 1985). Its mass is that sum's.

Where a cell has more nodes than terms, some patterns of u would cost nothing, and would resonate.
So each side adds the mean square by which the sum misses u on it, as a virtual element's does.
A cell that a mirror plane cuts keeps only the terms that have the field's own symmetry.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from siwcad.core.arrays import Complexes, Flags, Indices, Points, Reals, as_complex
from siwcad.solvers.planar.domain import Domain
from siwcad.solvers.planar.elements import SIDE_POINTS, SIDE_WEIGHTS, Blocks, side_shapes
from siwcad.solvers.planar.mesh import Mesh

_ALONG, _ALONG_WEIGHTS = np.polynomial.legendre.leggauss(8)
_ALONG, _ALONG_WEIGHTS = (_ALONG + 1) / 2, _ALONG_WEIGHTS / 2
_SHAPES = side_shapes(_ALONG)[0]
_MOST_PHASE = 9.0  # rad, of a term along one side; that rule could not integrate more
_ORDERS = np.array([8, 14, 20])  # cells are worked out in batches, of up to so many harmonics
_BATCH = 400


class _Batch(NamedTuple):
    """Like cells. `coefficients` takes the values at a cell's `nodes` to those of its terms.

    Lengths in the terms are divided by `scales`, as `radii` are. A via on the x plane is here once
    for each of the `parities` 1 and −1; any other has 0.
    """

    vias: Indices
    parities: Indices
    nodes: Indices
    scales: Reals
    radii: Reals
    coefficients: Reals
    matrices: Complexes


class Cells:
    """Raises LinAlgError if a cell is so misshapen that its energy cannot be integrated."""

    def __init__(self, mesh: Mesh, domain: Domain) -> None:
        self._domain, self._places = domain, as_complex(mesh.nodes)
        self._centres = as_complex(domain.vias)
        sides, owners = mesh.sides[mesh.side_via >= 0], mesh.side_via[mesh.side_via >= 0]
        start, end, middle = self._places[sides.T] - self._centres[owners]
        clockwise = np.lexsort((-(np.angle(middle) % (2 * np.pi)), owners))
        self.sides, self.owners = sides[clockwise], owners[clockwise]
        self._counts = counts = np.bincount(owners)
        self._first = np.cumsum(counts) - counts
        widest = np.maximum.reduceat(np.angle(start / end)[clockwise], self._first)
        orders = np.minimum(counts * domain.parts, _MOST_PHASE // widest)
        self._orders = np.minimum(orders, _ORDERS[-1]).astype(int)
        self._batches = list(self._in_batches())

    def _in_batches(self) -> Iterator[_Batch]:
        cut = self._domain.on_planes[:, 0]
        vias = np.concatenate([np.arange(cut.size), np.flatnonzero(cut)])
        parities = np.concatenate([1 * cut, np.full(cut.sum(), -1)])
        classes = np.searchsorted(_ORDERS, self._orders[vias])
        for each in range(len(_ORDERS)):
            alike = np.flatnonzero(classes == each)
            for start in range(0, alike.size, _BATCH):
                some = alike[start : start + _BATCH]
                yield self._batch(vias[some], parities[some])

    def _batch(self, vias: Indices, parities: Indices) -> _Batch:
        counts, order = self._counts[vias, None], int(self._orders[vias].max())
        rank = np.arange(counts.max())
        sides = self.sides[self._first[vias, None] + np.minimum(rank, counts - 1)]
        # A cell with fewer sides than the most is filled up with some of no length.
        sides = np.where((rank < counts)[..., None], sides, sides[..., 1:2])
        nodes = np.column_stack([sides[..., [0, 2]].reshape(len(vias), -1), sides[:, -1, 1]])
        corners = self._places[nodes[:, ::2]] - self._centres[vias, None]
        scales = np.abs(corners).mean(axis=1)
        corners, radii = corners / scales[:, None], self._domain.vias[vias, 2] / 2 / scales
        starts, runs = corners[:, :-1, None], np.diff(corners)[..., None]
        used = self._terms_used(vias, parities, order)

        at, a = starts + runs * _ALONG, radii[:, None, None]
        values, fluxes = _terms(at, a, order, 1j * runs * _ALONG_WEIGHTS)
        fluxes *= used[:, None, None]
        flat = len(vias), -1, 2 * order + 1
        energy = fluxes.reshape(flat).mT @ values.reshape(flat) * used[:, None]
        energy = (energy + energy.mT) / 2 + np.eye(2 * order + 1) * ~used[:, None]
        np.linalg.cholesky(energy)
        by_side, loads = _SHAPES.T @ fluxes, np.zeros((*nodes.shape, 2 * order + 1))
        loads[:, :-1] = by_side[:, :, [0, 2]].reshape(flat)
        loads[:, 2::2] += by_side[:, :, 1]
        coefficients = np.linalg.solve(energy, loads.mT)
        misses = (values.reshape(flat) @ coefficients).reshape(*at.shape, -1)
        for k, shape in enumerate(_SHAPES.T[[0, 2, 1]]):
            misses[:, rank, :, 2 * rank + k] -= shape
        misses *= np.sqrt(_ALONG_WEIGHTS * (runs != 0))[..., None]
        misses = misses.reshape(len(vias), -1, nodes.shape[1])
        stiffness = loads @ coefficients + misses.mT @ misses

        # The mass is integrated along rays from the via to each side's Gauss points.
        ends = (starts + runs * SIDE_POINTS)[..., None]
        turns = (1j * runs[..., None] / ends).real * SIDE_WEIGHTS[:, None]
        depths = np.abs(ends) - a[..., None]
        out = a[..., None] + depths * SIDE_POINTS
        inside = _terms(ends / np.abs(ends) * out, a[..., None], order)[0].reshape(flat)
        inside = inside @ coefficients
        areas = (turns * out * depths * SIDE_WEIGHTS).reshape(len(vias), -1) * scales[:, None] ** 2
        matrices = stiffness + 1j * (inside.mT @ (areas[..., None] * inside))
        return _Batch(vias, parities, nodes, scales, radii, coefficients, matrices)

    def _terms_used(self, vias: Indices, parities: Indices, order: int) -> Flags:
        terms = np.arange(2 * order + 1)
        harmonics, sines = (terms + 1) // 2, (terms % 2 == 0) & (terms > 0)
        unlike = (-1) ** (harmonics + sines) == -parities[:, None]
        unlike |= sines & self._domain.on_planes[vias, 1:]
        return np.asarray((harmonics <= self._orders[vias, None]) & ~unlike)

    def blocks(self, parity: int) -> list[Blocks]:
        """The cells on the x plane, in the problem of this parity; or for 0, all the others."""
        chosen = ((batch, batch.parities == parity) for batch in self._batches)
        return [Blocks(each.nodes[own], each.matrices[own]) for each, own in chosen if own.any()]

    def currents(self, fields: Reals, parity: int, count: int) -> Complexes:
        """∮ ∂u/∂r·exp(−jmφ) ds round each whole via, by via, harmonic m < `count`, and field."""
        currents = np.empty((len(self._centres), count, fields.shape[1]), dtype=complex)
        harmonics = np.arange(1, count)[:, None]
        for batch in self._batches:
            own = batch.parities != -parity
            terms = batch.coefficients[own, : 2 * count - 1] @ fields[batch.nodes[own]]
            slopes = harmonics * batch.radii[own, None, None] ** harmonics
            currents[batch.vias[own], 0] = terms[:, 0]
            currents[batch.vias[own], 1:] = slopes * (terms[:, 1::2] - 1j * terms[:, 2::2])
        return np.asarray(2 * np.pi * currents, complex)

    def values_at(self, points: Points, vias: Indices, fields: Reals, parity: int) -> Reals:
        """By point and field, for points that lie in the cells of these `vias`."""
        values = np.zeros((len(points), fields.shape[1]))
        for batch in self._batches:
            row, own = np.full(len(self._centres), -1), np.flatnonzero(batch.parities != -parity)
            row[batch.vias[own]] = own
            at = (as_complex(points) - self._centres[vias]) / batch.scales[row[vias]]
            here = (row[vias] >= 0) & (np.abs(at) > batch.radii[row[vias]])
            cell, order = row[vias[here]], batch.coefficients.shape[1] // 2
            sums = batch.coefficients @ fields[batch.nodes]
            terms = _terms(at[here], batch.radii[cell], order)[0]
            values[here] = np.einsum("pt,ptf->pf", terms, sums[cell])
        return values


def _terms(
    at: Complexes, radii: Reals, order: int, normals: Complexes | None = None
) -> tuple[Reals, Any]:
    """The logarithm, then each harmonic's cosine and sine; and their slopes along any `normals`."""
    powers = np.empty((order, 2, *at.shape), dtype=complex)
    powers[0] = at, radii**2 / at.conj()
    for k in range(1, order):
        np.multiply(powers[k - 1], powers[0], out=powers[k])
    outer, inner = powers[:, 0], powers[:, 1]

    def listed(first: Reals, rest: Complexes) -> Reals:
        terms = np.empty((2 * order + 1, *at.shape))
        terms[0], terms[1::2], terms[2::2] = first, rest.real, rest.imag
        return np.moveaxis(terms, 0, -1)

    values = listed(np.log(np.abs(at) / radii), outer - inner)
    if normals is None:
        return values, None
    along, harmonics = normals / at, np.arange(1, order + 1).reshape(-1, *at.ndim * [1])
    return values, listed(along.real, harmonics * (outer * along + inner * along.conj()))
