"""A few dozen fields that span a board's response over a band, and the small equations they obey.

The basis is real, so a lossless board conserves energy exactly and every board is reciprocal.
Loss, radiation and dispersion are applied afterwards, to the small matrices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from siwcad.core.arrays import Complexes, Frequencies, Points, Reals, SMatrices
from siwcad.physics.materials import Stackup
from siwcad.solvers.planar.air import Air
from siwcad.solvers.planar.equations import Half, conductance, equations_at
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.launches import Launches
from siwcad.solvers.planar.ports import Terminated
from siwcad.solvers.planar.system import HARMONICS, System

_STEPS_PER_CHECK = 4
_MOST_STEPS = 48
_CHECK_POINTS = 15
_KEPT_SWEEPS, _KEPT_POINTS = 4, 200
_SETTLED = 2e-5  # change in S between checks


class ReducedModel:
    """Solves a layout anywhere in `band`; `settled` is false if the band is too wide for that."""

    def __init__(self, system: System, band: tuple[float, float]) -> None:
        self.system, self.band = system, band
        self.stack = system.layout.stackup
        z0 = system.layout.circuit_ports[0].z0
        self._launches = Launches(system.launch, self.stack, z0, band) if system.launch else None
        self._kept: dict[object, tuple[Complexes, list[Terminated]]] = {}
        self.air = air = Air(system, band)
        self.settled = air.resolved
        self._centre = centre = np.array([np.sqrt((band[0] ** 2 + band[1] ** 2) / 2)])
        edges = system.edges
        plates, loading = (
            air.width_weights @ each[0].real
            for each in air.edge_loading(centre, air.weights(centre), self.stack, lossy=False)
        )
        er = self.stack.permittivity(centre)[0].real
        self._mass = er * system.mass + _weighted(edges.values, edges.weights * loading)
        self._shift = wavenumber(centre[0]) ** 2
        self._operator = (
            system.stiffness
            + _weighted(edges.slopes, edges.weights * plates)
            - self._shift * self._mass
        )
        if system.slot_changes:
            self._mass = self._mass + system.slot_changes.air_mass
        self._harmonics, self._cuts = system.via_harmonics()
        parities = (1,) if system.symmetry.x is None else (1, -1)
        self.halves = [self._reduce(parity) for parity in parities]

    def _reduce(self, parity: int) -> Half:
        """Block Krylov steps about the band's centre, until the response stops changing."""
        system = self.system
        free = np.flatnonzero(~(system.shorted | (system.on_x_plane & (parity < 0))))
        coupling, drives = self.air.on_mesh(float(self._centre[0]), parity)
        operator, mass = (self._operator + coupling)[free][:, free], self._mass[free][:, free]
        # SuperLU's relaxed supernodes would multiply the fill of this ordering several times.
        factors = splu(
            operator.T,  # it is symmetric, and this is in SuperLU's order already
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
            panel_size=4,
            options={"SymmetricMode": True},
        )
        sources = ports = drives[free]
        count = ports.shape[1]
        vectors = np.empty((count * _MOST_STEPS, free.size))
        triangles = np.zeros((2, len(vectors), len(vectors)))
        size, previous = 0, None
        for step in range(1, _MOST_STEPS + 1):
            if size + count > free.size:  # so small a mesh is kept whole
                vectors, size = np.eye(free.size), free.size
                break
            for vector in factors.solve(sources).T:
                for _ in range(2):
                    vector = vector - (vectors[:size] @ vector) @ vectors[:size]
                vectors[size] = vector / np.linalg.norm(vector)
                size += 1
            newest = vectors[size - count : size].T
            sources = mass @ newest
            for triangle, image in zip(triangles, (operator @ newest, sources), strict=True):
                triangle[:size, size - count : size] = vectors[:size] @ image
            if step % _STEPS_PER_CHECK or step < 2 * _STEPS_PER_CHECK:
                continue
            current = self._trial_response(triangles[:, :size, :size], vectors[:size] @ ports)
            if previous is not None and np.abs(current - previous).max() < _SETTLED:
                break
            previous = current
        else:
            self.settled = False
        basis = np.zeros((len(system.shorted), size))
        basis[free] = vectors[:size].T
        return self._project(basis, parity)

    def _trial_response(self, triangles: Reals, ports: Reals) -> SMatrices:
        """S + 1 of the lossless board, from the upper triangles of its operator and mass."""
        operator, mass = np.triu(triangles) + np.triu(triangles, 1).transpose(0, 2, 1)
        k0 = wavenumber(np.linspace(*self.band, _CHECK_POINTS))[:, None, None]
        drive = 1j * k0 * conductance(self.system, self.stack) * ports
        equations = operator + (self._shift - k0**2) * mass + drive @ ports.T
        return np.asarray(ports.T @ np.linalg.solve(equations, 2 * drive))

    def _project(self, basis: Reals, parity: int) -> Half:
        system, edges = self.system, self.system.edges
        weights = (self.air.width_weights * edges.weights[:, None]).T

        def by_width(samples: Reals) -> Reals:
            return np.asarray((weights[:, None, :] * samples.T) @ samples)

        slots = system.slot_changes.matrices if system.slot_changes else []
        air, radiation = self.air.projected(basis, parity)
        return Half(
            basis=basis,
            stiffness=basis.T @ (system.stiffness @ basis),
            mass=basis.T @ (system.mass @ basis),
            air=air,
            radiation=radiation,
            edge_stiffness=by_width(edges.slopes @ basis),
            edge_mass=by_width(edges.values @ basis),
            via_moves=self._via_moves(basis, parity),
            slots=[basis.T @ (each @ basis) for each in slots],
        )

    def _via_moves(self, basis: Reals, parity: int) -> Reals:
        """The change of stiffness as each via moves in x, moves in y, or widens.

        Moving a shorted boundary into the field by δn changes ∫∇u·∇v by ∮ ∂u/∂n·∂v/∂n·δn ds
        (Hadamard). The equations' residuals at a via's nodes are its current, ∂u/∂n ds, so their
        Fourier sums are c_m = ∮ ∂u/∂n·exp(−jmφ) ds, and ∂u/∂n = Σ c_m·exp(jmφ)/(πd).

        Widening has δn = δr, and gives (2·Σ_m≥0 Re c_m(u)·c̄_m(v) − c_0(u)·c_0(v))/(πd). A shift has
        δn = δx·cos φ + δy·sin φ, which couples neighbouring harmonics: with
        T = Σ_m≥0 c_m(u)·c̄_m+1(v) + c_m(v)·c̄_m+1(u), it gives (δx·Re T + δy·Im T)/(πd). Harmonics
        past the third are too small to matter while d is under a quarter of a wavelength.

        A via that a mirror plane cuts gets its image's current, and counts by its meshed share.
        """
        vias, (cut_x, cut_y) = self.system.domain.vias, self._cuts.T
        current = ((self._harmonics @ self._operator) @ basis).reshape(
            len(vias), HARMONICS, basis.shape[1]
        )
        current = np.where(cut_y[:, None, None] == 2, 2 * current.real, current)
        image = parity * (-1.0) ** np.arange(current.shape[1])[:, None] * current.conj()
        current = np.where(cut_x[:, None, None] == 2, current + image, current)
        rows = current.transpose(0, 2, 1)
        widening = 2 * (rows @ current.conj()).real - (rows[..., :1] @ current[:, :1]).real
        shifting = rows[..., :-1] @ current[:, 1:].conj()
        shifting = shifting + shifting.transpose(0, 2, 1)
        moves = np.stack([shifting.real, shifting.imag, widening], axis=1)
        return np.asarray(moves / (np.pi * vias[:, 2] * cut_x * cut_y)[:, None, None, None])

    def solve(
        self,
        frequencies: Frequencies,
        *,
        stack: Stackup | None = None,
        lossy: bool = True,
        changes: list[Reals] | None = None,
        etch: float = 0.0,
    ) -> "Solution":
        """The response; optionally on another stack-up, with each half's stiffness changed, or
        with every copper edge etched back by `etch` mm.
        """
        stack = stack or self.stack
        planes, halves = self._terminated(frequencies, stack, lossy, etch)
        solved = [
            half.solved(changes[i] / planes[:, None, None] if changes else None)
            for i, half in enumerate(halves)
        ]
        if self._launches:
            solved = self._launches.before(solved, frequencies, stack, lossy, etch)
        if len(solved) == 1:
            s = solved[0][0]
        else:
            even, odd = (each[0][:, 0, 0] / 2 for each in solved)
            s = np.array([[even + odd, even - odd], [even - odd, even + odd]]).transpose(2, 0, 1)
        return Solution(s, [each[1] for each in solved])

    def _terminated(
        self, frequencies: Frequencies, stack: Stackup, lossy: bool, etch: float
    ) -> tuple[Complexes, list[Terminated]]:
        """Tuning asks for the same two sweeps again and again, so the last few are kept."""
        key = frequencies.tobytes(), stack, lossy, etch
        found = self._kept.pop(key, None) or equations_at(
            self.air, self.system, self.halves, frequencies, stack, lossy, etch
        )
        if frequencies.size <= _KEPT_POINTS:
            self._kept = dict([*self._kept.items(), (key, found)][-_KEPT_SWEEPS:])
        return found

    def stiffness_changes(self, moves: Reals) -> list[Reals]:
        """Each half's first-order change as the meshed vias move by rows of (dx, dy, dr)."""
        return [np.tensordot(moves, half.via_moves, axes=2) for half in self.halves]

    def probe(self, points: Points) -> list[Reals]:
        """What `Solution.voltages` needs to give the field at these points of the layout."""
        folded, crossed = self.system.folded(points)
        samples = self.system.point_samples(folded)
        signs = (np.ones((len(points), 1)), np.where(crossed, -1.0, 1.0)[:, None])
        return [
            sign * (samples @ half.basis) for half, sign in zip(self.halves, signs, strict=False)
        ]


@dataclass(frozen=True, eq=False)
class Solution:
    """S-parameters at each frequency, and each half's basis coefficients."""

    s: SMatrices
    coefficients: list[Complexes]

    def voltages(self, probe: list[Reals]) -> Complexes:
        """Voltage between the planes by frequency, point and driven port, for a 1 V wave."""
        parts = [rows @ each for rows, each in zip(probe, self.coefficients, strict=True)]
        if len(parts) == 1:
            return np.asarray(parts[0])
        return np.concatenate([parts[0] + parts[1], parts[0] - parts[1]], axis=2) / 2


def _weighted(samples: sparse.csr_array, weights: Reals) -> sparse.csr_array:
    return sparse.csr_array(samples.T @ samples.multiply(weights[:, None]))
