"""From a measurement to the fitted board, and the sets of causes that could have made it."""

from dataclasses import dataclass

import numpy as np

from siwcad.analysis.diagnosis.matching import DRILL, ER, FIRST_SUSPECT, Matcher
from siwcad.analysis.diagnosis.suspects import Suspect, suspects_of
from siwcad.analysis.diagnosis.weighing import Causes, Expectations, Scales, candidates_of
from siwcad.analysis.fitting.estimate import systematic_part
from siwcad.analysis.fitting.kit import Kit, KitEstimate, without_launches
from siwcad.analysis.fitting.measurement import held_entries, shared_band, within
from siwcad.core.arrays import Complexes, Reals
from siwcad.core.errors import InputError
from siwcad.core.progress import Progress
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import BandMap
from siwcad.layout.model import Layout
from siwcad.parts.aims import aimed, goal_of
from siwcad.parts.circuit import lay_out_circuit
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.response import Passband, Response
from siwcad.solvers.sweeps import default_band

# The rms of S that the best fit may leave beyond the noise.
POOR = 0.06
_GOOD = 0.01
_SEARCH = 0.15  # of the centre, each way
_REACH = 1.5  # 3 dB bandwidths from the centre that are fitted, up to a tenth or so of the centre
_MOST_POINTS = 160
_FIRST_NOISE = 0.02
_MOST_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Predicted:
    """What the design should give: its response, 3 dB band and mapping to Ω."""

    circuit: Layout
    response: Response
    passband: Passband
    band: BandMap

    def window(self, scale: float = 1.0) -> tuple[float, float]:
        """The frequencies that tell most of a filter whose centre is `scale` times this one's."""
        centre, width = self.passband.centre, self.passband.bandwidth
        reach = max(min(_REACH * width, 0.12 * centre), 0.65 * width)
        return scale * (centre - reach), scale * (centre + reach)


def predicted_of(design: CompleteDesign) -> Predicted:
    """Raises InputError for a design with no passband."""
    circuit, goal = lay_out_circuit(design), goal_of(aimed(design))
    response = solve_planar(circuit, np.linspace(*default_band(design, circuit), 801))
    passband = response.passband(goal.band.centre if goal else None)
    if passband is None:
        raise InputError("the design has no passband to compare with; check it with `siwcad build`")
    if goal is not None and passband.low < goal.band.centre < passband.high:
        return Predicted(circuit, response, passband, goal.band)
    return Predicted(circuit, response, passband, BandMap.between(passband.low, passband.high))


@dataclass(frozen=True, eq=False)
class Examination:
    """`values` are the matcher's unknowns under the likeliest causes, which head `ranked`.

    `scale` is roughly the measured centre over the predicted, and `misfit` the rms of S that the
    fit leaves beyond the noise. `launches` is what a kit removed, if one did.
    """

    predicted: Predicted
    suspects: list[Suspect]
    expected: Expectations
    matcher: Matcher
    values: Reals
    scales: Scales
    ranked: list[tuple[Causes, float]]
    scale: float
    misfit: float
    launches: Complexes | None


