"""The share of boards that keep the mask, and the tolerance that costs most of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siwcad.core.arrays import Flags
from siwcad.core.findings import Finding
from siwcad.core.threads import one_thread
from siwcad.design.catalogue.fabs import DRILL_ERROR
from siwcad.design.keys import Spec
from siwcad.variation.model import SIGMAS, Deviation, Study, VariedBoard, varied_board

_SAMPLES, _SAMPLES_FOR_A_LIMIT = 300, 1000
_SCATTERS = 12
_SHRINK_STEPS = 4
TOLERANCE_KEYS = {
    "er": "substrate.er_tolerance",
    "height": "substrate.height_tolerance",
    "drill": "fab.hole_tolerance",
    "etch": "fab.etch_tolerance",
    "position": "fab.position_tolerance",
}
"""The design's key for each tolerance that has one."""


@dataclass(frozen=True, eq=False)
class Spread:
    """How a board fares under its tolerances. `passed` holds each sample's fate.

    `drill_shift` (GHz) and `drill_return_loss` are for holes DRILL_ERROR off. `remedy` gives the
    tolerances that would reach a `min_yield` that is missed, and is empty if none would.
    """

    passed: Flags
    mask: Spec
    tolerances: Deviation
    costliest: str
    drill_shift: float
    drill_return_loss: float
    remedy: dict[str, float]

    @property
    def share(self) -> float:
        """The yield."""
        return float(self.passed.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """Its 95 % confidence interval."""
        return wilson_interval(int(self.passed.sum()), self.passed.size)

    def findings(self) -> Iterator[Finding]:
        """`spec-yield`."""
        asked = self.mask.min_yield
        if asked is None or self.share >= asked:
            return
        mend = "even a board with no tolerances misses the mask, so ease the mask"
        if self.remedy:
            shrunk = " and ".join(
                f"{TOLERANCE_KEYS[name]} from ±{getattr(self.tolerances, name):.3g} to ±{size:.2g}"
                for name, size in self.remedy.items()
            )
            mend = f"it takes a smaller {shrunk}, or an easier mask"
        message = f"the yield is {100 * self.share:.0f} %, for {100 * asked:g} % asked; {mend}"
        yield Finding("spec-yield", "warning", message, self.share, asked)


def sample_count(spec: Spec) -> int:
    """More samples where a limit hangs on them."""
    return _SAMPLES if spec.min_yield is None else _SAMPLES_FOR_A_LIMIT


def passes(board: VariedBoard, count: int) -> Flags:
    """Whether each of the first boards of seed 0 keeps the mask."""
    with one_thread():
        samples = (board.sample(0, k, board.mask_frequencies) for k in range(count))
        return np.array([board.margin(sample) >= 0 for sample in samples])


def spread_of(study: Study) -> Spread:
    """The yield, by the same draws as `tolerance` makes with seed 0."""
    board, mask = varied_board(study), study.design.spec
    passed = passes(board, sample_count(mask))
    with one_thread():
        margins = {name: _worst_margin(board, name) for name in Deviation._fields}
        ends = [
            board.figures(board.response(Deviation(drill=side * DRILL_ERROR))) for side in (-1, 1)
        ]
    ranked = sorted(margins, key=margins.__getitem__)
    missed = mask.min_yield is not None and passed.mean() < mask.min_yield
    return Spread(
        passed=passed,
        mask=mask,
        tolerances=study.tolerances,
        costliest=ranked[0],
        drill_shift=(ends[1].centre - ends[0].centre) / 2,
        drill_return_loss=min(end.return_loss for end in ends),
        remedy=_remedy(board, ranked, passed) if missed else {},
    )


def _worst_margin(board: VariedBoard, name: str) -> float:
    """What is left of the mask's margin with one tolerance at its worse end."""
    size, at = getattr(board.study.tolerances, name), board.mask_frequencies
    if name != "position":
        ends = (Deviation(**{name: side * size}) for side in (-1, 1))
        return min(board.margin(board.response(end, frequencies=at)) for end in ends)
    rng = np.random.default_rng(0)
    found = [
        board.margin(board.response(Deviation(position=size), rng, at)) for _ in range(_SCATTERS)
    ]
    return float(np.mean(found) - SIGMAS * np.std(found))


def _remedy(board: VariedBoard, ranked: list[str], passed: Flags) -> dict[str, float]:
    """The fewest tolerances, costliest first, that reach the yield when shrunk together."""
    tolerances, mask = board.study.tolerances, board.study.design.spec
    names = [name for name in ranked if name in TOLERANCE_KEYS and getattr(tolerances, name)]

    def shrunk(count: int, share: float) -> dict[str, float]:
        return {name: _rounded_down(share * getattr(tolerances, name)) for name in names[:count]}

    def enough(sizes: dict[str, float]) -> bool:
        smaller, spare = tolerances._replace(**sizes), (1 - (mask.min_yield or 0)) * passed.size
        with one_thread():
            for number in np.argsort(passed, kind="stable"):  # the likeliest failures first
                spare -= board.margin(board.sample(0, number, board.mask_frequencies, smaller)) < 0
                if spare < -1e-9:
                    return False
        return True

    # No fab holds a tolerance of nothing, so one that would have to vanish is shared with the next.
    least = 1 / 2**_SHRINK_STEPS
    count = next((n for n in range(1, len(names) + 1) if enough(shrunk(n, least))), 0)
    low, high = least, 1.0
    for _ in range(_SHRINK_STEPS if count else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if enough(shrunk(count, middle)) else (low, middle)
    return shrunk(count, low)


def _rounded_down(size: float) -> float:
    """To two digits, as it is printed."""
    unit = 10.0 ** (math.floor(math.log10(size)) - 1)
    return round(math.floor(size / unit + 1e-9) * unit, 9)


def wilson_interval(passed: int, count: int) -> tuple[float, float]:
    """Wilson (1927), at 95 %; unlike the normal approximation it holds at yields near 0 and 1."""
    z = 1.959964
    middle = (passed + z**2 / 2) / (count + z**2)
    reach = z * math.sqrt(passed * (count - passed) / count + z**2 / 4) / (count + z**2)
    return max(min(middle - reach, passed / count), 0.0), min(
        max(middle + reach, passed / count), 1.0
    )
