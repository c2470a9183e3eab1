"""Fits plain microstrip lines, whose sizes come from options or from a coupon's design."""

from collections.abc import Sequence

from siwcad.analysis.fitting.estimate import Estimate
from siwcad.analysis.fitting.lines import fit_lines, fit_open_line
from siwcad.analysis.fitting.measurement import (
    mirrored,
    referred_to,
    resampled,
    shared_band,
    within,
)
from siwcad.api.sources import OpenedDesign
from siwcad.core.errors import InputError
from siwcad.core.progress import Progress
from siwcad.design.keys import known
from siwcad.design.schema import checked_option
from siwcad.physics.materials import Stackup
from siwcad.solvers.response import Response

_MOST_POINTS = 1000
_LINE_BAND = (0.1, 10.0)  # GHz, if none is asked: above it SMA launches seldom repeat
_LINE_IMPEDANCE = 50.0  # ohm, at which an open line's connector is described


def thinned_within(sweep: Response, band: tuple[float, float], what: str) -> Response:
    """The part of a sweep in a band, with few enough points to fit."""
    return within(sweep, band, what, _MOST_POINTS)


def fit_strips(
    sweeps: list[Response],
    board: OpenedDesign | None,
    lengths: Sequence[float] | None,
    strip: dict[str, float | None],
    band: tuple[float, float] | None,
    frequency: float | None,
    progress: Progress,
) -> tuple[Response, Estimate]:
    """The part of the first sweep that was used, and the estimate."""
    defaults: dict[str, float | None] = {"copper": 0.035, "roughness": 0.0}
    if board is not None:
        defaults = {**vars(board.layout.stackup), "width": board.main.feed.width}
        lengths = lengths or board.design.board.test_lines
    values = {key: defaults.get(key) if value is None else value for key, value in strip.items()}
    if absent := [
        f"--{key}" for key, value in {"lengths": lengths, **values}.items() if value is None
    ]:
        raise InputError(f"fitting lines needs {', '.join(absent)} in mm, or a coupon's --design")
    lengths = known(lengths)
    if len(set(lengths)) != len(sweeps) or len(lengths) != len(sweeps):
        raise InputError("--lengths: give one different length for each file, in the same order")
    for key, value in values.items():
        checked_option("feed" if key == "width" else "substrate", key, value)
    # Between lines only the differences count, so the shortest may be called 0.
    checked_option("board", "test_lines", [n for n in lengths if n or len(lengths) == 1], "lengths")
    checked_option("substrate", "frequency", frequency)

    shared = shared_band(sweeps)
    if band is None:
        band = (
            _LINE_BAND
            if shared[0] < _LINE_BAND[1] / 2 and shared[1] > 2 * _LINE_BAND[0]
            else shared
        )
    first = thinned_within(
        thinned_within(sweeps[0], shared, "the other file's sweep"), band, "the band to fit"
    )
    f = first.frequencies
    frequency = frequency or (1.0 if f[0] <= 1 <= f[-1] else round(float(f.mean()), 3))
    width, *substrate = (known(value) for value in values.values())
    stack = Stackup(1.0, 0.0, substrate[0], substrate[1], substrate[2], frequency)
    if len(sweeps) == 1:
        return first, fit_open_line(
            referred_to(first, _LINE_IMPEDANCE), lengths[0], width, stack, progress
        )
    if len({each.z0 for each in sweeps}) > 1:
        sweeps = [referred_to(each, _LINE_IMPEDANCE) for each in sweeps]
    lines = {n: resampled(mirrored(each), f) for n, each in zip(lengths, sweeps, strict=True)}
    return first, fit_lines(dict(sorted(lines.items())), width, stack)
