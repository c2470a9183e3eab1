"""Puts a launch before each port of the planar solution."""

import numpy as np

from siwcad.core.arrays import Complexes, Frequencies, SMatrices
from siwcad.layout.launch import Launch
from siwcad.physics.constants import FREE_SPACE_IMPEDANCE
from siwcad.physics.materials import Stackup
from siwcad.physics.microstrip import quasi_static
from siwcad.solvers.launch import chain, elements_of, scattering
from siwcad.solvers.planar.coplanar_port import coplanar_mode
from siwcad.solvers.planar.fringe import SPREAD, uniform_strips, wavenumber

_NODES = 5

Solved = tuple[SMatrices, Complexes]


class Launches:
    """The launches of a board on `stack`, for frequencies in and near `band`."""

    def __init__(
        self, launch: Launch, stack: Stackup, z0: float, band: tuple[float, float]
    ) -> None:
        self._launch, self._stack, self._z0 = launch, stack, z0
        self._elements = elements_of(launch, stack)
        # The planar solver's line has the impedance V²/P, which rises with frequency, and the
        # launch's has the static one. They are one line, so the same wave must match both.
        self._nodes = nodes = np.linspace(0.9 * band[0], 1.1 * band[1], _NODES)
        width = np.array([launch.line_width])
        board, er = (stack.height, stack.copper), stack.permittivity(nodes).real
        static = quasi_static(width, *board, er)[0]
        if (gap := launch.gap) is None:
            strips = uniform_strips(width, stack, nodes, SPREAD * stack.height)
            carried = (strips.beta * strips.breadth)[:, 0]
        else:
            mode = coplanar_mode(launch.line_width, gap, launch.fence, gap / 4, stack, nodes)
            carried, (inductance, capacitance) = mode.beta * mode.breadth, self._elements.lines[-1]
            own = FREE_SPACE_IMPEDANCE * (inductance / capacitance) ** 0.5
            static = static * own / quasi_static(width, *board, stack.er)[0]
        planar = FREE_SPACE_IMPEDANCE * stack.height * wavenumber(nodes) / carried
        self._inner = z0 * static / planar

    def before(
        self,
        halves: list[Solved],
        frequencies: Frequencies,
        stack: Stackup,
        lossy: bool,
        etch: float,
    ) -> list[Solved]:
        """Each S and its fields, for waves at the connectors instead of the planar ports."""
        model = self._launch, self._elements, self._stack
        abcd = chain(*model, frequencies, stack=stack, etch=etch, lossy=lossy)
        own = scattering(abcd, self._z0, np.interp(frequencies, self._nodes, self._inner))
        (outer, through), (_, inner) = own.transpose(1, 2, 0)[..., None, None]
        joined = []
        for s, fields in halves:
            unit = np.eye(s.shape[1])
            arriving = through * np.linalg.inv(unit - inner * s)
            joined.append((outer * unit + through * s @ arriving, fields @ arriving))
        return joined
