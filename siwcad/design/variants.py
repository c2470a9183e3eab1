"""The copies of a filter that a panel carries, each as a design of its own."""

from dataclasses import replace

from siwcad.core.findings import Finding
from siwcad.design.keys import AnyDesign, Design, Spec, known


def shifted_spec(spec: Spec, shift: float) -> Spec:
    """Every frequency of a spec, moved by `shift` per cent."""

    def moved(frequency: float) -> float:
        return round(frequency * (1 + shift / 100), 6)

    def all_moved(frequencies: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return frequencies and tuple(map(moved, frequencies))

    return replace(
        spec,
        passband=all_moved(spec.passband),
        tuned_band=all_moved(spec.tuned_band),
        zeros=all_moved(spec.zeros),
        reject=tuple(stop.moved(1 + shift / 100) for stop in spec.reject),
    )


def variant_design(design: AnyDesign, shift: float) -> AnyDesign:
    """One copy alone, with its shifted spec. Raises InputError if it has not been tuned yet."""
    alone = replace(design.with_values("board", variants=None), variants=())
    if shift == 0:
        return alone
    own = known(next((each for each in design.variants if each.shift == shift), None))
    spec = shifted_spec(design.spec, shift)
    return replace(alone, guide=own.guide, feed=own.feed, filter=own.filter, spec=spec)


def main_shift(design: Design) -> float:
    """The copy that stands for the board: the one nearest to the spec."""
    return min(design.board.variants or (0.0,), key=abs)


def shift_label(shift: float) -> str:
    """A copy's name on the board and in messages."""
    return f"{shift:+g}%" if shift else "0%"


def of_variant(finding: Finding, shift: float) -> Finding:
    """A finding on one copy alone, as the panel reports it."""
    return replace(
        finding, message=f"in the {shift_label(shift)} variant, {finding.message}", at=()
    )
