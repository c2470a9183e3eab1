"""The kinds of filter. A module here that defines `TOPOLOGY` is one; nothing else names them."""

from functools import cache

from siwcad.core.errors import InputError, suggest
from siwcad.design.keys import Design, Filter, Spec
from siwcad.parts.filters.base import IRIS_KEYS, Topology
from siwcad.parts.registry import parts_in


@cache
def topologies() -> dict[str, Topology]:
    """Every topology, by name."""
    return parts_in(__name__, "TOPOLOGY")


def topology_of(design: Design) -> Topology:
    """The design's topology. If it names none, one that gives the spec's zeros; failing that, the
    simplest that reads all its filter keys.
    """
    name = design.filter.topology
    if name is None:
        given = stated_filter_keys(design)
        if sides := zero_sides(design.spec):
            able = (each for each in giving_zeros(sides) if given <= set(each.keys))
            if chosen := next(able, None):
                return chosen.suited_to(design)
        if not given and design.spec.passband:
            return topologies()["iris"]
        fitting = [each for each in topologies().values() if given <= set(each.keys)]
        if not fitting:
            raise InputError(f"missing, and none reads all of {', '.join(sorted(given))}; name one")
        return min(fitting, key=_complexity).suited_to(design)
    spelling = "-".join(name.casefold().replace("_", " ").split())
    if spelling not in topologies():
        raise InputError(f"unknown topology {name!r}; {suggest(name, topologies())}")
    return topologies()[spelling].suited_to(design)


def zero_sides(spec: Spec) -> tuple[int, ...]:
    """−1 for each zero that the spec asks for under its band, and +1 for each over it."""
    if not spec.passband:
        return ()
    return tuple(sorted(1 if zero > spec.passband[0] else -1 for zero in spec.zeros or ()))


def giving_zeros(sides: tuple[int, ...]) -> list[Topology]:
    """The filters that put their zeros on these sides."""
    forms = (form for each in topologies().values() for form in each.forms())
    return [form for form in forms if form.zero_sides == sides and form.tuned_keys]


def _complexity(topology: Topology) -> tuple[bool, int]:
    return not topology.inferred, len(set(topology.keys) - set(IRIS_KEYS))


def stated_filter_keys(design: Design) -> set[str]:
    """The dimensions that the design's filter section gives."""
    stated = {key for key, value in vars(design.filter).items() if value != getattr(Filter(), key)}
    return stated - {"topology", "opening_reference"}
