"""Brings each cavity's resonance and each coupling to the coupling matrix's value.

Cavity voltages v obey Ω·v = H·v wherever no source drives them. Fitting each row of H to the
solved field measures every real window, post and cavity in place, however detuned the board is.
That has no false minima, so closed forms are a good enough start.
"""

import numpy as np
from scipy.linalg import block_diag

from siwcad.core.arrays import Complexes, Reals
from siwcad.core.findings import badness
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import Goal
from siwcad.design.keys import fab_limits
from siwcad.parts.checks import design_problems
from siwcad.parts.circuit import lay_out_circuit
from siwcad.parts.filters import topology_of
from siwcad.rules import via_findings
from siwcad.synthesis.tuning.knobs import Freedom, Linearised, stepped
from siwcad.synthesis.tuning.least_squares import Residuals, minimise

_MOST_STEPS = 10
_MOST_VIA_SIZES = 2
# Past this bandwidth each cavity's field spills too far into the next for a cross coupling to be
# measured, and closed forms already put the filter in its band.
_WIDEST_MEASURED = 0.045
_REACH = 1.2  # of each knob's scale
_CLOSE = 0.15  # in half bandwidths for a resonance, and as a fraction for a coupling
_OMEGA = np.linspace(-1.2, 1.2, 7)


def measure_rows(voltages: Complexes, omega: Reals, pairs: list[tuple[int, int]]) -> Complexes:
    """H from the voltages by frequency, cavity and driven port."""
    order = voltages.shape[1]
    rows = np.zeros((order, order), dtype=complex)
    for i in range(order):
        columns = [i, *(j for pair in pairs if i in pair for j in pair if j != i)]
        drives = [port for port, fed in enumerate((0, order - 1)) if fed != i]
        samples = np.vstack([voltages[:, columns, port] for port in drives])
        samples = samples / np.linalg.norm(samples, axis=1, keepdims=True)
        wanted = np.tile(omega, len(drives)) * samples[:, 0]
        # Only an end cavity radiates, so all else in the row is real.
        terms = np.column_stack([samples, 1j * samples[:, 0] * (len(drives) == 1)])
        fitted = np.linalg.lstsq(
            np.vstack([terms.real, terms.imag]), np.r_[wanted.real, wanted.imag], rcond=None
        )[0]
        rows[i, columns] = fitted[:-1]
        rows[i, i] += 1j * fitted[-1]
    return rows


def set_couplings(design: CompleteDesign, freedom: Freedom, goal: Goal) -> CompleteDesign:
    """Tuned to the matrix; with other vias in its irises, if that breaks fewer rules."""
    design = _stepped_to_matrix(design, freedom, goal)
    if (before := flaws(design)) == (0, 0):
        return design
    others = topology_of(design).with_other_vias(design, freedom.stated)
    hopeful = (each for each in others if not any(design_problems(each)) and flaws(each) < before)
    for other in sorted(hopeful, key=flaws)[:_MOST_VIA_SIZES]:
        if flaws(other := _stepped_to_matrix(other, freedom, goal)) < before:
            return other
    return design


def flaws(design: CompleteDesign) -> tuple[int, int]:
    """The errors and the warnings that a design's vias earn."""
    layout = lay_out_circuit(design)
    return badness(via_findings(layout, fab_limits(design.fab), design.spec.passband))


def _stepped_to_matrix(design: CompleteDesign, freedom: Freedom, goal: Goal) -> CompleteDesign:
    """Newton steps on the measured matrix, as far as the free dimensions allow."""
    if goal.order == 1:
        return design  # its one cavity is always driven, and refining finds it unaided
    topology, frequencies = topology_of(design), goal.band.frequency(_OMEGA)
    if goal.spec.zeros and goal.band.fraction > _WIDEST_MEASURED and not topology.opposed_cross:
        return design
    pairs, matrix = topology.coupled_pairs(goal.order), goal.matrix
    i, j = np.array(pairs).T
    wanted = np.r_[np.abs(matrix[i + 1, j + 1]), matrix[0, 1], matrix[-2, -1]]
    # A weak cross coupling is measured less well, and matters less.
    weights = np.minimum(wanted / 0.5, 1)

    loop_sign = np.sign(matrix[i + 1, j + 1].prod())

    def residuals_of(board: Linearised) -> Residuals:
        lobes = topology.cavity_lobes(design)
        probe = board.model.probe(np.concatenate(lobes))
        modes = block_diag(*([(-1) ** k / len(each) for k in range(len(each))] for each in lobes))

        def residuals(step: Reals) -> Reals:
            voltages = board.solve(frequencies, step, lossy=False).voltages(probe)
            rows = measure_rows(modes @ voltages, _OMEGA, pairs)
            squares = np.abs(np.r_[rows[i, j] * rows[j, i], rows[0, 0].imag, rows[-1, -1].imag])
            detuning = rows.diagonal().real + matrix.diagonal()[1:-1]
            ratios = np.sqrt(squares) / wanted
            misses = np.log(ratios)
            if topology.opposed_cross or topology.signed_cross:
                # Only the loop has a sign, and the cross coupling, its last, may pass through zero.
                sign = loop_sign * np.sign((-rows[i, j] - rows[j, i]).real.prod())
                misses[len(pairs) - 1] = sign * ratios[len(pairs) - 1] - 1
            return np.r_[detuning, weights * misses, board.crowding(step) / 2]

        return residuals

    def cross_miss() -> float:
        board = Linearised(design, [], (frequencies[0], frequencies[-1]))
        return float(residuals_of(board)(np.zeros(0))[goal.order + len(pairs) - 1])

    # The window can only take away from an opposed coupling, so that must start too strong. A
    # narrow one hardly acts, and so has no slope to follow until it is opened.
    while (stronger := topology.strengthened(design, freedom.stated)) and cross_miss() < 0:
        design = stronger
    knobs = [knob for knob in freedom.knobs(design) if knob.key == "cross_opening"]
    while topology.opposed_cross and knobs and cross_miss() > _CLOSE:
        design, before = stepped(design, knobs, np.ones(1)), design
        if design == before:
            break

    for _ in range(_MOST_STEPS):
        knobs = freedom.knobs(design)
        board = Linearised(design, knobs, (frequencies[0], frequencies[-1]))
        residuals, still = residuals_of(board), np.zeros(len(knobs))
        step = minimise(residuals, still, _REACH, _CLOSE / 3, board.fence())
        design = stepped(design, knobs, step, freedom.resized)
        if np.abs(residuals(step) - residuals(still)).max() < _CLOSE:
            break
    return design
