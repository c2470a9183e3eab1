"""εr, tan δ and the guide's true width from a multiline TRL kit, and a board freed of its launches.

A guide has β² − α² = εr·k0² − (π/w)², so over a band the slope gives εr and the intercept the
width. Via walls bend that line a little, so the solver's own lines are calibrated and read in the
same way, and their laminate and holes are changed until both readings agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siwcad.analysis.fitting.estimate import Estimate, Trace
from siwcad.analysis.fitting.measurement import (
    is_one_path,
    mirrored,
    resampled,
    shared_band,
    within,
)
from siwcad.analysis.fitting.trl import Calibration
from siwcad.core.arrays import Complexes, Frequencies, Reals, SMatrices
from siwcad.core.errors import InputError, SolverError
from siwcad.core.progress import Progress
from siwcad.design.keys import known
from siwcad.layout.model import Layout
from siwcad.parts.kit import Standard
from siwcad.physics.constants import DB_PER_NEPER
from siwcad.physics.guide import wall_inset
from siwcad.solvers.planar.fringe import wavenumber
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.response import Response

# The planar solver's own error, as Palace shows it on boards with no fault (docs/diagnosis.md): of
# εr as a fraction, of tan δ, and of a hole's size or an opening in widths of the guide.
ER_FLOOR, LOSS_FLOOR, SIZE_FLOOR = 1e-3, 1e-4, 2.5e-4
_MOST_POINTS, _MOST_ROUNDS = 81, 6
_OPAQUE = 0.2  # of the best line's transmission: under it, a standard is the reflect
_POOR = 0.1  # rad or Np, rms, by which lines may miss the fitted guide
_LOOSE_ER = 0.01
_NOT_THE_KIT = "check that these are the kit's files, each once, and that the design is its own"


@dataclass(frozen=True, eq=False)
class Kit:
    """The measured standards: the thru and the lines from the shortest, and any reflect."""

    standards: Sequence[Standard]
    lines: Sequence[Response]
    reflect: Response | None

    @property
    def extras(self) -> list[float]:
        """Each line's length over the thru's."""
        return [each.extra for each in self.standards[:-1]]

    @property
    def one_path(self) -> bool:
        """Whether any line lacks one of its four S."""
        return any(map(is_one_path, self.lines))

    def lines_at(self, frequencies: Frequencies) -> list[SMatrices]:
        """Each line's S."""
        return [resampled(mirrored(line), frequencies).s for line in self.lines]


@dataclass(frozen=True, eq=False)
class KitEstimate:
    """`changes` are of the logarithm of εr, of tan δ and of every hole's diameter, from the design.

    `width` is the equivalent width in mm, and `covariance` leaves out the solver's own error.
    """

    estimate: Estimate
    band: tuple[float, float]
    changes: Reals
    covariance: Reals
    width: float
    width_error: float
    drill_error: float
    poor: bool


def sorted_kit(
    sweeps: Sequence[Response], standards: Sequence[Standard], band: tuple[float, float]
) -> Kit:
    """Tell the files apart: the reflect passes nothing, and a longer line delays more."""
    common = within(
        within(sweeps[0], shared_band(sweeps), "the other files", 10**6),
        band,
        "the kit's band",
        400,
    )
    passed = [
        resampled(each, common.frequencies).s[:, [1, 0], [0, 1]].sum(axis=1) for each in sweeps
    ]
    levels = np.median(np.abs(passed), axis=1)
    lines = np.flatnonzero(levels > _OPAQUE * levels.max())
    if len(lines) != len(standards) - 1 or len(sweeps) > len(standards):
        raise InputError(
            f"the kit has a thru, {len(standards) - 2} lines and a reflect, but {len(lines)} of "
            f"these {len(sweeps)} files pass its band; give one file for each, and no other"
        )
    ratios = [passed[k] * passed[lines[0]].conj() for k in lines]
    order = np.argsort([-np.angle(each[1:] * each[:-1].conj()).sum() for each in ratios])
    reflect = next((each for k, each in enumerate(sweeps) if k not in lines), None)
    return Kit(standards, [sweeps[k] for k in lines[order]], reflect)


def _as_built(circuit: Layout, changes: Reals) -> Layout:
    stack = circuit.stackup
    stack = replace(stack, er=stack.er * np.exp(changes[0]), tan_delta=stack.tan_delta + changes[1])
    vias = tuple(via._replace(diameter=round(via.diameter + changes[2], 6)) for via in circuit.vias)
    return replace(circuit, stackup=stack, vias=vias)


def _effective(circuit: Layout, frequency: float) -> float:
    er = circuit.stackup.er_at(frequency)
    return max(er * (1 - (known(circuit.guide).cutoff(er) / frequency) ** 2), 0.01)


def _reading(gamma: Complexes, frequencies: Frequencies) -> tuple[Reals, Reals]:
    """The logarithm of εr, 1/Q and the width, and their covariance from the points' scatter."""
    squares = wavenumber(frequencies) ** 2
    (er, intercept), scatter = np.polyfit(squares, -(gamma**2).real, 1, cov=True)
    if er <= 1 or intercept >= 0:
        raise InputError(f"the lines are no guide; {_NOT_THE_KIT}")
    losses, width = (gamma**2).imag / (er * squares), np.pi / (-intercept) ** 0.5
    slopes = np.array([[1 / er, 0], [0, 0], [0, -width / (2 * intercept)]])
    covariance = slopes @ scatter @ slopes.T + np.diag([0, losses.var() / losses.size, 0])
    return np.array([np.log(er), losses.mean(), width]), covariance


