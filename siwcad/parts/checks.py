"""Whether a design's filter can be built from the dimensions that it states."""

from collections.abc import Iterator

from siwcad.core.limits import MAX_ORDER
from siwcad.design.keys import VARIANT_SECTIONS, Design
from siwcad.design.schema import design_to_values, read_design
from siwcad.design.validation import Problem, looked_up, section_problems
from siwcad.design.variants import variant_design
from siwcad.parts.feeds import transition_of, transitions
from siwcad.parts.filters import (
    giving_zeros,
    stated_filter_keys,
    topologies,
    topology_of,
    zero_sides,
)
from siwcad.parts.filters.base import Topology, jamb_diameter

_ROOMY_RING = 0.25  # mm: an annular ring that every profile accepts


def validated(design: Design) -> Design:
    """A design made in code, held to the same checks as one from a file."""
    return read_design(design_to_values(design), design_problems)


def design_problems(design: Design) -> Iterator[Problem]:
    """Everything that is missing, contradictory or impossible in a design."""
    yield from section_problems(design)
    yield from list(looked_up("feed.type", transition_of, design)) or _feed_problems(design)
    unknown = list(looked_up("filter.topology", topology_of, design))
    yield from unknown or _filter_problems(design, topology_of(design))
    if not unknown:
        yield from _variant_problems(design)


def _feed_problems(design: Design) -> Iterator[Problem]:
    own = transition_of(design)
    for other in transitions().values():
        for key in other.keys:
            if key not in own.keys and getattr(design.feed, key) is not None:
                yield f"feed.{key}", f'is not used; remove it, or write type = "{other.name}"'
    yield from own.problems(design)


def _variant_problems(design: Design) -> Iterator[Problem]:
    shifts = design.board.variants or ()
    if len(set(shifts)) < len(shifts):
        yield "board.variants", "holds a shift twice; list each once"
    if shifts and not (design.spec.passband and topology_of(design).tuned_keys):
        yield "board.variants", "each copy is tuned to a shifted spec; give a filter and a passband"
        return
    for number, variant in enumerate(design.variants, 1):
        for key, cause in design_problems(variant_design(design, variant.shift)):
            if key.startswith(VARIANT_SECTIONS):
                yield f"variant{number}.{key}", cause


def _filter_problems(design: Design, topology: Topology) -> Iterator[Problem]:
    for key in sorted(stated_filter_keys(design) - set(topology.keys)):
        yield f"filter.{key}", f"{topology.name} does not use it; remove it, or change topology"
    if design.spec.min_yield is not None and not topology.tuned_keys:
        yield "spec.min_yield", f"a {topology.name} has no band to centre; remove it"
    missing = topology.missing_keys(design)
    if design.spec.passband is None:
        for key in missing:
            yield f"filter.{key}", "missing; give it, or a passband in [spec] to synthesize it from"
    yield from _zero_problems(design, topology)
    counts = list(_count_problems(design, topology))
    yield from counts
    yield from topology.problems(design)
    body = design.guide.body_length
    diameter = max(design.guide.via_diameter or 0.0, jamb_diameter(design))
    if body and not missing and not counts:
        if topology.span(design) > body + 1e-9:
            needed = topology.span(design) + diameter + 2 * _ROOMY_RING
            yield (
                "guide.body_length",
                f"the filter is longer than its {body:g} mm body; make body_length "
                f"{needed:g} mm or more, or leave it out",
            )
        elif body < 2 * (design.guide.via_pitch or 0.0):
            yield "guide.body_length", "is too short for a wall; make it several via pitches"


def _zero_problems(design: Design, topology: Topology) -> Iterator[Problem]:
    spec = design.spec
    if spec.passband is None:
        return
    sides = zero_sides(spec)
    if sides and spec.response != "chebyshev":
        yield "spec.zeros", "only a chebyshev response has zeros; change response, or remove them"
    if sides == topology.zero_sides or not (sides or topology.missing_keys(design)):
        return
    if able := giving_zeros(sides):
        mend = "use topology = " + " or ".join(f'"{each.name}"' for each in able)
    else:
        offers = (each for each in topologies().values() if each.zero_sides)
        mend = "no topology gives those: " + ", ".join(map(_zeros_given, offers))
    yield "spec.zeros", f"{_zeros_given(topology)}, and the spec asks for {_zeros(sides)}; {mend}"


def _zeros_given(topology: Topology) -> str:
    return f"{topology.name} gives " + " or ".join(_zeros(e.zero_sides) for e in topology.forms())


def _zeros(sides: tuple[int, ...]) -> str:
    counts = [
        f"{sides.count(side)} {word}"
        for side, word in ((-1, "below"), (1, "above"))
        if side in sides
    ]
    return " and ".join(counts) + " the band" if sides else "no zeros"


def _count_problems(design: Design, topology: Topology) -> Iterator[Problem]:
    order = topology.order(design)
    if order is None:
        return
    if not 1 <= order <= MAX_ORDER:
        yield "filter.cavities", f"the lists make {order} cavities; use 1 to {MAX_ORDER}"
        return
    if design.spec.order not in (None, order):
        whose = f"a {topology.name}" if topology.fixed_order else "the filter"
        mend = f"write order = {order}, or remove it"
        if topology.zero_sides:
            mend += f"; for {design.spec.order} cavities, leave out the zeros and the topology"
        yield (
            "spec.order",
            f"{whose} has {order} cavities; {mend}",
        )
    for key, count in topology.list_lengths(order).items():
        values = getattr(design.filter, key)
        if values is not None and len(values) != count:
            yield (
                f"filter.{key}",
                f"has {len(values)} values, but {order} cavities need {count}; add or remove some",
            )
