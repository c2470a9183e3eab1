"""What an examination found, beside the design: the matrix, the unloaded Q, and any doubts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siwcad.analysis.diagnosis import bench
from siwcad.analysis.diagnosis.causes import Cause, ambiguities_of, causes_of, cautious_covariance
from siwcad.analysis.diagnosis.examination import POOR, Examination
from siwcad.analysis.diagnosis.matching import DRILL, ER, FIRST_SUSPECT, LOSS
from siwcad.analysis.diagnosis.matrix import Entries, as_matrix, coupled_nodes
from siwcad.core.arrays import Reals
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.complete import CompleteDesign
from siwcad.design.goal import BandMap
from siwcad.parts.aims import equivalent_width
from siwcad.physics.constants import DB_PER_NEPER
from siwcad.physics.guide import unloaded_q
from siwcad.solvers.response import Response

_USUAL_ER_TOLERANCE, _LEAST_ER_REACH = 0.02, 0.05
_COUPLING_FLOOR = 0.004  # Palace's bandwidths differ from the planar solver's by up to this much
_MOST_DRILL = 0.25  # mm: more than any fab's whole allowance
_MOST_PART = 0.08  # of the guide's width
_ANOTHER = "check that the file is of this board, and that the analyser was calibrated"


@dataclass(frozen=True)
class Coupling:
    """One entry of the normalised matrix, between two of "S", "1", "2", … and "L".

    `error` is the found one's excess over the designed, and `uncertainty` one standard error of
    that, both in %.
    """

    between: tuple[str, str]
    designed: float
    found: float
    error: float
    uncertainty: float


@dataclass(frozen=True, eq=False)
class Findings:
    """The first fields of the public `Diagnosis`, which describes them."""

    causes: tuple[Cause, ...]
    ambiguities: tuple[str, ...]
    stray_holes: bool
    designed_resonances_ghz: tuple[float, ...]
    cavity_shifts_mhz: tuple[float, ...]
    cavity_shift_errors_mhz: tuple[float, ...]
    couplings: tuple[Coupling, ...]
    matrix: tuple[tuple[float, ...], ...]
    designed_matrix: tuple[tuple[float, ...], ...]
    matrix_centre_ghz: float
    matrix_fraction: float
    unloaded_q: float
    unloaded_q_error: float
    designed_unloaded_q: float
    delays_ns: tuple[float, ...]
    cable_losses_db: tuple[float, ...]
    band: tuple[float, float]
    misfit: float
    fits: bool
    warnings: tuple[str, ...]


def findings_of(examined: Examination, design: CompleteDesign) -> Findings:
    """A board that does not fit has figures, but no causes."""
    matcher, values, band = examined.matcher, examined.values, examined.predicted.band
    order, covariance = len(design.filter.cavities or ()), cautious_covariance(examined)
    designed = Entries(design, matcher, 0 * values, band).at(0 * values)
    # Couplings vary with frequency. Read where the common causes alone put the band, those that
    # nothing has touched come out as designed.
    fits, scale = examined.misfit <= POOR, examined.scale
    if fits:
        common = values * (np.arange(len(values)) < FIRST_SUSPECT)
        moved = Entries(
            design, matcher, matcher.meshed, BandMap(scale * band.centre, band.fraction)
        )
        scale = float(np.mean(moved.at(common)[:order] / designed[:order]))
    entries = Entries(design, matcher, matcher.meshed, BandMap(scale * band.centre, band.fraction))
    found, errors = entries.at(values), entries.errors(values, covariance)
    floors = examined.expected.candidates
    errors[:order] = np.hypot(errors[:order], designed[:order] * floors[ER].floor / 2)
    errors[order:] = np.hypot(errors[order:], _COUPLING_FLOOR)
    couplings = _couplings(design, designed[order:], found[order:], errors[order:])

    width, f = equivalent_width(design), matcher.frequencies
    quality = unloaded_q(scale * band.centre, width, matcher.stack(values))
    causes, cables = causes_of(examined) if fits else [], values[matcher.on_board :]
    return Findings(
        causes=tuple(causes),
        ambiguities=tuple(ambiguities_of(examined)) if fits else (),
        stray_holes=fits and examined.expected.strays in examined.ranked[0][0],
        designed_resonances_ghz=tuple(designed[:order].tolist()),
        cavity_shifts_mhz=tuple((1e3 * (found - designed)[:order]).tolist()),
        cavity_shift_errors_mhz=tuple((1e3 * errors[:order]).tolist()),
        couplings=tuple(couplings),
        matrix=tuple(map(tuple, as_matrix(design, found, band).tolist())),
        designed_matrix=tuple(map(tuple, as_matrix(design, designed, band).tolist())),
        matrix_centre_ghz=band.centre,
        matrix_fraction=band.fraction,
        unloaded_q=quality,
        unloaded_q_error=float(
            quality**2 * np.hypot(covariance[LOSS, LOSS] ** 0.5, floors[LOSS].floor)
        ),
        designed_unloaded_q=unloaded_q(band.centre, width, matcher.layout.stackup),
        delays_ns=tuple(bench.delays_of(f, cables).tolist()),
        cable_losses_db=tuple((DB_PER_NEPER * cables[bench.places("loss")]).tolist()),
        band=(float(f[0]), float(f[-1])),
        misfit=examined.misfit,
        fits=fits,
        warnings=tuple(_doubts(examined, design, causes)),
    )


def _couplings(
    design: CompleteDesign, designed: Reals, found: Reals, errors: Reals
) -> Iterator[Coupling]:
    names = ["S", *map(str, range(1, len(design.filter.cavities or ()) + 1)), "L"]
    for (i, j), *sizes in zip(coupled_nodes(design), designed, found, errors, strict=True):
        was, now, error = map(float, sizes)
        yield Coupling(
            (names[i], names[j]), was, now, 100 * (now / was - 1), 100 * error / abs(was)
        )


def _doubts(examined: Examination, design: CompleteDesign, causes: list[Cause]) -> Iterator[str]:
    matcher, values = examined.matcher, examined.values
    if examined.misfit > POOR:
        yield (
            "this looks like another board: with every cavity and coupling free, the design's S "
            f"still misses the data by {examined.misfit:.2f}, so no cause is named; {_ANOTHER}"
        )
        return
    stack = matcher.layout.stackup
    tolerance = design.substrate.er_tolerance or (
        stack.material and laminate(stack.material).dk_tolerance
    )
    reach = max(_LEAST_ER_REACH, 3 * (tolerance / stack.er if tolerance else _USUAL_ER_TOLERANCE))
    parts = [each for each in causes if each.found and each.is_one_part]
    gross = [each.text for each in parts if abs(each.size) > _MOST_PART * design.guide.width]
    if abs(values[DRILL]) > _MOST_DRILL:
        gross += [each.text for each in causes if each.kind == "drill"]
    if abs(values[ER]) > reach:
        gross += [each.text for each in causes if each.kind == "er"]
    if len(parts) > 2:
        gross.append(f"{len(parts)} separate dimensions are off")
    if gross:
        yield (
            f"this may be another board, since it fits only if {' and '.join(gross)}, which no fab "
            f"would do by chance; {_ANOTHER}"
        )
    own = Response(matcher.frequencies, matcher.board(values), design.feed.z0, "planar")
    if own.passband() is None:
        low, high = examined.predicted.window(examined.scale)
        yield f"the sweep holds only part of the passband; measure {low:.4g} to {high:.4g} GHz"
