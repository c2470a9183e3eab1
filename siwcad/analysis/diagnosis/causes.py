"""An examined board's causes in a user's terms, and which of them the data cannot tell apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siwcad.analysis.diagnosis.examination import Examination
from siwcad.analysis.diagnosis.matching import DRILL, ER, FIRST_SUSPECT, LOSS
from siwcad.analysis.diagnosis.weighing import Causes
from siwcad.core.arrays import Reals
from siwcad.design.keys import known

COMMON = frozenset({ER, LOSS, DRILL})
_RIVAL = 0.05  # of the likeliest set's probability, down to which another is worth naming
_NEAR_RIVAL = 0.25  # the same, for a cause that stray holes would explain as well
_MOST_RIVALS = 3


@dataclass(frozen=True)
class Cause:
    """One way in which the board may differ from the design, by `size` ± one standard `error`.

    `kind` is "er" (in %), "loss" (of tan δ), "drill" (mm on every diameter), "launch" (a reflection
    coefficient), or one part's dimension in mm: "cavity", "opening", "diameter", "offset", or a
    key of `[filter]`. `number` counts parts and ports from port 1, and is otherwise 0. `found`
    marks the likeliest explanation. Any other cause has the size that it would have beside that.
    """

    kind: str
    number: int
    size: float
    error: float
    unit: str
    probability: float
    found: bool
    text: str

    @property
    def is_one_part(self) -> bool:
        """Whether it is the fault of a single cavity, window or post."""
        return self.kind not in ("er", "loss", "drill", "launch")


def cautious_covariance(examined: Examination) -> Reals:
    """With every common cause free and the holes as stray as the fab allows, whatever was found."""
    return examined.scales.posterior(examined.ranked[0][0] | COMMON | {examined.expected.strays})[1]


def causes_of(examined: Examination) -> list[Cause]:
    """Those that were found, then the common ones that were not."""
    best, strays = examined.ranked[0][0], examined.expected.strays
    others = sorted((COMMON | {strays - 2, strays - 1}) - best)
    causes = [_cause(examined, k, best | {k}) for k in (*sorted(best - {strays}), *others)]
    return sorted(causes, key=lambda cause: not cause.found)


def _place(examined: Examination, index: int) -> object:
    """A cavity that is too long and one that is too wide are the same finding."""
    at = index - FIRST_SUSPECT
    return examined.suspects[at].name if 0 <= at < len(examined.suspects) else index


def _cause(examined: Examination, index: int, among: Causes) -> Cause:
    expected, scales, best = examined.expected, examined.scales, examined.ranked[0][0]
    candidate, place = expected.candidates[index], _place(examined, index)
    places = list(candidate.places[:2])
    value = (examined.values if among == best else scales.posterior(among)[0])[places]
    # The error covers what the size would be if the other common causes had a share in it.
    shared, covariance = scales.posterior(among | COMMON | {expected.strays})
    variance = covariance.diagonal()[places] + (shared[places] - value) ** 2
    size, error = float(value[0]), math.sqrt(variance.mean() + candidate.floor**2)
    alike = {k for k in range(expected.strays) if _place(examined, k) == place}
    probability = min(sum(share for causes, share in examined.ranked if causes & alike), 1.0)
    stack, found = examined.matcher.layout.stackup, index in best

    def cause(kind: str, number: int, size: float, error: float, unit: str, text: str) -> Cause:
        return Cause(kind, number, size, error, unit, probability, found, text)

    if index == ER:
        size, error = 100 * math.expm1(size), 100 * error * math.exp(size)
        text = f"εr is {abs(size):.2f} ± {error:.2f} % {'high' if size > 0 else 'low'}"
        return cause("er", 0, size, error, "%", f"{text}, at {stack.er * (1 + size / 100):.4g}")
    if index == LOSS:
        text = f"the loss is that of a tan δ of {stack.tan_delta + size:.4f} ± {error:.4f}"
        return cause("loss", 0, size, error, "", f"{text}, for {stack.tan_delta:g}")
    amount = f"{abs(size):.3f} ± {error:.3f} mm"
    if index == DRILL:
        text = f"every hole is {amount} {'over' if size > 0 else 'under'} its designed size"
        return cause("drill", 0, size, error, "mm", text)
    if index - FIRST_SUSPECT < len(examined.suspects):
        suspect = examined.suspects[index - FIRST_SUSPECT]
        text = f"{suspect.name} is {amount} {suspect.words[size < 0]}"
        return cause(suspect.kind, suspect.number, size, error, "mm", text)
    port, size = index - expected.strays + 3, float(np.hypot(*value))
    text = f"the launch at port {port} reflects {size:.3f} ± {error:.3f} more than predicted"
    if examined.launches is None:
        return cause("launch", port, size, error, "", text)
    return _kit_launch(examined, port, candidate.floor)


def _kit_launch(examined: Examination, port: int, floor: float) -> Cause:
    """The kit's own launches, which it has removed from the measurement."""
    f, band = examined.matcher.frequencies, examined.predicted.passband
    distances = np.abs(f - examined.scale * band.centre)
    near = np.abs(
        known(examined.launches)[distances <= max(band.bandwidth / 2, distances.min()), port - 1]
    )
    size, error = float(near.mean()), math.hypot(floor, near.std())
    text = f"the kit's launch at port {port} reflects {size:.3f} ± {error:.3f} more than predicted"
    # The size of a complex normal error has Rayleigh's distribution.
    probability = -math.expm1(-((size / error) ** 2) / 2)
    return Cause("launch", port, size, error, "", probability, size > 3 * error, text)


def ambiguities_of(examined: Examination) -> Iterator[str]:
    """Each explanation that does without a found cause, and is not much less likely."""
    (best, share), strays = examined.ranked[0], examined.expected.strays
    told: list[tuple[Causes, Causes]] = []
    for causes, other in examined.ranked[1:]:
        if other < _RIVAL * share or len(told) == _MOST_RIVALS:
            return
        dropped, added = best - causes - {strays}, causes - best
        # The holes' own errors explain whatever is small, so that a cause of their size is hidden.
        hidden = strays in best - causes and added - COMMON and other > _NEAR_RIVAL * share
        rivals = added - {LOSS, strays}
        repeated = any(a <= dropped and (b <= rivals if b else not rivals) for a, b in told)
        if repeated or not (dropped or hidden):
            continue
        told.append((dropped, rivals))
        ours = [_cause(examined, k, best).text for k in sorted(dropped)]
        theirs = [_cause(examined, k, causes).text for k in sorted(added - {strays})]
        scatter = "the holes only stray within the fab's tolerance"
        if not theirs:
            theirs = [scatter if strays in causes else "that is no more than the model's own error"]
        mend = ""
        if examined.expected.kit is None and {ER, DRILL} & (dropped | added):
            mend = "; a calibration kit (board.kit) tells the laminate from the drill"
        yield (
            f"the data cannot tell whether {' and '.join(ours or [scatter])}, or "
            f"{' and '.join(theirs)} (odds of {share / other:.2g} to 1){mend}"
        )