def examine(
    measured: Response,
    design: CompleteDesign,
    progress: Progress,
    kit: Kit | None = None,
    found: KitEstimate | None = None,
) -> Examination:
    """`found` is what a kit gave; with `kit` the launches are removed too. Raises InputError."""
    progress("Finding the band", None)
    predicted, suspects = predicted_of(design), suspects_of(design)
    held, order = held_entries(measured), len(design.filter.cavities or ())
    scale, fewest, launches = _frequency_scale(measured, predicted), 4 * order + 8, None
    window = predicted.window(scale)
    if kit is not None and found is not None:
        low, high = shared_band([*kit.lines, *filter(None, [kit.reflect])])
        window = max(window[0], low, 0.92 * found.band[0]), min(window[1], high)
    measured = within(measured, window, "the filter's band", _MOST_POINTS, fewest)
    if kit is not None and found is not None:
        measured, launches = without_launches(kit, found.changes, measured)

    patterns = np.array([suspect.pattern for suspect in suspects])
    matcher = Matcher(predicted.circuit, patterns, measured.frequencies, measured.s, held)
    has_launch = predicted.circuit.launch is not None
    expected = Expectations(candidates_of(design, suspects, has_launch), found)
    progress("Fitting every cavity and coupling", None)
    values = _free_fit(matcher, expected, suspects, predicted, scale)
    noise, causes = matcher.noise(values, order), None
    for _ in range(_MOST_ROUNDS):
        progress("Weighing the causes", None)
        scales = Scales(matcher, values, noise, expected)
        ranked = scales.ranked()
        if ranked[0][0] == causes:
            break
        causes = ranked[0][0]
        if _misfit(matcher, values) > POOR:
            break
        values = scales.posterior(causes)[0]
        matcher.remesh(values)
        values = matcher.fitted(values, expected.prior(causes), noise)
        noise = min(noise, matcher.noise(values, order))
    else:
        scales = Scales(matcher, values, noise, expected)
        ranked = scales.ranked()
    misfit = _misfit(matcher, values)
    return Examination(
        predicted, suspects, expected, matcher, values, scales, ranked, scale, misfit, launches
    )


def _misfit(matcher: Matcher, values: Reals) -> float:
    return 2**0.5 * systematic_part(matcher.misses(values))


def _frequency_scale(measured: Response, predicted: Predicted) -> float:
    """By the overlap of the two passbands, whatever their levels."""
    centre, nominal = predicted.passband.centre, predicted.response
    f = np.linspace(1 - 2 * _SEARCH, 1 + 2 * _SEARCH, 3001) * centre
    passed = np.abs(measured.s[:, [1, 0], [0, 1]]).max(axis=1)
    seen = np.interp(f, measured.frequencies, passed, left=0, right=0)
    scales = 1 + np.linspace(-_SEARCH, _SEARCH, 601)
    near = np.abs(nominal.frequencies - centre) < _REACH * predicted.passband.bandwidth
    at, shape = nominal.frequencies[near], np.abs(nominal.s[near, 1, 0])
    overlaps = [seen @ np.interp(f / k, at, shape, left=0, right=0) / k**0.5 for k in scales]
    return float(scales[np.argmax(overlaps)]) if max(overlaps) else 1.0


def _free_fit(
    matcher: Matcher,
    expected: Expectations,
    suspects: list[Suspect],
    predicted: Predicted,
    scale: float,
) -> Reals:
    """With every cause free. A cavity that is far out of the band needs a start of its own."""
    prior = expected.prior(frozenset(range(len(expected.candidates))))
    start = np.zeros(matcher.size)
    start[ER] = -2 * np.log(scale)
    matcher.mesh(start)

    def tried(values: Reals, most: int) -> Reals:
        return matcher.fitted(matcher.with_cables(values), prior, _FIRST_NOISE, most)

    best = tried(start, 30)
    firsts = {
        each.number: k for k, each in reversed(list(enumerate(suspects))) if each.kind == "cavity"
    }
    step = (
        2
        * predicted.band.fraction
        * (predicted.circuit.guide.spacing if predicted.circuit.guide else 0)
    )
    for place, sign in (
        (FIRST_SUSPECT + k, sign) for k in sorted(firsts.values()) for sign in (1, -1)
    ):
        if _misfit(matcher, best) < _GOOD:
            break
        other = tried(start + sign * step * (np.arange(matcher.size) == place), 15)
        best = min(best, other, key=lambda values: _misfit(matcher, values))
    for _ in range(2):
        matcher.remesh(best)
        before, best = best, matcher.fitted(best, prior, matcher.noise(best, len(firsts)))
        if np.abs(best - before)[DRILL : matcher.on_board].max() < 0.02 * step:
            break
    return best