def fit_kit(kit: Kit, band: tuple[float, float], progress: Progress) -> KitEstimate:
    """Over those points of the thru that lie in `band`. Raises InputError."""
    shared = within(kit.lines[0], shared_band(kit.lines), "the other files", 10**6)
    f, thru = (
        within(shared, band, "the kit's band", _MOST_POINTS).frequencies,
        kit.standards[0].circuit,
    )
    lines, extras, guide = kit.lines_at(f), kit.extras, known(thru.guide)
    progress("Calibrating", None)
    gamma = Calibration(f, lines, extras, _effective(thru, f[0])).gamma
    wanted, covariance = _reading(gamma, f)

    changes, readings = np.zeros(3), []
    narrowing = -2 * wall_inset(guide.diameter, guide.pitch) / guide.diameter
    for round_ in range(1, _MOST_ROUNDS + 1):
        progress(f"Fitting the kit: round {round_}", None)
        circuits = [_as_built(each.circuit, changes) for each in kit.standards[:-1]]
        try:
            solved = [solve_planar(circuit, f).s for circuit in circuits]
        except SolverError:
            raise InputError(f"no size of hole gives the lines' width; {_NOT_THE_KIT}") from None
        model = Calibration(f, solved, extras, _effective(circuits[0], f[0])).gamma
        readings.append((changes[2], (reading := _reading(model, f)[0])[2]))
        if abs(changes[2]) > 0.01 * guide.diameter:
            narrowing = (reading[2] - readings[0][1]) / changes[2]
        step = (wanted - reading) / [1, 1, narrowing]
        changes = changes + step
        if abs(changes[2]) > guide.diameter / 2 or abs(changes[0]) > 0.4:
            raise InputError(f"the lines are of another guide or laminate; {_NOT_THE_KIT}")
        if abs(step[2]) < 0.01 * guide.diameter and abs(step[0]) < 0.005:
            break

    # Connectors that differ bend γ smoothly, which only the lines' disagreement shows.
    covariance = covariance + _jackknife(
        f, lines, extras, -((gamma[0] / wavenumber(f[0])) ** 2).real
    )
    scales = np.array([1, 1, 1 / narrowing])
    floors = np.array([ER_FLOOR, LOSS_FLOOR, SIZE_FLOOR * guide.spacing])
    covariance = covariance * np.outer(scales, scales)
    errors, stack = np.sqrt(covariance.diagonal() + floors**2), _as_built(thru, changes).stackup
    misfit = _misfit(lines, solved)
    warnings = []
    if misfit > _POOR:
        warnings.append(
            f"the fit is poor: the lines miss the fitted guide by {np.degrees(misfit):.0f}°; "
            + _NOT_THE_KIT
        )
    elif errors[0] > _LOOSE_ER:
        warnings.append(
            "the data cannot separate εr from the guide's width; measure from "
            f"{band[0]:.3g} to {band[1]:.3g} GHz, and look for a connector unlike the others"
        )
    k0 = wavenumber(f)
    traces = (
        Trace("(β/k0)²", f, (gamma.imag / k0) ** 2, (model.imag / k0) ** 2),
        Trace("Loss, dB/cm", f, 10 * DB_PER_NEPER * gamma.real, 10 * DB_PER_NEPER * model.real),
    )
    estimate = Estimate(
        float(stack.er),
        max(float(stack.tan_delta), 0.0),
        stack.djordjevic_at or float(f.mean()),
        float(stack.er * errors[0]),
        float(errors[1]),
        traces,
        tuple(warnings),
    )
    return KitEstimate(
        estimate,
        (float(f[0]), float(f[-1])),
        changes,
        covariance,
        float(guide.equivalent_width + wanted[2] - readings[0][1]),
        float(errors[2] * abs(narrowing)),
        float(errors[2]),
        misfit > _POOR,
    )


def _jackknife(
    f: Frequencies, lines: list[SMatrices], extras: list[float], effective: float
) -> Reals:
    readings = []
    for left_out in range(len(lines)):
        kept = [k for k in range(len(lines)) if k != left_out]
        fewer = Calibration(f, [lines[k] for k in kept], [extras[k] for k in kept], effective)
        readings.append(_reading(fewer.gamma, f)[0])
    return np.asarray((len(lines) - 1) * np.cov(np.transpose(readings), bias=True))


def _misfit(lines: list[SMatrices], solved: list[SMatrices]) -> float:
    """Each line's S21 over the solver's, less what all share; reflections ripple about that."""
    ratios = np.array(lines)[:, :, 1, 0] / np.array(solved)[:, :, 1, 0]
    return float(np.abs(np.log(ratios / ratios.mean(axis=0)).mean(axis=1)).max())


def without_launches(kit: Kit, changes: Reals, board: Response) -> tuple[Response, Complexes]:
    """A board as it would measure with the launches that were designed, and with no cables; and
    by frequency and port, how much the real launches' reflections differ from those.
    """
    f, offset = board.frequencies, kit.standards[-1].extra
    circuits = [_as_built(each.circuit, changes) for each in kit.standards]
    *lines, short = (solve_planar(circuit, f).s for circuit in circuits)
    effective, reflect = _effective(circuits[0], f[0]), resampled(known(kit.reflect), f).s
    real = Calibration(f, kit.lines_at(f), kit.extras, effective, reflect, offset)
    designed = Calibration(f, lines, kit.extras, effective, short, offset)
    s = designed.added_to(real.removed_from(board.s))
    return replace(board, s=s), real.matches - designed.matches
