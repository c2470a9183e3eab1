"""Tunes a filter with as many cavities as its stop bands and its yield turn out to need."""

from contextlib import suppress

import numpy as np

from siwcad.core.errors import SiwcadError
from siwcad.core.limits import MAX_ORDER
from siwcad.core.progress import Progress
from siwcad.design.complete import (
    Band,
    CompleteDesign,
    passband_of,
)
from siwcad.design.keys import Design, known
from siwcad.design.stops import stops_within
from siwcad.parts.aims import aimed
from siwcad.parts.circuit import lay_out_circuit
from siwcad.parts.filters import topology_of
from siwcad.solvers.planar.sweep import solve_planar
from siwcad.solvers.planar.validity import highest_frequency
from siwcad.synthesis.centring import Centred, Tuned, centred
from siwcad.synthesis.drafts import drafts, restored
from siwcad.synthesis.guide_search import tune_best
from siwcad.variation.study import study_of
from siwcad.variation.yields import spread_of

_MOST_ADDED_CAVITIES = 2
_WORTH_A_CAVITY = 0.02  # of yield


def tuned_filter(design: Design, notes: list[str], progress: Progress) -> Tuned:
    """The tuned draft and its misses. Only an order that the design leaves free is raised."""
    order_is_free = design.spec.order is None and topology_of(design).order(design) is None
    tuned = _tune(design, progress)
    if order_is_free and not tuned[1]:
        tuned = _for_rejection(design, tuned, notes, progress)
    if design.spec.min_yield is None or design.spec.tuned_band is not None:
        return tuned
    best = _centred(design, tuned, progress)
    first = known(tuned[0].design.spec.order)
    for order in _next_orders(first) if order_is_free else ():
        if best.share >= design.spec.min_yield:
            break
        with suppress(SiwcadError):
            longer = _centred(
                design, _tune(design.with_values("spec", order=order), progress), progress
            )
            best = longer if longer.share > best.share + _WORTH_A_CAVITY else best
    drafted, misses = best.tuned
    if (band := drafted.design.spec.tuned_band) is not None:
        notes.append(f"for the yield, the filter is tuned to {band[0]:g} to {band[1]:g} GHz")
    if (last := drafted.design.spec.order) != first:
        notes.append(f"for the yield, the order is {last} and not {first}")
    if best.share < design.spec.min_yield:
        misses += tuple(spread_of(study_of(drafted.design, [])).findings())
    return drafted, misses


def _tune(design: Design, progress: Progress) -> Tuned:
    aim = aimed(design)
    drafted, misses = tune_best(aim, drafts(aim, False), progress)
    return restored(drafted, design), misses


def _centred(design: Design, first: Tuned, progress: Progress) -> Centred:
    def tune_to(band: Band) -> Tuned:
        order = first[0].design.spec.order
        return _tune(design.with_values("spec", order=order, tuned_band=band), progress)

    return centred(first, tune_to, progress)


def _next_orders(order: int) -> range:
    return range(order + 1, min(order + _MOST_ADDED_CAVITIES, MAX_ORDER) + 1)


def _for_rejection(design: Design, least: Tuned, notes: list[str], progress: Progress) -> Tuned:
    """The lowest order that meets as many stops as any does: none meets one in a spurious band."""
    best, unmet = least, _unmet_stops(least[0].design)
    first = known(least[0].design.spec.order)
    for order in _next_orders(first):
        if not unmet:
            break
        with suppress(SiwcadError):
            longer = _tune(design.with_values("spec", order=order), progress)
            if not longer[1] and (left := _unmet_stops(longer[0].design)) < unmet:
                best, unmet = longer, left
    if best is not least:
        notes.append(
            f"{first} ideal cavities would give the rejection, but real couplings let more "
            f"through, so the order is {best[0].design.spec.order}"
        )
    return best


def _unmet_stops(design: CompleteDesign) -> int:
    layout = lay_out_circuit(design)
    reach = highest_frequency(layout, passband_of(design.spec)[1])
    stops = stops_within(design.spec.reject, 0.0, reach)
    if not stops:
        return 0
    f = np.unique(np.concatenate([stop.frequencies() for stop in stops]))
    level = solve_planar(layout, f).s21_db
    # A range that ends in a spurious band must not hide what an order does for its near end.
    points = [point for stop in stops for point in (stop, stop.worst_point(f, level))]
    return sum(bool(-np.interp(point.at, f, level) < point.db) for point in points)
