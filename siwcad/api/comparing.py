"""`compare`: Touchstone files beside a design's prediction and its mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siwcad.analysis.comparison import Figures, Yardstick, mask_misses, mask_of, referred_to, within
from siwcad.api.sources import OpenedDesign, Source, open_design
from siwcad.core.errors import InputError, SolverError
from siwcad.core.progress import Progress, silent
from siwcad.parts.filters import topology_of
from siwcad.readers.touchstone import read_touchstone
from siwcad.report.overlay import OVERLAY_COLOURS, overlay_chart
from siwcad.solvers.response import Response
from siwcad.solvers.sweeps import DEFAULT_POINTS, carried_on, default_band

# With no spec, the share that is judged of a filter's 3 dB band, and of a guide's sweep.
_FILTER_SHARE, _GUIDE_SHARE = 0.6, 0.76


@dataclass(frozen=True)
class Compared:
    """One response: its `figures`, and their `differences`, which are its own less the predicted.

    `meets_mask` is None if there is no mask, or if the response cannot show one of its limits and
    has no `misses`.
    """

    name: str
    figures: Figures
    differences: Figures
    meets_mask: bool | None
    misses: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """Return loss is judged over `band` (GHz), and `plot` is an SVG picture.

    `prediction` is None for a board that the planar solver refuses, and a note says why.
    """

    prediction: Compared | None
    files: tuple[Compared, ...]
    band: tuple[float, float]
    plot: str
    notes: tuple[str, ...]


def compare(
    files: str | Path | Sequence[str | Path],
    *,
    design: Source,
    classic: bool = False,
    encoding: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Set Touchstone files, solved or measured, beside a design's prediction. Raises InputError.

    Give the complete design that `build` wrote, so that the prediction is of the same board.
    """
    paths = (
        [Path(files)] if isinstance(files, str | Path) else list(dict.fromkeys(map(Path, files)))
    )
    if not 1 <= len(paths) <= len(OVERLAY_COLOURS):
        raise InputError(f"files: give 1 to {len(OVERLAY_COLOURS)} Touchstone files")
    read = [read_touchstone(path) for path in paths]
    board = open_design(design, progress, classic=classic, encoding=encoding)
    notes = list(board.notes)
    spec = mask_of(board.main.spec, board.goal, notes)
    sweep, z0 = default_band(board.main, board.layout), board.layout.circuit_ports[0].z0
    responses, unlike = {}, len({path.name for path in paths}) == len(paths)
    for path, response in zip(paths, read, strict=True):
        name = path.name if unlike else str(path)
        _refuse_other_band(response, sweep, path)
        notes += [f"{name}: {each}" for each in response.warnings]
        if response.z0 != z0:
            notes.append(f"{name}: it was referred from {response.z0:g} to the design's {z0:g} ohm")
            response = referred_to(response, z0)
        responses[name] = response

    progress("Solving the field", None)
    predicted = _prediction(board, sweep, notes)
    yardstick = _yardstick(board, sweep, predicted)
    expected = yardstick.figures(predicted) if predicted else Figures()

    def compared(name: str, response: Response) -> Compared:
        figures = yardstick.figures(response)
        misses, whole = mask_misses(response, spec, board.goal)
        if response is not predicted:
            notes.extend(f"{name}: {doubt}" for doubt in yardstick.doubts(response, figures))
        if spec.passband and not whole:
            notes.append(f"{name}: some of the mask lies outside its sweep or its ports")
        meets = False if misses else whole or None
        return Compared(name, figures, figures.less(expected), meets, tuple(misses))

    rows = tuple(compared(*each) for each in responses.items())
    close = _close_up(yardstick, [expected, *(row.figures for row in rows)])
    plot = overlay_chart(board.design.name, responses, predicted, sweep, close, spec, board.goal)
    own = compared("predicted", predicted) if predicted else None
    return Comparison(own, rows, yardstick.band, plot, tuple(notes))


def _refuse_other_band(response: Response, sweep: tuple[float, float], path: Path) -> None:
    if within(response, sweep).frequencies.size < 2:
        first, last = response.frequencies[[0, -1]]
        raise InputError(
            f"runs from {first:.4g} to {last:.4g} GHz, with under two points in the design's "
            f"{sweep[0]:.4g} to {sweep[1]:.4g} GHz; check the design, and the file's unit",
            str(path),
        )


def _prediction(
    board: OpenedDesign, sweep: tuple[float, float], notes: list[str]
) -> Response | None:
    from siwcad.solvers.planar.sweep import solve_planar

    try:
        response = solve_planar(board.layout, np.linspace(*sweep, 2 * DEFAULT_POINTS - 1))
    except SolverError as error:
        notes.append(f"there is no prediction: {error.cause}")
        return None
    notes += [f"predicted: {each}" for each in response.warnings]
    return carried_on(response, board.layout, board.main.spec)


def _yardstick(
    board: OpenedDesign, sweep: tuple[float, float], predicted: Response | None
) -> Yardstick:
    is_filter = bool(topology_of(board.main).tuned_keys)
    passband = within(predicted, sweep).passband() if predicted and is_filter else None
    centre, reach = sum(sweep) / 2, _GUIDE_SHARE * (sweep[1] - sweep[0]) / 2
    if passband:
        centre, reach = passband.centre, _FILTER_SHARE * passband.bandwidth / 2
    asked = board.goal.matched_band if board.goal else board.main.spec.passband
    low, high = asked or (centre - reach, centre + reach)
    return Yardstick(sweep, (float(low), float(high)), is_filter, centre if passband else None)


def _close_up(yardstick: Yardstick, found: list[Figures]) -> tuple[float, float, float]:
    """Two frequencies and a level that hold every passband down to its 3 dB points."""
    edges = list(yardstick.band)
    for each in found:
        if each.centre_ghz and each.bandwidth_mhz:
            edges += [each.centre_ghz + side * each.bandwidth_mhz / 2e3 for side in (-1, 1)]
    room, losses = (max(edges) - min(edges)) / 10, [each.loss_db or 0.0 for each in found]
    return (
        min(edges) - room,
        max(edges) + room,
        -max(0, *losses) - (4 if yardstick.is_filter else 1),
    )
